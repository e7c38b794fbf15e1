//! The messages of NICoCa and EBCCoCa.

use motecache_mote::{Hit, ItemId, NodeId, Time, Traffic};
use serde::{Deserialize, Serialize};

#[derive(Debug, Serialize, Deserialize)]
pub(super) enum Message {
    /// The sender's mediators. Broadcast when they change, and repeated on every beacon.
    Mediators { chosen: Vec<NodeId>, free_bytes: u64 },
    /// Asks the sender's mediators who holds an item.
    Search(ItemId),
    /// A mediator's response to a search. A mediator that knows no holder stays silent.
    Found(ItemId, Candidate),
    /// Asks for an item.
    Request(ItemId, Target),
    /// The supposed holder does not have the item.
    Miss(ItemId, Target),
    /// Carries the item.
    Reply(Hit),
    /// How the sender's cache has changed.
    Index(Index),
    /// A mediator's advice on the victims in an index packet.
    Advice(Vec<(ItemId, Advice)>),
    /// Carries a victim for the receiver to host.
    Handover,
}

impl motecache_mote::Message for Message {
    fn traffic(&self) -> Traffic {
        match self {
            Self::Mediators { .. } => Traffic::Election,
            Self::Search(_) | Self::Found(..) | Self::Index(_) | Self::Advice(_) => Traffic::Index,
            Self::Request(..) | Self::Miss(..) => Traffic::Request,
            Self::Reply(_) => Traffic::Data,
            Self::Handover => Traffic::Handover,
        }
    }

    fn asks_for(&self) -> Option<ItemId> {
        match self {
            Self::Request(item, _) => Some(*item),
            _ => None,
        }
    }
}

/// Where a request is heading.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub(super) enum Target {
    /// To a holder within two hops of the requester.
    Nearby,
    /// To the source. A mediator on the route may redirect it.
    Source,
    /// To the holder that a mediator on the route has chosen.
    Redirected,
    /// To the source after a failure, so no mediator may redirect it.
    Fallback,
}

/// A node that could serve or host an item.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub(super) struct Candidate {
    pub node: NodeId,
    pub battery_level: f32,
}

/// The candidate with the most energy left. Ties go to the lower id.
pub(super) fn most_energy(candidates: impl IntoIterator<Item = Candidate>) -> Option<Candidate> {
    candidates
        .into_iter()
        .max_by(|a, b| a.battery_level.total_cmp(&b.battery_level).then(b.node.cmp(&a.node)))
}

/// The index packet. It also lists the victims, which saves a second broadcast.
#[derive(Debug, Default, Serialize, Deserialize)]
pub(super) struct Index {
    pub battery_level: f32,
    pub free_bytes: u64,
    /// The item just cached, and when it expires.
    pub cached: Option<(ItemId, Time)>,
    /// Items that were deleted.
    pub purged: Vec<ItemId>,
    /// Evicted items on which the sender wants its mediators' advice.
    pub victims: Vec<Victim>,
}

#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub(super) struct Victim {
    pub item: ItemId,
    pub bytes: u32,
}

/// A mediator's advice on one victim.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub(super) enum Advice {
    /// The neighbourhood has another copy.
    Delete,
    /// This node has room for it.
    MoveTo(Candidate),
}
