//! The cell head's role: admitting members, registering with the sink, and rotation.

use std::collections::BTreeSet;

use motecache_mote::{Duty, NodeId, Span};

use super::aggregation::Polling;
use super::grid::{Address, Attributes};
use super::messages::{Claim, Message, Report, SensorInfo};
use super::sensor::JOIN_HOPS;
use super::table::Table;
use super::{Cx, Region, Timer, Variant, hops, retry_wait};

/// For this many terms a former head is not chosen again, unless no other member is available.
const REST_TERMS: u32 = 3;

#[derive(Default)]
pub(super) struct HeadState {
    pub table: Table,
    /// The members that have joined, and have not been asked for their first readings.
    pub unpolled: BTreeSet<NodeId>,
    pub first_poll: Polling,
    /// Whether the sink lacks some members.
    roster_due: bool,
    registrations: u32,
}

impl<V: Variant> Region<V> {
    pub(super) fn become_head(&mut self, cx: &mut Cx<V>, claim: Claim, table: Table) {
        self.head = Some(HeadState { table, ..HeadState::default() });
        cx.set_duty(Duty::Head);
        cx.cancel_timer(&Timer::Handover);
        self.announce_claim(cx, claim);
        self.schedule_rotation(cx);
    }

    pub(super) fn announce_claim(&mut self, cx: &mut Cx<V>, claim: Claim) {
        cx.broadcast(&Message::Claim(claim));
        self.adopt_claim(cx, claim);
        self.register(cx);
    }

    pub(super) fn step_down(&mut self, cx: &mut Cx<V>) -> Option<Table> {
        cx.set_duty(Duty::None);
        self.head.take().map(|head| head.table)
    }

    /// Terms end around the middle of a slot, away from its queries.
    fn schedule_rotation(&mut self, cx: &mut Cx<V>) {
        let term = Span::from_secs_f64(self.settings.rotation_s);
        let (start, slot) = (cx.node().workload_start, cx.node().slot.min(term));
        let terms_done = (cx.now() - start + slot).as_nanos() / term.as_nanos();
        let early = slot.scaled(cx.random().between(0.4, 0.6));
        let end = start + (term * (terms_done + 1) - early);
        cx.set_timer(Timer::Rotate, end - cx.now());
    }

    /// Hands the table to the member with the highest priority that has not recently been head.
    pub(super) fn rotate(&mut self, cx: &mut Cx<V>) {
        let (Some(claim), Some(head)) = (self.claim, &self.head) else { return };
        if self.aggregation.is_some() {
            return cx.set_timer(Timer::Rotate, hops(cx, 500));
        }
        let rested = |served: Option<u32>| {
            served.is_none_or(|term| claim.term.saturating_sub(term) >= REST_TERMS)
        };
        let candidates = head.table.candidates().filter(|(address, _)| address.id != self.me.id);
        let best = candidates
            .map(|(address, m)| {
                (rested(m.served), self.priority(cx, address.at, m.battery_level()), address)
            })
            .max_by_key(|&(rested, priority, _)| (rested, priority));
        let Some((_, priority, successor)) = best else { return self.schedule_rotation(cx) };
        let Some(mut table) = self.step_down(cx) else { return };
        table.record_term(self.me.id, claim.term, cx.battery_level());
        let next = Claim { term: claim.term.saturating_add(1), priority, head: successor, ..claim };
        self.claim = Some(next);
        cx.count("head_rotations");
        let wait = hops(cx, 3000) + cx.hop_time(table.population() * 64) * 8;
        cx.set_timer(Timer::Handover, wait);
        self.relay.send_to(cx, successor, Message::Handover(next, table));
    }

    pub(super) fn handle_handover(
        &mut self,
        cx: &mut Cx<V>,
        from: NodeId,
        claim: Claim,
        table: Table,
    ) {
        if self.is_better_claim(&claim) {
            self.become_head(cx, claim, table);
        }
        self.send_claim(cx, from);
    }

    /// Sends `node` the current head's claim.
    fn send_claim(&mut self, cx: &mut Cx<V>, node: NodeId) {
        if let Some(claim) = self.claim.filter(|_| node != self.me.id) {
            self.relay.send(cx, node, Message::Claim(claim));
        }
    }

    pub(super) fn handle_join(
        &mut self,
        cx: &mut Cx<V>,
        sensor: SensorInfo,
        battery: u8,
        serial: u32,
    ) {
        let id = sensor.address.id;
        let Some(head) = &mut self.head else { return self.send_claim(cx, id) };
        if head.table.admit(sensor, battery, serial, cx.now()) && !head.roster_due {
            head.roster_due = true;
            cx.set_timer(Timer::Register, hops(cx, JOIN_HOPS + 200));
        }
        self.schedule_collection(cx, id);
        let active = self.update_status(cx, id);
        self.relay.send(cx, id, Message::Admit { serial, active });
    }

    pub(super) fn handle_update(&mut self, cx: &mut Cx<V>, from: NodeId, report: &Report) {
        let Some(head) = &mut self.head else { return self.send_claim(cx, from) };
        if head.table.record(from, report, cx.now()) {
            head.table.trim(self.capacity);
            let active = self.update_status(cx, from);
            self.relay.send(cx, from, Message::Confirm { serial: report.serial, active });
        } else {
            self.send_claim(cx, from);
            self.relay.send(cx, from, Message::Stranger);
        }
    }

    fn update_status(&mut self, cx: &Cx<V>, member: NodeId) -> Attributes {
        let Some(head) = &mut self.head else { return Attributes::default() };
        let idle_after = cx.node().slot * self.settings.idle_slots.into();
        head.table.update_status(member, idle_after, cx.now())
    }

    pub(super) fn register(&mut self, cx: &mut Cx<V>) {
        let (Some(claim), Some(sink)) = (self.claim, cx.node().sink) else { return };
        let Some(head) = &mut self.head else { return };
        let sensors = if head.roster_due { head.table.sensor_infos() } else { Vec::new() };
        head.registrations += 1;
        let wait = retry_wait(cx, head.registrations);
        cx.set_timer(Timer::Register, wait);
        self.relay.send(cx, sink, Message::Roster { claim, sensors });
    }

    /// Registers again, because the sink has just booted and knows no sensors.
    pub(super) fn register_again(&mut self, cx: &mut Cx<V>) {
        if let Some(head) = &mut self.head {
            (head.roster_due, head.registrations) = (true, 0);
            let wait = self.flood_time(cx) + retry_wait(cx, 0);
            cx.set_timer(Timer::Register, wait);
        }
    }

    pub(super) fn handle_registered(
        &mut self,
        cx: &mut Cx<V>,
        claim: Claim,
        listed: u32,
        absent: &[Address],
    ) {
        let Some(head) = self.head.as_mut().filter(|_| self.claim == Some(claim)) else {
            return self.handle_claim(cx, claim);
        };
        head.registrations = 0;
        head.roster_due = listed < head.table.population();
        if head.roster_due {
            cx.set_timer(Timer::Register, hops(cx, JOIN_HOPS + 200));
        } else {
            cx.cancel_timer(&Timer::Register);
        }
        for &sensor in absent.iter().filter(|sensor| head.table.address(sensor.id).is_none()) {
            self.relay.send_to(cx, sensor, Message::Claim(claim));
        }
    }
}
