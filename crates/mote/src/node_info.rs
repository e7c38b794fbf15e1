use serde::{Deserialize, Serialize};

use crate::cache::PolicyFactory;
use crate::{Attribute, Energy, NodeId, Position, Rectangle, Role, Sources, Span, Time};

/// The kind of workload.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum WorkloadKind {
    /// Sensors request items from data centers.
    #[default]
    Pull,
    /// The sink requests items that sensors produce.
    SinkQuery,
    /// The sink queries the readings of an area.
    RegionQuery,
}

impl WorkloadKind {
    /// The name of this workload in scenarios.
    pub const fn name(self) -> &'static str {
        match self {
            Self::Pull => "pull",
            Self::SinkQuery => "sink-query",
            Self::RegionQuery => "region-query",
        }
    }
}

/// What a node is configured with at deployment. It learns everything else from frames.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct NodeInfo {
    /// Its address.
    pub id: NodeId,
    /// Its role.
    pub role: Role,
    /// Its position.
    pub position: Position,
    /// The area that the network covers.
    pub field: Rectangle,
    /// How many nodes were deployed.
    pub nodes: u32,
    /// The nominal radio range in metres.
    pub range_m: f64,
    /// Its battery's capacity; [`Energy::MAINS`] for servers.
    pub full_battery: Energy,
    /// The radio's cost of sending or receiving a bit, in joules.
    pub electronics_j_per_bit: f64,
    /// The radio's cost of carrying a bit over a distance, in joules per square metre.
    pub amplifier_j_per_bit_m2: f64,
    /// The capacity of its cache.
    pub cache_bytes: u64,
    /// Whether the stack renews expired copies by their version, as `cache.renew` says.
    pub renews: bool,
    /// The address of the sink, if there is one.
    pub sink: Option<NodeId>,
    /// The sources of items.
    pub sources: Sources,
    /// The only source that it requests from, under `workload.nearest_datacenter`.
    pub home: Option<NodeId>,
    /// The attributes that it senses, in ascending order.
    pub attributes: Vec<Attribute>,
    /// The kind of workload.
    pub workload: WorkloadKind,
    /// When requests begin. The time before is for neighbour discovery and elections.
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
    /// The expected number of neighbours, from the size of the deployment.
    pub(crate) fn expected_degree(&self) -> f64 {
        let range = self.range_m;
        let area = self.field.width().max(range) * self.field.height().max(range);
        f64::from(self.nodes) * (std::f64::consts::PI * range * range / area).min(1.0)
    }
}
