//! The boundary between a node and whatever runs it. Engines speak this; protocols need not.

use std::collections::BTreeMap;
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use crate::{Energy, Frame, Graph, Hit, ItemId, NodeId, Reading, RegionQuery, Time};

/// A whole node as a state machine: the same stimuli always give the same reactions.
pub trait Machine: Send {
    /// Takes one stimulus and appends what the node does about it to `actions`.
    /// Returns when the node next wants [`Input::Wake`], or [`Time::NEVER`].
    fn react(&mut self, stimulus: Stimulus, actions: &mut Vec<Action>) -> Time;

    /// Reads what [`Machine::react`] is about to need, and changes nothing. The nodes that hear one
    /// broadcast can then wait for memory all at once.
    #[doc(hidden)]
    fn prefetch(&self) {}

    /// The node's gauges and counters.
    fn status(&self) -> Status;

    /// What its cache holds.
    fn cached(&self) -> Vec<CachedItem>;
}

/// Something that wakes a node.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Stimulus {
    /// When it happens. Never earlier than the node's previous stimulus.
    pub at: Time,
    /// What the node's battery holds then.
    pub battery: Energy,
    /// What happens.
    pub input: Input,
}

/// The ways in which a node can be woken.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub enum Input {
    /// Power on. The node forgets all it knew before.
    Boot,
    /// The time it asked for has come.
    Wake,
    /// The radio delivered a frame.
    Heard {
        /// The neighbour that sent it.
        from: NodeId,
        /// The frame.
        frame: Frame,
        /// The radio's link quality indicator for it, in percent.
        quality: u8,
    },
    /// A unicast frame of this node was never acknowledged.
    Undelivered(Frame),
    /// A user wants this node to ask something.
    Ask(RequestId, Question),
    /// The nodes that are now dead, jammed or beyond a partition, by rising id. Only nodes under
    /// static routing are told.
    OutOfReach(Arc<[NodeId]>),
    /// The radio is done with a unicast frame. Only nodes whose router asks for it are told.
    Report {
        /// The neighbour that it was for.
        to: NodeId,
        /// How many attempts were made.
        attempts: u32,
        /// Whether the last was acknowledged.
        acknowledged: bool,
    },
    /// The links have changed. Only nodes under static routing are told.
    Graph(Arc<Graph>),
    /// The experimenter looks whether it caches this item, for the request with this number. Its
    /// protocol never learns of that.
    Inspect(ItemId, u64),
    /// The run is steady, so the node's workload ends. Its protocol is not told.
    EndWorkload,
    /// The experimenter looks how much its cache holds.
    MeasureCache,
}

/// Something a node does.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub enum Action {
    /// Hands a frame to the radio.
    Send(Frame),
    /// Spends the energy of aggregating so many bytes.
    Aggregate(u32),
    /// Tells the experimenter something. It costs nothing and no other node learns of it.
    Note(Record),
    /// The whole reaction to an [`Input::Inspect`]: its number, and whether a valid copy is here.
    Inspected(u64, bool),
    /// The whole reaction to an [`Input::MeasureCache`]: the bytes of its valid entries.
    CacheMeasured(u64),
    /// The whole reaction of a node whose protocol has failed: it ends the run, with this cause.
    Abort(String),
}

/// Tells one node's requests apart.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct RequestId(pub u32);

impl RequestId {
    /// Workloads count up from zero; requests made by hand count up from here.
    pub const FIRST_MANUAL: Self = Self(1 << 31);
}

/// What a request asks for.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub enum Question {
    /// One item.
    Item(ItemId),
    /// The readings of an area.
    Region(RegionQuery),
}

/// An office that a node holds for its neighbours.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Duty {
    /// No office.
    #[default]
    None,
    /// Indexes its neighbours' caches.
    Mediator,
    /// Leads a cluster or a cell.
    Head,
}

/// Why a request ended without an answer.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Failure {
    /// Every attempt timed out.
    TimedOut,
    /// The node had too many requests open.
    Overloaded,
    /// The node died while it waited.
    NodeDied,
    /// The run was stopped while the node waited.
    Interrupted,
}

impl Failure {
    /// The word used for this cause in results and metrics.
    pub const fn name(self) -> &'static str {
        match self {
            Self::TimedOut => "timed_out",
            Self::Overloaded => "overloaded",
            Self::NodeDied => "node_died",
            Self::Interrupted => "interrupted",
        }
    }
}

/// Why a node threw a packet away.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub enum Discard {
    /// Route discovery gave up.
    NoRoute,
    /// Too many packets were waiting for routes.
    BufferFull,
    /// It had travelled too far.
    HopLimit,
    /// It could not be decoded.
    Malformed,
    /// It completed an item whose bytes were wrong.
    Corrupt,
}

impl Discard {
    /// The word used for this reason in results and metrics.
    pub const fn name(self) -> &'static str {
        match self {
            Self::NoRoute => "no_route",
            Self::BufferFull => "buffer_full",
            Self::HopLimit => "hop_limit",
            Self::Malformed => "malformed",
            Self::Corrupt => "corrupt",
        }
    }
}

/// A request's answer, as far as the experimenter cares.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub enum Answer {
    /// An item whose bytes the requester has checked.
    Item {
        /// Which version it got.
        version: u32,
        /// Its size.
        bytes: u32,
        /// When this copy stops being valid.
        expires: Time,
        /// What kind of place had it.
        hit: Hit,
        /// Which node had it.
        served_by: NodeId,
    },
    /// The readings of an area.
    Region(Vec<Reading>),
}

/// What a node tells the experimenter.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub enum Record {
    /// A request began.
    Issued(RequestId, Question),
    /// A request was answered.
    Completed(RequestId, Answer),
    /// A request was given up.
    Failed(RequestId, Failure),
    /// The node took or left an office.
    Duty(Duty),
    /// The node threw a packet away.
    Discarded(Discard),
    /// The node's workload has no more requests.
    WorkloadDone,
}

/// A node's gauges, and its counters since it last booted.
#[derive(Debug, Clone, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Status {
    /// Bytes in its cache.
    pub cache_bytes: u64,
    /// Entries in its cache.
    pub cache_items: u64,
    /// Neighbours that its beacons have found.
    pub neighbours: u64,
    /// Entries in its routing table.
    pub routes: u64,
    /// How often each named thing happened, such as `evictions`. Names are fixed in code.
    pub events: BTreeMap<String, u64>,
}

/// One entry of a node's cache, for display.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub struct CachedItem {
    /// What it is: an item's id, or a protocol's own name for the entry.
    pub name: String,
    /// Its size.
    pub bytes: u32,
    /// When it stops being valid.
    pub expires: Time,
}
