//! Finding close pairs through a grid of cells one range wide. The rstar and kiddo crates gave the
//! same links, but were slower on nearly all large fields and take longer to build.

use std::ops::ControlFlow;

use motecache_mote::{NodeId, Position};

/// Distances this close, as a ratio, differ only by rounding.
const SAME_DISTANCE: f64 = 1.0 + 1e-9;
const SHORTEST_RANGE_M: f64 = 1e-9;

/// Calls `visit` once with every unordered pair at most `range_m` apart, and their distance.
pub(super) fn for_pairs_within(
    positions: &[Position],
    range_m: f64,
    mut visit: impl FnMut(NodeId, NodeId, f64) -> ControlFlow<()>,
) -> ControlFlow<()> {
    // The margin and the cap on cell numbers keep rounding from putting neighbours two cells apart.
    let farthest = positions.iter().flat_map(|p| [p.x, p.y, p.z]).fold(1.0, |a, b| b.abs().max(a));
    let side = (range_m * (1.0 + 1e-6)).max(farthest * 1e-9);
    let cell_of = |p: Position| [p.x, p.y, p.z].map(|metres| (metres / side).floor() as i64);
    // Only occupied cells are stored, so empty space costs nothing.
    let mut sorted: Vec<_> =
        positions.iter().zip(0..).map(|(&p, node)| (cell_of(p), NodeId(node))).collect();
    sorted.sort_unstable();

    for cell in sorted.chunk_by(|a, b| a.0 == b.0) {
        let [x, y, z] = cell[0].0;
        // The other four adjacent columns visit this one in their own turn.
        for (x, y) in [(x, y), (x, y + 1), (x + 1, y - 1), (x + 1, y), (x + 1, y + 1)] {
            let first = sorted.partition_point(|other| other.0 < [x, y, z - 1]);
            let column = sorted[first..].iter().take_while(|other| other.0 <= [x, y, z + 1]);
            for other in column {
                for (_, node) in cell.iter().take_while(|&own| own < other) {
                    let distance = positions[node.index()].distance(positions[other.1.index()]);
                    if distance <= range_m {
                        visit(*node, other.1, distance)?;
                    }
                }
            }
        }
    }
    ControlFlow::Continue(())
}

/// The disc range at which the mean number of neighbours is closest to `mean_degree`.
///
/// It is the length of the longest link needed, so zero for fewer than two distinct positions.
/// Pairs whose distances differ only by rounding, as on a lattice, are linked all or none.
pub fn range_for_degree(positions: &[Position], mean_degree: f64) -> f64 {
    let nodes = positions.len();
    if nodes < 2 {
        return 0.0;
    }
    let wanted = mean_degree * nodes as f64 / 2.0;
    let enough = (wanted.ceil() as usize).clamp(1, nodes * (nodes - 1) / 2);
    let bound = range_holding(positions, enough) * SAME_DISTANCE;
    let mut distances = Vec::new();
    let _ = for_pairs_within(positions, bound, |_, _, distance| {
        distances.push(distance);
        ControlFlow::Continue(())
    });
    distances.sort_unstable_by(f64::total_cmp);

    let mut best = (distances.first().map_or(0.0, |shortest| shortest / 2.0), 0);
    let mut pairs = 0;
    for equal in distances.chunk_by(|a, b| *b <= a * SAME_DISTANCE) {
        pairs += equal.len();
        if best.1 as f64 + pairs as f64 <= 2.0 * wanted {
            best = (equal[equal.len() - 1], pairs);
        }
    }
    best.0
}

/// A range that links at least `pairs` pairs, and less than twice the least such range.
fn range_holding(positions: &[Position], pairs: usize) -> f64 {
    let holds = |range_m| {
        let mut found = 0;
        let count = |_, _, _| {
            found += 1;
            if found < pairs { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
        };
        for_pairs_within(positions, range_m, count).is_break()
    };
    let mut range_m = 16.0;
    while range_m > SHORTEST_RANGE_M && holds(range_m) {
        range_m /= 2.0;
    }
    while range_m.is_finite() && !holds(range_m) {
        range_m *= 2.0;
    }
    range_m
}
