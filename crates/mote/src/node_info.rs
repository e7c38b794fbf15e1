use serde::{Deserialize, Serialize};

use crate::cache::PolicyFactory;
use crate::{Attribute, Energy, NodeId, Position, Rectangle, Role, Sources, Span, Time};

/// Who asks whom for what.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum WorkloadKind {
    /// Sensors ask data centers for items.
    #[default]
    Pull,
    /// The sink asks for items that sensors produce.
    SinkQuery,
    /// The sink asks for the readings of an area.
    RegionQuery,
}

impl WorkloadKind {
    /// The word used for this workload in scenarios.
    pub const fn name(self) -> &'static str {
        match self {
            Self::Pull => "pull",
            Self::SinkQuery => "sink-query",
            Self::RegionQuery => "region-query",
        }
    }
}

/// What a node is told when it is deployed. It learns everything else from frames.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct NodeInfo {
    /// Its address.
    pub id: NodeId,
    /// Its role.
    pub role: Role,
    /// Where it stands.
    pub position: Position,
    /// The area that the network covers.
    pub field: Rectangle,
    /// How many nodes were deployed.
    pub nodes: u32,
    /// The nominal radio range in metres.
    pub range_m: f64,
    /// What its battery held when new; [`Energy::MAINS`] for servers.
    pub full_battery: Energy,
    /// The radio's cost of sending or receiving a bit, in joules.
    pub electronics_j_per_bit: f64,
    /// The radio's cost of carrying a bit over a distance, in joules per square metre.
    pub amplifier_j_per_bit_m2: f64,
    /// How much it may cache.
    pub cache_bytes: u64,
    /// Whether the stack renews expired copies by their version, as `cache.renew` says.
    pub renews: bool,
    /// The address of the sink, if there is one.
    pub sink: Option<NodeId>,
    /// Where items come from.
    pub sources: Sources,
    /// The only one of those that it asks, under `workload.nearest_datacenter`.
    pub home: Option<NodeId>,
    /// What it measures, in rising order.
    pub attributes: Vec<Attribute>,
    /// The kind of workload.
    pub workload: WorkloadKind,
    /// When requests begin. The time before is for finding neighbours and electing.
    pub workload_start: Time,
    /// The length of a query slot in the region-query workload.
    pub slot: Span,
    /// How long a request may take before it counts as failed.
    pub request_timeout: Span,
    /// How often a request is tried within that time.
    pub request_attempts: u32,
    /// The policy of [`crate::Cache::new`], from [`crate::Setup::set_policy`]; `None` under `native`.
    #[serde(skip)]
    pub(crate) policy: Option<PolicyFactory>,
}

impl NodeInfo {
    /// How many neighbours it can expect, from what it was told of the deployment.
    pub(crate) fn expected_degree(&self) -> f64 {
        let range = self.range_m;
        let area = self.field.width().max(range) * self.field.height().max(range);
        f64::from(self.nodes) * (std::f64::consts::PI * range * range / area).min(1.0)
    }
}
