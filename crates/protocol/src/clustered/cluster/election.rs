//! Choosing a cell's head, and replacing one that has died.
//!
//! Better candidates wait less, and the first to claim the cell wins. If two heads of one cell hear
//! each other, the one that was elected first stays.

use motecache_mote::{Context, Duty, NodeId, Time, mix};

use super::{
    Claim, Cluster, Clustered, Message, PackedIndex, State, Timer, contention_window, until_setup,
};

/// The fraction of the contention window that a candidate waits. Energy counts most, then nearness
/// to the centre, and `random` breaks ties. All three run from 0 to 1.
fn candidate_wait(battery_level: f64, off_centre: f64, random: f64) -> f64 {
    0.7 * (1.0 - battery_level) + 0.25 * off_centre + 0.05 * random
}

impl Cluster {
    /// Schedules the first election. Cells hold theirs at different times, after the first beacons.
    pub fn start(&mut self, cx: &mut Context<impl Clustered>) {
        let (column, row) = self.location.cell;
        let turn = (mix(column.into(), row.into()) % 1024) as f64 / 1024.0;
        self.state = State::Headless { former: None };
        if cx.node().role.is_mote() {
            // The neighbours are not known yet, so the window is sized for the whole network.
            let window = cx.hop_time(super::CONTROL_BYTES) * (16 + u64::from(cx.node().nodes));
            let longest = until_setup(cx, 0.125).max(contention_window(cx));
            let wait = window.min(longest).scaled(self.wait_fraction(cx));
            cx.set_timer(Timer::Claim.into(), until_setup(cx, 0.2 + 0.15 * turn) + wait);
        }
    }

    pub fn on_timer(&mut self, cx: &mut Context<impl Clustered>, timer: Timer) {
        match (timer, self.state) {
            (Timer::Claim, State::Headless { former }) => {
                cx.count("heads_elected");
                self.become_head(cx, former, None);
            }
            (Timer::Join, State::Member { head, .. }) => {
                cx.send(head, &Message::Join(self.member_cache(cx.now())).into());
            }
            (Timer::Reassert(rival), State::Head { since, .. }) => {
                let (claim, replaces) = (Claim { cell: self.location.cell, since }, Some(rival));
                cx.broadcast(&Message::Head { claim, replaces, inherited: false }.into());
            }
            (Timer::Offer, State::Member { head, .. }) => {
                cx.send(head, &Message::Offer(cx.battery_level()).into());
            }
            (Timer::Appoint, State::Head { .. }) => self.appoint(cx),
            _ => {}
        }
    }

    /// Handles the claim that is piggybacked on a head's beacon.
    pub fn handle_beacon(&mut self, cx: &mut Context<impl Clustered>, from: NodeId, claim: Claim) {
        self.handle_claim(cx, from, claim, None, false);
    }

    pub fn on_neighbours_changed(&mut self, cx: &mut Context<impl Clustered>) {
        match &mut self.state {
            State::Member { head, seen, .. } => {
                let (head, is_heard) = (*head, cx.neighbour(*head).is_some());
                if std::mem::replace(seen, is_heard) && !is_heard {
                    self.on_lost(cx, head);
                }
            }
            State::Head { .. } => {
                let is_gone = |&member: &NodeId| cx.hops_to(member) != Some(1) && member != self.id;
                let gone: Vec<NodeId> = self.index.members().filter(is_gone).collect();
                gone.into_iter().for_each(|member| self.on_lost(cx, member));
            }
            State::Unclustered | State::Headless { .. } => {}
        }
    }

    /// Handles the loss of `node`, which does not respond.
    pub fn on_lost(&mut self, cx: &mut Context<impl Clustered>, node: NodeId) {
        if self.is_head() {
            self.changed |= self.index.has_member(node);
            self.index.remove_member(node);
        } else if self.head() == Some(node) {
            cx.count("heads_lost");
            cx.broadcast(&Message::Vacant(node).into());
            self.start_election(cx, node);
        }
    }

