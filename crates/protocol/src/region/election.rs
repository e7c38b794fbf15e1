//! Electing a head for a cell that has none. The higher a sensor's priority, the sooner it claims
//! the cell.

use motecache_mote::Span;

use super::equations::head_priority;
use super::grid::{Cell, Point};
use super::messages::{Claim, Message, TableId};
use super::table::Table;
use super::{Cx, Region, Timer, Variant, hops, jitter, millis};

/// The wait of a sensor with the lowest priority, in hop times.
const ELECTION_HOPS: u64 = 600;

impl<V: Variant> Region<V> {
    pub(super) fn priority(&self, cx: &Cx<V>, at: Point, battery: f64) -> u16 {
        let centre = self.grid.centre(self.grid.block(self.cell));
        let off_centre = at.distance_from(centre) / cx.node().range_m;
        let priority = head_priority(battery, off_centre, self.settings.centre_weight);
        (priority * f64::from(u16::MAX)) as u16
    }

    fn own_priority(&self, cx: &Cx<V>) -> u16 {
        self.priority(cx, self.me.at, cx.battery_level().into())
    }

    pub(super) fn start_first_election(&mut self, cx: &mut Cx<V>) {
        let relays_known = self.flood_time(cx) + hops(cx, 400);
        self.schedule_claim(cx, 0, relays_known);
    }

    fn schedule_claim(&mut self, cx: &mut Cx<V>, term: u32, after: Span) {
        if cx.timer_due(&Timer::Elect(term)).is_none() {
            let wait_fraction = 1.0 - f64::from(self.own_priority(cx)) / f64::from(u16::MAX);
            let wait = after + hops(cx, ELECTION_HOPS).scaled(wait_fraction) + jitter(cx, 2);
            cx.set_timer(Timer::Elect(term), wait);
        }
    }

    /// Becomes head with an empty table, unless another node has claimed the cell for `term`.
    pub(super) fn claim_cell(&mut self, cx: &mut Cx<V>, term: u32) {
        if self.claim.is_some_and(|claim| claim.term >= term) {
            return;
        }
        cx.count("head_elections");
        let table = TableId { created_ms: millis(cx.now()), creator: self.me.id };
        let priority = self.own_priority(cx);
        let claim = Claim { cell: self.cell, term, priority, head: self.me, table };
        self.become_head(cx, claim, Table::default());
    }

    pub(super) fn is_better_claim(&self, claim: &Claim) -> bool {
        claim.cell == self.cell && self.claim.is_none_or(|known| claim.beats(&known))
    }

    pub(super) fn handle_claim(&mut self, cx: &mut Cx<V>, claim: Claim) {
        if self.claim == Some(claim) {
            cx.cancel_timer(&Timer::Handover);
        }
        if !self.is_better_claim(&claim) {
            let conflicts = |known: Claim| {
                known.cell == claim.cell && known.term > claim.term && known.table != claim.table
            };
            if self.claim.is_some_and(conflicts) {
                // The head that this node knows has been replaced in part of the cell.
                self.check_head(cx);
            }
            return;
        }
        if claim.head.id == self.me.id {
            // The table was lost in a restart, or never arrived.
            return self.claim_cell(cx, claim.term.saturating_add(1));
        }
        cx.cancel_timer(&Timer::Handover);
        if self.step_down(cx).is_some() {
            // This node's members may be out of the winner's range.
            cx.broadcast(&Message::Claim(claim));
        }
        self.adopt_claim(cx, claim);
    }

    pub(super) fn adopt_claim(&mut self, cx: &mut Cx<V>, claim: Claim) {
        if self.claim.replace(claim).is_none_or(|former| former.table != claim.table) {
            self.join(cx);
        }
    }

    pub(super) fn handle_silent(&mut self, cx: &mut Cx<V>, term: u32) {
        if self.claim.is_some_and(|claim| claim.term > term) {
            // The newer head has not reached the sink, and may not exist.
            self.check_head(cx);
        } else {
            self.call_election(cx, term);
        }
    }

    /// Notifies the cell that the head of `term` does not respond.
    pub(super) fn call_election(&mut self, cx: &mut Cx<V>, term: u32) {
        let is_called = cx.timer_due(&Timer::Elect(term.saturating_add(1))).is_some();
        if !is_called && self.claim.is_none_or(|claim| claim.term <= term) {
            cx.count("head_vacancies");
            cx.broadcast(&Message::Vacancy { cell: self.cell, term });
            self.handle_vacancy(cx, self.cell, term);
        }
    }

    pub(super) fn handle_vacancy(&mut self, cx: &mut Cx<V>, cell: Cell, term: u32) {
        if cell != self.cell || self.claim.is_some_and(|claim| claim.term > term) {
            return;
        }
        let term = term.saturating_add(1);
        match self.claim.filter(|_| self.head.is_some()) {
            // A head that was presumed dead keeps its role and its table.
            Some(claim) => self.announce_claim(cx, Claim { term, priority: u16::MAX, ..claim }),
            None => self.schedule_claim(cx, term, hops(cx, 20)),
        }
    }

    pub(super) fn handover_timed_out(&mut self, cx: &mut Cx<V>) {
        // The successor may have confirmed updates meanwhile, so the old table cannot be reused.
        if let Some(claim) = self.claim {
            self.claim_cell(cx, claim.term.saturating_add(1));
        }
    }
}
