//! The ways in which distance decides who hears whom.

use std::collections::BTreeMap;

use motecache_mote::{Invalid, NodeId, Position, Stream};
use motecache_radio::{Links, Rule};

use super::{FieldNode, Placement, positions};
use crate::{LinkRule, Scenario};

/// The most one-way links that a field may have.
const MAX_LINKS: f64 = 1e8;

/// The links that follow from where the nodes are.
pub(super) fn by_distance(placement: &Placement, scenario: &Scenario) -> Result<Links, Invalid> {
    let (places, range_m) = (positions(&placement.nodes), placement.range_m);
    let rule = match scenario.topology.link_rule {
        _ if scenario.radio.has_path_loss() => path_loss(&placement.nodes, &places, scenario)?,
        LinkRule::Disc => {
            let rule = Rule::Disc(placement.disc);
            if rule.reach_m() > range_m {
                refuse_too_many_links(&places, rule.reach_m())?;
            }
            rule
        }
        LinkRule::AdjacentCells => {
            // The far corners of two diagonal cells are four ranges apart.
            refuse_too_many_links(&places, 2.0 * range_m)?;
            return Ok(Links::measured(&places, 4.0 * range_m, adjacent_cells(&places, range_m)));
        }
    };
    Ok(match placement.ways.of(&placement.nodes) {
        Some(movement) => Links::moving(movement, rule),
        None => Links::by_rule(&places, &rule),
    })
}

pub(super) fn with_path_loss(
    nodes: &[FieldNode],
    places: &[Position],
    scenario: &Scenario,
) -> Result<Links, Invalid> {
    Ok(Links::by_rule(places, &path_loss(nodes, places, scenario)?))
}

fn path_loss(
    nodes: &[FieldNode],
    places: &[Position],
    scenario: &Scenario,
) -> Result<Rule, Invalid> {
    let keys = nodes.iter().map(|node| Stream::index_of(&node.name)).collect();
    let rule = Rule::path_loss(&scenario.radio, scenario.seed, keys);
    refuse_too_many_links(places, rule.reach_m())
        .map_err(|invalid| Invalid::new("radio.tx_dbm", invalid.problem))?;
    Ok(rule)
}

pub(super) fn refuse_link_count(links: f64, key: &str) -> Result<(), Invalid> {
    if links <= MAX_LINKS {
        return Ok(());
    }
    Err(Invalid::new(
        key,
        format!("would give about {links:.0} links; lower it to stay under {MAX_LINKS}"),
    ))
}

/// Refuses a range whose links would not fit in memory, judging by how crowded the field is.
pub fn refuse_too_many_links(places: &[Position], range_m: f64) -> Result<(), Invalid> {
    let sharing: f64 =
        cells(places, range_m).values().map(|cell| (cell.len() as f64).powi(2)).sum();
    let all_pairs = (places.len() as f64).powi(2);
    refuse_link_count((sharing * std::f64::consts::PI).min(all_pairs), "radio.range_m")
}

fn cells(places: &[Position], side_m: f64) -> BTreeMap<(i64, i64), Vec<NodeId>> {
    let mut cells: BTreeMap<_, Vec<NodeId>> = BTreeMap::new();
    for (place, id) in places.iter().zip(0..) {
        let cell = ((place.x / side_m).floor() as i64, (place.y / side_m).floor() as i64);
        cells.entry(cell).or_default().push(NodeId(id));
    }
    cells
}

fn adjacent_cells(places: &[Position], range_m: f64) -> Vec<(NodeId, NodeId, f64)> {
    let cells = cells(places, std::f64::consts::SQRT_2 * range_m);
    let mut links = Vec::new();
    for (&(column, row), members) in &cells {
        let block = (-1..=1).flat_map(|dx| {
            (-1..=1).map(move |dy| (column.saturating_add(dx), row.saturating_add(dy)))
        });
        for &to in block.filter_map(|cell| cells.get(&cell)).flatten() {
            links.extend(members.iter().filter(|&&from| from != to).map(|&from| (from, to, 1.0)));
        }
    }
    links
}
