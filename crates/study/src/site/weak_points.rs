//! The weak links that nodes depend on, and the single points of failure.
//!
//! They are found on the median links, as a seed's shadowing says nothing about the real site.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use motecache_mote::NodeId;
use motecache_scenario::{Plan, Scenario};

use super::link_cost::SAFE_RANGE_SHARE;
use super::only_mains_forward;

/// A receiver's sensitivity lies this far above the noise floor.
const SENSITIVITY_SNR_DB: f64 = 0.4;
/// A margin is weak below one standard deviation of shadowing and fading, or else below this.
const MIN_MARGIN_DB: f64 = 3.0;
/// A link is weak if it delivers less than this in either direction.
const MIN_DELIVERY: f64 = 0.75;

/// Nodes are indices into the field.
#[derive(Debug, Clone, Default)]
pub(crate) struct WeakPoints {
    /// The weakest first.
    pub links: Vec<WeakLink>,
    /// Each node whose loss cuts others off from all gateways, and how many; the most first.
    pub single_points: Vec<(usize, usize)>,
    /// The nodes that have no route to a gateway.
    pub cut_off: Vec<usize>,
}

/// The best link that joins some nodes to the rest of the network.
#[derive(Debug, Clone)]
pub(crate) struct WeakLink {
    /// The end that is farther from the gateways, and the nearer one.
    pub ends: [usize; 2],
    pub length_m: f64,
    /// Above the receiver's sensitivity, where path loss decides the links.
    pub margin_db: Option<f64>,
    /// In the worse direction.
    pub delivery: f64,
    /// How many nodes have no better way to a gateway.
    pub dependants: usize,
}

impl WeakLink {
    /// More is better.
    fn strength(&self) -> (i64, i64) {
        let thousandths = |value: f64| (value * 1e3) as i64;
        (thousandths(self.margin_db.unwrap_or(self.delivery)), thousandths(-self.length_m))
    }
}

struct Network<'a>(&'a Plan);

impl WeakPoints {
    /// None are found in a random field, or where nodes move.
    pub fn of(scenario: &Scenario) -> Self {
        let mut median = scenario.clone();
        median.radio.path_loss.shadowing_db = 0.0;
        let is_one_site = scenario.topology.layout.is_some() || scenario.radio.links.is_some();
        let plan = is_one_site.then(|| Plan::new(median).ok()).flatten();
        let Some(plan) = plan.filter(|plan| plan.field().links().movement().is_none()) else {
            return Self::default();
        };
        let (network, radio) = (Network(&plan), &scenario.radio);
        let deviation_db = libm::hypot(radio.path_loss.shadowing_db, radio.log_distance.fading_db);
        let is_weak = |link: &WeakLink| match link.margin_db {
            Some(margin_db) => margin_db < deviation_db.max(MIN_MARGIN_DB),
            None if link.delivery < MIN_DELIVERY => true,
            None => {
                radio.links.is_none() && link.length_m > SAFE_RANGE_SHARE * plan.field().range_m()
            }
        };
        let mut links = network.strongest_tree();
        let mut parents = Vec::from_iter(links.iter().map(|link| link.ends[1]));
        parents.sort_unstable();
        parents.dedup();
        links.retain(is_weak);
        links.sort_by_key(|link| (link.strength(), Reverse(link.dependants)));

        let cut_off = network.cut_off_without(None);
        let stranded = |node| {
            let lost = network.cut_off_without(Some(node));
            (node, lost.iter().filter(|other| cut_off.binary_search(other).is_err()).count())
        };
        let mut single_points: Vec<_> = parents.into_iter().map(stranded).collect();
        single_points.retain(|(_, count)| *count > 0);
        single_points.sort_by_key(|(_, count)| Reverse(*count));
        Self { links, single_points, cut_off }
    }
}

impl Network<'_> {
    fn gateways(&self) -> impl Iterator<Item = usize> {
        let gateways = self.0.field().gateways();
        gateways.first.index()..gateways.first.index() + gateways.count as usize
    }

    fn forwards(&self, node: usize) -> bool {
        !only_mains_forward(self.0.scenario()) || self.0.field().nodes()[node].is_on_mains()
    }

    /// The links of `near` that deliver something both ways.
    fn links_from(&self, near: usize) -> impl Iterator<Item = WeakLink> {
        let (field, from) = (self.0.field(), NodeId(near as u32));
        let (links, has_margins) = (field.links(), self.0.scenario().radio.has_path_loss());
        let link = move |(to, delivery): (NodeId, f64)| WeakLink {
            ends: [to.index(), near],
            length_m: field.nodes()[near].position.distance(field.nodes()[to.index()].position),
            margin_db: links
                .snr_db(from, to)
                .filter(|_| has_margins)
                .map(|db| db - SENSITIVITY_SNR_DB),
            delivery: delivery.min(links.delivery(to, from)),
            dependants: 1,
        };
        links.deliveries(from).map(link).filter(|link| link.delivery > 0.0)
    }

    /// A maximum spanning tree from the gateways, by Prim's algorithm. Each of its links is the
    /// strongest between the nodes below it and all others.
    fn strongest_tree(&self) -> Vec<WeakLink> {
        let count = self.0.field().nodes().len();
        let (mut is_joined, mut best) = (vec![false; count], vec![None::<WeakLink>; count]);
        let mut open = BinaryHeap::from_iter(self.gateways().map(|node| ((i64::MAX, 0), node)));
        let mut tree = Vec::new();
        while let Some((_, node)) = open.pop() {
            if std::mem::replace(&mut is_joined[node], true) {
                continue;
            }
            tree.extend(best[node].take());
            for link in self.links_from(node).filter(|_| self.forwards(node)) {
                let far = link.ends[0];
                let is_better =
                    best[far].as_ref().is_none_or(|old| link.strength() > old.strength());
                if is_better && !is_joined[far] && !self.gateways().any(|own| own == far) {
                    open.push((link.strength(), far));
                    best[far] = Some(link);
                }
            }
        }
        let mut below = vec![0; count];
        for link in tree.iter_mut().rev() {
            link.dependants += below[link.ends[0]];
            below[link.ends[1]] += link.dependants;
        }
        tree
    }

    /// The motes other than `dead` that reach no gateway through nodes that hear each other.
    fn cut_off_without(&self, dead: Option<usize>) -> Vec<usize> {
        let (nodes, links) = (self.0.field().nodes(), self.0.field().links());
        let mut is_seen = Vec::from_iter((0..nodes.len()).map(|node| Some(node) == dead));
        let mut open = Vec::from_iter(self.gateways());
        while let Some(node) = open.pop() {
            if !std::mem::replace(&mut is_seen[node], true) && self.forwards(node) {
                let from = NodeId(node as u32);
                let is_new = |to: &NodeId| !is_seen[to.index()] && links.delivery(*to, from) > 0.0;
                open.extend(links.neighbours(from).filter(is_new).map(NodeId::index));
            }
        }
        (0..nodes.len()).filter(|&node| !is_seen[node] && nodes[node].role.is_mote()).collect()
    }
}
