//! What CHIC's nodes say to each other, and their timers.

use motecache_mote::{Hit, ItemId, NodeId, Time, Traffic};
use serde::{Deserialize, Serialize};

use super::cluster::{
    Claim, {self},
};
use super::tree::Place;

/// What the sink tells the heads, for equations 4 and 5.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub(crate) struct Scale {
    pub issued: Time,
    pub greatest_chsi: u32,
    pub threshold: f64,
}

/// What a node tells its neighbours, in every beacon and whenever it changes.
#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Advert {
    pub claim: Option<Claim>,
    pub place: Option<Place>,
    pub scale: Option<Scale>,
}

/// A head's CHSI and members, on their way to the sink.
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

/// The label on an item that travels toward the sink.
#[derive(Debug, Clone, Copy, Serialize, Deserialize)]
pub(crate) struct Label {
    /// The head that sent it off.
    pub cluster: NodeId,
    /// Hops from its originator to the sender.
    pub distance: u8,
}

#[derive(Debug, Clone, Copy, Serialize, Deserialize)]
pub(crate) struct Answer {
    pub serial: u16,
    pub hit: Hit,
    pub served_by: NodeId,
}

#[derive(Debug, Serialize, Deserialize)]
pub(crate) enum Message {
    Advert(Advert),
    Report(Report),
    /// These heads are now reached through the sender.
    Below {
        heads: Vec<NodeId>,
        hops: u8,
    },
    /// A member's new reading, and the bytes that all its own readings take.
    Sensed {
        reserved: u64,
    },
    /// A new reading on its way to the sink.
    Reading(Label),
    /// An evicted item in search of a head with room.
    Victim(Label),
    /// The answer to a query on its way to the sink.
    Reply(Label, Answer),
    /// A query, from a node this many hops from the sink.
    Query(Query, u8),
    /// A head asks a member for an item.
    Fetch(Query),
    /// The member's answer, with the copy's distance from its originator.
    Fetched(Query, u8),
    /// The member no longer has it.
    Gone(Query),
    /// A member is to cache the item, and give back the victims.
    Keep {
        distance: u8,
        victims: Vec<ItemId>,
    },
    /// A victim that a member gives back, with its distance.
    Evicted(u8),
    /// The sink asks the originator over an ordinary route.
    Request(ItemId),
    /// The originator's answer to that.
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
    /// The neighbours are told what has changed.
    Advertise,
    /// A head reports to the sink.
    Report,
    /// The sink works out the greatest CHSI.
    Scale,
    /// The sensor takes this reading.
    Sense(ItemId),
    /// The next node on this query's way has not been heard to act on it.
    Repeat(u16),
}

impl From<cluster::Timer> for Timer {
    fn from(timer: cluster::Timer) -> Self {
        Self::Cluster(timer)
    }
}
