//! The clustering that C3S and CHIC share: a node's cache, its role in its cluster and, at the
//! head, the index of the members' caches.
//!
//! A cluster is a head and the nodes of its grid cell that hear it.

mod election;
mod grid;
mod index;
mod rotation;
#[cfg(test)]
mod tests;

use grid::GridLocation;
pub(super) use index::{Entry, Index};
use index::{MemberCache, PackedIndex};
use motecache_mote::{
    Cache, Context, Invalid, Item, ItemId, NodeId, NodeInfo, Protocol, Span, Time, Traffic,
};
use serde::{Deserialize, Serialize};

/// The size of a typical control message, which scales the waits.
pub(super) const CONTROL_BYTES: u32 = 32;
/// The distance recorded for a node's own readings, which no index lists.
pub(super) const OWN: u8 = 0;

/// A protocol that carries the cluster's messages and timers among its own.
pub(crate) trait Clustered: Protocol<Message: From<Message>, Timer: From<Timer>> {}

/// A node's claim to be the head of its cell.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub(crate) struct Claim {
    cell: (u32, u32),
    pub since: Time,
}

#[derive(Debug, Serialize, Deserialize)]
pub(crate) enum Message {
    /// The sender is its cell's head. The members of `replaces` switch to it, and join again unless
    /// it has `inherited` the index.
    Head { claim: Claim, replaces: Option<NodeId>, inherited: bool },
    /// This head does not respond.
    Vacant(NodeId),
    /// The sender is not a head, and names its own head.
    NotHead(Option<NodeId>),
    /// The sender becomes a member.
    Join(MemberCache),
    /// The sender's cache has changed.
    Update { stored: Option<Entry>, dropped: Vec<ItemId> },
    /// The receiver becomes head and takes over this index.
    Appoint(PackedIndex),
    /// The head's battery is down to this level, and it seeks a successor with more.
    Weak(f32),
    /// The sender has this battery level, and offers to become head.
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
    /// No better candidate has claimed the cell, so this node does.
    Claim,
    /// This member sends its join.
    Join,
    /// The head repeats its claim, which this node has contested or reported vacant.
    Reassert(NodeId),
    /// This member sends its offer to a head with a low battery.
    Offer,
    /// The wait for offers ends, and the head appoints its successor.
    Appoint,
}

#[derive(Debug, Clone, Copy, PartialEq)]
enum State {
    /// Belongs to no cluster.
    Unclustered,
    Headless {
        former: Option<NodeId>,
    },
    Member {
        head: NodeId,
        /// When the head was elected, if it has announced that.
        since: Option<Time>,
        /// Whether beacons have shown the head as a neighbour.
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
    location: GridLocation,
    rotate_below: f32,
    state: State,
    /// When this node last became head, even if it has since stepped down.
    pub last_elected: Option<Time>,
    /// The best offer of a successor so far: a battery level and its sender.
    best_offer: Option<(f32, NodeId)>,
    /// Whether this node reports its cache to the head's index.
    pub reports_cache: bool,
    /// This node's cache. The value beside each item is its [`Entry::distance`].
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

/// A time in which all neighbours can each send one control message without congestion.
pub(super) fn contention_window(cx: &Context<impl Protocol>) -> Span {
    cx.hop_time(CONTROL_BYTES) * (16 + 2 * cx.neighbours().count() as u64)
}

/// The wait until `fraction` of the setup phase, which ends when the workload starts, has passed.
pub(super) fn until_setup(cx: &Context<impl Protocol>, fraction: f64) -> Span {
    Time::ZERO + (cx.node().workload_start - Time::ZERO).scaled(fraction) - cx.now()
}

impl Cluster {
    /// The node belongs to no cluster until [`Cluster::start`].
    pub fn new(node: &NodeInfo, cell_m: Option<f64>, rotate_below: f64) -> Self {
        Self {
            id: node.id,
            location: GridLocation::of(node, cell_m),
            rotate_below: rotate_below as f32,
            state: State::Unclustered,
            last_elected: None,
            best_offer: None,
            reports_cache: true,
            cache: Cache::new(node).sparing(|&distance| is_own(distance)),
            index: Index::default(),
            changed: false,
        }
    }

    /// This node's head, which may be itself.
    pub fn head(&self) -> Option<NodeId> {
        match self.state {
            State::Member { head, .. } => Some(head),
            State::Head { .. } => Some(self.id),
            State::Unclustered | State::Headless { .. } => None,
        }
    }

    pub fn is_head(&self) -> bool {
        self.claim().is_some()
    }

    /// The claim that a head repeats in its beacons.
    pub fn claim(&self) -> Option<Claim> {
        let State::Head { since, .. } = self.state else { return None };
        Some(Claim { cell: self.location.cell, since })
    }

    /// Whether this node's role or its members have changed since the last call.
    pub fn take_change(&mut self) -> bool {
        std::mem::take(&mut self.changed)
    }

    /// Reports to the head what this node has stored and dropped.
    pub fn report(
        &mut self,
        cx: &mut Context<impl Clustered>,
        stored: Option<Entry>,
        dropped: Vec<ItemId>,
    ) {
        match self.state {
            _ if !self.reports_cache => {}
            State::Member { head, .. } => {
                cx.send(head, &Message::Update { stored, dropped }.into())
            }
            State::Headless { .. } => {}
            State::Head { .. } | State::Unclustered => {
                self.update(self.id, stored, &dropped, cx.now())
            }
        }
    }

    /// Whether this node is a head, as `sender` assumes. If not, it notifies `sender`.
    pub fn check_is_head(&self, cx: &mut Context<impl Clustered>, sender: NodeId) -> bool {
        if !self.is_head() {
            cx.send(sender, &Message::NotHead(self.head()).into());
        }
        self.is_head()
    }

    /// Records how much of a member's cache its own readings take.
    pub fn reserve(&mut self, member: NodeId, bytes: u64) {
        self.changed |= !self.index.has_member(member);
        self.index.reserve(member, bytes);
    }

    pub fn on_message(&mut self, cx: &mut Context<impl Clustered>, from: NodeId, message: Message) {
        match message {
            _ if self.state == State::Unclustered => {}
            Message::Head { claim, replaces, inherited } => {
                self.handle_claim(cx, from, claim, replaces, inherited);
            }
            Message::Vacant(head) if head == self.id => self.reassert_soon(cx, from),
            Message::Vacant(head) if self.head() == Some(head) => self.start_election(cx, head),
            Message::NotHead(hint) => self.handle_not_head(cx, from, hint),
            Message::Appoint(index) if cx.node().role.is_mote() => {
                self.become_head(cx, Some(from), Some(index))
            }
            Message::Vacant(_) | Message::Appoint(_) => {}
            Message::Weak(level) => self.handle_weak(cx, from, level),
            Message::Offer(level) => self.handle_offer(from, level),
            Message::Join(_) | Message::Update { .. } if !self.check_is_head(cx, from) => {}
            Message::Join(member_cache) => {
                self.index.add_member(from, member_cache, cx.now());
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

    fn member_cache(&self, now: Time) -> MemberCache {
        let shared =
            self.copies(now).filter(|&(_, distance)| self.reports_cache && !is_own(distance));
        let entries = shared.map(|(item, distance)| Entry::of(item, distance)).collect();
        MemberCache { reserved: self.reserved(now), entries }
    }

    fn update(&mut self, holder: NodeId, stored: Option<Entry>, dropped: &[ItemId], now: Time) {
        dropped.iter().for_each(|&item| self.index.remove(holder, item));
        if let Some(entry) = stored {
            self.index.add(holder, entry, now);
        }
    }
}
