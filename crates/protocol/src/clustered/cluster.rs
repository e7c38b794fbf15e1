//! The clustering that C3S and CHIC share: a node's cache, its place in a cluster and, at the
//! head, the index of all its members' caches.
//!
//! A cluster is a head and the nodes of its grid cell that hear it.

mod election;
mod grid;
mod index;
mod rotation;
#[cfg(test)]
mod tests;

use std::collections::BTreeMap;

use grid::Spot;
pub(super) use index::{Entry, Holdings, Index};
use motecache_mote::{
    Cache, Context, Invalid, Item, ItemId, NodeId, NodeInfo, Protocol, Span, Time, Traffic,
};
use serde::{Deserialize, Serialize};

/// The size of a typical control message, by which waits are scaled.
pub(super) const CONTROL_BYTES: u32 = 32;
/// The distance noted on a node's own readings, which no index lists.
pub(super) const OWN: u8 = 0;

/// A protocol that carries the cluster's messages and timers among its own.
pub(crate) trait Clustered: Protocol<Message: From<Message>, Timer: From<Timer>> {}

/// A head's word that it holds office.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub(crate) struct Claim {
    cell: (u32, u32),
    pub since: Time,
}

#[derive(Debug, Serialize, Deserialize)]
pub(crate) enum Message {
    /// The sender leads its cell. The members of `replaces` are to follow it, and to join anew
    /// unless it has `inherited` the index.
    Head { claim: Claim, replaces: Option<NodeId>, inherited: bool },
    /// This head no longer answers.
    Vacant(NodeId),
    /// The sender is not the head it was taken for, and follows this one.
    NotHead(Option<NodeId>),
    /// The sender becomes a member.
    Join(Holdings),
    /// The sender's cache has changed.
    Update { stored: Option<Entry>, dropped: Vec<ItemId> },
    /// The receiver is to take over the office and this index.
    Appoint(BTreeMap<NodeId, Holdings>),
    /// The head is down to this battery level, and seeks a successor with more.
    Weak(f32),
    /// The sender has this battery level, and would succeed the head.
    Offer(f32),
}

