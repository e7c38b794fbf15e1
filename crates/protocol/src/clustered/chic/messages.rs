//! CHIC's messages and timers.

use motecache_mote::{Hit, ItemId, NodeId, Time, Traffic};
use serde::{Deserialize, Serialize};

use super::cluster::{self, Claim};
use super::tree::TreeAdvert;

/// The values that the sink distributes for equations 4 and 5.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub(crate) struct Normalisation {
    pub issued: Time,
    pub max_chsi: u32,
    pub threshold: f64,
}

/// What a node advertises to its neighbours, in every beacon and whenever it changes.
#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Advert {
    pub claim: Option<Claim>,
    pub tree: Option<TreeAdvert>,
    pub norm: Option<Normalisation>,
}

/// A head's CHSI and members, for the sink.
#[derive(Debug, Serialize, Deserialize)]
pub(crate) struct Report {
    pub head: NodeId,
    pub chsi: u32,
    pub members: Vec<NodeId>,
    pub hops: u8,
}

#[derive(Debug, Clone, Copy, Serialize, Deserialize)]
pub(crate) struct Query {
    pub serial: u16,
    pub item: ItemId,
    /// The head of the originator's cluster.
    pub cluster: NodeId,
}

/// The header of an item that travels toward the sink.
#[derive(Debug, Clone, Copy, Serialize, Deserialize)]
pub(crate) struct Header {
    /// The head that first sent it.
    pub cluster: NodeId,
    /// Hops from its originator to the sender.
    pub distance: u8,
}

#[derive(Debug, Clone, Copy, Serialize, Deserialize)]
pub(crate) struct ReplyInfo {
    pub serial: u16,
    pub hit: Hit,
    pub served_by: NodeId,
}

#[derive(Debug, Serialize, Deserialize)]
pub(crate) enum Message {
    Advert(Advert),
    Report(Report),
    /// The route to these heads has changed, and leads through the sender.
    Below {
        heads: Vec<NodeId>,
        hops: u8,
    },
    /// A member's new reading, and the bytes that all its own readings take.
    Sensed {
        reserved: u64,
    },
    /// A new reading, toward the sink.
    Reading(Header),
    /// An evicted item, toward the next head with room.
    Victim(Header),
    /// The reply to a query, toward the sink.
    Reply(Header, ReplyInfo),
    /// A query, from a node this many hops from the sink.
    Query(Query, u8),
    /// A head asks a member for an item.
    Fetch(Query),
    /// The member's reply, with the copy's distance from its originator.
    Fetched(Query, u8),
    /// The member does not have the item.
    Gone(Query),
    /// Makes a member cache the item and return the victims.
    Keep {
        distance: u8,
        victims: Vec<ItemId>,
    },
    /// A victim that a member returns, with its distance.
    Evicted(u8),
    /// The sink asks the originator over an ordinary route.
    Request(ItemId),
    /// The originator's reply to such a request.
    Original,
    Cluster(cluster::Message),
}

impl From<cluster::Message> for Message {
    fn from(message: cluster::Message) -> Self {
        Self::Cluster(message)
    }
}

impl motecache_mote::Message for Message {
    fn traffic(&self) -> Traffic {
        match self {
            Self::Advert(_) | Self::Report(_) | Self::Below { .. } => Traffic::Election,
            Self::Sensed { .. } | Self::Reading(_) => Traffic::Sync,
            Self::Victim(_) | Self::Keep { .. } | Self::Evicted(_) => Traffic::Handover,
            Self::Reply(..) | Self::Fetched(..) | Self::Original => Traffic::Data,
            Self::Query(..) | Self::Fetch(_) | Self::Request(_) => Traffic::Request,
            Self::Gone(_) => Traffic::Index,
            Self::Cluster(message) => message.traffic(),
        }
    }

    fn asks_for(&self) -> Option<ItemId> {
        match self {
            Self::Query(query, _) | Self::Fetch(query) => Some(query.item),
            Self::Request(item) => Some(*item),
            _ => None,
        }
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Timer {
    Cluster(cluster::Timer),
    /// The sink starts the tree.
    Root,
    /// This node broadcasts its changed advertisement.
    Advertise,
    /// A head reports to the sink.
    Report,
    /// The sink computes and distributes the maximum CHSI.
    Normalise,
    /// The sensor takes this reading.
    Sense(ItemId),
    /// The next node on this query's path has not been heard to react.
    Repeat(u16),
}

impl From<cluster::Timer> for Timer {
    fn from(timer: cluster::Timer) -> Self {
        Self::Cluster(timer)
    }
}
