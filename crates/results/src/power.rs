//! What nodes draw once the network has settled, and how long their batteries would last at that.

use motecache_mote::{Energy, NodeId, Span, Time};
use motecache_radio::Medium;
use motecache_scenario::Plan;

use crate::{MeanAndMax, Simulation};

/// One node's totals at some moment.
#[derive(Debug, Clone, Copy)]
struct Totals {
    consumed: Energy,
    time_on: Span,
    radio_on: Span,
}

impl Totals {
    fn of(medium: &Medium, now: Time, node: NodeId) -> Self {
        let (time_on, radio_on) = (medium.time_on(now, node), medium.radio_on(now, node));
        Self { consumed: medium.consumed(now, node), time_on, radio_on }
    }

    /// Milliwatts and the radio's share of the time since `earlier`, if the node was on at all.
    fn rates_since(self, earlier: Self) -> Option<(f64, f64)> {
        let seconds = (self.time_on - earlier.time_on).as_secs_f64();
        let millijoules = (self.consumed - earlier.consumed).as_joules() * 1e3;
        let radio_on_s = (self.radio_on - earlier.radio_on).as_secs_f64();
        (seconds > 0.0).then(|| (millijoules / seconds, (radio_on_s / seconds).min(1.0)))
    }
}

/// What one node has drawn since the warm-up, over the time that it was on.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct NodePower {
    /// Its mean power.
    pub power_mw: f64,
    /// The share of the time that its radio was on.
    pub radio_on_ratio: f64,
    /// When its battery runs out if it goes on so, or when it did. `None` on mains power, for a
    /// node that a fault holds down or that reaches no server, and where listening is free.
    pub projected_death_s: Option<f64>,
}

/// The moments that power is measured from and to.
#[derive(Debug)]
pub(crate) struct Marks {
    warmup: Time,
    /// Empty until then.
    at_warmup: Vec<Totals>,
    /// Taken when half of the asking nodes are done, after which the load fades.
    at_full_load: Vec<Totals>,
    still_to_finish: usize,
    /// Whether the energy model charges for listening, without which nothing is projected.
    pub projects: bool,
}

impl Marks {
    pub fn new(plan: &Plan) -> Self {
        let askers = plan.field().ids().filter(|&node| plan.expected_requests(node).is_some());
        Self {
            warmup: Time::from_secs_f64(plan.scenario().warmup_s()),
            at_warmup: Vec::new(),
            at_full_load: Vec::new(),
            still_to_finish: askers.count().div_ceil(2),
            projects: !plan.scenario().energy.listening_is_free(),
        }
    }

    /// Whether so many nodes have finished their requests that power no longer is what it was.
    pub fn load_has_faded(&self) -> bool {
        !self.at_full_load.is_empty()
    }

    #[inline]
    pub fn next_time(&self) -> Time {
        if self.at_warmup.is_empty() { self.warmup } else { Time::NEVER }
    }
}

impl Simulation {
    /// What `node` has drawn; `None` until it has been on for a while after the warm-up.
    pub fn node_power(&self, node: NodeId) -> Option<NodePower> {
        let (power, tally) = (self.drawn_by(node)?, &self.tally.nodes[node.index()]);
        let projected_death_s = power.projected_death_s.filter(|_| tally.is_reachable);
        Some(NodePower { projected_death_s, ..power })
    }

    /// The same, with a projection even if `node` is unreachable.
    pub(crate) fn drawn_by(&self, node: NodeId) -> Option<NodePower> {
        let start = *self.marks.at_warmup.get(node.index())?;
        let (power_mw, radio_on_ratio) =
            Totals::of(&self.medium, self.now, node).rates_since(start)?;
        let at_full_load =
            self.marks.at_full_load.get(node.index()).and_then(|end| end.rates_since(start));
        let steady_mw =
            at_full_load.map_or(power_mw, |(full_load_mw, _)| full_load_mw.max(power_mw));
        let (battery, died) =
            (self.medium.battery(self.now, node), self.tally.nodes[node.index()].died);
        let projected_death_s = match (battery, died) {
            _ if !self.marks.projects => None,
            (Energy::ZERO, Some(died)) => Some(died.as_secs_f64()),
            (Energy::MAINS, _) | (_, Some(_)) => None,
            _ => (steady_mw > 0.0)
                .then(|| self.now.as_secs_f64() + battery.as_joules() * 1e3 / steady_mw),
        };
        Some(NodePower { power_mw, radio_on_ratio, projected_death_s })
    }

    /// Over the reachable nodes on batteries: power, the radio's share of the time, and the first death.
    pub(crate) fn power_summary(&self) -> (Option<MeanAndMax>, Option<MeanAndMax>, Option<f64>) {
        let field = self.plan.field();
        let motes =
            || field.ids().filter(|node| self.tally.nodes[node.index()].counts_for_lifetime());
        let powers: Vec<NodePower> = motes().filter_map(|node| self.node_power(node)).collect();
        let spread = |figure: fn(&NodePower) -> f64| {
            let max = powers.iter().map(figure).reduce(f64::max)?;
            Some(MeanAndMax {
                mean: powers.iter().map(figure).sum::<f64>() / powers.len() as f64,
                max,
            })
        };
        // A battery that ran out during the warm-up has no power to show.
        let emptied = motes().filter(|&node| self.medium.battery(self.now, node) == Energy::ZERO);
        let deaths =
            emptied.filter_map(|node| self.tally.nodes[node.index()].died.map(Time::as_secs_f64));
        let first = powers
            .iter()
            .filter_map(|power| power.projected_death_s)
            .chain(deaths)
            .reduce(f64::min)
            .filter(|_| self.marks.projects);
        (spread(|power| power.power_mw), spread(|power| power.radio_on_ratio), first)
    }

    pub(crate) fn mark_warmup(&mut self) {
        self.marks.at_warmup = self.totals();
    }

    pub(crate) fn note_workload_done(&mut self) {
        if self.marks.still_to_finish == 1 {
            self.marks.at_full_load = self.totals();
        }
        self.marks.still_to_finish = self.marks.still_to_finish.saturating_sub(1);
    }

    fn totals(&self) -> Vec<Totals> {
        self.plan.field().ids().map(|node| Totals::of(&self.medium, self.now, node)).collect()
    }
}
