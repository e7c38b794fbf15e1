//! A head's office: its members, its standing with the sink, and the end of its term.

use motecache_mote::{Duty, NodeId, Span};

use super::first_readings::Collection;
use super::grid::{Address, Attributes};
use super::messages::{Claim, Message, Profile, Report};
use super::sensing::JOIN_HOPS;
use super::table::Table;
use super::{Cx, Region, Timer, Variant, hops, retry_wait};

pub(super) struct Office {
    pub table: Table,
    pub collection: Collection,
    /// The sink lacks some members.
    owes_roster: bool,
    registrations: u32,
}

impl<V: Variant> Region<V> {
    pub(super) fn take_office(&mut self, cx: &mut Cx<'_, V>, claim: Claim, table: Table) {
        let collection = Collection::default();
        self.office = Some(Office { table, collection, owes_roster: false, registrations: 0 });
        cx.set_duty(Duty::Head);
        cx.cancel_timer(&Timer::Handover);
        self.proclaim(cx, claim);
        self.schedule_rotation(cx);
    }

    pub(super) fn proclaim(&mut self, cx: &mut Cx<'_, V>, claim: Claim) {
        cx.broadcast(&Message::Claim(claim));
        self.follow(cx, claim);
        self.register(cx);
    }

    pub(super) fn leave_office(&mut self, cx: &mut Cx<'_, V>) -> Option<Table> {
        cx.set_duty(Duty::None);
        self.office.take().map(|office| office.table)
    }

    /// Terms end around the middle of a slot, away from its queries.
    fn schedule_rotation(&mut self, cx: &mut Cx<'_, V>) {
        let term = Span::from_secs_f64(self.settings.rotation_s);
        let (start, slot) = (cx.node().workload_start, cx.node().slot.min(term));
        let terms_done = (cx.now() - start + slot).as_nanos() / term.as_nanos();
        let early = slot.scaled(cx.random().between(0.4, 0.6));
        let end = start + (term * (terms_done + 1) - early);
        cx.set_timer(Timer::Rotate, end - cx.now());
    }

    /// Hands the table to the fittest member that has not served lately.
    pub(super) fn rotate(&mut self, cx: &mut Cx<'_, V>) {
        let (Some(claim), Some(office)) = (self.claim, &self.office) else { return };
        if self.gathering.is_some() {
            return cx.set_timer(Timer::Rotate, hops(cx, 500));
        }
        let rested = |served: Option<u32>| {
            served.is_none_or(|term| claim.term.saturating_sub(term) >= self.settings.rest_terms)
        };
        let successor = (office.table.candidates())
            .filter(|candidate| candidate.address.id != self.me.id)
            .map(|c| (rested(c.served), self.priority(cx, c.address.at, c.battery), c.address))
            .max_by_key(|&(rested, priority, _)| (rested, priority));
        let Some((_, priority, head)) = successor else { return self.schedule_rotation(cx) };
        let Some(mut table) = self.leave_office(cx) else { return };
        table.note_service(self.me.id, claim.term, cx.battery_level());
        let next = Claim { term: claim.term.saturating_add(1), priority, head, ..claim };
        self.claim = Some(next);
        cx.count("head_rotations");
        let wait = hops(cx, 3000) + cx.hop_time(table.population() * 64) * 8;
        cx.set_timer(Timer::Handover, wait);
        self.relaying.send_to(cx, head, Message::Handover(next, table));
    }

    pub(super) fn take_over(
        &mut self,
        cx: &mut Cx<'_, V>,
        from: NodeId,
        claim: Claim,
        table: Table,
    ) {
        if self.is_news(&claim) {
            self.take_office(cx, claim, table);
        }
        self.tell_head(cx, from);
    }

    /// Tells `node` who the head is.
    fn tell_head(&mut self, cx: &mut Cx<'_, V>, node: NodeId) {
        if let Some(claim) = self.claim.filter(|_| node != self.me.id) {
            self.relaying.send(cx, node, Message::Claim(claim));
        }
    }

    pub(super) fn hear_join(
        &mut self,
        cx: &mut Cx<'_, V>,
        sensor: Profile,
        battery: u8,
        serial: u32,
    ) {
        let id = sensor.address.id;
        let Some(office) = &mut self.office else { return self.tell_head(cx, id) };
        if office.table.admit(sensor, battery, serial, cx.now()) && !office.owes_roster {
            office.owes_roster = true;
            cx.set_timer(Timer::Register, hops(cx, JOIN_HOPS + 200));
        }
        self.plan_collection(cx, id);
        let active = self.settle_status(cx, id);
        self.relaying.send(cx, id, Message::Admit { serial, active });
    }

    pub(super) fn hear_update(&mut self, cx: &mut Cx<'_, V>, from: NodeId, report: &Report) {
        let Some(office) = &mut self.office else { return self.tell_head(cx, from) };
        if office.table.record(from, report, cx.now()) {
            office.table.trim(self.room);
            let active = self.settle_status(cx, from);
            self.relaying.send(cx, from, Message::Confirm { serial: report.serial, active });
        } else {
            self.tell_head(cx, from);
            self.relaying.send(cx, from, Message::Stranger);
        }
    }

    fn settle_status(&mut self, cx: &Cx<'_, V>, member: NodeId) -> Attributes {
        let Some(office) = &mut self.office else { return Attributes::default() };
        let idle_after = cx.node().slot * self.settings.idle_slots.into();
        office.table.settle_status(member, idle_after, cx.now())
    }

    pub(super) fn register(&mut self, cx: &mut Cx<'_, V>) {
        let (Some(claim), Some(office), Some(sink)) =
            (self.claim, &mut self.office, cx.node().sink)
        else {
            return;
        };
        let sensors = if office.owes_roster { office.table.profiles() } else { Vec::new() };
        office.registrations += 1;
        let wait = retry_wait(cx, office.registrations);
        cx.set_timer(Timer::Register, wait);
        self.relaying.send(cx, sink, Message::Roster { claim, sensors });
    }

    /// The sink has just booted, and knows nobody.
    pub(super) fn register_anew(&mut self, cx: &mut Cx<'_, V>) {
        if let Some(office) = &mut self.office {
            (office.owes_roster, office.registrations) = (true, 0);
            let wait = self.flood_time(cx) + retry_wait(cx, 0);
            cx.set_timer(Timer::Register, wait);
        }
    }

    pub(super) fn hear_registered(
        &mut self,
        cx: &mut Cx<'_, V>,
        claim: Claim,
        listed: u32,
        absent: &[Address],
    ) {
        let Some(office) = self.office.as_mut().filter(|_| self.claim == Some(claim)) else {
            return self.hear_claim(cx, claim);
        };
        office.registrations = 0;
        office.owes_roster = listed < office.table.population();
        if office.owes_roster {
            cx.set_timer(Timer::Register, hops(cx, JOIN_HOPS + 200));
        } else {
            cx.cancel_timer(&Timer::Register);
        }
        for &sensor in absent.iter().filter(|sensor| office.table.address(sensor.id).is_none()) {
            self.relaying.send_to(cx, sensor, Message::Claim(claim));
        }
    }
}
