//! A head's part in algorithm 3: it forwards a query down the tree, polls its cell, and aggregates
//! the replies.

use std::collections::BTreeSet;

use motecache_mote::{NodeId, Span};

use super::equations::RadioModel;
use super::grid::Address;
use super::messages::{CellQuery, CellReply, Message, Plan, Report};
use super::relay::Relay;
use super::sequence::is_late;
use super::table::{PollTargets, Table};
use super::{Cx, READING_BYTES, Region, Timer, Variant, hops};

/// The most times that a member is polled for one query.
pub(super) const MAX_POLLS: u32 = 4;
/// The timeout of a poll in hop times. It doubles with each retry.
const POLL_WAIT_HOPS: u64 = 150;
/// More polls at once could overflow the radio's queue.
const MAX_POLLS_AT_ONCE: usize = 128;

pub(super) struct Aggregation {
    round: u32,
    parent: NodeId,
    query: CellQuery,
    polling: Polling,
    children: BTreeSet<NodeId>,
    cells: Vec<CellReply>,
}

/// A head's polls of its members, for a query or for their first readings.
#[derive(Default)]
pub(super) struct Polling {
    /// The members that have not answered.
    pub awaited: BTreeSet<NodeId>,
    /// How many times they have been polled.
    pub polls: u32,
}

impl Polling {
    /// Sends a `poll` to the awaited members and to `others`, and names in it those that must
    /// answer. A first poll goes to all of them in range as one broadcast if that costs less.
    pub fn send(
        &mut self,
        cx: &mut Cx<impl Variant>,
        relay: &mut Relay,
        table: &Table,
        others: Vec<Address>,
        poll: impl Fn(Vec<NodeId>) -> Message,
    ) {
        let awaited = self.awaited.iter().filter_map(|&id| table.address(id));
        let mut targets: Vec<Address> = awaited.chain(others).collect();
        let wanted = |member: &Address| self.awaited.get(&member.id).copied();
        let is_near = |member: &Address| member.id != relay.me.id && relay.is_in_range(member.at);
        let near = || targets.iter().filter(|member| is_near(member));
        let distances = near().map(|member| member.at.distance(relay.me.at));
        let radio = RadioModel::of(cx.node());
        if self.polls == 0 && radio.favours_broadcast(distances, table.population()) {
            cx.broadcast(&poll(near().filter_map(wanted).collect()));
            targets.retain(|member| !is_near(member));
        }
        for member in targets.into_iter().take(MAX_POLLS_AT_ONCE) {
            relay.send_to(cx, member, poll(wanted(&member).into_iter().collect()));
        }
        self.polls += 1;
    }

    /// Restarts the timeout if any member is still awaited. Returns whether all have answered.
    pub fn update_timer(&self, cx: &mut Cx<impl Variant>, timer: Timer) -> bool {
        let wait = (POLL_WAIT_HOPS << self.polls.saturating_sub(1)) + 2 * self.awaited.len() as u64;
        if self.awaited.is_empty() {
            cx.cancel_timer(&timer)
        } else {
            cx.set_timer(timer, hops(cx, wait))
        }
        self.awaited.is_empty()
    }
}

/// Sends `plan` to its head, which must reply early enough to leave the sender part of `wait`.
pub(super) fn send_query(
    cx: &mut Cx<impl Variant>,
    relay: &mut Relay,
    round: u32,
    wait: Span,
    mut plan: Plan,
) {
    let shares = plan.height() + 3;
    let wait_ms = (wait * shares / (shares + 1)).as_nanos() / 1_000_000;
    if let Some(at) = plan.at.take() {
        relay.learn(Address { id: plan.head, at });
    }
    relay.send(cx, plan.head, Message::Query { round, wait_ms, plan });
}

