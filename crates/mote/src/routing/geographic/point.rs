//! Positions in four bytes. All nodes round them alike, and so agree on the planar graph.

use serde::{Deserialize, Serialize};

use crate::{NodeInfo, Position};

/// East and north, in steps of a [`Scale`].
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Point([[u8; 2]; 2]);

/// The displacement from one point to another.
#[derive(Debug, Clone, Copy)]
pub(super) struct Vector(i64, i64);

impl Point {
    pub(super) fn new(east: u16, north: u16) -> Self {
        Self([east, north].map(u16::to_le_bytes))
    }

    pub(super) fn in_steps(self) -> Position {
        let [east, north] = self.0.map(u16::from_le_bytes);
        Position::flat(east.into(), north.into())
    }

    pub(super) fn to(self, other: Self) -> Vector {
        let [from, to] = [self, other].map(|point| point.0.map(u16::from_le_bytes).map(i64::from));
        Vector(to[0] - from[0], to[1] - from[1])
    }

    /// In steps.
    pub(super) fn distance(self, other: Self) -> f64 {
        self.in_steps().distance(other.in_steps())
    }

    pub(super) fn is_nearer(self, than: Self, to: Self) -> bool {
        let (own, other) = (self.to(to), than.to(to));
        own.dot(own) < other.dot(other)
    }
}

impl Vector {
    pub fn dot(self, other: Self) -> i64 {
        self.0 * other.0 + self.1 * other.1
    }

    /// Above zero if `other` lies less than a half turn counterclockwise.
    pub fn cross(self, other: Self) -> i64 {
        self.0 * other.1 - self.1 * other.0
    }
}

/// A grid of 65,536 steps a side. It is twice as wide as the field, as servers may be outside it.
pub(super) struct Scale {
    centre: Position,
    step_m: f64,
    range_m: f64,
}

impl Scale {
    pub fn of(node: &NodeInfo) -> Self {
        let side = node.field.width().max(node.field.height()) + node.range_m;
        Self { centre: node.field.centre(), step_m: side / 32_768.0, range_m: node.range_m }
    }

    pub fn point(&self, at: Position) -> Point {
        let steps = |metres: f64| (metres / self.step_m + 32_768.5) as u16;
        Point::new(steps(at.x - self.centre.x), steps(at.y - self.centre.y))
    }

    /// The fewest hops that can cover the distance.
    pub fn min_hops(&self, from: Point, to: Point) -> u8 {
        (from.distance(to) / self.range()).ceil() as u8
    }

    /// The radio's range in steps.
    pub fn range(&self) -> f64 {
        self.range_m / self.step_m
    }
}
