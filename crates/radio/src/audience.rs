//! The nodes to which each signal on the air is followed.

use motecache_mote::NodeId;

use crate::Links;
use crate::channel::Arrival;
use crate::links::SignalLinks;
use crate::listener::Listener;
use crate::signal::Signal;

/// All that a signal reaches, or under a schedule the few to whom it can matter.
#[derive(Debug)]
pub(crate) struct Audiences {
    reaches: SignalLinks,
    /// Under a schedule, the numbers of the links that count, by the signal's owner.
    chosen: Vec<Vec<usize>>,
    /// The lists of ended signals, which are still in the processor's cache.
    spare: Vec<Vec<usize>>,
}

impl Audiences {
    pub fn new<L: Listener>(links: &Links) -> Self {
        let chosen = vec![Vec::new(); if L::SCHEDULED { links.node_count() } else { 0 }];
        Self { reaches: SignalLinks::new(links), chosen, spare: Vec::new() }
    }

    /// Finds the audience of `signal`, which is about to begin.
    #[inline]
    pub fn gather<L: Listener>(
        &mut self,
        links: &Links,
        signal: &Signal,
        mut attends: impl FnMut(NodeId) -> bool,
    ) {
        self.reaches.prepare(links, signal);
        if L::SCHEDULED {
            let (reach, numbers) = self.reaches.of(links, signal);
            let mut chosen = self.spare.pop().unwrap_or_default();
            chosen.clear();
            for (link, &node) in numbers.clone().zip(&reach.receivers[numbers]) {
                if attends(node) {
                    chosen.push(link);
                }
            }
            self.chosen[signal.owner.index()] = chosen;
        }
    }

    /// The signal of `owner` has ended.
    #[inline]
    pub fn dismiss<L: Listener>(&mut self, owner: NodeId) {
        if L::SCHEDULED {
            self.spare.push(std::mem::take(&mut self.chosen[owner.index()]));
        }
    }

    #[inline]
    pub fn of<'a, L: Listener>(
        &'a self,
        links: &'a Links,
        signal: &'a Signal,
    ) -> impl Iterator<Item = Arrival<'a>> + use<'a, L> {
        let (reach, numbers) = self.reaches.of(links, signal);
        let chosen = if L::SCHEDULED { &self.chosen[signal.owner.index()][..] } else { &[] };
        let places = if L::SCHEDULED { 0..chosen.len() } else { numbers };
        let link = move |place: usize| if L::SCHEDULED { chosen[place] } else { place };
        places.map(move |place| Arrival::new(signal, reach, link(place)))
    }

    /// One of those, by the number of its `link`.
    #[inline]
    pub fn over<'a>(&'a self, link: usize, links: &'a Links, signal: &'a Signal) -> Arrival<'a> {
        Arrival::new(signal, self.reaches.of(links, signal).0, link)
    }
}
