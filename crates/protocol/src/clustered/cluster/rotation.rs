//! A head with a low battery passes its role and index to the member with most energy.
//!
//! The head asks its members for their battery levels. The levels in their beacons may be so old
//! that two nodes would pass the role back and forth until both die.

use motecache_mote::{Context, NodeId};

use super::{Cluster, Clustered, Message, State, Timer, contention_window};

/// A head that finds no successor tries again at this fraction of its battery level.
const RETRY_BELOW: f32 = 0.9;

impl Cluster {
    /// Asks for a successor if the battery is below the threshold.
    pub fn rotate_if_low_battery(&mut self, cx: &mut Context<impl Clustered>) {
        let State::Head { threshold, .. } = &mut self.state else { return };
        let level = cx.battery_level();
        if level >= *threshold || cx.timer_due(&Timer::Appoint.into()).is_some() {
            return;
        }
        *threshold = level * RETRY_BELOW;
        // Batteries only drain, so a member has at most what its last beacon showed.
        let may_have_more = |member| cx.neighbour(member).is_some_and(|m| m.battery_level > level);
        if self.index.members().filter(|&m| Some(m) != cx.node().sink).any(may_have_more) {
            self.best_offer = None;
            cx.broadcast(&Message::Weak(level).into());
            // A member's contention window is longer if it has more neighbours.
            cx.set_timer(Timer::Appoint.into(), contention_window(cx) * 2);
        }
    }

    pub(super) fn handle_weak(&self, cx: &mut Context<impl Clustered>, from: NodeId, level: f32) {
        if self.head() == Some(from) && cx.node().role.is_mote() && cx.battery_level() > level {
            let window = contention_window(cx);
            let wait = cx.random().span_below(window);
            cx.set_timer(Timer::Offer.into(), wait);
        }
    }

    pub(super) fn handle_offer(&mut self, from: NodeId, level: f32) {
        if self.best_offer.is_none_or(|(best, _)| level > best) {
            self.best_offer = Some((level, from));
        }
    }

    pub(super) fn appoint(&mut self, cx: &mut Context<impl Clustered>) {
        let Some((_, successor)) = self.best_offer.take() else { return };
        cx.count("head_rotations");
        let index = self.index.pack(cx.now());
        cx.send_confirmed(successor, &Message::Appoint(index).into(), None);
        self.switch_to_head(cx, successor, None);
    }
}
