//! A head's part in algorithm 3: passing a query down, polling its cell, and replying for both.

use std::collections::BTreeSet;

use motecache_mote::{NodeId, Span};

use super::equations::RadioModel;
use super::grid::Address;
use super::messages::{Ask, CellReply, Message, Plan, Report};
use super::numbers::is_late;
use super::relaying::Relaying;
use super::table::Needs;
use super::{Cx, READING_BYTES, Region, Timer, Variant, hops};

/// How often a member is polled for one query.
pub(super) const POLLS: u32 = 4;
/// The silence, in hops, after which members are polled again. It doubles each time.
const POLL_WAIT_HOPS: u64 = 150;
/// More polls at once could overflow the radio's queue.
const MAX_POLLS_AT_ONCE: usize = 128;

pub(super) struct Gathering {
    round: u32,
    parent: NodeId,
    ask: Ask,
    members: BTreeSet<NodeId>,
    polls: u32,
    children: BTreeSet<NodeId>,
    cells: Vec<CellReply>,
}

/// How long `members` may keep silent after they have been polled `polls` times.
pub(super) fn poll_wait<V: Variant>(cx: &Cx<'_, V>, polls: u32, members: usize) -> Span {
    hops(cx, (POLL_WAIT_HOPS << polls.saturating_sub(1)) + 2 * members as u64)
}

/// Sends `plan` to its head, who must reply early enough to leave the sender part of `wait`.
pub(super) fn send_query<V: Variant>(
    cx: &mut Cx<'_, V>,
    relaying: &mut Relaying,
    round: u32,
    wait: Span,
    mut plan: Plan,
) {
    let shares = plan.height() + 3;
    let wait_ms = (wait * shares / (shares + 1)).as_nanos() / 1_000_000;
    if let Some(at) = plan.at.take() {
        relaying.learn(Address { id: plan.head, at });
    }
    relaying.send(cx, plan.head, Message::Query { round, wait_ms, plan });
}

impl<V: Variant> Region<V> {
    pub(super) fn gather(
        &mut self,
        cx: &mut Cx<'_, V>,
        parent: NodeId,
        round: u32,
        wait_ms: u64,
        plan: Plan,
    ) {
        if self.last_round.is_some_and(|(last, at)| is_late(round, last, cx.now() - at)) {
            return;
        }
        self.last_round = Some((round, cx.now()));
        let (wait, ask) = (Span::from_millis(wait_ms).min(cx.node().request_timeout), plan.ask);
        cx.set_timer(Timer::Gather, wait);
        let children = plan.below.iter().map(|child| child.head).collect();
        for child in plan.below {
            send_query(cx, &mut self.relaying, round, wait, child);
        }
        let max_silence = Span::from_secs_f64(self.settings.max_silence_s);
        let needs =
            self.office.as_mut().map(|o| o.table.needs(ask.attributes, max_silence, cx.now()));
        let needs = needs.unwrap_or_default();
        let members = needs.polled.iter().map(|member| member.id).collect();
        let cells = Vec::new();
        self.gathering = Some(Gathering { round, parent, ask, members, polls: 0, children, cells });
        self.poll(cx, needs);
    }

    fn poll(&mut self, cx: &mut Cx<'_, V>, Needs { polled, woken }: Needs) {
        let Some(gathering) = &mut self.gathering else { return };
        let (cell, attributes) = (self.cell, gathering.ask.attributes);
        let wanted = polled.into_iter().map(|member| (member, Some(member.id)));
        let targets = wanted.chain(woken.into_iter().map(|m| (m, None))).collect();
        let is_first = gathering.polls == 0;
        gathering.polls += 1;
        self.send_polls(cx, targets, is_first, |wanted| Message::Poll { cell, attributes, wanted });
        self.await_members(cx);
    }

