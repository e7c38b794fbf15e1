//! The grid of equal cells that covers the field.

use std::f64::consts::FRAC_1_SQRT_2;

use motecache_mote::NodeInfo;

/// A node's location in the grid.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) struct GridLocation {
    /// The cell's column and row.
    pub cell: (u32, u32),
    /// From 0 at the cell's centre to 1 in its corners.
    pub off_centre: f64,
}

impl GridLocation {
    /// Cells are the largest that tile the field with sides of at most `cell_m`. By default a
    /// cell's diagonal is at most the radio range, so that all its nodes hear each other.
    pub fn of(node: &NodeInfo, cell_m: Option<f64>) -> Self {
        let side = cell_m.unwrap_or(node.range_m * FRAC_1_SQRT_2);
        let (column, dx) = locate(node.position.x - node.field.min_x, node.field.width(), side);
        let (row, dy) = locate(node.position.y - node.field.min_y, node.field.height(), side);
        Self { cell: (column, row), off_centre: ((dx * dx + dy * dy) / 2.0).sqrt() }
    }
}

/// The cell along one axis, and the offset from its middle in half sides.
fn locate(offset: f64, extent: f64, longest_side: f64) -> (u32, f64) {
    if extent <= 0.0 || longest_side <= 0.0 {
        return (0, 0.0);
    }
    let cells = (extent / longest_side).ceil().max(1.0);
    let along = (offset / extent).clamp(0.0, 1.0) * cells;
    let cell = along.floor().min(cells - 1.0);
    (cell as u32, 2.0 * (along - cell) - 1.0)
}

#[cfg(test)]
mod tests {
    use motecache_mote::{Position, Rectangle};

    use super::*;

    #[test]
    fn a_100_m_field_with_a_100_m_range_has_four_equal_cells() {
        let field = Rectangle { min_x: 0.0, min_y: 0.0, max_x: 100.0, max_y: 100.0 };
        let location = |x, y| {
            let mut node = NodeInfo::default();
            (node.position, node.field, node.range_m) = (Position::flat(x, y), field, 100.0);
            GridLocation::of(&node, None)
        };
        assert_eq!(location(25.0, 75.0), GridLocation { cell: (0, 1), off_centre: 0.0 });
        assert_eq!(location(100.0, 100.0), GridLocation { cell: (1, 1), off_centre: 1.0 });
        assert_eq!(location(51.0, 49.0).cell, (1, 0));
    }
}
