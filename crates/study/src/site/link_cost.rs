//! The cost of a link by its length.

use motecache_mote::{NodeId, Position};
use motecache_radio::{Links, RadioSettings, Rule};

/// A pessimistic path loss exponent is this much higher, as in the sensitivity case.
const EXPONENT_MARGIN: f64 = 0.3;
/// A disc's pessimistic range is this share of the given one, likewise.
pub(super) const SAFE_RANGE_SHARE: f64 = 0.85;
/// The cost at which a link is no longer usable: an ETX of 4, which is RPL Lite's limit.
const MAX_COST: f64 = 16.0;
/// The middles of eight equally likely bands of the standard normal distribution.
const DEVIATIONS: [f64; 8] = [-1.534, -0.887, -0.489, -0.157, 0.157, 0.489, 0.887, 1.534];
/// The power of the length with which the cost grows near the reach of a disc, and beyond any reach.
/// It is so high that a gap is cheapest when divided evenly.
const STEEPNESS: i32 = 12;
const STEPS_PER_RANGE: f64 = 100.0;

/// The square of a link's ETX, as an option of MRHOF has it, so that two safe hops cost less than
/// one doubtful hop. A site's shadowing is unknown, so the delivery is a mean over it.
pub(super) struct LinkCost {
    step_m: f64,
    /// At each multiple of the step, as far as links are usable.
    costs: Vec<f64>,
}

impl LinkCost {
    /// The costs if links are worse than `radio` says.
    pub fn pessimistic(radio: &RadioSettings, range_m: f64) -> Self {
        let mut radio = radio.clone();
        radio.path_loss.exponent += EXPONENT_MARGIN;
        Self::new(&radio, SAFE_RANGE_SHARE * range_m)
    }

    /// `range_m` counts only where there is no path loss.
    pub fn new(radio: &RadioSettings, range_m: f64) -> Self {
        if !radio.has_path_loss() {
            let share = |step| f64::from(step) / STEPS_PER_RANGE;
            let cost = |step| 1.0 + (MAX_COST - 1.0) * share(step).powi(STEEPNESS);
            let costs = (0..=STEPS_PER_RANGE as u32).map(cost).collect();
            return Self { step_m: range_m / STEPS_PER_RANGE, costs };
        }
        let mut radio = radio.clone();
        let shadowing_db = std::mem::take(&mut radio.path_loss.shadowing_db);
        let rules = DEVIATIONS.map(|deviation| {
            let tx_dbm = radio.tx_dbm + deviation * shadowing_db;
            Rule::path_loss(&RadioSettings { tx_dbm, ..radio.clone() }, 0, vec![0, 1])
        });
        let step_m = radio.nominal_range_m() / STEPS_PER_RANGE;
        let cost = |step: u32| {
            let ends = [Position::flat(0.0, 0.0), Position::flat(f64::from(step) * step_m, 0.0)];
            let delivery = |rule| Links::by_rule(&ends, rule).delivery(NodeId(0), NodeId(1));
            let both_ways: f64 = rules.iter().map(|rule| delivery(rule).powi(2)).sum();
            (rules.len() as f64 / both_ways).powi(2)
        };
        let steps = 0..100 * STEPS_PER_RANGE as u32;
        Self { step_m, costs: steps.map(cost).take_while(|cost| *cost <= MAX_COST).collect() }
    }

    /// The length of the longest usable link.
    pub fn reach_m(&self) -> f64 {
        self.step_m * self.costs.len().saturating_sub(1).max(1) as f64
    }

    /// Beyond the reach it goes on growing. A relay in a gap then counts as progress, even if the
    /// gap needs two.
    pub fn at(&self, length_m: f64) -> f64 {
        let steps = length_m / self.step_m;
        match self.costs.get(steps as usize..) {
            Some([near, far, ..]) => near + (far - near) * steps.fract(),
            _ => MAX_COST * (length_m / self.reach_m()).powi(STEEPNESS).max(1.0),
        }
    }
}
