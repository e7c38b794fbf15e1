//! The links of one signal, where they change from signal to signal.

use std::ops::{ControlFlow, Range};

use motecache_mote::{NodeId, Time};

use super::reach::Reach;
use super::{Links, Movement, Rule, Source, grid};
use crate::signal::Signal;

/// Pairs this much farther apart than a signal reaches are kept in mind, as a share of the reach.
const MARGIN: f64 = 0.25;

/// The links of the signals on the air. A signal keeps those that it began with.
#[derive(Debug, Default)]
pub(crate) struct SignalLinks {
    /// By the signal's owner; empty if the links never change.
    reaches: Vec<Reach>,
    /// For each moving node, the others that may come within its reach during `valid`.
    nearby: Vec<Vec<NodeId>>,
    valid: Range<Time>,
}

impl SignalLinks {
    pub fn new(links: &Links) -> Self {
        let owners = if matches!(links.source, Source::Fixed) { 0 } else { links.node_count() };
        Self { reaches: vec![Reach::default(); owners], ..Self::default() }
    }

    /// Works out the links of `signal`, which is about to begin.
    #[inline]
    pub fn prepare(&mut self, links: &Links, signal: &Signal) {
        if !self.reaches.is_empty() {
            self.work_out(links, signal);
        }
    }

    /// The links of `signal`: where they are kept, and their numbers there.
    #[inline]
    pub fn of<'a>(&'a self, links: &'a Links, signal: &Signal) -> (&'a Reach, Range<usize>) {
        match self.reaches.get(signal.owner.index()) {
            Some(reach) => (reach, 0..reach.receivers.len()),
            None => (&links.reach, links.leaving(signal.from)),
        }
    }

    fn work_out(&mut self, links: &Links, signal: &Signal) {
        let Signal { owner, from, frequency, start, .. } = *signal;
        if let Source::Moving(movement, rule) = &links.source
            && !self.valid.contains(&start)
        {
            self.find_nearby(movement, rule, start);
        }
        let reach = &mut self.reaches[owner.index()];
        reach.restart(from);
        match &links.source {
            Source::Fixed => {}
            Source::Recorded(recording) => {
                for (to, level) in recording.leaving(from, frequency, start) {
                    reach.push(to, level);
                }
            }
            Source::Moving(movement, rule) => {
                let sender = movement.position(from, start);
                for &to in &self.nearby[from.index()] {
                    let distance_m = sender.distance(movement.position(to, start));
                    if let Some(level) = rule.level_of_signal(from, to, distance_m) {
                        reach.push(to, level);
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
        // Two nodes close a gap from both ends.
        self.valid = now..movement.stays_within(margin_m / 2.0, now);
    }
}
