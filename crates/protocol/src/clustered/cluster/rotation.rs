//! Passing a weak head's office, with its index, to the member with most energy.
//!
//! The head asks its members for their battery levels. Those in their beacons may be so old that
//! two nodes would pass the office back and forth until both are dead.

use std::collections::BTreeMap;

use motecache_mote::{Context, NodeId};

use super::{Cluster, Clustered, Holdings, Message, State, Timer, round};

/// A head that finds no successor looks again at this share of its battery level.
const LOOK_AGAIN_BELOW: f32 = 0.9;

impl Cluster {
    /// Calls for a successor once the battery is below the threshold.
    pub fn rotate_if_weak<P: Clustered>(&mut self, cx: &mut Context<'_, P>) {
        let State::Head { threshold, .. } = &mut self.state else { return };
        let level = cx.battery_level();
        if level >= *threshold || cx.timer_due(&Timer::Appoint.into()).is_some() {
            return;
        }
        *threshold = level * LOOK_AGAIN_BELOW;
        // Batteries only drain, so a member has at most what its last beacon showed.
        let may_have_more = |member| cx.neighbour(member).is_some_and(|m| m.battery_level > level);
        if self.index.members().filter(|&m| Some(m) != cx.node().sink).any(may_have_more) {
            self.best_offer = None;
            cx.broadcast(&Message::Weak(level).into());
            // A member's round is longer if it has more neighbours.
            cx.set_timer(Timer::Appoint.into(), round(cx) * 2);
        }
    }

    pub(super) fn hear_weak<P: Clustered>(
        &self,
        cx: &mut Context<'_, P>,
        from: NodeId,
        level: f32,
    ) {
        if self.head() == Some(from) && cx.node().role.is_mote() && cx.battery_level() > level {
            let round = round(cx);
            let wait = cx.random().span_below(round);
            cx.set_timer(Timer::Offer.into(), wait);
        }
    }

    pub(super) fn hear_offer(&mut self, from: NodeId, level: f32) {
        if self.best_offer.is_none_or(|(best, _)| level > best) {
            self.best_offer = Some((level, from));
        }
    }

    pub(super) fn appoint<P: Clustered>(&mut self, cx: &mut Context<'_, P>) {
        let Some((_, successor)) = self.best_offer.take() else { return };
        cx.count("head_rotations");
        let index = self.index.pack(cx.now());
        cx.send_confirmed(successor, &Message::Appoint(index).into(), None);
        self.follow(cx, successor, None);
    }

    pub(super) fn inherit<P: Clustered>(
        &mut self,
        cx: &mut Context<'_, P>,
        from: NodeId,
        index: BTreeMap<NodeId, Holdings>,
    ) {
        if cx.node().role.is_mote() {
            self.take_office(cx, Some(from), Some(index));
        }
    }
}