    /// Sends a `poll` to each target, which names it if it is to answer. A first poll goes to all
    /// in range as one broadcast if that costs less.
    pub(super) fn send_polls(
        &mut self,
        cx: &mut Cx<'_, V>,
        mut targets: Vec<(Address, Option<NodeId>)>,
        is_first: bool,
        poll: impl Fn(Vec<NodeId>) -> Message,
    ) {
        let Some(office) = &self.office else { return };
        let is_near =
            |member: &Address| member.id != self.me.id && self.relaying.is_in_range(member.at);
        let near = || targets.iter().filter(|(member, _)| is_near(member));
        let distances = near().map(|(member, _)| member.at.distance(self.me.at));
        let radio = RadioModel::of(cx.node());
        if is_first && radio.favours_broadcast(distances, office.table.population()) {
            cx.broadcast(&poll(near().filter_map(|&(_, wanted)| wanted).collect()));
            targets.retain(|(member, _)| !is_near(member));
        }
        for (member, wanted) in targets.into_iter().take(MAX_POLLS_AT_ONCE) {
            self.relaying.send_to(cx, member, poll(wanted.into_iter().collect()));
        }
    }

    fn await_members(&mut self, cx: &mut Cx<'_, V>) {
        let Some(Gathering { members, polls, .. }) = &self.gathering else { return };
        if members.is_empty() {
            cx.cancel_timer(&Timer::Poll);
            self.reply_if_complete(cx);
        } else {
            cx.set_timer(Timer::Poll, poll_wait(cx, *polls, members.len()));
        }
    }

    pub(super) fn poll_again(&mut self, cx: &mut Cx<'_, V>) {
        if let (Some(gathering), Some(office)) = (&self.gathering, &self.office)
            && gathering.polls < POLLS
        {
            cx.count("polls_repeated");
            let polled =
                gathering.members.iter().filter_map(|&id| office.table.address(id)).collect();
            self.poll(cx, Needs { polled, woken: Vec::new() });
        } else {
            self.give_up_on_members(cx);
            self.reply_if_complete(cx);
        }
    }

    fn give_up_on_members(&mut self, cx: &mut Cx<'_, V>) {
        let Some(gathering) = &mut self.gathering else { return };
        for member in std::mem::take(&mut gathering.members) {
            cx.count("polls_unanswered");
            if let Some(office) = &mut self.office {
                office.table.give_up_on(member);
            }
        }
    }

    pub(super) fn hear_readings(&mut self, cx: &mut Cx<'_, V>, from: NodeId, report: &Report) {
        let Some(office) = &mut self.office else { return };
        office.table.record(from, report, cx.now());
        if self.gathering.as_mut().is_some_and(|gathering| gathering.members.remove(&from)) {
            self.await_members(cx);
        } else {
            office.table.trim(self.room);
        }
    }

    pub(super) fn hear_reply(
        &mut self,
        cx: &mut Cx<'_, V>,
        from: NodeId,
        round: u32,
        cells: Vec<CellReply>,
    ) {
        if let Some(gathering) = self.gathering.as_mut().filter(|g| g.round == round)
            && gathering.children.remove(&from)
        {
            gathering.cells.extend(cells);
            self.reply_if_complete(cx);
        }
    }

    pub(super) fn reply_if_complete(&mut self, cx: &mut Cx<'_, V>) {
        let Some(gathering) = self.gathering.as_ref().filter(|g| g.members.is_empty()) else {
            return;
        };
        let has_subtree = gathering.children.is_empty();
        self.begin_collection(cx);
        let is_collecting = self.office.as_ref().is_some_and(|o| !o.collection.awaited.is_empty());
        if has_subtree && !is_collecting {
            self.reply(cx);
        }
    }

    /// Algorithm 3, line 8. A cell that has not answered is left out, and the sink sees the gap.
    pub(super) fn reply(&mut self, cx: &mut Cx<'_, V>) {
        self.give_up_on_members(cx);
        let Some(Gathering { round, parent, ask, mut cells, .. }) = self.gathering.take() else {
            return;
        };
        cx.cancel_timer(&Timer::Gather);
        cx.cancel_timer(&Timer::Poll);
        if let Some(office) = &mut self.office {
            cells.push(office.table.reply(self.cell, ask, round));
            office.table.trim(self.room);
        }
        let readings: usize = cells.iter().map(|cell| cell.values.len()).sum();
        if readings > 0 {
            cx.aggregate(readings as u32 * READING_BYTES);
        }
        self.relaying.send(cx, parent, Message::Reply { round, cells });
    }
}
