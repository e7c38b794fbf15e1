//! The AODV routing table (RFC 3561, sections 6.1, 6.2 and 6.11).

use rustc_hash::FxHashMap;

use super::messages::Sequence;
use crate::{NodeId, Span, Time};

/// K of section 10: DELETE_PERIOD, in route timeouts.
const DELETE_FACTOR: u64 = 5;
/// A table this small is not worth sweeping.
const FIRST_SWEEP: usize = 64;

/// The neighbours that forward through this node, and must be notified when a route breaks.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub(super) enum Precursors {
    #[default]
    None,
    One(NodeId),
    Several,
}

impl Precursors {
    pub fn and(self, other: Self) -> Self {
        match (self, other) {
            (Self::None, any) | (any, Self::None) => any,
            (a, b) if a == b => a,
            _ => Self::Several,
        }
    }
}

#[derive(Debug, Clone, Copy)]
pub(super) struct Route {
    pub next_hop: NodeId,
    pub hops: u8,
    pub sequence: Option<Sequence>,
    /// The route is valid before this time.
    pub expires: Time,
    pub precursors: Precursors,
}

/// A route to some node, as learned from a message or a packet.
#[derive(Debug, Clone, Copy)]
pub(super) struct Advert {
    pub next_hop: NodeId,
    pub hops: u8,
    pub sequence: Sequence,
    pub lifetime: Span,
    /// A packet from that node has just travelled this route, so it works whatever its sequence
    /// number.
    pub travelled: bool,
}

pub(super) struct Routes {
    table: FxHashMap<NodeId, Route>,
    pub timeout: Span,
    /// How long an invalid route's sequence number is kept. A neighbour's route through this node
    /// must expire first, or this node could adopt it and form a loop.
    delete_period: Span,
    sweep_at: usize,
}

impl Routes {
    /// A route lives for up to twice `timeout`, or twice `net_traversal` if a request made it.
    pub fn new(timeout: Span, net_traversal: Span) -> Self {
        let delete_period = timeout.max(net_traversal) * DELETE_FACTOR;
        Self { table: FxHashMap::default(), timeout, delete_period, sweep_at: FIRST_SWEEP }
    }

    pub fn len(&self) -> usize {
        self.table.len()
    }

    /// The entry for `target`, valid or not.
    pub fn entry(&self, target: NodeId) -> Option<&Route> {
        self.table.get(&target)
    }

    pub fn valid(&self, target: NodeId, now: Time) -> Option<&Route> {
        self.entry(target).filter(|route| now < route.expires)
    }

    /// Extends the lifetime of a route in use, and adds its precursor.
    pub fn refresh(&mut self, target: NodeId, precursor: Option<NodeId>, now: Time) {
        if let Some(route) = self.table.get_mut(&target).filter(|route| now < route.expires) {
            route.expires = route.expires.max(now + self.timeout);
            route.precursors =
                route.precursors.and(precursor.map_or(Precursors::None, Precursors::One));
        }
    }

    /// Takes `advert` if it is fresher or shorter than what is known (section 6.2).
    pub fn consider(&mut self, target: NodeId, advert: Advert, now: Time) {
        let Advert { next_hop, hops, sequence, lifetime, travelled } = advert;
        let expires = now + lifetime;
        let Some(route) = self.table.get_mut(&target) else {
            let precursors = Precursors::None;
            let route = Route { next_hop, hops, sequence: Some(sequence), expires, precursors };
            return self.add(target, route, now);
        };
        let dead = now >= route.expires;
        let better = match route.sequence {
            None => dead || hops <= route.hops,
            Some(known) if known == sequence => dead || hops < route.hops,
            Some(known) => sequence.is_newer_than(known) || (dead && travelled),
        };
        if better {
            (route.next_hop, route.hops) = (next_hop, hops);
            route.sequence = Some(sequence.newest(route.sequence));
        }
        if better || (!dead && route.next_hop == next_hop) {
            route.expires = route.expires.max(expires);
        }
    }

    /// Switches the route to `target` to another neighbour, whose route is as fresh.
    pub fn switch(&mut self, target: NodeId, next_hop: NodeId, hops: u8) {
        self.table.entry(target).and_modify(|route| *route = Route { next_hop, hops, ..*route });
    }

    /// Any routing message shows a one-hop route to its sender, with no sequence number.
    pub fn learn_neighbour(&mut self, neighbour: NodeId, now: Time) {
        let expires = now + self.timeout;
        match self.table.get_mut(&neighbour) {
            Some(route) => *route = Route { next_hop: neighbour, hops: 1, expires, ..*route },
            None => {
                let (sequence, precursors) = Default::default();
                let route = Route { next_hop: neighbour, hops: 1, sequence, expires, precursors };
                self.add(neighbour, route, now);
            }
        }
    }

    /// The targets of all valid routes through `next_hop`, in ascending id order.
    pub fn through(&self, next_hop: NodeId, now: Time) -> Vec<NodeId> {
        let using = self.table.iter().filter(|(_, r)| r.next_hop == next_hop && now < r.expires);
        let mut targets: Vec<NodeId> = using.map(|(target, _)| *target).collect();
        targets.sort_unstable();
        targets
    }

    /// Invalidates the route to `target` and increments its sequence number, so that only a fresher
    /// route replaces it. Returns that number and the precursors.
    pub fn invalidate(
        &mut self,
        target: NodeId,
        reported: Option<Sequence>,
        now: Time,
    ) -> (Option<Sequence>, Precursors) {
        let Some(route) = self.table.get_mut(&target) else { return (reported, Precursors::None) };
        route.sequence = route.sequence.map(|own| own.next().newest(reported)).or(reported);
        route.expires = now;
        (route.sequence, std::mem::take(&mut route.precursors))
    }

    fn add(&mut self, target: NodeId, route: Route, now: Time) {
        if self.table.len() >= self.sweep_at {
            self.table.retain(|_, route| now < route.expires + self.delete_period);
            self.sweep_at = FIRST_SWEEP.max(self.table.len() * 3 / 2);
        }
        self.table.insert(target, route);
    }
}
