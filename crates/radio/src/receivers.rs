//! The potential receivers of each signal on the air.

use motecache_mote::NodeId;

use crate::Links;
use crate::channel::Arrival;
use crate::links::SignalLinks;
use crate::listener::PhyListener;
use crate::signal::Signal;

/// Every node that a signal reaches, or under a schedule only the few that it can affect.
#[derive(Debug)]
pub(crate) struct Receivers {
    lists: SignalLinks,
    /// Under a schedule, the indices of the links that matter, by the signal's owner.
    chosen: Vec<Vec<usize>>,
    /// The lists of ended signals, reused because they are still in the CPU cache.
    spare: Vec<Vec<usize>>,
}

impl Receivers {
    pub fn new<L: PhyListener>(links: &Links) -> Self {
        let chosen = vec![Vec::new(); if L::SCHEDULED { links.node_count() } else { 0 }];
        Self { lists: SignalLinks::new(links), chosen, spare: Vec::new() }
    }

    /// Finds the receivers of `signal`, which is about to begin.
    #[inline]
    pub fn find<L: PhyListener>(
        &mut self,
        links: &Links,
        signal: &Signal,
        mut is_affected: impl FnMut(NodeId) -> bool,
    ) {
        self.lists.prepare(links, signal);
        if L::SCHEDULED {
            let (list, range) = self.lists.of(links, signal);
            let mut chosen = self.spare.pop().unwrap_or_default();
            chosen.clear();
            for (link, &node) in range.clone().zip(&list.receivers[range]) {
                if is_affected(node) {
                    chosen.push(link);
                }
            }
            self.chosen[signal.owner.index()] = chosen;
        }
    }

    /// The signal of `owner` has ended.
    #[inline]
    pub fn release<L: PhyListener>(&mut self, owner: NodeId) {
        if L::SCHEDULED {
            self.spare.push(std::mem::take(&mut self.chosen[owner.index()]));
        }
    }

    #[inline]
    pub fn of<'a, L: PhyListener>(
        &'a self,
        links: &'a Links,
        signal: &'a Signal,
    ) -> impl Iterator<Item = Arrival<'a>> + use<'a, L> {
        let (list, range) = self.lists.of(links, signal);
        let chosen = if L::SCHEDULED { &self.chosen[signal.owner.index()][..] } else { &[] };
        let indices = if L::SCHEDULED { 0..chosen.len() } else { range };
        let link = move |index: usize| if L::SCHEDULED { chosen[index] } else { index };
        indices.map(move |index| Arrival::new(signal, list, link(index)))
    }

    /// The arrival of `signal` over one `link`.
    #[inline]
    pub fn over<'a>(&'a self, link: usize, links: &'a Links, signal: &'a Signal) -> Arrival<'a> {
        Arrival::new(signal, self.lists.of(links, signal).0, link)
    }
}
