use serde::{Deserialize, Serialize};

/// A point in metres.
///
/// ```
/// # use motecache_mote as motecache;
/// use motecache::Position;
///
/// let on_a_mast = Position { x: 3.0, y: 0.0, z: 4.0 };
/// assert_eq!(Position::flat(0.0, 0.0).distance(on_a_mast), 5.0);
/// ```
#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
pub struct Position {
    /// East.
    pub x: f64,
    /// North.
    pub y: f64,
    /// Up.
    pub z: f64,
}

impl Position {
    /// A point on the ground.
    pub const fn flat(x: f64, y: f64) -> Self {
        Self { x, y, z: 0.0 }
    }

    /// The straight-line distance to `other`, in metres.
    pub fn distance(self, other: Self) -> f64 {
        let (dx, dy, dz) = (self.x - other.x, self.y - other.y, self.z - other.z);
        (dx * dx + dy * dy + dz * dz).sqrt()
    }
}

/// An axis-aligned rectangle on the ground, in metres. It includes its edges.
///
/// ```
/// # use motecache_mote as motecache;
/// use motecache::{Position, Rectangle};
///
/// let room = Rectangle::around([Position::flat(0.0, 30.0), Position::flat(40.0, 0.0)]);
/// assert_eq!(room.centre(), Position::flat(20.0, 15.0));
/// assert!(room.contains(Position::flat(40.0, 30.0)));
/// assert!(!room.contains(Position::flat(40.1, 30.0)));
/// ```
#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
pub struct Rectangle {
    /// The western edge.
    pub min_x: f64,
    /// The southern edge.
    pub min_y: f64,
    /// The eastern edge.
    pub max_x: f64,
    /// The northern edge.
    pub max_y: f64,
}

impl Rectangle {
    /// The smallest rectangle holding all `points`, or a dot at the origin if there are none.
    pub fn around(points: impl IntoIterator<Item = Position>) -> Self {
        points
            .into_iter()
            .map(|p| Self { min_x: p.x, min_y: p.y, max_x: p.x, max_y: p.y })
            .reduce(|a, b| Self {
                min_x: a.min_x.min(b.min_x),
                min_y: a.min_y.min(b.min_y),
                max_x: a.max_x.max(b.max_x),
                max_y: a.max_y.max(b.max_y),
            })
            .unwrap_or_default()
    }

    /// The extent from west to east.
    pub fn width(&self) -> f64 {
        self.max_x - self.min_x
    }

    /// The extent from south to north.
    pub fn height(&self) -> f64 {
        self.max_y - self.min_y
    }

    /// The middle, on the ground.
    pub fn centre(&self) -> Position {
        Position::flat((self.min_x + self.max_x) / 2.0, (self.min_y + self.max_y) / 2.0)
    }

    /// Whether `point` lies on or above this area.
    pub fn contains(&self, point: Position) -> bool {
        (self.min_x..=self.max_x).contains(&point.x) && (self.min_y..=self.max_y).contains(&point.y)
    }

    /// Whether the two areas share a point.
    pub fn overlaps(&self, other: &Self) -> bool {
        self.min_x <= other.max_x
            && other.min_x <= self.max_x
            && self.min_y <= other.max_y
            && other.min_y <= self.max_y
    }
}

/// A place on Earth, in degrees of WGS 84.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub struct LatLon {
    /// North of the equator.
    pub latitude: f64,
    /// East of Greenwich.
    pub longitude: f64,
}

/// Where a moving node is at one time.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub struct Waypoint {
    /// Seconds from the start of the run.
    pub at_s: f64,
    /// The position.
    pub position: Position,
}

impl Waypoint {
    /// The position at `at_s`, interpolated between this waypoint and the later `next`.
    pub fn towards(self, next: Self, at_s: f64) -> Position {
        let (share, a, b) =
            ((at_s - self.at_s) / (next.at_s - self.at_s), self.position, next.position);
        let between = |a: f64, b: f64| a + (b - a) * share;
        Position { x: between(a.x, b.x), y: between(a.y, b.y), z: between(a.z, b.z) }
    }
}
