//! Checking a request, and turning its candidates into scenarios.

use motecache_scenario::{Plan, Scenario, ScenarioBuilder, ScenarioError};
use motecache_terminal::console;
use motecache_terminal::failure::Failure;

use super::criteria::{Criteria, Objective, Requirement};
use super::model::{Model, Prediction};
use super::offered::keep_offered;
use super::parameters::build_space;
use super::proposals::Proposer;
use super::ranges::TTL;
use super::space::{Candidate, Setting, Space};
use super::surrogate::{Forecasts, Surrogate};
use super::work::Length;
use crate::comparison::{Axis, check_last_seed};
use crate::runner::Runner;
use crate::statistics::Metric;
use crate::store::Inputs;
use crate::sweep::toml_value;

/// The number of seeds that are reserved for the search.
pub(super) const SEARCH_SEEDS: u64 = 40;
/// The most seeds after the search's, on which the choice is reported.
pub(super) const FRESH_SEEDS: u64 = 10;
/// The most sets of fresh seeds. The next is used if one refutes a finalist.
pub(super) const FRESH_SETS: u64 = 3;

/// What the user asked for.
pub struct Request {
    /// The metric to optimise.
    pub objective: Objective,
    /// The bounds that must hold.
    pub requirements: Vec<Requirement>,
    /// The protocols to try beside the baseline; all if empty.
    pub protocols: Vec<String>,
    /// Values to try in place of the default ones, or for further keys.
    pub lists: Vec<Axis>,
}

/// A checked request.
pub(super) struct SearchSetup<'a> {
    pub runner: &'a Runner<'a>,
    builder: ScenarioBuilder,
    pub first_seed: u64,
    pub criteria: Criteria,
    pub space: Space,
    pub inputs: Inputs,
    /// Each stack's model, and the length of the search's runs on it.
    models: Vec<Model>,
    pub lengths: Vec<Length>,
}

impl<'a> SearchSetup<'a> {
    /// Checks every option of every parameter, and prints the scenario's notices.
    pub fn new(
        builder: &ScenarioBuilder,
        request: Request,
        runner: &'a Runner,
    ) -> Result<Self, Failure> {
        let (Request { objective, requirements, protocols, lists }, registry) =
            (request, runner.registry);
        let mut builder = builder.clone();
        let protocols = builder.add_protocols(&protocols, "--protocols")?;
        let scenario = builder.scenario(registry)?;
        check_last_seed(scenario.seed + SEARCH_SEEDS + FRESH_SETS * FRESH_SEEDS)
            .map_err(Failure::bad_input)?;
        let mut space = build_space(&builder, &scenario, &protocols, &lists, registry)?;
        let scenarios = keep_offered(&mut space, &builder, &lists, registry)?;
        let plan = |stack| {
            Plan::new(apply(&builder, space.settings(&space.start(stack, 0)))?.scenario(registry)?)
        };
        let plans = (0..space.stacks.len()).map(plan).collect::<Result<Vec<_>, _>>()?;
        console::print_notices(plans[0].notices());
        let criteria = Criteria::new(objective, requirements, &scenario);
        check_lifetime(&criteria, &scenarios)?;
        let (inputs, models) = (Inputs::read(&scenarios)?, plans.iter().map(Model::new).collect());
        let (first_seed, lengths) = (scenario.seed, Vec::new());
        let mut setup =
            Self { runner, builder, first_seed, criteria, space, inputs, models, lengths };
        setup.choose_lengths(&plans);
        if lists.iter().all(|list| list.key != TTL) {
            setup.limit_ttls(&plans);
        }
        Ok(setup)
    }

    fn prediction(&self, candidate: &Candidate) -> Prediction {
        self.models[candidate.stack].predict(self.space.values(candidate), candidate.caches())
    }

    /// See [`super::surrogate::Predict`]. The model knows nothing of an update.
    pub fn predict(&self, candidate: &Candidate, metrics: &[Metric]) -> Vec<Option<f64>> {
        let prediction = (!self.criteria.disseminates).then(|| self.prediction(candidate));
        metrics.iter().map(|metric| prediction?.of(*metric)).collect()
    }

    /// By the traffic of the model's best candidate on each stack.
    fn choose_lengths(&mut self, plans: &[Plan]) {
        let predict = |candidate: &Candidate, metrics: &[Metric]| self.predict(candidate, metrics);
        let (space, forecasts) = (&self.space, Forecasts::new(&self.criteria, &predict));
        let surrogate = Surrogate::fit(space, &forecasts, &[]);
        let proposer = Proposer { space, surrogate, ranking: Vec::new(), caches_fill: false };
        let length = |(stack, plan): (usize, &Plan)| {
            let best = proposer.climb(space.start(stack, 0), |_| true);
            Length::in_search(plan.scenario(), self.prediction(&best).frames_per_s)
        };
        self.lengths = plans.iter().enumerate().map(length).collect();
    }

    /// A run cannot show the effect of a TTL that is nearly as long as itself.
    fn limit_ttls(&mut self, plans: &[Plan]) {
        for ((stack, plan), length) in self.space.stacks.iter_mut().zip(plans).zip(&self.lengths) {
            let longest_s = length.0 * plan.scenario().nominal_length_s() / 2.0;
            for ttl in stack.parameters.iter_mut().filter(|own| own.key() == TTL) {
                let fitting = ttl.options.partition_point(|own| own.number <= Some(longest_s));
                ttl.options.truncate(fitting.max(ttl.start + 1));
            }
        }
    }

    /// The user's settings, then those of `candidate`, and then the `extra` ones.
    pub fn scenario(
        &self,
        candidate: &Candidate,
        extra: &[Setting],
    ) -> Result<Scenario, ScenarioError> {
        let settings = self.space.settings(candidate).into_iter().chain(extra);
        apply(&self.builder, settings)?.scenario(self.runner.registry)
    }

    /// The scenario of `candidate` at a fixed `length`.
    pub fn scenario_at(
        &self,
        candidate: &Candidate,
        length: Length,
    ) -> Result<Scenario, ScenarioError> {
        self.scenario(candidate, &length.settings(&self.scenario(candidate, &[])?))
    }
}

fn check_lifetime(criteria: &Criteria, scenarios: &[Scenario]) -> Result<(), Failure> {
    let problem = match criteria.needs(Metric::PROJECTED_LIFETIME) {
        true if criteria.disseminates => {
            "no lifetime can be projected from one update. Limit update_energy_j instead"
        }
        true if scenarios.iter().any(|own| own.energy.listening_is_free()) => {
            "no lifetime can be projected, as this energy model makes listening free. Start \
             from the `mote` preset, or set energy.model=states or energy.first-order.idle_mw; \
             or ask for --goal latency, with no bound on projected_lifetime_s"
        }
        _ => return Ok(()),
    };
    Err(Failure::bad_input(problem))
}

pub(super) fn apply<'a>(
    builder: &ScenarioBuilder,
    settings: impl IntoIterator<Item = &'a Setting>,
) -> Result<ScenarioBuilder, ScenarioError> {
    let mut builder = builder.clone();
    for Setting { key, value, .. } in settings {
        builder.set_value(key, toml_value(value), &format!("trying {key}={value}"))?;
    }
    Ok(builder)
}