impl Message {
    pub fn traffic(&self) -> Traffic {
        match self {
            Self::Update { .. } | Self::Appoint(_) => Traffic::Index,
            _ => Traffic::Election,
        }
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Timer {
    /// No better candidate has claimed the cell.
    Stand,
    /// It is this member's turn to join.
    Join,
    /// The head answers this node's claim, or its doubt.
    Reassert(NodeId),
    /// It is this member's turn to answer its weak head.
    Offer,
    /// All members have had their turn to answer this weak head.
    Appoint,
}

#[derive(Debug, Clone, Copy, PartialEq)]
enum State {
    /// Takes no part in clusters.
    Apart,
    Headless {
        former: Option<NodeId>,
    },
    Member {
        head: NodeId,
        /// When it took office, if it has said so.
        since: Option<Time>,
        /// Whether beacons have shown it as a neighbour.
        seen: bool,
    },
    Head {
        since: Time,
        /// The battery level below which it looks for a successor.
        threshold: f32,
    },
}

pub(crate) struct Cluster {
    id: NodeId,
    spot: Spot,
    rotate_below: f32,
    state: State,
    /// When it last took office.
    last_term: Option<Time>,
    /// At a weak head, the best offer so far: a battery level, and whose it is.
    best_offer: Option<(f32, NodeId)>,
    /// Whether the head is told what this node caches.
    shares: bool,
    /// This node's cache. Each entry's note is its [`Entry::distance`].
    pub cache: Cache<u8>,
    /// Empty at members.
    pub index: Index,
    changed: bool,
}

/// Whether a copy at this distance from its originator is the node's own reading.
pub(super) fn is_own(distance: u8) -> bool {
    distance == OWN
}

/// Checks the settings that both protocols have.
pub(super) fn validate(
    cell_m: Option<f64>,
    rotate_below: f64,
    period_s: f64,
) -> Result<(), Invalid> {
    Invalid::unless_within("cell_m", cell_m.unwrap_or(1.0), 0.01..=1e7)?;
    Invalid::unless_within("rotate_below", rotate_below, 0.0..=0.99)?;
    Invalid::unless_within("popularity_period_s", period_s, 1.0..=1e9)
}

/// Long enough for all neighbours to send one control message each without crowding.
pub(super) fn round<P: Protocol>(cx: &Context<'_, P>) -> Span {
    cx.hop_time(CONTROL_BYTES) * (16 + 2 * cx.neighbours().count() as u64)
}

/// The wait until `share` of the time before the workload has passed.
pub(super) fn until_setup_share<P: Protocol>(cx: &Context<'_, P>, share: f64) -> Span {
    (cx.node().workload_start - Time::ZERO).scaled(share) - (cx.now() - Time::ZERO)
}

impl Cluster {
    /// It stays apart from all clusters until [`Cluster::take_part`].
    pub fn new(node: &NodeInfo, cell_m: Option<f64>, rotate_below: f64) -> Self {
        Self {
            id: node.id,
            spot: Spot::of(node, cell_m),
            rotate_below: rotate_below as f32,
            state: State::Apart,
            last_term: None,
            best_offer: None,
            shares: true,
            cache: Cache::new(node).sparing(|&distance| is_own(distance)),
            index: Index::default(),
            changed: false,
        }
    }

    /// Unless it `shares`, no index ever lists this node's copies.
    pub fn sharing(self, shares: bool) -> Self {
        Self { shares, ..self }
    }

    /// This node's head, which may be itself.
    pub fn head(&self) -> Option<NodeId> {
        match self.state {
            State::Member { head, .. } => Some(head),
            State::Head { .. } => Some(self.id),
            State::Apart | State::Headless { .. } => None,
        }
    }

    pub fn is_head(&self) -> bool {
        self.claim().is_some()
    }

    /// When this node last took office, even if it has left it since.
    pub fn last_term(&self) -> Option<Time> {
        self.last_term
    }

    /// What a head says in its beacons.
    pub fn claim(&self) -> Option<Claim> {
        let State::Head { since, .. } = self.state else { return None };
        Some(Claim { cell: self.spot.cell, since })
    }

    /// Whether this node's office or its members have changed since the last call.
    pub fn take_change(&mut self) -> bool {
        std::mem::take(&mut self.changed)
    }

    /// Lets the head know what this node has stored and dropped.
    pub fn report<P: Clustered>(
        &mut self,
        cx: &mut Context<'_, P>,
        stored: Option<Entry>,
        dropped: Vec<ItemId>,
    ) {
        match self.state {
            _ if !self.shares => {}
            State::Member { head, .. } => {
                cx.send(head, &Message::Update { stored, dropped }.into());
            }
            State::Headless { .. } => {}
            State::Head { .. } | State::Apart => {
                self.update(self.id, stored, &dropped, cx.now());
            }
        }
    }

    /// Whether this node is the head that `sender` takes it for. If not, `sender` is told.
    pub fn leads<P: Clustered>(&self, cx: &mut Context<'_, P>, sender: NodeId) -> bool {
        if !self.is_head() {
            cx.send(sender, &Message::NotHead(self.head()).into());
        }
        self.is_head()
    }

    /// Notes how much of a member's cache its own readings take.
    pub fn reserve(&mut self, member: NodeId, bytes: u64) {
        self.changed |= !self.index.has_member(member);
        self.index.reserve(member, bytes);
    }

    pub fn on_message<P: Clustered>(
        &mut self,
        cx: &mut Context<'_, P>,
        from: NodeId,
        message: Message,
    ) {
        match message {
            _ if self.state == State::Apart => {}
            Message::Head { claim, replaces, inherited } => {
                self.hear_claim(cx, from, claim, replaces, inherited);
            }
            Message::Vacant(head) => self.hear_vacant(cx, from, head),
            Message::NotHead(hint) => self.hear_not_head(cx, from, hint),
            Message::Appoint(index) => self.inherit(cx, from, index),
            Message::Weak(level) => self.hear_weak(cx, from, level),
            Message::Offer(level) => self.hear_offer(from, level),
            Message::Join(_) | Message::Update { .. } if !self.leads(cx, from) => {}
            Message::Join(holdings) => {
                self.index.enrol(from, holdings, cx.now());
                self.changed = true;
            }
            Message::Update { stored, dropped } => self.update(from, stored, &dropped, cx.now()),
        }
    }

    /// The valid entries of this node's cache.
    fn copies(&self, now: Time) -> impl Iterator<Item = (&Item, u8)> {
        let valid = self.cache.iter().filter(move |(item, _)| item.is_valid(now));
        valid.map(|(item, &distance)| (item, distance))
    }

    /// The bytes that this node's own valid readings take.
    pub fn reserved(&self, now: Time) -> u64 {
        let own = self.copies(now).filter(|&(_, distance)| is_own(distance));
        own.map(|(item, _)| u64::from(item.size())).sum()
    }

    fn holdings(&self, now: Time) -> Holdings {
        let shared = self.copies(now).filter(|&(_, distance)| self.shares && !is_own(distance));
        let entries = shared.map(|(item, distance)| Entry::of(item, distance)).collect();
        Holdings { reserved: self.reserved(now), entries }
    }

    fn update(&mut self, holder: NodeId, stored: Option<Entry>, dropped: &[ItemId], now: Time) {
        dropped.iter().for_each(|&item| self.index.remove(holder, item));
        if let Some(entry) = stored {
            self.index.add(holder, entry, now);
        }
    }
}
