//! Mediator election (section 1.3.2), and a mediator's list of clients.

use motecache_mote::{Duty, Neighbour, NodeId, NodeMap, Span, Time};

use super::messages::Message;
use super::table::Resources;
use super::view::View;
use super::{Cx, Mediated, Timer, Variant};

/// Up to this many neighbours, an election is cheap enough to follow every change.
const CHEAP_DEGREE: f64 = 16.0;
/// The factor by which the hold-off between elections grows, up to its limit.
const HOLD_OFF_GROWTH: u64 = 4;

/// A dense view changes constantly and is the most expensive to rank, so its elections back off.
pub(super) fn next_hold_off(last: Span, election_delay: Span, degree: usize) -> Span {
    let density = degree as f64 / CHEAP_DEGREE;
    (last.max(election_delay) * HOLD_OFF_GROWTH).min(election_delay.scaled(density * density))
}

#[derive(Default)]
pub(super) struct Election {
    /// This node's mediators, in order of id.
    pub mediators: Vec<NodeId>,
    /// The neighbours that have chosen this node.
    clients: NodeMap<()>,
    /// The battery levels of this node and its neighbours at the last election.
    levels: Vec<(NodeId, f32)>,
    /// For this long after an election, only the loss of a mediator triggers another.
    hold_off: Span,
    hold_off_until: Time,
}

impl Election {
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
    pub(super) fn schedule_election(&mut self, cx: &mut Cx<V>) {
        if self.election.mediators.iter().any(|&mediator| cx.neighbour(mediator).is_none()) {
            self.set_jittered(cx, Timer::Elect);
        } else if cx.timer_due(&Timer::Elect).is_none() {
            let degree = cx.neighbours().count() as u32;
            let two_rounds_of_lists = cx.hop_time(degree) * (2 * u64::from(degree));
            let delay =
                Span::from_secs_f64(self.settings.election_delay_s).max(two_rounds_of_lists);
            // Neighbours notice the same change at the same instant.
            let spread = cx.random().between(1.0, 1.25);
            let hold_off_left = self.election.hold_off_until - cx.now();
            cx.set_timer(Timer::Elect, delay.scaled(spread).max(hold_off_left));
        }
    }

    pub(super) fn elect_and_notify(&mut self, cx: &mut Cx<V>) {
        if self.elect(cx) {
            cx.broadcast(&self.announcement(cx));
        }
    }

    /// Repeats the election if a battery has drained enough. The next beacon carries the result.
    pub(super) fn reelect_on_battery_change(&mut self, cx: &mut Cx<V>) {
        let Some(step) = self.variant.reelection_step() else { return };
        let has_moved = |&(id, before): &(NodeId, f32)| {
            let own = (id == cx.id()).then(|| cx.battery_level());
            let level = own.or_else(|| cx.neighbour(id).map(|neighbour| neighbour.battery_level));
            level.is_some_and(|level| (level - before).abs() >= step)
        };
        if cx.now() >= self.election.hold_off_until && self.election.levels.iter().any(has_moved) {
            cx.cancel_timer(&Timer::Elect);
            self.elect(cx);
        }
    }

    /// Returns whether the mediators have changed.
    fn elect(&mut self, cx: &mut Cx<V>) -> bool {
        let neighbours: Vec<&Neighbour> = cx.neighbours().collect();
        let view = View::new(cx.id(), cx.battery_level(), &neighbours, cx.node().nodes);
        let mut chosen = view.mediators(|view| self.variant.centrality(view));
        let election = &mut self.election;
        let delay = Span::from_secs_f64(self.settings.election_delay_s);
        election.hold_off = next_hold_off(election.hold_off, delay, neighbours.len());
        election.hold_off_until = cx.now() + election.hold_off;
        if self.variant.reelection_step().is_some() {
            let levels = neighbours.iter().map(|neighbour| (neighbour.id, neighbour.battery_level));
            election.levels = levels.chain([(cx.id(), cx.battery_level())]).collect();
        }
        election.clients.retain(|client, ()| cx.neighbour(client).is_some());
        cx.set_duty(election.duty());
        cx.count("elections");
        self.steer(cx, &chosen);
        chosen.sort_unstable();
        let changed = chosen != self.election.mediators;
        if changed {
            self.election.mediators = chosen;
            cx.count("mediator_changes");
        }
        changed
    }

    /// EBCCoCa shifts load only if routes follow its mediators. `ranked` has the best first.
    pub(super) fn steer(&self, cx: &mut Cx<V>, ranked: &[NodeId]) {
        if self.settings.mediators && self.settings.steer {
            cx.prefer_next_hops(ranked.iter().copied());
        }
    }

    /// Includes the free space, which a node that never requests would not otherwise announce.
    pub(super) fn announcement(&mut self, cx: &Cx<V>) -> Message {
        self.cache.remove_expired(cx.now());
        let chosen = self.election.mediators.clone();
        Message::Mediators { chosen, free_bytes: self.cache.free() }
    }

    pub(super) fn handle_mediators(
        &mut self,
        cx: &mut Cx<V>,
        from: NodeId,
        chosen: &[NodeId],
        free_bytes: u64,
    ) {
        if let Some(&Neighbour { battery_level, .. }) = cx.neighbour(from) {
            self.table.resources.insert(from, Resources { battery_level, free_bytes });
        }
        if chosen.contains(&cx.id()) {
            self.election.clients.insert(from, ());
        } else {
            self.election.clients.remove(from);
        }
        cx.set_duty(self.election.duty());
    }
}
