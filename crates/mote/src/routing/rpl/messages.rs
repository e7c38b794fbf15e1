//! RPL's control messages. A DODAG is identified by its root.

use serde::{Deserialize, Serialize};

use crate::NodeId;

/// The rank of one expected transmission (RFC 6719).
pub(super) const RANK_STEP: u16 = 128;
/// The rank of a node that has left a DODAG.
pub(super) const INFINITE_RANK: u16 = u16::MAX;

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub(crate) enum Message {
    /// Asks the neighbours for their DIOs.
    Dis,
    Dio(Dio),
    /// Advertises each target's hop count to the parent. A count of 0 withdraws the target.
    Dao {
        root: NodeId,
        sequence: u8,
        targets: Vec<(NodeId, u8)>,
    },
    DaoAck {
        root: NodeId,
        sequence: u8,
    },
    /// Makes a former parent drop all its routes through the sender.
    NoPath {
        root: NodeId,
    },
    /// A DIS for one DODAG (Solicited Information, RFC 6550, section 6.7.9).
    DisFor {
        root: NodeId,
    },
}

/// A DODAG Information Object: a node's position in one DODAG.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub(crate) struct Dio {
    pub root: NodeId,
    pub rank: u16,
    /// Hops to the root.
    pub depth: u8,
    /// Changes when the sender has lost routes, to request its children's DAOs again.
    pub dtsn: u8,
}

/// A packet's DODAG and direction.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub(crate) enum Label {
    /// In no DODAG yet.
    Free,
    /// Upward, from a node of this DAGRank.
    Up {
        root: NodeId,
        rank: u8,
    },
    Down {
        root: NodeId,
    },
    /// Returned by a node that had no downward route (RFC 6550, section 11.2.2.3).
    Returned {
        root: NodeId,
    },
}

/// DAGRank: the integer part of `rank`.
pub(super) fn dag_rank(rank: u16) -> u8 {
    (rank / RANK_STEP).min(u8::MAX.into()) as u8
}
