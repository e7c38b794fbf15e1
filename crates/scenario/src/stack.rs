//! Configures the layers below the protocol from a scenario and its field.

use std::sync::Arc;

use motecache_mote::{Graph, Invalid, Span, StackSettings, Time};

use crate::{Field, LinkRule, Scenario};

/// Every node is given the whole graph and searches it, so time and memory grow with this product.
const MAX_NODES_TIMES_LINKS: f64 = 2e8;
/// Where links change, the graph has to fit one message even if it comes to link every pair.
const MAX_NODES_IF_LINKS_CHANGE: usize = 500;

pub(crate) fn settings(
    scenario: &Scenario,
    field: &Field,
    item_ttl: Span,
    notices: &mut Vec<String>,
) -> Result<StackSettings, Invalid> {
    let routing = &scenario.routing;
    let link = scenario.radio.capabilities();
    let frame_bytes = link.frame_bytes;
    if frame_bytes < routing.needs.frame_bytes {
        let (kind, least) = (&routing.kind, routing.needs.frame_bytes);
        let problem = format!("is {frame_bytes}, but the headers of {kind} routing need {least}");
        return Err(Invalid::new("radio.frame_bytes", problem));
    }
    if routing.needs.unit_disc {
        notices.extend(departure_from_unit_disc(scenario, field).map(|departure| {
            format!(
                "{} routing guarantees delivery only on flat ground where the range decides \
                 the links; here {departure}, so some requests may fail that another router serves",
                routing.kind
            )
        }));
    }
    Ok(StackSettings {
        link,
        forwarding: routing.forwarding(),
        width_hops: field.width_in_hops(),
        graph: routing.needs.true_graph.then(|| first_graph(field, &routing.kind)).transpose()?,
        beacons: scenario.beacons.clone(),
        transport: scenario.transport.clone(),
        item_ttl,
    })
}

fn departure_from_unit_disc(scenario: &Scenario, field: &Field) -> Option<&'static str> {
    let heights = field.nodes().iter().map(|node| node.position.z);
    if scenario.radio.links.is_some() {
        Some("the links are measured")
    } else if field.links().movement().is_some() {
        Some("nodes move away from the positions that they know")
    } else if scenario.radio.has_path_loss() {
        Some("path loss decides them")
    } else if scenario.topology.link_rule != LinkRule::Disc {
        Some("`topology.link_rule` decides them")
    } else {
        let is_flat = heights.clone().zip(heights.skip(1)).all(|(a, b)| a == b);
        (!is_flat).then_some("the nodes are at different heights")
    }
}

fn first_graph(field: &Field, router: &str) -> Result<Arc<Graph>, Invalid> {
    let (nodes, links) = (field.nodes(), field.links());
    let pairs = links.pair_count();
    if nodes.len() as f64 * pairs as f64 > MAX_NODES_TIMES_LINKS {
        let problem = format!(
            "is {router}, which takes fields whose nodes times links are at most \
             {MAX_NODES_TIMES_LINKS}; this one has {} nodes and {pairs} links",
            nodes.len()
        );
        return Err(Invalid::new("routing.kind", problem));
    }
    if links.is_dynamic() && nodes.len() > MAX_NODES_IF_LINKS_CHANGE {
        let problem = format!(
            "is {router}, which follows changing links among at most {MAX_NODES_IF_LINKS_CHANGE} \
             nodes; this field has {}",
            nodes.len()
        );
        return Err(Invalid::new("routing.kind", problem));
    }
    Ok(Arc::new(true_graph(field, Time::ZERO)))
}

/// The graph at `time`, for a router that is given the true graph.
pub fn true_graph(field: &Field, time: Time) -> Graph {
    let links = field.links().at(time);
    let mut graph = Graph::new(field.nodes().len());
    for a in field.ids() {
        for b in links.neighbours(a).filter(|&b| a < b) {
            // With path loss this is what radios report, and not the true share delivered.
            let acknowledged = links.quality(a, b) * links.quality(b, a);
            if acknowledged > 0.0 {
                let metres = links.position(a, time).distance(links.position(b, time));
                graph.link(a, b, acknowledged, metres / field.range_m());
            }
        }
    }
    graph
}
