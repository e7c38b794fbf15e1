//! larder's messages.

use motecache_mote::{Body, ItemId, NodeId, Span, Traffic};
use serde::{Deserialize, Serialize};

/// The cost of a path, in eighths of an ordinary hop.
pub(super) type Cost = u8;
pub(super) const HOP: Cost = 8;
pub(super) const NO_ROUTE: Cost = Cost::MAX;

/// A two-byte hash of an item's id. A collision only misdirects a request, which then falls back.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub(crate) struct Key([u8; 2]);

impl Key {
    pub fn of(item: ItemId) -> Self {
        Self(((item.0 ^ item.0 >> 16) as u16).to_be_bytes())
    }
}

/// A node's id in one byte, which is enough to tell advertisements of different copies apart.
pub(super) fn tag(node: NodeId) -> u8 {
    node.0 as u8
}

/// A span in one byte, rounded down by up to 5%. The longest is 17 hours.
#[derive(Debug, Clone, Copy, Serialize, Deserialize)]
pub(crate) struct Lifetime(u8);

impl Lifetime {
    pub fn of(span: Span) -> Self {
        Self((libm::log2(span.as_secs_f64() + 1.0) * 16.0) as u8)
    }

    pub fn span(self) -> Span {
        Span::from_secs_f64(libm::exp2(f64::from(self.0) / 16.0) - 1.0)
    }
}

/// Advertises the sender's nearest copy of one item. A cost of [`NO_ROUTE`] withdraws it.
#[derive(Debug, Clone, Copy, Serialize, Deserialize)]
pub(crate) struct Advert {
    pub key: Key,
    pub cost: Cost,
    pub holder: u8,
    pub lifetime: Lifetime,
}

pub(super) const ADVERT_BYTES: u32 = 5;
const OWN_ADVERT_BYTES: u32 = 3;

impl Advert {
    /// Whether it is about the sender's own copy, or is a withdrawal.
    pub(super) fn is_own(&self) -> bool {
        self.cost == 0 || self.cost == NO_ROUTE
    }

    /// Its size in a digest.
    pub(super) fn bytes(&self) -> u32 {
        if self.is_own() { OWN_ADVERT_BYTES } else { ADVERT_BYTES }
    }
}

/// What has changed since the sender's last digest.
#[derive(Debug, Serialize, Deserialize)]
pub(crate) struct Digest {
    /// The sender's position, on radios whose energy depends on distance.
    pub position: Option<[f32; 2]>,
    /// The sender's low-battery penalty, which adds to the cost of every path through it.
    pub penalty: Cost,
    /// The sender's own copies, which need no cost or holder. A lifetime of zero is a withdrawal.
    own: Vec<(Key, Lifetime)>,
    others: Vec<Advert>,
}

impl Digest {
    /// Its largest size without advertisements.
    pub(super) const MAX_HEADER_BYTES: u32 = 17;

    pub(super) fn new(position: Option<[f32; 2]>, penalty: Cost, adverts: Vec<Advert>) -> Self {
        let (own, others): (Vec<_>, _) = adverts.into_iter().partition(Advert::is_own);
        let own = own.iter().map(|advert| (advert.key, advert.lifetime)).collect();
        Self { position, penalty, own, others }
    }

    pub(super) fn adverts(&self, sender: NodeId) -> impl Iterator<Item = Advert> {
        let own = self.own.iter().map(move |&(key, lifetime)| Advert {
            key,
            cost: if lifetime.0 == 0 { NO_ROUTE } else { 0 },
            holder: tag(sender),
            lifetime,
        });
        own.chain(self.others.iter().copied())
    }
}

/// Where a request is heading.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Target {
    /// To the source, unless a node on the route knows a nearer copy.
    Source,
    /// To the source, ignoring all pointers.
    Direct,
    /// To a neighbour that has advertised a copy. The rest of the path may cost at most `limit`.
    Pointer { limit: Cost, is_first: bool },
}

/// A future copy this many hops behind the sender is too far to point to, and is not reported.
const MAX_CACHER_HOPS: u8 = 2;

#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
#[serde(from = "(ItemId, u16)", into = "(ItemId, u16)")]
pub(crate) struct Request {
    pub item: ItemId,
    pub target: Target,
    /// Whether it has passed an expired copy, which a routed reply can renew.
    pub renews: bool,
    /// The low-battery penalties of the nodes that have forwarded it.
    pub penalties: Cost,
    /// The hops from the sender back to the nearest node that intends to cache the reply.
    pub cacher: Option<u8>,
}

const TARGET_CODES: u16 = 6;
const CACHER_CODES: u16 = MAX_CACHER_HOPS as u16 + 1;

/// All fields but the item are packed into one number, which takes one byte unless a cost is high.
/// On a mote each byte adds 2% to a request.
impl From<Request> for (ItemId, u16) {
    fn from(Request { item, target, renews, penalties, cacher }: Request) -> Self {
        let (target, cost) = match target {
            Target::Source => (u16::from(renews), penalties),
            Target::Direct => (2 + u16::from(renews), penalties),
            Target::Pointer { limit, is_first } => (4 + u16::from(is_first), limit),
        };
        let cacher = u16::from(cacher.unwrap_or(MAX_CACHER_HOPS).min(MAX_CACHER_HOPS));
        (item, (u16::from(cost) * TARGET_CODES + target) * CACHER_CODES + cacher)
    }
}

