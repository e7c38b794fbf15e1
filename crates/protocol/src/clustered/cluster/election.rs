//! Choosing a cell's head, and replacing one that has died.
//!
//! Candidates wait for a time that is shorter the better they are, and the first to speak wins.
//! Of two heads that hear each other in one cell, the one longer in office stays.

use std::collections::BTreeMap;

use motecache_mote::{Context, Duty, NodeId, Time, mix};

use super::{Claim, Cluster, Clustered, Holdings, Message, State, Timer, round, until_setup_share};

/// The share of a round that a candidate waits. Energy counts most, then a central place; `luck`
/// keeps equals apart. All three run from 0 to 1.
fn candidate_wait(battery_level: f64, off_centre: f64, luck: f64) -> f64 {
    0.7 * (1.0 - battery_level) + 0.25 * off_centre + 0.05 * luck
}

impl Cluster {
    /// Enters the first election. Cells hold theirs at different times, after the first beacons.
    pub fn take_part<P: Clustered>(&mut self, cx: &mut Context<'_, P>) {
        let (column, row) = self.spot.cell;
        let turn = (mix(column.into(), row.into()) % 1024) as f64 / 1024.0;
        self.state = State::Headless { former: None };
        if cx.node().role.is_mote() {
            // The neighbours are not counted yet, so the round is sized for the whole network.
            let round = cx.hop_time(super::CONTROL_BYTES) * (16 + u64::from(cx.node().nodes));
            let longest = until_setup_share(cx, 0.125).max(super::round(cx));
            let wait = round.min(longest).scaled(self.wait_share(cx));
            cx.set_timer(Timer::Stand.into(), until_setup_share(cx, 0.2 + 0.15 * turn) + wait);
        }
    }

    pub fn on_timer<P: Clustered>(&mut self, cx: &mut Context<'_, P>, timer: Timer) {
        match (timer, self.state) {
            (Timer::Stand, State::Headless { former }) => {
                cx.count("heads_elected");
                self.take_office(cx, former, None);
            }
            (Timer::Join, State::Member { head, .. }) => {
                cx.send(head, &Message::Join(self.holdings(cx.now())).into());
            }
            (Timer::Reassert(rival), _) => self.announce(cx, Some(rival), false),
            (Timer::Offer, State::Member { head, .. }) => {
                cx.send(head, &Message::Offer(cx.battery_level()).into());
            }
            (Timer::Appoint, State::Head { .. }) => self.appoint(cx),
            _ => {}
        }
    }

    /// Takes the claim that rides on a head's beacon.
    pub fn hear_beacon<P: Clustered>(
        &mut self,
        cx: &mut Context<'_, P>,
        from: NodeId,
        claim: Claim,
    ) {
        self.hear_claim(cx, from, claim, None, false);
    }

    pub fn on_neighbours_changed<P: Clustered>(&mut self, cx: &mut Context<'_, P>) {
        match &mut self.state {
            State::Member { head, seen, .. } => {
                let (head, there) = (*head, cx.neighbour(*head).is_some());
                if std::mem::replace(seen, there) && !there {
                    self.on_lost(cx, head);
                }
            }
            State::Head { .. } => {
                let is_gone = |&member: &NodeId| cx.hops_to(member) != Some(1) && member != self.id;
                let gone: Vec<NodeId> = self.index.members().filter(is_gone).collect();
                gone.into_iter().for_each(|member| self.on_lost(cx, member));
            }
            State::Apart | State::Headless { .. } => {}
        }
    }

    /// `node` has stopped answering.
    pub fn on_lost<P: Clustered>(&mut self, cx: &mut Context<'_, P>, node: NodeId) {
        if self.is_head() {
            self.changed |= self.index.has_member(node);
            self.index.dismiss(node);
        } else if self.head() == Some(node) {
            cx.count("heads_lost");
            cx.broadcast(&Message::Vacant(node).into());
            self.stand_for_office(cx, node);
        }
    }

