//! Choosing a head for a cell that has none. The fitter a sensor, the sooner it stands.

use motecache_mote::Span;

use super::equations::head_priority;
use super::grid::{Cell, Point};
use super::messages::{Claim, Message, TableId};
use super::table::Table;
use super::{Cx, Region, Timer, Variant, hops, jitter, millis};

/// The least fit sensor waits for so many hops' time.
const ELECTION_HOPS: u64 = 600;

impl<V: Variant> Region<V> {
    pub(super) fn priority(&self, cx: &Cx<'_, V>, at: Point, battery: f64) -> u16 {
        let centre = self.grid.centre(self.grid.block(self.cell));
        let off_centre = at.distance_from(centre) / cx.node().range_m;
        (head_priority(battery, off_centre, self.settings.centre_weight) * f64::from(u16::MAX))
            as u16
    }

    fn own_priority(&self, cx: &Cx<'_, V>) -> u16 {
        self.priority(cx, self.me.at, cx.battery_level().into())
    }

    pub(super) fn stand_first(&mut self, cx: &mut Cx<'_, V>) {
        let relays_known = self.flood_time(cx) + hops(cx, 400);
        self.prepare_to_stand(cx, 0, relays_known);
    }

    fn prepare_to_stand(&mut self, cx: &mut Cx<'_, V>, term: u32, after: Span) {
        if cx.timer_due(&Timer::Stand(term)).is_none() {
            let unfitness = 1.0 - f64::from(self.own_priority(cx)) / f64::from(u16::MAX);
            let wait = after + hops(cx, ELECTION_HOPS).scaled(unfitness) + jitter(cx, 2);
            cx.set_timer(Timer::Stand(term), wait);
        }
    }

    /// Takes the cell with an empty table, unless somebody has it for `term`.
    pub(super) fn stand(&mut self, cx: &mut Cx<'_, V>, term: u32) {
        if self.claim.is_some_and(|claim| claim.term >= term) {
            return;
        }
        cx.count("head_elections");
        let table = TableId { founded_ms: millis(cx.now()), founder: self.me.id };
        let priority = self.own_priority(cx);
        let claim = Claim { cell: self.cell, term, priority, head: self.me, table };
        self.take_office(cx, claim, Table::default());
    }

    pub(super) fn is_news(&self, claim: &Claim) -> bool {
        claim.cell == self.cell && self.claim.is_none_or(|known| claim.beats(&known))
    }

    pub(super) fn hear_claim(&mut self, cx: &mut Cx<'_, V>, claim: Claim) {
        if self.claim == Some(claim) {
            cx.cancel_timer(&Timer::Handover);
        }
        if !self.is_news(&claim) {
            let is_rival = |known: Claim| {
                known.cell == claim.cell && known.term > claim.term && known.table != claim.table
            };
            if self.claim.is_some_and(is_rival) {
                // The cell has gone on without the head that this node knows.
                self.check_head(cx);
            }
            return;
        }
        if claim.head.id == self.me.id {
            // The table went with a restart, or never arrived.
            return self.stand(cx, claim.term.saturating_add(1));
        }
        cx.cancel_timer(&Timer::Handover);
        if self.leave_office(cx).is_some() {
            // This node's members may be out of the winner's range.
            cx.broadcast(&Message::Claim(claim));
        }
        self.follow(cx, claim);
    }

    pub(super) fn follow(&mut self, cx: &mut Cx<'_, V>, claim: Claim) {
        if self.claim.replace(claim).is_none_or(|former| former.table != claim.table) {
            self.join(cx);
        }
    }

    pub(super) fn hear_silent(&mut self, cx: &mut Cx<'_, V>, term: u32) {
        if self.claim.is_some_and(|claim| claim.term > term) {
            // The later head has not reached the sink, and may not exist.
            self.check_head(cx);
        } else {
            self.call_election(cx, term);
        }
    }

    /// Tells the cell that the head of `term` does not answer.
    pub(super) fn call_election(&mut self, cx: &mut Cx<'_, V>, term: u32) {
        let is_called = cx.timer_due(&Timer::Stand(term.saturating_add(1))).is_some();
        if !is_called && self.claim.is_none_or(|claim| claim.term <= term) {
            cx.count("head_vacancies");
            cx.broadcast(&Message::Vacancy { cell: self.cell, term });
            self.hear_vacancy(cx, self.cell, term);
        }
    }

    pub(super) fn hear_vacancy(&mut self, cx: &mut Cx<'_, V>, cell: Cell, term: u32) {
        if cell != self.cell || self.claim.is_some_and(|claim| claim.term > term) {
            return;
        }
        match self.claim.filter(|_| self.office.is_some()) {
            // A head that was given up too soon keeps its office and its table.
            Some(claim) => self
                .proclaim(cx, Claim { term: term.saturating_add(1), priority: u16::MAX, ..claim }),
            None => self.prepare_to_stand(cx, term.saturating_add(1), hops(cx, 20)),
        }
    }

    pub(super) fn handover_overdue(&mut self, cx: &mut Cx<'_, V>) {
        // The successor may have confirmed updates meanwhile, so the old table cannot come back.
        if let Some(claim) = self.claim {
            self.stand(cx, claim.term.saturating_add(1));
        }
    }
}
