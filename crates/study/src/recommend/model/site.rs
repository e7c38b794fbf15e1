//! A field's routing tree and the traffic on it, reduced to a few figures.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use motecache_mote::{NodeId, Role, WorkloadKind};
use motecache_scenario::Plan;

/// Costs are whole numbers, so that they can be ordered.
const COST_PER_TRANSMISSION: f64 = 1000.0;
/// Routers avoid links that need more transmissions than this.
const MAX_ETX: f64 = 4.0;
/// The network and transport headers in a frame of a reply.
const HEADER_BYTES: f64 = 30.0;

/// Traffic between motes and a gateway, per second.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Load {
    /// Requests, each with its reply.
    pub exchanges: f64,
    pub reports: f64,
    /// The motes that it belongs to.
    pub nodes: f64,
}

impl Load {
    fn add(&mut self, other: Self, times: f64) {
        self.exchanges += times * other.exchanges;
        self.reports += times * other.reports;
        self.nodes += times * other.nodes;
    }
}

#[derive(Debug, Default)]
pub(super) struct Site {
    pub motes: f64,
    pub degree: f64,
    /// The share of the network's frames that a node near the gateway hears.
    pub share_in_range: f64,
    /// The mean transmissions per frame on the tree's links.
    pub etx: f64,
    /// The way of a request: on average, and for the farthest twentieth of the motes.
    pub mean_hops: f64,
    pub far_hops: f64,
    pub reply_frames: f64,
    /// The battery of the node that has the most traffic for its size, and that traffic.
    pub battery_j: f64,
    pub own: Load,
    pub relayed: Load,
    /// What reaches the busiest gateway.
    pub gateway: Load,
    /// All traffic, counted once for each hop.
    pub hops: Load,
    /// Under Thread: the nodes that poll, and how many of them an exchange waits for.
    pub sleepy_nodes: f64,
    pub sleepy_ends: f64,
}

/// A node of the tree, with its parent and the transmissions per frame to it.
type Branch = (NodeId, Option<NodeId>, f64);

/// The tree of least expected transmissions, each node after its parent.
fn tree(plan: &Plan) -> Vec<Branch> {
    let (field, links) = (plan.field(), plan.field().links());
    let nodes = field.nodes();
    let only_mains_relay = plan.scenario().routing.kind == "thread";
    let etx = |a, b| 1.0 / (links.delivery(a, b) * links.delivery(b, a));
    let roots = field.ids().filter(|node| !nodes[node.index()].role.is_mote());
    let mut frontier: BinaryHeap<_> = roots.map(|root| Reverse((0, root, None))).collect();
    let (mut is_reached, mut branches) = (vec![false; nodes.len()], Vec::new());
    while let Some(Reverse((cost, node, parent))) = frontier.pop() {
        if std::mem::replace(&mut is_reached[node.index()], true) {
            continue;
        }
        branches.push((node, parent, parent.map_or(0.0, |to| etx(node, to).min(MAX_ETX))));
        if only_mains_relay && !nodes[node.index()].is_on_mains() {
            continue;
        }
        for next in links.neighbours(node).filter(|next| !is_reached[next.index()]) {
            // Squared, as routers prefer two good links to a poor one.
            let step = etx(node, next).min(1e3).powi(2) * COST_PER_TRANSMISSION;
            frontier.push(Reverse((cost + step as u64, next, Some(node))));
        }
    }
    branches
}

/// The requests per second of `node`.
fn request_rate(plan: &Plan, node: NodeId) -> f64 {
    let scenario = plan.scenario();
    match plan.demand(node) {
        None => 0.0,
        Some(demand) if scenario.workload.trace.is_some() => {
            let (count, last) = (demand.expected(), demand.requests(scenario.seed).last());
            last.map_or(0.0, |(at, _)| count as f64 / at.as_secs_f64().max(1.0))
        }
        Some(_) => 1.0 / scenario.workload.interval_s,
    }
}

