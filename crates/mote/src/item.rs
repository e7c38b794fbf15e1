use bytes::Bytes;
use serde::{Deserialize, Serialize};

use crate::{ItemId, NodeId, Time};

/// One copy of an item. Cloning shares the bytes.
///
/// ```
/// # use motecache_mote as motecache;
/// use motecache::{Body, Item, ItemId, Time};
///
/// let expires = Time::from_secs_f64(60.0);
/// let item = Item { id: ItemId(7), version: 0, expires, body: Body::Bytes("21.5".into()) };
/// assert_eq!(item.size(), 4);
/// assert!(item.is_valid(Time::ZERO) && !item.is_valid(expires));
/// ```
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Item {
    /// Which item this is.
    pub id: ItemId,
    /// How often the source had changed it when this copy was made.
    pub version: u32,
    /// When this copy stops being valid: at most the TTL after it left its source.
    pub expires: Time,
    /// The content.
    pub body: Body,
}

/// An item's content.
#[derive(Debug, Clone, PartialEq, Eq)]
pub enum Body {
    /// The real bytes.
    Bytes(Bytes),
    /// Only how many there are. They cost the same airtime, energy and cache space.
    Size(u32),
}

impl Item {
    /// The size of the content in bytes.
    pub fn size(&self) -> u32 {
        match &self.body {
            Body::Bytes(bytes) => bytes.len() as u32,
            Body::Size(size) => *size,
        }
    }

    /// Whether this copy may still be served.
    pub fn is_valid(&self, now: Time) -> bool {
        now < self.expires
    }
}

/// The sources of items. Items are assigned to them round-robin, so that with two data centers one
/// has the even ids and the other the odd.
///
/// ```
/// # use motecache_mote as motecache;
/// use motecache::{ItemId, NodeId, Sources};
///
/// let sources = Sources { first: NodeId(100), count: 2 };
/// assert_eq!(sources.of(ItemId(4)), NodeId(100));
/// assert_eq!(sources.of(ItemId(7)), NodeId(101));
/// ```
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Sources {
    /// The source of item 0.
    pub first: NodeId,
    /// How many consecutive nodes are sources.
    pub count: u32,
}

impl Sources {
    /// The source of `item`.
    pub fn of(self, item: ItemId) -> NodeId {
        NodeId(self.first.0 + item.0 % self.count.max(1))
    }

    /// All of them, in order.
    pub fn ids(self) -> impl Iterator<Item = NodeId> {
        (0..self.count).map(move |offset| NodeId(self.first.0 + offset))
    }

    /// Whether `node` is one of them.
    pub fn contains(self, node: NodeId) -> bool {
        node.0.checked_sub(self.first.0).is_some_and(|offset| offset < self.count)
    }
}

/// Where a request was served from.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Hit {
    /// The requester's own cache.
    Local,
    /// A cache found through the requester's mediators or cluster head.
    Proximity,
    /// A cache on the path to the source.
    Remote,
    /// The source itself.
    Global,
}

impl Hit {
    /// Every kind, nearest first.
    pub const ALL: [Self; 4] = [Self::Local, Self::Proximity, Self::Remote, Self::Global];

    /// The name of this kind in results and metrics.
    pub const fn name(self) -> &'static str {
        match self {
            Self::Local => "local",
            Self::Proximity => "proximity",
            Self::Remote => "remote",
            Self::Global => "global",
        }
    }
}