    /// Tells the head again that this node is its member, or has a head speak up for itself.
    pub fn join_soon<P: Clustered>(&mut self, cx: &mut Context<'_, P>) {
        self.changed |= self.is_head();
        let round = round(cx);
        let wait = round.scaled(cx.random().between(0.25, 1.0));
        cx.set_timer(Timer::Join.into(), wait);
    }

    pub(super) fn hear_claim<P: Clustered>(
        &mut self,
        cx: &mut Context<'_, P>,
        from: NodeId,
        claim: Claim,
        replaces: Option<NodeId>,
        inherited: bool,
    ) {
        if claim.cell != self.spot.cell {
            return;
        }
        let must_join = match self.state {
            State::Apart => return,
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
        self.follow(cx, from, Some(claim.since));
        if must_join {
            self.join_soon(cx);
        }
    }

    pub(super) fn hear_vacant<P: Clustered>(
        &mut self,
        cx: &mut Context<'_, P>,
        from: NodeId,
        head: NodeId,
    ) {
        if head == self.id {
            self.reassert_soon(cx, from);
        } else if self.head() == Some(head) {
            self.stand_for_office(cx, head);
        }
    }

    pub(super) fn hear_not_head<P: Clustered>(
        &mut self,
        cx: &mut Context<'_, P>,
        from: NodeId,
        hint: Option<NodeId>,
    ) {
        // A successor that still names this node has the index on its way to it.
        if self.head() != Some(from) || hint == Some(self.id) {
            return;
        }
        match hint.filter(|&head| cx.neighbour(head).is_some()) {
            Some(head) => {
                self.follow(cx, head, None);
                self.join_soon(cx);
            }
            None => self.on_lost(cx, from),
        }
    }

    fn wait_share<P: Clustered>(&self, cx: &mut Context<'_, P>) -> f64 {
        candidate_wait(cx.battery_level().into(), self.spot.off_centre, cx.random().unit())
    }

    fn stand_for_office<P: Clustered>(&mut self, cx: &mut Context<'_, P>, former: NodeId) {
        self.state = State::Headless { former: Some(former) };
        if cx.node().role.is_mote() {
            // The first quarter of the round is for a head that is alive after all to say so.
            let wait = round(cx).scaled(0.25 + self.wait_share(cx));
            cx.set_timer(Timer::Stand.into(), wait);
        }
    }

    pub(super) fn take_office<P: Clustered>(
        &mut self,
        cx: &mut Context<'_, P>,
        replaces: Option<NodeId>,
        index: Option<BTreeMap<NodeId, Holdings>>,
    ) {
        let (now, inherited) = (cx.now(), index.is_some());
        let threshold = cx.battery_level() * self.rotate_below;
        (self.state, self.changed) = (State::Head { since: now, threshold }, true);
        self.last_term = Some(now);
        for (member, holdings) in index.into_iter().flatten() {
            self.index.enrol(member, holdings, now);
        }
        self.index.enrol(self.id, self.holdings(now), now);
        cx.set_duty(Duty::Head);
        self.announce(cx, replaces, inherited);
    }

    pub(super) fn follow<P: Clustered>(
        &mut self,
        cx: &mut Context<'_, P>,
        head: NodeId,
        since: Option<Time>,
    ) {
        if self.is_head() {
            self.index.clear();
            self.changed = true;
            cx.set_duty(Duty::None);
        }
        self.state = State::Member { head, since, seen: cx.neighbour(head).is_some() };
        cx.cancel_timer(&Timer::Stand.into());
    }

    fn reassert_soon<P: Clustered>(&self, cx: &mut Context<'_, P>, rival: NodeId) {
        let longest = cx.hop_time(super::CONTROL_BYTES) * 3;
        let wait = cx.random().span_below(longest);
        cx.set_timer(Timer::Reassert(rival).into(), wait);
    }

    fn announce<P: Clustered>(
        &self,
        cx: &mut Context<'_, P>,
        replaces: Option<NodeId>,
        inherited: bool,
    ) {
        if let Some(claim) = self.claim() {
            cx.broadcast(&Message::Head { claim, replaces, inherited }.into());
        }
    }
}