/// What each node asks for, serves and reports.
fn own_loads(plan: &Plan) -> Vec<Load> {
    let (scenario, field) = (plan.scenario(), plan.field());
    let asked = Vec::from_iter(field.ids().map(|node| request_rate(plan, node)));
    let sensors = field.nodes().iter().filter(|node| node.role == Role::Sensor).count();
    let served = match scenario.workload.kind {
        WorkloadKind::RegionQuery => 1.0 / scenario.region.slot_s,
        kind if kind.reads_sensors() => asked.iter().sum::<f64>() / sensors.max(1) as f64,
        _ => 0.0,
    };
    let reports = super::rate(scenario.reports.period_s);
    let load = |(node, asked): (&motecache_scenario::FieldNode, f64)| match node.role {
        Role::Sensor => Load { exchanges: asked + served, reports, nodes: 1.0 },
        role if role.is_mote() => Load { exchanges: asked, reports: 0.0, nodes: 1.0 },
        _ => Load::default(),
    };
    field.nodes().iter().zip(asked).map(load).collect()
}

/// The mean size of the first few items.
pub(super) fn item_bytes(plan: &Plan) -> f64 {
    let (catalog, count) = (plan.catalog(), plan.catalog().count().clamp(1, 100));
    let sizes = (0..count).map(|item| f64::from(catalog.size(motecache_mote::ItemId(item), 0)));
    sizes.sum::<f64>() / f64::from(count)
}

impl Site {
    pub fn new(plan: &Plan) -> Self {
        let (scenario, field, branches) = (plan.scenario(), plan.field(), tree(plan));
        let (own, count) = (own_loads(plan), field.nodes().len());
        let (mut depth, mut relayed) = (vec![0.0; count], vec![Load::default(); count]);
        let mut site = Self { degree: field.mean_degree(), ..Self::default() };
        let mut depths = Vec::new();
        for &(node, parent, etx) in &branches {
            let Some(parent) = parent else { continue };
            depth[node.index()] = depth[parent.index()] + 1.0;
            depths.push(depth[node.index()]);
            site.hops.add(own[node.index()], depth[node.index()]);
            site.etx += etx;
        }
        for &(node, parent, _) in branches.iter().rev() {
            let below = relayed[node.index()];
            if let Some(parent) = parent {
                relayed[parent.index()].add(below, 1.0);
                relayed[parent.index()].add(own[node.index()], 1.0);
            } else if below.nodes > site.gateway.nodes {
                site.gateway = below;
            }
        }
        let strain = |node: &NodeId| {
            let frames = |load: Load| 2.0 * load.exchanges + load.reports + 1e-4 * load.nodes;
            (frames(own[node.index()]) + frames(relayed[node.index()]))
                / plan.battery(*node).as_joules()
        };
        let on_batteries = || field.ids().filter(|node| !field.nodes()[node.index()].is_on_mains());
        site.battery_j = scenario.energy.initial_j;
        if let Some(busiest) = on_batteries().max_by(|a, b| strain(a).total_cmp(&strain(b))) {
            (site.own, site.relayed) = (own[busiest.index()], relayed[busiest.index()]);
            site.battery_j = plan.battery(busiest).as_joules();
        }
        depths.sort_by(f64::total_cmp);
        site.motes = depths.len().max(1) as f64;
        site.etx = (site.etx / site.motes).max(1.0);
        site.share_in_range = ((site.degree + 1.0) / site.motes).min(1.0);
        site.mean_hops = (depths.iter().sum::<f64>() / site.motes).max(1.0);
        site.far_hops = depths.get(depths.len() * 19 / 20).copied().unwrap_or(1.0);
        let payload = f64::from(scenario.radio.capabilities().frame_bytes) - HEADER_BYTES;
        site.reply_frames = (item_bytes(plan) / payload.max(1.0) + 0.5).max(1.0);
        site.sleepy_nodes = on_batteries().count() as f64;
        let exchanges = |node: NodeId| own[node.index()].exchanges;
        let sleepy = on_batteries().map(exchanges).sum::<f64>();
        let ends = if scenario.workload.kind == WorkloadKind::PeerQuery { 2.0 } else { 1.0 };
        site.sleepy_ends = ends * sleepy / field.ids().map(exchanges).sum::<f64>().max(1e-12);
        site
    }
}
