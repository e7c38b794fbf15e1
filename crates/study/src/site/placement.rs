//! Places gateways and relays where they most lower the cost of the routes to the gateways.
//!
//! With pessimistic links, it adds one node at a time, and moves each again once the others are there.
//! It then drops those that help neither with such links nor with the scenario's own. Nothing in it
//! is random.

use motecache_mote::{Position, Rectangle};
use motecache_radio::RadioSettings;

use super::Additions;
use super::link_cost::LinkCost;

/// The points along each side of the field that are tried first.
const GRID: u32 = 24;
/// How often the step around the best of them is halved.
const REFINEMENTS: u32 = 4;
/// How often each added node is placed again, at most.
const ROUNDS: u32 = 6;
/// A node helps if it lowers the product of the worst and the mean route cost by this share.
const MIN_GAIN: f64 = 0.1;
/// The route cost of a node that has no usable route.
const CUT_OFF_COST: f64 = 1e4;
/// A new node keeps this share of a link's reach from all others.
const CLEARANCE: f64 = 0.02;

#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) struct Node {
    pub at: Position,
    pub is_gateway: bool,
    pub forwards: bool,
    /// Whether it has traffic of its own, so that its route counts.
    pub has_traffic: bool,
}

struct Planner<'a> {
    /// With pessimistic links.
    cost: LinkCost,
    nominal_cost: LinkCost,
    bounds: Rectangle,
    /// The layout's own nodes, which come first in every list.
    fixed: &'a [Node],
}

/// The nodes to add to `fixed`, where links follow from `radio`, or else from a range.
pub(super) fn place(
    fixed: &[Node],
    (radio, range_m): (&RadioSettings, f64),
    allowed: Additions,
) -> Vec<Node> {
    let planner = Planner {
        cost: LinkCost::pessimistic(radio, range_m),
        nominal_cost: LinkCost::new(radio, range_m),
        bounds: Rectangle::around(fixed.iter().map(|node| node.at)),
        fixed,
    };
    let mut nodes = fixed.to_vec();
    planner.add(&mut nodes, allowed);
    // The widest gap draws every new node towards it. If they cannot close it, the next one gets them.
    let most = fixed.len() + (allowed.gateways + allowed.relays) as usize;
    while nodes.len() < most && planner.give_up_on_widest_gap(&mut nodes) {
        planner.add(&mut nodes, allowed);
    }
    nodes.split_off(fixed.len())
}

/// Dijkstra's algorithm from the `open` nodes, which lowers `costs` wherever they give a better route.
fn spread(nodes: &[Node], costs: &mut [f64], mut open: Vec<usize>, link: impl Fn(f64) -> f64) {
    while let Some(at) = (0..open.len()).min_by(|&a, &b| costs[open[a]].total_cmp(&costs[open[b]]))
    {
        let from = open.swap_remove(at);
        for (to, node) in nodes.iter().enumerate() {
            // No link costs less than 1.
            if costs[from] + 1.0 >= costs[to] {
                continue;
            }
            let cost = costs[from] + link(nodes[from].at.distance(node.at));
            if cost < costs[to] {
                costs[to] = cost;
                if node.forwards && !open.contains(&to) {
                    open.push(to);
                }
            }
        }
    }
}

fn route_costs(nodes: &[Node], link: impl Fn(f64) -> f64) -> Vec<f64> {
    let start = |node: &Node| if node.is_gateway { 0.0 } else { f64::INFINITY };
    let mut costs = Vec::from_iter(nodes.iter().map(start));
    spread(nodes, &mut costs, (0..nodes.len()).filter(|&n| nodes[n].is_gateway).collect(), link);
    costs
}

/// The worst route cost times their sum.
fn score(nodes: &[Node], costs: impl IntoIterator<Item = f64>) -> f64 {
    let counted = nodes.iter().zip(costs).filter(|(node, _)| node.has_traffic);
    let (worst, sum) =
        counted.fold((0.0, 0.0), |(worst, sum), (_, cost)| (cost.max(worst), sum + cost));
    worst * sum
}

