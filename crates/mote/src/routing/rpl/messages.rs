//! What RPL's nodes say to each other. A tree is named by its root.

use serde::{Deserialize, Serialize};

use crate::NodeId;

/// Ranks count expected transmissions in these parts (RFC 6719).
pub(super) const RANK_STEP: u16 = 128;
/// The rank of a node that has left a tree.
pub(super) const INFINITE_RANK: u16 = u16::MAX;

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub(crate) enum Message {
    /// Asks the neighbours for their DIOs.
    Dis,
    Dio(Dio),
    /// Tells a parent how many hops below it each target lies, or with 0 that one is gone.
    Dao {
        root: NodeId,
        sequence: u8,
        targets: Vec<(NodeId, u8)>,
    },
    DaoAck {
        root: NodeId,
        sequence: u8,
    },
    /// Tells a former parent to drop all its routes through the sender.
    NoPath {
        root: NodeId,
    },
    /// A DIS for one tree alone (Solicited Information, RFC 6550, section 6.7.9).
    DisFor {
        root: NodeId,
    },
}

/// A node's place in one tree.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub(crate) struct Dio {
    pub root: NodeId,
    pub rank: u16,
    /// Hops to the root.
    pub depth: u8,
    /// Changes when the sender has lost routes, and so wants its children's DAOs again.
    pub dtsn: u8,
}

/// Where a packet stands on its way.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub(crate) enum Label {
    /// It is in no tree yet.
    Free,
    /// It climbs, from a node of this rank in whole steps.
    Up {
        root: NodeId,
        rank: u8,
    },
    Down {
        root: NodeId,
    },
    /// It comes back from a node that had no route further down (RFC 6550, section 11.2.2.3).
    Returned {
        root: NodeId,
    },
}

/// DAGRank: the whole steps in `rank`.
pub(super) fn whole_steps(rank: u16) -> u8 {
    (rank / RANK_STEP).min(u8::MAX.into()) as u8
}
