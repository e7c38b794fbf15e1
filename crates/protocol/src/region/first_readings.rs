//! Filling a head's cache: it reads every member once, asked for or not (sections 3.2 and 5.3).
//!
//! The first query to reach a head sets that off, once the members that it wants have answered.
//! A head that no query reaches does it later in the first slot, or soon after a member joins.

use std::collections::BTreeSet;

use motecache_mote::NodeId;

use super::gathering::{POLLS, poll_wait};
use super::messages::{Message, Report};
use super::sensing::JOIN_HOPS;
use super::{Cx, Region, Timer, Variant, hops, jitter};

/// Heads begin within so many hops' time, as all at once would collide.
const SPREAD_HOPS: u64 = 100;

#[derive(Default)]
pub(super) struct Collection {
    /// Members that have joined and have not been asked yet.
    due: BTreeSet<NodeId>,
    /// Those that have been asked and have not answered.
    pub awaited: BTreeSet<NodeId>,
    polls: u32,
}

impl<V: Variant> Region<V> {
    pub(super) fn plan_collection(&mut self, cx: &mut Cx<'_, V>, member: NodeId) {
        let is_wanted = V::CACHES && self.settings.first_readings;
        let Some(office) = self.office.as_mut().filter(|_| is_wanted) else { return };
        if office.table.address(member).is_some() && office.collection.due.insert(member) {
            // By then the first slot's queries have come, if any will.
            let at = cx.node().workload_start + cx.node().slot / 4;
            let wait = (at - cx.now()).max(hops(cx, JOIN_HOPS)) + jitter(cx, SPREAD_HOPS);
            cx.set_timer(Timer::Collect, wait);
        }
    }

    pub(super) fn begin_collection(&mut self, cx: &mut Cx<'_, V>) {
        let Some(office) = self.office.as_mut().filter(|o| !o.collection.due.is_empty()) else {
            return;
        };
        let due = std::mem::take(&mut office.collection.due);
        let unread = office.table.unread(&due, self.room);
        if !unread.is_empty() {
            office.collection.awaited.extend(unread);
            office.collection.polls = 0;
            self.ask_for_first_readings(cx);
        }
    }

    /// A member that never answers is left to the first query that wants it.
    pub(super) fn ask_for_first_readings(&mut self, cx: &mut Cx<'_, V>) {
        let Some(office) = &mut self.office else { return };
        let Collection { awaited, polls, .. } = &mut office.collection;
        if *polls == POLLS {
            awaited.clear();
        } else {
            let addresses = awaited.iter().filter_map(|&id| office.table.address(id));
            let targets = addresses.map(|member| (member, Some(member.id))).collect();
            let is_first = *polls == 0;
            *polls += 1;
            self.send_polls(cx, targets, is_first, |wanted| Message::Collect { wanted });
        }
        self.await_first_readings(cx);
    }

    fn await_first_readings(&mut self, cx: &mut Cx<'_, V>) {
        let Some(office) = &self.office else { return };
        let Collection { awaited, polls, .. } = &office.collection;
        if awaited.is_empty() {
            cx.cancel_timer(&Timer::CollectAgain);
            self.reply_if_complete(cx);
        } else {
            cx.set_timer(Timer::CollectAgain, poll_wait(cx, *polls, awaited.len()));
        }
    }

    pub(super) fn hear_first_readings(
        &mut self,
        cx: &mut Cx<'_, V>,
        from: NodeId,
        report: &Report,
    ) {
        let Some(office) = &mut self.office else { return };
        office.table.record(from, report, cx.now());
        office.table.trim(self.room);
        if office.collection.awaited.remove(&from) {
            cx.count("first_readings");
            self.await_first_readings(cx);
        }
    }
}