impl Planner<'_> {
    /// Adds gateways and then relays, as far as they are `allowed` and help.
    fn add(&self, nodes: &mut Vec<Node>, allowed: Additions) {
        for (is_gateway, most) in [(true, allowed.gateways), (false, allowed.relays)] {
            let added = nodes[self.fixed.len()..].iter().filter(|own| own.is_gateway == is_gateway);
            for _ in added.count()..most as usize {
                nodes.extend(self.best_node(nodes, is_gateway, None));
            }
        }
        self.settle(nodes);
        while let Some(index) = self.least_useful(nodes) {
            nodes.remove(index);
            self.settle(nodes);
        }
    }

    /// Stops counting the nodes beyond the widest gap. Returns false if no node is cut off.
    fn give_up_on_widest_gap(&self, nodes: &mut [Node]) -> bool {
        let usable = usable_costs(nodes, &self.nominal_cost);
        let costs = route_costs(nodes, |length_m| self.cost.at(length_m));
        let is_cut_off = |&node: &usize| nodes[node].has_traffic && usable[node] == CUT_OFF_COST;
        let cut_off = Vec::from_iter((0..nodes.len()).filter(is_cut_off));
        let worst = cut_off.iter().map(|&node| costs[node]).fold(0.0, f64::max);
        for &node in cut_off.iter().filter(|&&node| 2.0 * costs[node] >= worst) {
            nodes[node].has_traffic = false;
        }
        !cut_off.is_empty()
    }

    /// The best further node. It stays at `current` unless another place is better.
    fn best_node(&self, nodes: &[Node], is_gateway: bool, current: Option<Node>) -> Option<Node> {
        let link = |length_m| self.cost.at(length_m);
        let before = route_costs(nodes, link);
        let rated = |(x, y): (f64, f64)| {
            let node = self.node_at(x, y, is_gateway);
            let clearance_m = CLEARANCE * self.cost.reach_m();
            nodes.iter().all(|other| other.at.distance(node.at) >= clearance_m).then_some(())?;
            let parents = nodes.iter().zip(&before).filter(|(other, _)| other.forwards);
            let uplinks = parents.map(|(other, cost)| cost + link(other.at.distance(node.at)));
            let own = if is_gateway { 0.0 } else { uplinks.fold(f64::INFINITY, f64::min) };
            let (all, mut costs) = ([nodes, &[node]].concat(), [&before[..], &[own]].concat());
            spread(&all, &mut costs, vec![nodes.len()], link);
            Some((score(&all, costs), node))
        };
        let best_of = |points: Vec<(f64, f64)>| {
            points
                .into_iter()
                .filter_map(&rated)
                .min_by(|a, b| a.0.total_cmp(&b.0))
                .map(|best| best.1)
        };
        let around =
            |(x, y): (f64, f64), (dx, dy): (f64, f64), steps: std::ops::RangeInclusive<i32>| {
                let row =
                    |j| steps.clone().map(move |i| (x + f64::from(i) * dx, y + f64::from(j) * dy));
                Vec::from_iter(steps.clone().flat_map(row))
            };
        let bounds = self.bounds;
        let mut step = (bounds.width() / f64::from(GRID), bounds.height() / f64::from(GRID));
        let grid = around((bounds.min_x, bounds.min_y), step, 0..=GRID as i32);
        let mut best =
            best_of(current.iter().map(|own| (own.at.x, own.at.y)).chain(grid).collect())?;
        for _ in 0..REFINEMENTS {
            let centre = (best.at.x, best.at.y);
            step = (step.0 / 2.0, step.1 / 2.0);
            best = best_of([vec![centre], around(centre, step, -1..=1)].concat())?;
        }
        Some(best)
    }

    /// On a grid of decimetres, and as high as the nearest node of the layout.
    fn node_at(&self, x: f64, y: f64, is_gateway: bool) -> Node {
        // Adding zero turns -0 into 0.
        let [x, y] = [x, y].map(|metres| (metres * 10.0).round() / 10.0 + 0.0);
        let flat = Position::flat(x, y);
        let away = |node: &&Node| Position { z: 0.0, ..node.at }.distance(flat);
        let nearest = self.fixed.iter().min_by(|a, b| away(a).total_cmp(&away(b)));
        let at = Position { z: nearest.map_or(0.0, |node| node.at.z), ..flat };
        Node { at, is_gateway, forwards: true, has_traffic: false }
    }

    /// Places each added node again, until none moves.
    fn settle(&self, nodes: &mut Vec<Node>) {
        for _ in 0..ROUNDS {
            let before = nodes.clone();
            for index in self.fixed.len()..nodes.len() {
                let own = nodes.remove(index);
                let moved = self.best_node(nodes, own.is_gateway, Some(own));
                nodes.insert(index, moved.unwrap_or(own));
            }
            if *nodes == before {
                break;
            }
        }
    }

    /// The added node that is missed least, unless all help.
    fn least_useful(&self, nodes: &[Node]) -> Option<usize> {
        let scores = |nodes: &[Node]| {
            [&self.cost, &self.nominal_cost].map(|own| score(nodes, usable_costs(nodes, own)))
        };
        let with = scores(nodes);
        let gain = |index: usize| {
            let others = [&nodes[..index], &nodes[index + 1..]].concat();
            // The only gateway is needed, even if it reaches nobody.
            let without = others.iter().any(|node| node.is_gateway).then(|| scores(&others))?;
            // The ratio is 0/0 where no node with traffic can be reached.
            Some((index, 1.0 - (with[0] / without[0]).min(with[1] / without[1]).min(1.0)))
        };
        let added = (self.fixed.len()..nodes.len()).rev();
        let (index, least) = added.filter_map(gain).min_by(|a, b| a.1.total_cmp(&b.1))?;
        (least < MIN_GAIN).then_some(index)
    }
}

