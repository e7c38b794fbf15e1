//! The typed configuration that a mote is built from.

use std::panic::RefUnwindSafe;
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use crate::cache::PolicyFactory;
use crate::{
    BeaconSettings, ForwardingSettings, Graph, LinkCapabilities, NodeInfo, Policy, Span,
    TransportSettings,
};

/// A node's configuration, apart from the settings of its protocol and router.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Setup {
    /// The run's seed.
    pub seed: u64,
    /// What the node knows of itself.
    pub node: NodeInfo,
    /// The settings of the layers below the protocol.
    pub stack: StackSettings,
}

impl Setup {
    /// Makes the node's caches evict by `P`. Call it before building the protocol.
    pub fn set_policy<P: Policy>(
        &mut self,
        settings: impl Fn() -> P::Settings + Send + Sync + RefUnwindSafe + 'static,
    ) {
        self.node.policy = Some(PolicyFactory::of::<P>(self.seed, settings));
    }
}

/// The settings of all layers below the caching protocol.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct StackSettings {
    /// What the node knows of its radio.
    pub link: LinkCapabilities,
    /// What happens when a hop fails.
    pub forwarding: ForwardingSettings,
    /// About how many hops the field is wide.
    pub width_hops: u32,
    /// The true graph, which only static routing is given.
    pub graph: Option<Arc<Graph>>,
    /// Neighbour discovery.
    pub beacons: BeaconSettings,
    /// Fragmentation and recovery.
    pub transport: TransportSettings,
    /// How long a copy is valid after it has left its source.
    pub item_ttl: Span,
}
