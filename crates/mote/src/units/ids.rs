use std::fmt;

use serde::{Deserialize, Serialize};

/// A node's address on the radio. The nodes of a run are numbered from zero without gaps.
///
/// ```
/// # use motecache_mote as motecache;
/// use motecache::{NodeId, Role};
///
/// let roles = [Role::Sensor, Role::Relay, Role::Sink];
/// assert!(roles[NodeId(1).index()].is_mote());
/// assert_eq!(roles[NodeId(2).index()].name(), "sink");
/// ```
#[derive(
    Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize,
)]
pub struct NodeId(pub u32);

impl NodeId {
    /// The node's index in a table with one entry per node.
    pub const fn index(self) -> usize {
        self.0 as usize
    }
}

impl fmt::Display for NodeId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

/// Names one cacheable item.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct ItemId(pub u32);

impl fmt::Display for ItemId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

/// The kind of a node.
#[derive(
    Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize,
)]
#[serde(rename_all = "lowercase")]
pub enum Role {
    /// Runs on a battery, and senses, forwards, caches and makes requests.
    #[default]
    Sensor,
    /// A mote that only forwards and caches.
    Relay,
    /// A mote that makes requests, but has no readings of its own.
    Actuator,
    /// The mains-powered node through which users query the network.
    Sink,
    /// A mains-powered source of items.
    Datacenter,
}

impl Role {
    /// The name of this role in files and metrics.
    pub const fn name(self) -> &'static str {
        match self {
            Self::Sensor => "sensor",
            Self::Relay => "relay",
            Self::Actuator => "actuator",
            Self::Sink => "sink",
            Self::Datacenter => "datacenter",
        }
    }

    /// Whether this is a sensor, a relay or an actuator, and not a server.
    pub const fn is_mote(self) -> bool {
        matches!(self, Self::Sensor | Self::Relay | Self::Actuator)
    }
}
