use serde::{Deserialize, Serialize};

use crate::cache::PolicyFactory;
use crate::{
    Attribute, Energy, NodeId, Object, Position, Rectangle, ReportSchedule, Role, Sources, Span,
    Time,
};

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
    /// Actuators, or else all sensors, request items that other sensors produce.
    PeerQuery,
    /// Every node gets one object from the gateways, such as a firmware image.
    Dissemination,
}

impl WorkloadKind {
    /// The name of this workload in scenarios.
    pub const fn name(self) -> &'static str {
        match self {
            Self::Pull => "pull",
            Self::SinkQuery => "sink-query",
            Self::RegionQuery => "region-query",
            Self::PeerQuery => "peer-query",
            Self::Dissemination => "dissemination",
        }
    }

    /// Whether the sensors are the sources of the requested items.
    pub const fn reads_sensors(self) -> bool {
        matches!(self, Self::SinkQuery | Self::PeerQuery)
    }

    /// Whether servers are the sources. They front the same backend, so each can serve every item.
    pub const fn has_servers_as_sources(self) -> bool {
        matches!(self, Self::Pull | Self::Dissemination)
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
    /// The address of the nearest sink, if there is one.
    pub sink: Option<NodeId>,
    /// The gateways: the sinks, or else the data centers.
    pub gateways: Sources,
    /// Among several gateways, the one that it uses unless its router chooses or that one is lost.
    pub nearest_gateway: Option<NodeId>,
    /// The sources of items.
    pub sources: Sources,
    /// The data center whose items it requests, under `workload.nearest_datacenter`.
    pub home: Option<NodeId>,
    /// The attributes that it senses, in ascending order.
    pub attributes: Vec<Attribute>,
    /// The kind of workload.
    pub workload: WorkloadKind,
    /// When requests begin. The time before is for neighbour discovery and elections.
    pub workload_start: Time,
    /// When it reports to a gateway, if it does.
    pub reports: Option<ReportSchedule>,
    /// Whether items change on a schedule, so that a copy expires no later than its item changes.
    pub items_expire_on_change: bool,
    /// What every node must get in the dissemination workload.
    pub object: Option<Object>,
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
