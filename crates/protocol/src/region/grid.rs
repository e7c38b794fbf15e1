//! Positions, cells and sets of attributes.

use motecache_mote::{Attribute, NodeId, Position, Rectangle};
use serde::{Deserialize, Serialize};

use super::equations::cell_id;

/// Keeps every cell's number within 32 bits. The last row and column take what lies beyond.
const MAX_CELLS_A_SIDE: f64 = 65_535.0;

/// A position as frames carry it.
#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
pub(super) struct Point([f32; 3]);

impl From<Position> for Point {
    fn from(Position { x, y, z }: Position) -> Self {
        Self([x as f32, y as f32, z as f32])
    }
}

impl Point {
    pub fn position(self) -> Position {
        let [x, y, z] = self.0.map(f64::from);
        Position { x, y, z }
    }

    pub fn distance(self, other: Self) -> f64 {
        self.position().distance(other.position())
    }

    /// The distance on the ground.
    pub fn distance_from(self, point: Position) -> f64 {
        Position { z: point.z, ..self.position() }.distance(point)
    }

    /// The edges are rounded as the point was, so that a sensor on an edge stays inside.
    pub fn lies_in(self, area: &Rectangle) -> bool {
        (area.min_x as f32..=area.max_x as f32).contains(&self.0[0])
            && (area.min_y as f32..=area.max_y as f32).contains(&self.0[1])
    }
}

#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
pub(super) struct Address {
    pub id: NodeId,
    pub at: Point,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub(super) struct Cell(pub u32);

/// The readings of one attribute in one cell, which are queried, cached and evicted together.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Unit {
    pub cell: Cell,
    pub attribute: Attribute,
}

/// The bitmap of Table 2, which also serves as an inverted file. It holds attributes 0 to 63.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
pub(super) struct Attributes(u64);

impl Attributes {
    pub fn contains(self, attribute: Attribute) -> bool {
        self.0.unbounded_shr(attribute.0.into()) & 1 == 1
    }

    pub fn is_empty(self) -> bool {
        self.0 == 0
    }

    pub fn union(self, other: Self) -> Self {
        Self(self.0 | other.0)
    }

    pub fn shared_with(self, other: Self) -> Self {
        Self(self.0 & other.0)
    }

    pub fn iter(self) -> impl Iterator<Item = Attribute> {
        let end = (u64::BITS - self.0.leading_zeros()) as u8;
        (0..end).map(Attribute).filter(move |&attribute| self.contains(attribute))
    }

    pub fn units(self, cell: Cell) -> impl Iterator<Item = Unit> {
        self.iter().map(move |attribute| Unit { cell, attribute })
    }
}

impl FromIterator<Attribute> for Attributes {
    fn from_iter<I: IntoIterator<Item = Attribute>>(attributes: I) -> Self {
        Self(attributes.into_iter().fold(0, |bits, a| bits | 1u64.unbounded_shl(a.0.into())))
    }
}

/// A rectangle of whole cells, as its first and last column and row.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) struct Block {
    first: [u32; 2],
    last: [u32; 2],
}

impl Block {
    pub fn overlaps(self, other: Self) -> bool {
        (0..2).all(|i| self.first[i] <= other.last[i] && other.first[i] <= self.last[i])
    }

    pub fn union(self, other: Self) -> Self {
        Self {
            first: [0, 1].map(|i| self.first[i].min(other.first[i])),
            last: [0, 1].map(|i| self.last[i].max(other.last[i])),
        }
    }
}

/// The field in square cells of side √2·r (section 3.1).
#[derive(Debug, Clone, Copy)]
pub(super) struct Grid {
    field: Rectangle,
    side: f64,
    columns: u32,
    rows: u32,
}

impl Grid {
    pub fn new(field: Rectangle, range_m: f64) -> Self {
        let side = std::f64::consts::SQRT_2 * range_m;
        let count = |length: f64| ((length / side).ceil().min(MAX_CELLS_A_SIDE) as u32).max(1);
        Self { field, side, columns: count(field.width()), rows: count(field.height()) }
    }

    fn column_and_row(&self, x: f64, y: f64) -> [u32; 2] {
        let index = |offset: f64, count: u32| ((offset / self.side) as u32).min(count - 1);
        [index(x - self.field.min_x, self.columns), index(y - self.field.min_y, self.rows)]
    }

    pub fn cell_at(&self, position: Position) -> Cell {
        let [column, row] = self.column_and_row(position.x, position.y);
        Cell(cell_id(row, column, self.columns))
    }

    pub fn contains(&self, cell: Cell) -> bool {
        cell.0 < self.columns * self.rows
    }

    /// The fewest cells that cover `area` (section 4.3).
    pub fn cover(&self, area: &Rectangle) -> Block {
        Block {
            first: self.column_and_row(area.min_x, area.min_y),
            last: self.column_and_row(area.max_x, area.max_y),
        }
    }

    pub fn block(&self, cell: Cell) -> Block {
        let point = [cell.0 % self.columns, cell.0 / self.columns];
        Block { first: point, last: point }
    }

    /// The middle of the part of `block` that lies in the field.
    pub fn centre(&self, block: Block) -> Position {
        let Rectangle { min_x, min_y, max_x, max_y } = self.field;
        let middle = |i: usize, low: f64, high: f64| {
            let edge = |index: u32| (low + f64::from(index) * self.side).min(high);
            (edge(block.first[i]) + edge(block.last[i] + 1)) / 2.0
        };
        Position::flat(middle(0, min_x, max_x), middle(1, min_y, max_y))
    }

    /// The cells that touch `cell` and have a higher number.
    pub fn later_neighbours(&self, cell: Cell) -> impl Iterator<Item = Cell> {
        let [column, row] = self.block(cell).first;
        let (west, east) = (column.wrapping_sub(1), column + 1);
        [(east, row), (west, row + 1), (column, row + 1), (east, row + 1)]
            .into_iter()
            .filter(|&(column, row)| column < self.columns && row < self.rows)
            .map(|(column, row)| Cell(cell_id(row, column, self.columns)))
    }

    /// An upper estimate of the hops across the field.
    pub fn hops_across(&self) -> u64 {
        2 * u64::from(self.columns + self.rows)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_papers_field_has_25_cells_and_a_query_is_rewritten_as_in_figure_2() {
        let grid =
            Grid::new(Rectangle { min_x: 0.0, min_y: 0.0, max_x: 350.0, max_y: 350.0 }, 50.0);
        assert_eq!(grid.cell_at(Position::flat(350.0, 350.0)), Cell(24));
        let cover = grid.cover(&Rectangle { min_x: 30.0, min_y: 60.0, max_x: 150.0, max_y: 80.0 });
        let cells: Vec<u32> = (0..25).filter(|&id| cover.overlaps(grid.block(Cell(id)))).collect();
        assert_eq!(cells, [0, 1, 2, 5, 6, 7]);
    }

    #[test]
    fn attributes_beyond_the_bitmap_are_ignored() {
        let set: Attributes = [0, 63, 64, 200].map(Attribute).into_iter().collect();
        assert_eq!(set.iter().collect::<Vec<_>>(), [Attribute(0), Attribute(63)]);
        assert!(!set.contains(Attribute(64)));
    }
}
