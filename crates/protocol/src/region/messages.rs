//! What nodes say to each other.

use std::cmp::Reverse;

use motecache_mote::{Attribute, NodeId, Traffic};
use serde::{Deserialize, Serialize};

use super::grid::{Address, Attributes, Cell, Point};
use super::table::Table;

#[derive(Debug, Clone, Serialize, Deserialize)]
pub(super) enum Message {
    /// Any of the others, on a way of several hops.
    Relayed { from: Address, to: Address, message: Box<Message> },
    /// The sender will relay, and passes on where the sink stands.
    Announce { at: Point, sink: Option<SinkSite> },
    /// The sender knows no relay that is nearer to a place than it is itself.
    Seek(Gap),
    /// Who heads a cell.
    Claim(Claim),
    /// The head of this term is gone.
    Vacancy { cell: Cell, term: u32 },
    /// From the sink to a member: the head of this term does not answer.
    Silent { term: u32 },
    /// A sensor enters its head's table.
    Join { sensor: Profile, battery: u8, serial: u32 },
    /// Readings that have changed (algorithm 2).
    Update(Report),
    /// The head has this update, and these attributes are in demand.
    Confirm { serial: u32, active: Attributes },
    /// The same for a join.
    Admit { serial: u32, active: Attributes },
    /// The head does not know the sender of an update.
    Stranger,
    /// The outgoing head's table, and the claim that its successor is to make.
    Handover(Claim, Table),
    /// From a head to the sink, with its members if the sink lacks some.
    Roster { claim: Claim, sensors: Vec<Profile> },
    /// The claim that the sink goes by, how many members it has heard of under that claim, and
    /// the cell's sensors that are not among them.
    Registered { claim: Claim, listed: u32, absent: Vec<Address> },
    /// Merged queries on their way down the tree, to be answered within `wait_ms`.
    Query { round: u32, wait_ms: u64, plan: Plan },
    /// Activates the sensors of `attributes`, and asks the `wanted` ones for their readings.
    Poll { cell: Cell, attributes: Attributes, wanted: Vec<NodeId> },
    /// The answer to a poll.
    Readings(Report),
    /// A subtree's answer to a query.
    Reply { round: u32, cells: Vec<CellReply> },
    /// Asks the `wanted` members for all their readings, and leaves them inactive.
    Collect { wanted: Vec<NodeId> },
    /// The answer to that.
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
pub(super) struct SinkSite {
    pub at: Point,
    /// Tells heads that a restarted sink needs their rosters again.
    pub booted_ms: u64,
}

#[derive(Debug, Clone, Copy, Serialize, Deserialize)]
pub(super) struct Gap {
    pub from: Point,
    pub toward: Point,
}

impl Gap {
    /// How many metres a relay `at` some place would gain.
    pub fn progress(self, at: Point) -> f64 {
        self.from.distance(self.toward) - at.distance(self.toward)
    }
}

/// Names a table, which passes from head to head until one dies with it.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub(super) struct TableId {
    pub founded_ms: u64,
    pub founder: NodeId,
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

/// Where a sensor stands and what it measures.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub(super) struct Profile {
    pub address: Address,
    pub attributes: Attributes,
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub(super) struct Report {
    /// Rises with each of a sensor's messages, so that a late one cannot undo a newer.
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
    /// Left out once the parent is known to have it.
    pub at: Option<Point>,
    pub ask: Ask,
    pub below: Vec<Plan>,
}

impl Plan {
    pub fn height(&self) -> u64 {
        self.below.iter().map(|plan| plan.height() + 1).max().unwrap_or(0)
    }
}

/// What the sink wants of one cell: a column of the paper's tables 3 and 4.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub(super) struct Ask {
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
    /// The values are the changes to the sink's copy. Otherwise that copy is void.
    pub builds_on_copy: bool,
    pub values: Vec<(NodeId, Attribute, Found)>,
}

#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub(super) enum Found {
    /// From the head's cache.
    Held(f32),
    /// From the sensor, for this query.
    Polled(f32),
    /// The sink's value no longer holds, and there is no other.
    Gone,
}