impl From<(ItemId, u16)> for Request {
    fn from((item, packed): (ItemId, u16)) -> Self {
        let cacher = Some((packed % CACHER_CODES) as u8).filter(|&hops| hops < MAX_CACHER_HOPS);
        let cost = (packed / CACHER_CODES / TARGET_CODES) as Cost;
        let (kind, flag) =
            (packed / CACHER_CODES % TARGET_CODES / 2, packed / CACHER_CODES % 2 == 1);
        let (target, renews, penalties) = match kind {
            0 => (Target::Source, flag, cost),
            1 => (Target::Direct, flag, cost),
            _ => (Target::Pointer { limit: cost, is_first: flag }, false, 0),
        };
        Self { item, target, renews, penalties, cacher }
    }
}

#[derive(Debug, Clone, Copy, Serialize, Deserialize)]
pub(crate) struct Reply {
    pub served_by: NodeId,
    /// The cost from the last node that has a copy to the sender.
    pub cost: Cost,
    /// That node's tag.
    pub holder: u8,
    /// The low-battery penalties on the whole path.
    pub penalties: Cost,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub(crate) struct SearchId {
    pub item: ItemId,
    pub requester: NodeId,
}

pub(super) const WINDOW_PIECES: u32 = u16::BITS;

/// Some of the pieces of a disseminated object.
#[derive(Debug, Clone, Copy, Serialize, Deserialize)]
pub(crate) struct Window {
    /// The byte at which its first piece begins.
    pub offset: u32,
    /// One bit for each piece, from the lowest.
    pub missing: u16,
    /// How many eighths the sender adds to its shortest gap between them.
    pub slowdown: u8,
}

impl Window {
    pub(super) fn last_offset(self, piece_bytes: u32) -> Option<u32> {
        Some(self.offset + self.missing.checked_ilog2()? * piece_bytes)
    }

    /// Removes the first missing piece, and returns its offset.
    pub(super) fn take_first(&mut self, piece_bytes: u32) -> Option<u32> {
        let index = (self.missing != 0).then(|| self.missing.trailing_zeros())?;
        self.missing &= !(1 << index);
        Some(self.offset + index * piece_bytes)
    }
}

/// As much of a disseminated object as fills a frame.
#[derive(Debug, Serialize, Deserialize)]
pub(crate) struct Piece {
    /// The low 15 bits of its offset. The top bit marks filler, under `items.size_only`.
    position: [u8; 2],
    bytes: Vec<u8>,
}

impl Piece {
    /// The transport's byte, and the piece's kind, position and length.
    const HEADER_BYTES: u32 = 5;
    /// Keeps a window shorter than the range of a position.
    const MAX_BYTES: u32 = 1024;
    const IS_FILLER: u16 = 1 << 15;

    /// The size of a piece that fills `room`. A length above 250 takes two more bytes to encode.
    pub(super) fn bytes_within(room: u32) -> u32 {
        let bytes = room - Self::HEADER_BYTES;
        if bytes > 250 { (bytes - 2).min(Self::MAX_BYTES) } else { bytes }
    }

    pub(super) fn new(offset: u32, body: Body) -> Self {
        let (flag, bytes) = match body {
            Body::Bytes(bytes) => (0, bytes.into()),
            Body::Size(size) => (Self::IS_FILLER, vec![0; size as usize]),
        };
        Self { position: (offset as u16 & !Self::IS_FILLER | flag).to_be_bytes(), bytes }
    }

    pub(super) fn is_at(&self, offset: u32, length: u32) -> bool {
        (u16::from_be_bytes(self.position) ^ offset as u16) & !Self::IS_FILLER == 0
            && self.bytes.len() == length as usize
    }

    pub(super) fn into_body(self) -> Body {
        match u16::from_be_bytes(self.position) & Self::IS_FILLER {
            0 => Body::Bytes(self.bytes.into()),
            _ => Body::Size(self.bytes.len() as u32),
        }
    }
}

#[derive(Debug, Serialize, Deserialize)]
pub(crate) enum Message {
    Request(Request),
    /// A request that follows a pointer for another node, which may be nearer to the copy.
    Proxy(Request, NodeId),
    /// The pointer has led to no copy.
    Miss(ItemId),
    /// Carries the item.
    Reply(Reply),
    Digest(Digest),
    /// Flooded by a node that is cut off from the source.
    Search(SearchId),
    /// Answers a search, along its reverse path.
    Offer(SearchId, Advert),
    /// Travels toward the source, until a node that its reports pass takes it.
    Subscribe(ItemId),
    /// Carries a new reading to a subscriber.
    Push {
        is_last: bool,
    },
    /// Asks the next hop toward the gateway for pieces.
    Want(Window),
    Piece(Piece),
}

impl motecache_mote::Message for Message {
    fn traffic(&self) -> Traffic {
        match self {
            Self::Request(..) | Self::Proxy(..) | Self::Miss(_) => Traffic::Request,
            Self::Subscribe(_) | Self::Want(_) => Traffic::Request,
            Self::Reply(_) | Self::Push { .. } | Self::Piece(_) => Traffic::Data,
            Self::Digest(_) | Self::Search(_) | Self::Offer(..) => Traffic::Index,
        }
    }

    fn asks_for(&self) -> Option<ItemId> {
        match self {
            Self::Request(request) | Self::Proxy(request, _) => Some(request.item),
            _ => None,
        }
    }
}