/// The route costs if only usable links count.
fn usable_costs(nodes: &[Node], cost: &LinkCost) -> Vec<f64> {
    let usable =
        |length_m| if length_m <= cost.reach_m() { cost.at(length_m) } else { f64::INFINITY };
    route_costs(nodes, usable).into_iter().map(|cost| cost.min(CUT_OFF_COST)).collect()
}

#[cfg(test)]
mod tests {
    use motecache_radio::ChannelKind;

    use super::*;

    /// Where nodes are added to a row that has a gateway at 0. Pessimistic links reach about 50 m.
    fn added_to_row(sensors: &[f64], gateways: u32, relays: u32) -> Vec<f64> {
        let radio = RadioSettings { channel: ChannelKind::LogDistance, ..RadioSettings::default() };
        let node = |&x: &f64| Node {
            at: Position::flat(x, 0.0),
            is_gateway: x == 0.0,
            forwards: true,
            has_traffic: x != 0.0,
        };
        let fixed = Vec::from_iter([0.0].iter().chain(sensors).map(node));
        let added = place(&fixed, (&radio, 0.0), Additions { gateways, relays });
        let mut places = Vec::from_iter(added.iter().map(|node| node.at.x));
        places.sort_by(f64::total_cmp);
        places
    }

    #[track_caller]
    fn assert_near(places: &[f64], expected: &[f64]) {
        let is_near = places.iter().zip(expected).all(|(a, b)| (a - b).abs() < 3.0);
        assert!(is_near && places.len() == expected.len(), "{places:?}");
    }

    #[test]
    fn relays_divide_a_gap_evenly() {
        assert_near(&added_to_row(&[20.0, 100.0], 0, 1), &[60.0]);
        assert_near(&added_to_row(&[150.0], 0, 2), &[50.0, 100.0]);
    }

    #[test]
    fn no_node_is_added_that_does_not_help() {
        assert_near(&added_to_row(&[5.0, 10.0], 2, 2), &[]);
        assert_near(&added_to_row(&[20.0, 400.0], 0, 1), &[]);
    }

    #[test]
    fn a_node_that_cannot_be_reached_does_not_deprive_the_others() {
        assert_near(&added_to_row(&[20.0, 100.0, 900.0], 0, 1), &[60.0]);
    }

    #[test]
    fn a_gateway_goes_to_the_far_cluster() {
        assert_near(&added_to_row(&[20.0, 380.0, 420.0], 1, 1), &[400.0]);
    }
}
