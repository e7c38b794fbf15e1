use std::path::PathBuf;

use motecache_formats::{Coordinates, limits};
use motecache_mote::Invalid;
use serde::{Deserialize, Serialize};

/// The scenario's `[topology]` table. Where the nodes stand. See docs/scenarios.md#topology.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct TopologySettings {
    /// A file of positions, in place of a random field; also `--layout`. See docs/layouts.md.
    pub layout: Option<PathBuf>,
    /// What the layout's x and y are, where it does not say.
    pub coordinates: Option<Coordinates>,
    /// A file that moves the layout's nodes. See docs/links.md#moving-nodes.
    pub movement: Option<PathBuf>,
    /// Whether nodes stay at their start, whatever their files say.
    pub still: bool,
    /// How many sensors a random field has, up to 100,000.
    pub nodes: u32,
    /// The mean number of neighbours, from which the range follows unless `radio.range_m` is set.
    /// Setting it clears an earlier range.
    pub degree: f64,
    /// The outline of a random field.
    pub shape: Shape,
    /// The side or diameter of a random field.
    pub side_m: f64,
    /// The share of sensors that go to the south-west and north-east quarters only.
    pub skew: f64,
    /// Whether stray nodes of a random field are moved until it is connected.
    pub connect: bool,
    /// What makes two nodes neighbours.
    pub link_rule: LinkRule,
    /// How many data centers the pull workload adds. Up to four stand in the corners, and more, up
    /// to 10,000, are spread evenly. Items are dealt out to them in turn.
    pub datacenters: u32,
    /// Where a sink is added. Left out, pull has none and the other workloads have it in the centre.
    pub sink: Option<SinkPlace>,
}

/// The outline of a random field.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Shape {
    /// A square with a corner at the origin.
    Square,
    /// The circle inside that square.
    Circle,
}

/// What makes two nodes neighbours.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum LinkRule {
    /// Being within range.
    Disc,
    /// Lying in the same or adjacent cells of side √2 times the range. This is the NICoCa paper's
    /// literal recipe. It gives several times the stated degree, and the field is not made
    /// connected.
    AdjacentCells,
}

/// Where the sink stands.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum SinkPlace {
    /// In the middle of the field.
    #[serde(alias = "center")]
    Centre,
    /// At its south-western corner.
    Corner,
}

impl Default for TopologySettings {
    fn default() -> Self {
        Self {
            layout: None,
            coordinates: None,
            movement: None,
            still: false,
            nodes: 100,
            degree: 10.0,
            shape: Shape::Square,
            side_m: 500.0,
            skew: 0.0,
            connect: true,
            link_rule: LinkRule::Disc,
            datacenters: 2,
            sink: None,
        }
    }
}

impl TopologySettings {
    pub(crate) fn validate(&self) -> Result<(), Invalid> {
        Invalid::unless_within("nodes", self.nodes as usize, 1..=limits::MAX_NODES)?;
        Invalid::unless_within("degree", self.degree, 1.0..=5000.0)?;
        Invalid::unless_within("side_m", self.side_m, 0.1..=1e7)?;
        Invalid::unless_within("skew", self.skew, 0.0..=1.0)?;
        Invalid::unless_within("datacenters", self.datacenters, 1..=10_000)
    }
}
