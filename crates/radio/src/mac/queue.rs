//! The frames that wait in a node.

use std::collections::VecDeque;

use motecache_mote::{Frame, Time};

/// The frames that have been on the air, the latest at the front, and then the rest, oldest first.
pub(super) type Queue = VecDeque<Queued>;

#[derive(Debug, Clone)]
pub(super) struct Queued {
    pub frame: Frame,
    pub since: Time,
    /// The attempts begun so far.
    pub attempts: u32,
    pub sequence: u8,
    /// Whether it has been passed up. Stands for the receiver's cache of sequence numbers.
    pub delivered: bool,
}
