//! One transmission, as every layer sees it.

use motecache_mote::{NodeId, Time, Traffic};

/// A data frame or an acknowledgement on the air.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Signal {
    /// The sender of the data frame that this is or acknowledges.
    pub owner: NodeId,
    pub from: NodeId,
    pub to: Option<NodeId>,
    pub traffic: Traffic,
    /// Counts from 0. Signals on different frequencies do not interfere.
    pub frequency: u8,
    /// The sequence number of the data frame.
    pub sequence: u8,
    pub bits: u64,
    pub start: Time,
    /// When it ends, unless it is cut short.
    pub end: Time,
}

impl Signal {
    #[inline]
    pub fn is_for(&self, node: NodeId) -> bool {
        self.to.is_none_or(|to| to == node)
    }

    #[inline]
    pub fn is_ack(&self) -> bool {
        self.from != self.owner
    }
}
