//! The query and the readings of the region-query workload.

use serde::{Deserialize, Serialize};

use crate::{Hit, NodeId, Rectangle};

/// A kind of measurement, such as temperature.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct Attribute(pub u8);

/// Asks for the current readings of some attributes within an area.
///
/// ```
/// # use motecache_mote as motecache;
/// use motecache::{Attribute, Position, Rectangle, RegionQuery};
///
/// let area = Rectangle { min_x: 0.0, min_y: 0.0, max_x: 20.0, max_y: 15.0 };
/// let query = RegionQuery { area, attributes: vec![Attribute(0), Attribute(2)] };
/// let wants = |position, attribute| query.area.contains(position) && query.attributes.contains(&attribute);
/// assert!(wants(Position::flat(5.0, 5.0), Attribute(2)));
/// assert!(!wants(Position::flat(25.0, 5.0), Attribute(2)));
/// ```
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct RegionQuery {
    /// The area that contains the sensors of interest.
    pub area: Rectangle,
    /// The attributes of interest, in ascending order.
    pub attributes: Vec<Attribute>,
}

/// One sensor's value in the reply to a [`RegionQuery`].
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub struct Reading {
    /// The sensor that measured it.
    pub sensor: NodeId,
    /// What was measured.
    pub attribute: Attribute,
    /// The value as the sink knows it.
    pub value: f32,
    /// Where it was served from: the sink's cache (local), a head's (remote) or the sensor
    /// (global).
    pub hit: Hit,
}
