//! Filling a head's cache: it reads every member once, queried or not (sections 3.2 and 5.3).
//!
//! The first query to reach a head triggers this, once the members that it polls have answered. A
//! head that no query reaches does it later in the first slot, or soon after a member joins.

use motecache_mote::NodeId;

use super::aggregation::MAX_POLLS;
use super::messages::{Message, Report};
use super::sensor::JOIN_HOPS;
use super::{Cx, Region, Timer, Variant, hops, jitter};

/// Heads start within this many hop times, because starting together would cause collisions.
const SPREAD_HOPS: u64 = 100;

impl<V: Variant> Region<V> {
    pub(super) fn schedule_collection(&mut self, cx: &mut Cx<V>, member: NodeId) {
        let is_wanted = V::CACHES && self.settings.first_readings;
        let Some(head) = self.head.as_mut().filter(|_| is_wanted) else { return };
        if head.table.address(member).is_some() && head.unpolled.insert(member) {
            // By then any queries of the first slot have arrived.
            let at = cx.node().workload_start + cx.node().slot / 4;
            let wait = (at - cx.now()).max(hops(cx, JOIN_HOPS)) + jitter(cx, SPREAD_HOPS);
            cx.set_timer(Timer::Collect, wait);
        }
    }

    pub(super) fn begin_collection(&mut self, cx: &mut Cx<V>) {
        let Some(head) = self.head.as_mut().filter(|head| !head.unpolled.is_empty()) else {
            return;
        };
        let due = std::mem::take(&mut head.unpolled);
        let unread = head.table.unread(&due, self.capacity);
        if !unread.is_empty() {
            head.first_poll.awaited.extend(unread);
            head.first_poll.polls = 0;
            self.request_first_readings(cx);
        }
    }

    /// A member that never answers is read by the first query that needs it.
    pub(super) fn request_first_readings(&mut self, cx: &mut Cx<V>) {
        let Some(head) = &mut self.head else { return };
        if head.first_poll.polls == MAX_POLLS {
            head.first_poll.awaited.clear();
        } else {
            let poll = |wanted| Message::Collect { wanted };
            head.first_poll.send(cx, &mut self.relay, &head.table, Vec::new(), poll);
        }
        self.await_first_readings(cx);
    }

    fn await_first_readings(&mut self, cx: &mut Cx<V>) {
        let Some(head) = &self.head else { return };
        if head.first_poll.update_timer(cx, Timer::CollectAgain) {
            self.reply_if_complete(cx);
        }
    }

    pub(super) fn handle_first_readings(&mut self, cx: &mut Cx<V>, from: NodeId, report: &Report) {
        let Some(head) = &mut self.head else { return };
        head.table.record(from, report, cx.now());
        head.table.trim(self.capacity);
        if head.first_poll.awaited.remove(&from) {
            cx.count("first_readings");
            self.await_first_readings(cx);
        }
    }
}
