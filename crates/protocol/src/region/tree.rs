//! The index tree over the cells that hold sensors: algorithm 1.

use std::collections::BTreeMap;

use super::equations::RadioModel;
use super::grid::{Attributes, Block, Cell, Grid};
use super::messages::{Plan, SensorInfo};

pub(super) struct Tree {
    block: Block,
    /// The inverted file: what is measured anywhere below.
    attributes: Attributes,
    shape: Shape,
}

enum Shape {
    Leaf(Cell),
    Pair(Box<[Tree; 2]>),
}

/// The weights between neighbouring regions. A region is identified by its lowest cell.
type Weights = BTreeMap<(Cell, Cell), f64>;

fn cell_weights(
    cells: &BTreeMap<Cell, Vec<SensorInfo>>,
    grid: &Grid,
    radio: RadioModel,
) -> Weights {
    let mut weights = Weights::new();
    for (&cell, here) in cells {
        for other in grid.later_neighbours(cell) {
            let Some(there) = cells.get(&other) else { continue };
            let from =
                |a: SensorInfo| there.iter().map(move |b| a.address.at.distance(b.address.at));
            weights.insert((cell, other), radio.border_weight(here.iter().copied().flat_map(from)));
        }
    }
    weights
}

/// Lines 5 to 11: pairs neighbouring regions, heaviest border first, each at most once. Maps each
/// merged region to the lower one that absorbs it.
fn pair_up(weights: &Weights) -> BTreeMap<Cell, Cell> {
    let mut borders: Vec<_> = weights.iter().collect();
    borders.sort_by(|a, b| b.1.total_cmp(a.1));
    let mut merged = BTreeMap::new();
    for (&(low, high), _) in borders {
        if !merged.contains_key(&low) && !merged.contains_key(&high) {
            merged.extend([(low, low), (high, low)]);
        }
    }
    merged.retain(|region, into| region != into);
    merged
}

impl Tree {
    pub fn build(
        cells: &BTreeMap<Cell, Vec<SensorInfo>>,
        grid: &Grid,
        radio: RadioModel,
    ) -> Option<Self> {
        let leaf = |(&cell, sensors): (&Cell, &Vec<SensorInfo>)| {
            let attributes = sensors.iter().flat_map(|sensor| sensor.attributes.iter()).collect();
            (cell, Self { block: grid.block(cell), attributes, shape: Shape::Leaf(cell) })
        };
        let mut regions: BTreeMap<Cell, Self> = cells.iter().map(leaf).collect();
        let mut weights = cell_weights(cells, grid, radio);
        while regions.len() > 1 {
            if weights.is_empty() {
                // The remaining regions are separated by empty cells.
                let names = regions.keys().copied();
                weights = names.clone().zip(names.skip(1)).map(|pair| (pair, 0.0)).collect();
            }
            let merged = pair_up(&weights);
            for (high, low) in &merged {
                let pair = [regions.remove(low)?, regions.remove(high)?];
                regions.insert(*low, Self::merge(pair));
            }
            for ((a, b), weight) in std::mem::take(&mut weights) {
                let [a, b] = [a, b].map(|region| merged.get(&region).copied().unwrap_or(region));
                if a != b {
                    *weights.entry((a.min(b), a.max(b))).or_default() += weight;
                }
            }
        }
        regions.into_values().next()
    }

    fn merge(pair: [Self; 2]) -> Self {
        Self {
            block: pair[0].block.union(pair[1].block),
            attributes: pair[0].attributes.union(pair[1].attributes),
            shape: Shape::Pair(Box::new(pair)),
        }
    }

    /// Algorithm 3, lines 2 to 7: the cells within `block` that measure any of `wanted`, and which.
    pub fn search(&self, block: Block, wanted: Attributes) -> Vec<(Cell, Attributes)> {
        let shared = self.attributes.shared_with(wanted);
        match &self.shape {
            _ if shared.is_empty() || !self.block.overlaps(block) => Vec::new(),
            Shape::Leaf(cell) => vec![(*cell, shared)],
            Shape::Pair(pair) => pair.iter().flat_map(|tree| tree.search(block, shared)).collect(),
        }
    }

    /// The tree pruned to the cells for which `leaf` has a plan. Of the heads of a region's two
    /// halves, the one nearer its centre leads the region.
    pub fn plan(&self, grid: &Grid, leaf: &impl Fn(Cell) -> Option<Plan>) -> Option<Plan> {
        let pair = match &self.shape {
            Shape::Leaf(cell) => return leaf(*cell),
            Shape::Pair(pair) => pair,
        };
        match (pair[0].plan(grid, leaf), pair[1].plan(grid, leaf)) {
            (Some(a), Some(b)) => {
                let off_centre =
                    |plan: &Plan| plan.at.map(|at| at.distance_from(grid.centre(self.block)));
                let (mut upper, lower) =
                    if off_centre(&a) <= off_centre(&b) { (a, b) } else { (b, a) };
                // The larger subtree is sent its query first.
                upper.below.insert(0, lower);
                Some(upper)
            }
            (a, b) => a.or(b),
        }
    }
}

#[cfg(test)]
mod tests {
    use motecache_mote::{Attribute, NodeId, Position, Rectangle};

    use super::super::grid::Address;
    use super::*;

    /// The tree over sensors on a line, as nested cell numbers. Cells are 14.1 m wide.
    fn tree_of(xs: &[f64]) -> String {
        fn show(tree: &Tree) -> String {
            match &tree.shape {
                Shape::Leaf(cell) => cell.0.to_string(),
                Shape::Pair(pair) => format!("({} {})", show(&pair[0]), show(&pair[1])),
            }
        }
        let grid = Grid::new(Rectangle { max_x: 140.0, ..Rectangle::default() }, 10.0);
        let mut cells = BTreeMap::<Cell, Vec<SensorInfo>>::new();
        for position in xs.iter().map(|&x| Position::flat(x, 0.0)) {
            let address = Address { id: NodeId(0), at: position.into() };
            let attributes = [Attribute(0)].into_iter().collect();
            cells
                .entry(grid.cell_at(position))
                .or_default()
                .push(SensorInfo { address, attributes });
        }
        let radio = RadioModel { electronics: 50.0, amplifier: 0.1, range_m: 10.0 };
        show(&Tree::build(&cells, &grid, radio).unwrap())
    }

    #[test]
    fn the_heaviest_border_is_merged_first() {
        assert_eq!(tree_of(&[12.0, 16.0, 27.0, 30.0, 31.0]), "(0 (1 2))");
        assert_eq!(tree_of(&[11.0, 12.0, 16.0, 27.0, 30.0]), "((0 1) 2)");
    }

    #[test]
    fn a_merged_region_waits_for_the_next_level() {
        // The borders hold 3, 2 and 1 pairs. Merging by weight alone would give (((0 1) 2) 3).
        let xs = [10.0, 11.0, 12.0, 16.0, 27.0, 30.0, 31.0, 41.0, 44.0];
        assert_eq!(tree_of(&xs), "((0 1) (2 3))");
    }

    #[test]
    fn cells_with_no_border_still_share_a_root() {
        assert_eq!(tree_of(&[1.0, 50.0, 100.0]), "((0 3) 7)");
    }
}
