//! What larder's nodes say to each other.

use motecache_mote::{ItemId, NodeId, Span, Traffic};
use serde::{Deserialize, Serialize};

/// The cost of a way, in eighths of an ordinary hop.
pub(super) type Cost = u8;
pub(super) const HOP: Cost = 8;
pub(super) const NO_WAY: Cost = Cost::MAX;

/// An item in two bytes. Items that share a name only mislead a request, which then turns back.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub(crate) struct Name([u8; 2]);

impl Name {
    pub fn of(item: ItemId) -> Self {
        Self(((item.0 ^ item.0 >> 16) as u16).to_be_bytes())
    }
}

/// A node in one byte, which is enough to tell news of one copy from news of another.
pub(super) fn tag(node: NodeId) -> u8 {
    node.0 as u8
}

/// A span in one byte, rounded down by up to 5%. The longest is 17 hours.
#[derive(Debug, Clone, Copy, Serialize, Deserialize)]
pub(crate) struct Life(u8);

impl Life {
    pub fn of(span: Span) -> Self {
        Self((libm::log2(span.as_secs_f64() + 1.0) * 16.0) as u8)
    }

    pub fn span(self) -> Span {
        Span::from_secs_f64(libm::exp2(f64::from(self.0) / 16.0) - 1.0)
    }
}

/// The sender's nearest copy of one item. [`NO_WAY`] withdraws it.
#[derive(Debug, Clone, Copy, Serialize, Deserialize)]
pub(crate) struct Advert {
    pub name: Name,
    pub cost: Cost,
    pub holder: u8,
    pub life: Life,
}

pub(super) const ADVERT_BYTES: u32 = 5;
const OWN_ADVERT_BYTES: u32 = 3;

impl Advert {
    /// Whether it is about the sender's own copy, or is a withdrawal.
    pub(super) fn is_own(&self) -> bool {
        self.cost == 0 || self.cost == NO_WAY
    }

    /// In a digest.
    pub(super) fn bytes(&self) -> u32 {
        if self.is_own() { OWN_ADVERT_BYTES } else { ADVERT_BYTES }
    }
}

/// What has changed since the sender's last digest.
#[derive(Debug, Serialize, Deserialize)]
pub(crate) struct Digest {
    /// Where it stands, on radios that pay for distance.
    pub position: Option<[f32; 2]>,
    /// What it adds to the cost of every way through it.
    pub toll: Cost,
    /// The sender's own copies, which need no cost and no holder. With no life, a withdrawal.
    own: Vec<(Name, Life)>,
    others: Vec<Advert>,
}

impl Digest {
    /// The most that it takes besides its adverts.
    pub(super) const MAX_HEADER_BYTES: u32 = 17;

    pub(super) fn new(position: Option<[f32; 2]>, toll: Cost, adverts: Vec<Advert>) -> Self {
        let (own, others): (Vec<_>, _) = adverts.into_iter().partition(Advert::is_own);
        let own = own.iter().map(|advert| (advert.name, advert.life)).collect();
        Self { position, toll, own, others }
    }

    pub(super) fn adverts(&self, sender: NodeId) -> impl Iterator<Item = Advert> {
        let own = self.own.iter().map(move |&(name, life)| Advert {
            name,
            cost: if life.0 == 0 { NO_WAY } else { 0 },
            holder: tag(sender),
            life,
        });
        own.chain(self.others.iter().copied())
    }
}

/// Where a request is heading.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Leg {
    /// To the source, until a node on the way knows a nearer copy.
    Source,
    /// To the source, past all pointers.
    Direct,
    /// To a neighbour that has told of a copy, which is worth at most `limit` from there.
    Pointer { limit: Cost, is_first: bool },
}

/// A keeper that is so many hops behind the sender is too far to point to, and is not told of.
const KEEPER_HOPS: u8 = 2;

#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[serde(from = "(ItemId, u16)", into = "(ItemId, u16)")]
pub(crate) struct Request {
    pub item: ItemId,
    pub leg: Leg,
    /// Whether it has met an expired copy, which a routed answer can renew.
    pub renews: bool,
    /// Of the nodes that have forwarded it.
    pub tolls: Cost,
    /// The hops from the sender back to the nearest node that means to keep the answer.
    pub keeper: Option<u8>,
}

const LEGS: u16 = 6;
const KEEPERS: u16 = KEEPER_HOPS as u16 + 1;

/// All but the item goes into one number, which takes one byte unless a cost is high. On a mote
/// each byte adds 2% to a request.
impl From<Request> for (ItemId, u16) {
    fn from(Request { item, leg, renews, tolls, keeper }: Request) -> Self {
        let (leg, cost) = match leg {
            Leg::Source => (u16::from(renews), tolls),
            Leg::Direct => (2 + u16::from(renews), tolls),
            Leg::Pointer { limit, is_first } => (4 + u16::from(is_first), limit),
        };
        let keeper = u16::from(keeper.unwrap_or(KEEPER_HOPS).min(KEEPER_HOPS));
        (item, (u16::from(cost) * LEGS + leg) * KEEPERS + keeper)
    }
}

impl From<(ItemId, u16)> for Request {
    fn from((item, rest): (ItemId, u16)) -> Self {
        let keeper = Some((rest % KEEPERS) as u8).filter(|&hops| hops < KEEPER_HOPS);
        let cost = (rest / KEEPERS / LEGS) as Cost;
        let (kind, flag) = (rest / KEEPERS % LEGS / 2, rest / KEEPERS % 2 == 1);
        let (leg, renews, tolls) = match kind {
            0 => (Leg::Source, flag, cost),
            1 => (Leg::Direct, flag, cost),
            _ => (Leg::Pointer { limit: cost, is_first: flag }, false, 0),
        };
        Self { item, leg, renews, tolls, keeper }
    }
}

#[derive(Debug, Clone, Copy, Serialize, Deserialize)]
pub(crate) struct Reply {
    pub served_by: NodeId,
    /// From the last node that has a copy to the sender.
    pub cost: Cost,
    /// That node's tag.
    pub holder: u8,
    /// The tolls on the whole way.
    pub tolls: Cost,
}

#[derive(Debug, Serialize, Deserialize)]
pub(crate) enum Message {
    Request(Request),
    /// A request that follows a pointer for another node, which may be nearer to the copy.
    Proxy(Request, NodeId),
    /// The pointer has led to no copy.
    Miss(ItemId),
    /// Comes with the item.
    Reply(Reply),
    Digest(Digest),
    /// Flooded by a node that is cut off from the source.
    Search {
        item: ItemId,
        asker: NodeId,
    },
    /// Goes back the way that the search came.
    Offer {
        item: ItemId,
        asker: NodeId,
        advert: Advert,
    },
}

impl motecache_mote::Message for Message {
    fn traffic(&self) -> Traffic {
        match self {
            Self::Request(..) | Self::Proxy(..) | Self::Miss(_) => Traffic::Request,
            Self::Reply(_) => Traffic::Data,
            Self::Digest(_) | Self::Search { .. } | Self::Offer { .. } => Traffic::Index,
        }
    }

    fn asks_for(&self) -> Option<ItemId> {
        match self {
            Self::Request(request) | Self::Proxy(request, _) => Some(request.item),
            _ => None,
        }
    }
}
