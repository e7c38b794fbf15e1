//! Choosing mediators, and knowing whose mediator this node is.

use motecache_mote::{Duty, Neighbour, NodeId, NodeMap, Span, Time};

use super::message::Message;
use super::table::Resources;
use super::view::View;
use super::{Cx, Mediated, Timer, Variant};

/// Up to this many neighbours, an election is cheap enough to follow every change.
const CHEAP_DEGREE: f64 = 16.0;
/// Each rest between elections is this many times the one before, up to its limit.
const REST_GROWTH: u64 = 4;

/// A dense view never stops changing, and costs the most to rank. So elections thin out.
pub(super) fn next_rest(last_rest: Span, election_delay: Span, degree: usize) -> Span {
    let density = degree as f64 / CHEAP_DEGREE;
    (last_rest.max(election_delay) * REST_GROWTH).min(election_delay.scaled(density * density))
}

#[derive(Default)]
pub(super) struct Office {
    /// Whom this node has chosen, by rising id.
    pub mediators: Vec<NodeId>,
    /// The neighbours that have chosen this node.
    clients: NodeMap<()>,
    /// The battery levels of this node and its neighbours at the last election.
    levels: Vec<(NodeId, f32)>,
    /// How long after the last election only a lost mediator can call the next.
    rest: Span,
    rested_at: Time,
}

impl Office {
    pub fn is_mediator(&self) -> bool {
        !self.clients.values().is_empty()
    }

    pub fn serves(&self, node: NodeId) -> bool {
        self.clients.get(node).is_some()
    }

    fn duty(&self) -> Duty {
        if self.is_mediator() { Duty::Mediator } else { Duty::None }
    }
}

impl<V: Variant> Mediated<V> {
    /// Changes come in bursts, and one election serves a whole burst. Only the loss of a mediator
    /// cannot wait.
    pub(super) fn call_election(&mut self, cx: &mut Cx<V>) {
        if self.office.mediators.iter().any(|&mediator| cx.neighbour(mediator).is_none()) {
            self.set_jittered(cx, Timer::Elect);
        } else if cx.timer_due(&Timer::Elect).is_none() {
            let degree = cx.neighbours().count() as u32;
            let two_rounds_of_lists = cx.hop_time(degree) * (2 * u64::from(degree));
            let delay =
                Span::from_secs_f64(self.settings.election_delay_s).max(two_rounds_of_lists);
            // Neighbours notice the same change at the same instant.
            let spread = cx.random().between(1.0, 1.25);
            let rest_left = self.office.rested_at.max(cx.now()) - cx.now();
            cx.set_timer(Timer::Elect, delay.scaled(spread).max(rest_left));
        }
    }

    pub(super) fn elect_and_notify(&mut self, cx: &mut Cx<V>) {
        if self.elect(cx) {
            let notice = self.notice(cx);
            cx.broadcast(&notice);
        }
    }

    /// Elects again if a battery has moved enough. The beacon about to leave carries the result.
    pub(super) fn follow_batteries(&mut self, cx: &mut Cx<V>) {
        let Some(step) = self.variant.reelection_step() else { return };
        let has_moved = |&(id, before): &(NodeId, f32)| {
            let own = (id == cx.id()).then(|| cx.battery_level());
            let level = own.or_else(|| cx.neighbour(id).map(|neighbour| neighbour.battery_level));
            level.is_some_and(|level| (level - before).abs() >= step)
        };
        if cx.now() >= self.office.rested_at && self.office.levels.iter().any(has_moved) {
            cx.cancel_timer(&Timer::Elect);
            self.elect(cx);
        }
    }

    /// Returns whether the mediators have changed.
    fn elect(&mut self, cx: &mut Cx<V>) -> bool {
        let neighbours: Vec<&Neighbour> = cx.neighbours().collect();
        let view = View::new(cx.id(), cx.battery_level(), &neighbours, cx.node().nodes);
        let mut chosen = view.mediators(|view| self.variant.centrality(view));
        let office = &mut self.office;
        let delay = Span::from_secs_f64(self.settings.election_delay_s);
        office.rest = next_rest(office.rest, delay, neighbours.len());
        office.rested_at = cx.now() + office.rest;
        if self.variant.reelection_step().is_some() {
            let levels = neighbours.iter().map(|neighbour| (neighbour.id, neighbour.battery_level));
            office.levels = levels.chain([(cx.id(), cx.battery_level())]).collect();
        }
        office.clients.retain(|client, ()| cx.neighbour(client).is_some());
        cx.set_duty(office.duty());
        cx.count("elections");
        self.steer(cx, &chosen);
        chosen.sort_unstable();
        let changed = chosen != self.office.mediators;
        if changed {
            self.office.mediators = chosen;
            cx.count("mediator_changes");
        }
        changed
    }

    /// EBCCoCa moves the load only if routes follow its mediators. `ranked` has the best first.
    pub(super) fn steer(&self, cx: &mut Cx<V>, ranked: &[NodeId]) {
        if self.settings.mediators && self.settings.steer {
            cx.prefer_next_hops(ranked.iter().copied());
        }
    }

    /// It names the free space too, or no mediator would know that of a node that never asks.
    pub(super) fn notice(&mut self, cx: &Cx<V>) -> Message {
        self.cache.remove_expired(cx.now());
        Message::Mediators { chosen: self.office.mediators.clone(), free_bytes: self.cache.free() }
    }

    pub(super) fn hear_mediators(
        &mut self,
        cx: &mut Cx<V>,
        from: NodeId,
        chosen: &[NodeId],
        free_bytes: u64,
    ) {
        if let Some(&Neighbour { battery_level, .. }) = cx.neighbour(from) {
            self.table.set_resources(from, Resources { battery_level, free_bytes });
        }
        if chosen.contains(&cx.id()) {
            self.office.clients.insert(from, ());
        } else {
            self.office.clients.remove(from);
        }
        cx.set_duty(self.office.duty());
    }
}
