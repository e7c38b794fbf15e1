//! The messages of PCC and MQP.

use std::cmp::Reverse;

use motecache_mote::{Attribute, NodeId, Traffic};
use serde::{Deserialize, Serialize};

use super::grid::{Address, Attributes, Cell, Point};
use super::table::Table;

#[derive(Debug, Clone, Serialize, Deserialize)]
pub(super) enum Message {
    /// Wraps any other message for a route of several hops.
    Relayed { from: Address, to: Address, message: Box<Message> },
    /// The sender is a relay, and passes on the sink's position.
    Announce { at: Point, sink: Option<SinkInfo> },
    /// The sender knows no relay that is nearer to a destination than itself.
    Seek(Gap),
    /// Names a cell's head.
    Claim(Claim),
    /// The head of this term does not respond, so the cell holds an election.
    Vacancy { cell: Cell, term: u32 },
    /// From the sink to a member: the head of this term does not respond.
    Silent { term: u32 },
    /// A sensor joins its cell's head.
    Join { sensor: SensorInfo, battery: u8, serial: u32 },
    /// Readings that have changed (algorithm 2).
    Update(Report),
    /// Confirms an update, and lists the attributes that are active.
    Confirm { serial: u32, active: Attributes },
    /// Confirms a join likewise.
    Admit { serial: u32, active: Attributes },
    /// The head does not know the sender of an update.
    Stranger,
    /// The outgoing head's table, and the claim that its successor is to make.
    Handover(Claim, Table),
    /// From a head to the sink, with its members if the sink lacks some.
    Roster { claim: Claim, sensors: Vec<SensorInfo> },
    /// The claim that the sink accepts, how many members it knows under that claim, and the cell's
    /// other known sensors.
    Registered { claim: Claim, listed: u32, absent: Vec<Address> },
    /// Merged queries, sent down the tree and to be answered within `wait_ms`.
    Query { round: u32, wait_ms: u64, plan: Plan },
    /// Activates the sensors of `attributes`, and asks the `wanted` ones for their readings.
    Poll { cell: Cell, attributes: Attributes, wanted: Vec<NodeId> },
    /// The reply to a poll.
    Readings(Report),
    /// A subtree's reply to a query.
    Reply { round: u32, cells: Vec<CellReply> },
    /// Asks the `wanted` members for all their readings, and leaves them inactive.
    Collect { wanted: Vec<NodeId> },
    /// The reply to `Collect`.
    FirstReadings(Report),
}

impl motecache_mote::Message for Message {
    fn traffic(&self) -> Traffic {
        match self {
            Self::Relayed { message, .. } => message.traffic(),
            Self::Announce { .. } => Traffic::Beacon,
            Self::Seek(_) => Traffic::Routing,
            Self::Claim(_)
            | Self::Vacancy { .. }
            | Self::Silent { .. }
            | Self::Join { .. }
            | Self::Admit { .. }
            | Self::Stranger
            | Self::Handover(..)
            | Self::Roster { .. }
            | Self::Registered { .. } => Traffic::Election,
            Self::Update(_)
            | Self::Confirm { .. }
            | Self::Collect { .. }
            | Self::FirstReadings(_) => Traffic::Sync,
            Self::Query { .. } | Self::Poll { .. } => Traffic::Request,
            Self::Readings(_) | Self::Reply { .. } => Traffic::Data,
        }
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub(super) struct SinkInfo {
    pub at: Point,
    /// A later value shows that the sink has restarted, and needs the rosters again.
    pub booted_ms: u64,
}

#[derive(Debug, Clone, Copy, Serialize, Deserialize)]
pub(super) struct Gap {
    pub from: Point,
    pub toward: Point,
}

impl Gap {
    /// How many metres closer to the destination a relay at `at` would be.
    pub fn progress(self, at: Point) -> f64 {
        self.from.distance(self.toward) - at.distance(self.toward)
    }
}

/// Identifies a head's table, which passes from head to head until one dies with it.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub(super) struct TableId {
    pub created_ms: u64,
    pub creator: NodeId,
}

#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub(super) struct Claim {
    pub cell: Cell,
    pub term: u32,
    pub priority: u16,
    pub head: Address,
    pub table: TableId,
}

impl Claim {
    pub fn beats(&self, other: &Self) -> bool {
        let rank = |claim: &Self| (claim.term, claim.priority, Reverse(claim.head.id), claim.table);
        rank(self) > rank(other)
    }
}

/// A sensor's position and what it measures.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub(super) struct SensorInfo {
    pub address: Address,
    pub attributes: Attributes,
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub(super) struct Report {
    /// Increases with each of a sensor's messages, so that a late one cannot undo a newer one.
    pub serial: u32,
    /// In 255ths.
    pub battery: u8,
    pub values: Vec<(Attribute, Sensed)>,
}

#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub(super) enum Sensed {
    Value(f32),
    /// The sensor has no reading.
    Nothing,
    /// An inactive sensor's flag, and the null that it leaves in the head's cache.
    Changed,
}

/// The part of the index tree that a query has to visit, with one node for each cell.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub(super) struct Plan {
    pub head: NodeId,
    /// Omitted once the parent is known to have it.
    pub at: Option<Point>,
    pub query: CellQuery,
    pub below: Vec<Plan>,
}

impl Plan {
    pub fn height(&self) -> u64 {
        self.below.iter().map(|plan| plan.height() + 1).max().unwrap_or(0)
    }
}

/// What the sink needs from one cell: a column of the paper's tables 3 and 4.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub(super) struct CellQuery {
    pub attributes: Attributes,
    pub copy: Option<SinkCopy>,
}

/// What the sink caches of a cell.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub(super) struct SinkCopy {
    pub attributes: Attributes,
    /// The last round whose reply from this cell reached the sink.
    pub round: u32,
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub(super) struct CellReply {
    pub cell: Cell,
    /// Whether the values are changes to the sink's copy. If not, the sink discards that copy.
    pub is_delta: bool,
    pub values: Vec<(NodeId, Attribute, ReplyValue)>,
}

#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub(super) enum ReplyValue {
    /// From the head's cache.
    Cached(f32),
    /// From the sensor, for this query.
    Polled(f32),
    /// The sink's value is invalid, and there is no newer one.
    Gone,
}
