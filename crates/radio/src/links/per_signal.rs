//! Links that change, computed for each signal.

use std::ops::{ControlFlow, Range};

use motecache_mote::{NodeId, Time};

use super::list::LinkList;
use super::{Links, Movement, Rule, Source, grid};
use crate::signal::Signal;

/// Pairs up to this share beyond the maximum range are kept as candidates.
const MARGIN: f64 = 0.25;

/// The links of the signals on the air. A signal keeps those that it started with.
#[derive(Debug, Default)]
pub(crate) struct SignalLinks {
    /// By the signal's owner; empty if the links never change.
    lists: Vec<LinkList>,
    /// For each moving node, the others that may come within its reach during `valid`.
    nearby: Vec<Vec<NodeId>>,
    valid: Range<Time>,
}

impl SignalLinks {
    pub fn new(links: &Links) -> Self {
        let owners = if matches!(links.source, Source::Fixed) { 0 } else { links.node_count() };
        Self { lists: vec![LinkList::default(); owners], ..Self::default() }
    }

    /// Computes the links of `signal`, which is about to begin.
    #[inline]
    pub fn prepare(&mut self, links: &Links, signal: &Signal) {
        if !self.lists.is_empty() {
            self.compute(links, signal);
        }
    }

    /// The list that holds the links of `signal`, and their indices in it.
    #[inline]
    pub fn of<'a>(&'a self, links: &'a Links, signal: &Signal) -> (&'a LinkList, Range<usize>) {
        match self.lists.get(signal.owner.index()) {
            Some(list) => (list, 0..list.receivers.len()),
            None => (&links.list, links.outgoing(signal.from)),
        }
    }

    fn compute(&mut self, links: &Links, signal: &Signal) {
        let Signal { owner, from, frequency, start, .. } = *signal;
        if let Source::Moving(movement, rule) = &links.source
            && !self.valid.contains(&start)
        {
            self.find_nearby(movement, rule, start);
        }
        let list = &mut self.lists[owner.index()];
        list.restart(from);
        match &links.source {
            Source::Fixed => {}
            Source::Recorded(recording) => {
                for (to, params) in recording.outgoing(from, frequency, start) {
                    list.push(to, params);
                }
            }
            Source::Moving(movement, rule) => {
                let sender = movement.position(from, start);
                for &to in &self.nearby[from.index()] {
                    let distance_m = sender.distance(movement.position(to, start));
                    if let Some(params) = rule.signal_params(from, to, distance_m) {
                        list.push(to, params);
                    }
                }
            }
        }
    }

    fn find_nearby(&mut self, movement: &Movement, rule: &Rule, now: Time) {
        let (positions, margin_m) = (movement.positions(now), rule.reach_m() * MARGIN);
        self.nearby.resize_with(positions.len(), Vec::new);
        self.nearby.iter_mut().for_each(Vec::clear);
        let _ = grid::for_pairs_within(&positions, rule.reach_m() + margin_m, |a, b, _| {
            self.nearby[a.index()].push(b);
            self.nearby[b.index()].push(a);
            ControlFlow::Continue(())
        });
        self.nearby.iter_mut().for_each(|others| others.sort_unstable());
        // Both nodes of a pair may move, so each gets half the margin.
        self.valid = now..movement.stays_within(margin_m / 2.0, now);
    }
}
