//! Which nodes move, and how.

use std::collections::HashMap;
use std::path::Path;

use motecache_formats::{Layout, read_layout};
use motecache_mote::Waypoint;
use motecache_radio::Movement;

use super::FieldNode;
use crate::{LinkRule, Scenario, ScenarioError};

/// Moving nodes may all meet, and then each has a link to every other.
const MAX_MOVING_NODES: usize = 10_000;

/// The waypoints of the nodes that move, by name.
#[derive(Default)]
pub(super) struct Tracks {
    by_name: HashMap<String, Vec<Waypoint>>,
    period_s: Option<f64>,
}

/// Gives the nodes of `layout` the start positions and the waypoints of the file at `path`.
pub(super) fn apply_file(
    path: &Path,
    layout: &mut Layout,
    notices: &mut Vec<String>,
) -> Result<(), ScenarioError> {
    let movement = read_layout(path, None)?;
    let refuse = |problem| Err(ScenarioError::at(path.display(), problem));
    notices.extend(movement.notice.map(|notice| format!("{}: {notice}", path.display())));
    if layout.nodes.iter().chain(&movement.nodes).any(|node| node.earth.is_some()) {
        return refuse("movement and its layout must both be in metres, to share an origin");
    }
    let by_id: HashMap<String, usize> =
        layout.nodes.iter().map(|node| node.id.clone()).zip(0..).collect();
    let (listed, mut unknown) = (movement.nodes.len(), Vec::new());
    for mover in movement.nodes {
        let index = match movement.numbered_by_order {
            true => mover.id.parse().ok(),
            false => by_id.get(&mover.id).copied(),
        };
        match index.and_then(|index| layout.nodes.get_mut(index)) {
            Some(node) => (node.position, node.waypoints) = (mover.position, mover.waypoints),
            None => unknown.push(mover.id),
        }
    }
    if unknown.len() == listed {
        return refuse("moves no node of the layout; the two files must use the same ids");
    }
    let (file, count, some) = (path.display(), unknown.len(), &unknown[..unknown.len().min(5)]);
    if movement.numbered_by_order {
        notices.push(format!("{file}: its nodes are taken to be the layout's, counted from 0"));
    }
    if count > 0 {
        notices.push(format!(
            "{file}: left out {count} nodes that the layout lacks, such as {some:?}"
        ));
    }
    layout.repeats_after_s = movement.repeats_after_s;
    Ok(())
}

impl Tracks {
    /// Takes the waypoints out of `layout`, with a notice if `scenario` cannot use them.
    pub fn take(
        path: &Path,
        layout: &mut Layout,
        scenario: &Scenario,
        notices: &mut Vec<String>,
    ) -> Result<Self, ScenarioError> {
        let moves = |track: &[Waypoint]| track.iter().any(|w| w.position != track[0].position);
        let movers = layout.nodes.iter_mut().filter(|node| moves(&node.waypoints));
        let by_name = movers.map(|node| (node.id.clone(), std::mem::take(&mut node.waypoints)));
        let tracks = Self { by_name: by_name.collect(), period_s: layout.repeats_after_s };
        let (topology, count) = (&scenario.topology, tracks.by_name.len());
        let reason = match () {
            _ if count == 0 || topology.still => return Ok(Self::default()),
            _ if scenario.radio.links.is_some() => "the links are measured",
            _ if topology.link_rule != LinkRule::Disc && !scenario.radio.has_path_loss() => {
                "`topology.link_rule` decides the links"
            }
            _ if layout.nodes.len() > MAX_MOVING_NODES => {
                let problem = format!(
                    "a field in which nodes move may have {MAX_MOVING_NODES} nodes, not {}; set \
                     `topology.still` to true to keep them at their start",
                    layout.nodes.len()
                );
                return Err(ScenarioError::at(path.display(), problem));
            }
            _ => {
                notices.push(tracks.notice(layout.nodes.len()));
                return Ok(tracks);
            }
        };
        notices.push(format!("{}: the movement is left out, as {reason}", path.display()));
        Ok(Self::default())
    }

    fn notice(&self, nodes: usize) -> String {
        let legs = self.by_name.values().flat_map(|track| track.windows(2));
        let moving = legs.filter(|leg| leg[0].position != leg[1].position);
        let (first_s, last_s) = moving.fold((f64::INFINITY, 0.0f64), |(first_s, last_s), leg| {
            (first_s.min(leg[0].at_s), last_s.max(leg[1].at_s))
        });
        let again =
            self.period_s.map(|s| format!(", and start over every {s} s")).unwrap_or_default();
        format!(
            "{} of {nodes} nodes move between {first_s:.1} s and {last_s:.1} s{again}. Each knows \
             only where it started. Set `topology.still` to true to keep them there",
            self.by_name.len()
        )
    }

    /// The movement of all `nodes`, if any moves.
    pub fn of(&self, nodes: &[FieldNode]) -> Option<Movement> {
        let track = |node: &FieldNode| {
            let stationary = || vec![Waypoint { at_s: 0.0, position: node.position }];
            self.by_name.get(&node.name).cloned().unwrap_or_else(stationary)
        };
        (!self.by_name.is_empty())
            .then(|| Movement::new(nodes.iter().map(track).collect(), self.period_s))
    }
}
