use bytes::Bytes;
use serde::{Deserialize, Serialize};

use crate::units::NodeId;

/// What a node hands to its radio.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub struct Frame {
    /// Its destination, or `None` for a broadcast.
    pub to: Option<NodeId>,
    /// The kind of traffic that its airtime and energy are counted as.
    pub traffic: Traffic,
    /// The bytes above the link layer.
    pub payload: Bytes,
    /// Further bytes that cost airtime and energy but are not carried: size-only items.
    pub padding: u32,
    /// Bytes of IPv6 and other headers, which cost airtime and energy but are not encoded.
    pub overhead: u16,
    /// How many of its bytes are an item's content. Like `traffic`, this is only for statistics.
    pub item_bytes: u32,
}

impl Frame {
    /// The length on the air above the link layer, in bytes.
    #[inline]
    pub fn size(&self) -> u32 {
        (self.payload.len() as u32)
            .saturating_add(self.padding)
            .saturating_add(self.overhead.into())
    }
}

/// The kinds of message by which frames and energy are counted.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Traffic {
    /// Neighbour discovery.
    Beacon,
    /// Route requests, replies and errors.
    Routing,
    /// A request or query.
    Request,
    /// A reply: items or readings.
    Data,
    /// Updates and lookups of cache indexes.
    Index,
    /// Choosing mediators and heads, and building clusters and trees.
    Election,
    /// Evicted items moving to another cache.
    Handover,
    /// Readings that a protocol pushes without being asked.
    Sync,
    /// Receipts, and requests for lost fragments.
    Recovery,
    /// The periodic reports of `[reports]`, which no protocol sends.
    Report,
}

impl Traffic {
    /// Every kind, in the order of [`Traffic::index`].
    pub const ALL: &'static [Self] = &[
        Self::Beacon,
        Self::Routing,
        Self::Request,
        Self::Data,
        Self::Index,
        Self::Election,
        Self::Handover,
        Self::Sync,
        Self::Recovery,
        Self::Report,
    ];

    /// The kind's index in [`Traffic::ALL`].
    pub const fn index(self) -> usize {
        self as usize
    }

    /// The name of this kind in results and metrics.
    pub const fn name(self) -> &'static str {
        match self {
            Self::Beacon => "beacon",
            Self::Routing => "routing",
            Self::Request => "request",
            Self::Data => "data",
            Self::Index => "index",
            Self::Election => "election",
            Self::Handover => "handover",
            Self::Sync => "sync",
            Self::Recovery => "recovery",
            Self::Report => "report",
        }
    }
}