    /// Makes a member join again. At a head it signals a change, so that the head reports again.
    pub fn join_soon(&mut self, cx: &mut Context<impl Clustered>) {
        self.changed |= self.is_head();
        let wait = contention_window(cx).scaled(cx.random().between(0.25, 1.0));
        cx.set_timer(Timer::Join.into(), wait);
    }

    pub(super) fn handle_claim(
        &mut self,
        cx: &mut Context<impl Clustered>,
        from: NodeId,
        claim: Claim,
        replaces: Option<NodeId>,
        inherited: bool,
    ) {
        if claim.cell != self.location.cell {
            return;
        }
        let must_join = match self.state {
            State::Unclustered => return,
            State::Headless { .. } => true,
            State::Member { head, since, .. } if head == from => {
                since.is_some_and(|since| since != claim.since)
            }
            State::Member { head, .. } if Some(head) == replaces => !inherited,
            State::Member { .. } => return,
            State::Head { since, .. } if (since, self.id) < (claim.since, from) => {
                return self.reassert_soon(cx, from);
            }
            State::Head { .. } => {
                if self.index.members().len() > 1 {
                    cx.broadcast(&Message::Vacant(self.id).into());
                }
                true
            }
        };
        self.switch_to_head(cx, from, Some(claim.since));
        if must_join {
            self.join_soon(cx);
        }
    }

    pub(super) fn handle_not_head(
        &mut self,
        cx: &mut Context<impl Clustered>,
        from: NodeId,
        hint: Option<NodeId>,
    ) {
        // A successor that still names this node as head has not received the index yet.
        if self.head() != Some(from) || hint == Some(self.id) {
            return;
        }
        match hint.filter(|&head| cx.neighbour(head).is_some()) {
            Some(head) => {
                self.switch_to_head(cx, head, None);
                self.join_soon(cx);
            }
            None => self.on_lost(cx, from),
        }
    }

    fn wait_fraction(&self, cx: &mut Context<impl Clustered>) -> f64 {
        candidate_wait(cx.battery_level().into(), self.location.off_centre, cx.random().unit())
    }

    pub(super) fn start_election(&mut self, cx: &mut Context<impl Clustered>, former: NodeId) {
        self.state = State::Headless { former: Some(former) };
        if cx.node().role.is_mote() {
            // The first quarter of the window lets a head that is still alive repeat its claim.
            let wait = contention_window(cx).scaled(0.25 + self.wait_fraction(cx));
            cx.set_timer(Timer::Claim.into(), wait);
        }
    }

    pub(super) fn become_head(
        &mut self,
        cx: &mut Context<impl Clustered>,
        replaces: Option<NodeId>,
        index: Option<PackedIndex>,
    ) {
        let (now, inherited) = (cx.now(), index.is_some());
        let threshold = cx.battery_level() * self.rotate_below;
        (self.state, self.changed) = (State::Head { since: now, threshold }, true);
        self.last_elected = Some(now);
        for (member, cache) in index.into_iter().flatten() {
            self.index.add_member(member, cache, now);
        }
        self.index.add_member(self.id, self.member_cache(now), now);
        cx.set_duty(Duty::Head);
        let claim = Claim { cell: self.location.cell, since: now };
        cx.broadcast(&Message::Head { claim, replaces, inherited }.into());
    }

    pub(super) fn switch_to_head(
        &mut self,
        cx: &mut Context<impl Clustered>,
        head: NodeId,
        since: Option<Time>,
    ) {
        if self.is_head() {
            self.index.clear();
            self.changed = true;
            cx.set_duty(Duty::None);
        }
        self.state = State::Member { head, since, seen: cx.neighbour(head).is_some() };
        cx.cancel_timer(&Timer::Claim.into());
    }

    pub(super) fn reassert_soon(&self, cx: &mut Context<impl Clustered>, rival: NodeId) {
        let longest = cx.hop_time(super::CONTROL_BYTES) * 3;
        let wait = cx.random().span_below(longest);
        cx.set_timer(Timer::Reassert(rival).into(), wait);
    }
}