impl<V: Variant> Region<V> {
    pub(super) fn handle_query(
        &mut self,
        cx: &mut Cx<V>,
        parent: NodeId,
        round: u32,
        wait_ms: u64,
        plan: Plan,
    ) {
        if self.last_round.is_some_and(|(last, at)| is_late(round, last, cx.now() - at)) {
            return;
        }
        self.last_round = Some((round, cx.now()));
        let (wait, query) = (Span::from_millis(wait_ms).min(cx.node().request_timeout), plan.query);
        cx.set_timer(Timer::Reply, wait);
        let children = plan.below.iter().map(|child| child.head).collect();
        for child in plan.below {
            send_query(cx, &mut self.relay, round, wait, child);
        }
        let max_silence = Span::from_secs_f64(self.settings.max_silence_s);
        let table = self.head.as_mut().map(|head| &mut head.table);
        let targets =
            table.map(|table| table.poll_targets(query.attributes, max_silence, cx.now()));
        let PollTargets { polled, activated } = targets.unwrap_or_default();
        let (polling, cells) = (Polling { awaited: polled, polls: 0 }, Vec::new());
        self.aggregation = Some(Aggregation { round, parent, query, polling, children, cells });
        self.poll(cx, activated);
    }

    /// Polls the awaited members, and those that only have to be `activated`.
    fn poll(&mut self, cx: &mut Cx<V>, activated: Vec<Address>) {
        if let (Some(aggregation), Some(head)) = (&mut self.aggregation, &self.head) {
            let (cell, attributes) = (self.cell, aggregation.query.attributes);
            let poll = |wanted| Message::Poll { cell, attributes, wanted };
            aggregation.polling.send(cx, &mut self.relay, &head.table, activated, poll);
        }
        self.await_members(cx);
    }

    fn await_members(&mut self, cx: &mut Cx<V>) {
        if self.aggregation.as_ref().is_some_and(|a| a.polling.update_timer(cx, Timer::Poll)) {
            self.reply_if_complete(cx);
        }
    }

    pub(super) fn poll_again(&mut self, cx: &mut Cx<V>) {
        let may_repeat = self.aggregation.as_ref().is_some_and(|a| a.polling.polls < MAX_POLLS);
        if may_repeat && self.head.is_some() {
            cx.count("polls_repeated");
            self.poll(cx, Vec::new());
        } else {
            self.abandon_polls(cx);
            self.reply_if_complete(cx);
        }
    }

    fn abandon_polls(&mut self, cx: &mut Cx<V>) {
        let Some(aggregation) = &mut self.aggregation else { return };
        for member in std::mem::take(&mut aggregation.polling.awaited) {
            cx.count("polls_unanswered");
            if let Some(head) = &mut self.head {
                head.table.invalidate(member);
            }
        }
    }

    pub(super) fn handle_readings(&mut self, cx: &mut Cx<V>, from: NodeId, report: &Report) {
        let Some(head) = &mut self.head else { return };
        head.table.record(from, report, cx.now());
        if self.aggregation.as_mut().is_some_and(|a| a.polling.awaited.remove(&from)) {
            self.await_members(cx);
        } else {
            head.table.trim(self.capacity);
        }
    }

    pub(super) fn handle_reply(
        &mut self,
        cx: &mut Cx<V>,
        from: NodeId,
        round: u32,
        cells: Vec<CellReply>,
    ) {
        if let Some(aggregation) = self.aggregation.as_mut().filter(|a| a.round == round)
            && aggregation.children.remove(&from)
        {
            aggregation.cells.extend(cells);
            self.reply_if_complete(cx);
        }
    }

    pub(super) fn reply_if_complete(&mut self, cx: &mut Cx<V>) {
        let polled = self.aggregation.as_ref().filter(|a| a.polling.awaited.is_empty());
        let Some(all_replied) = polled.map(|a| a.children.is_empty()) else { return };
        self.begin_collection(cx);
        let is_collecting =
            self.head.as_ref().is_some_and(|head| !head.first_poll.awaited.is_empty());
        if all_replied && !is_collecting {
            self.reply(cx);
        }
    }

    /// Algorithm 3, line 8. A cell that has not replied is omitted, and the sink notices that.
    pub(super) fn reply(&mut self, cx: &mut Cx<V>) {
        self.abandon_polls(cx);
        let Some(aggregation) = self.aggregation.take() else { return };
        let Aggregation { round, parent, query, mut cells, .. } = aggregation;
        cx.cancel_timer(&Timer::Reply);
        cx.cancel_timer(&Timer::Poll);
        if let Some(head) = &mut self.head {
            cells.push(head.table.reply(self.cell, query, round));
            head.table.trim(self.capacity);
        }
        let readings: usize = cells.iter().map(|cell| cell.values.len()).sum();
        if readings > 0 {
            cx.aggregate(readings as u32 * READING_BYTES);
        }
        self.relay.send(cx, parent, Message::Reply { round, cells });
    }
}
