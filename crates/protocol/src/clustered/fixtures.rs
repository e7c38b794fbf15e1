//! Test networks with a fixed layout of clusters.

use motecache_mote::testnet::Blueprint;
use motecache_mote::{NodeId, NodeInfo, Position, Rectangle, Role, Sources, WorkloadKind};

const CELL_M: f64 = 7.0;

/// A row of cells, each with its most central node first. The nodes of a cell hear each other,
/// and `bridges` are the only other links.
pub fn cells(cells: &[&[u32]], bridges: &[(u32, u32)]) -> Blueprint {
    let mut links = bridges.to_vec();
    for cell in cells {
        for (at, &node) in cell.iter().enumerate() {
            links.extend(cell[..at].iter().map(|&other| (node, other)));
        }
    }
    Blueprint::linked(&links).each(|node| {
        let column = cells.iter().position(|cell| cell.contains(&node.id.0)).unwrap();
        let within = if cells[column][0] == node.id.0 { 0.5 } else { 0.95 };
        node.position = Position::flat((column as f64 + within) * CELL_M, 0.0);
        node.field = Rectangle { max_x: cells.len() as f64 * CELL_M, ..Rectangle::default() };
    })
}

/// Makes node 0 the sink, and node `n` the source of item `n - 1`.
pub fn sink_query(node: &mut NodeInfo) {
    (node.workload, node.sink) = (WorkloadKind::SinkQuery, Some(NodeId(0)));
    node.sources = Sources { first: NodeId(1), count: node.nodes - 1 };
    if node.id == NodeId(0) {
        node.role = Role::Sink;
    }
}
