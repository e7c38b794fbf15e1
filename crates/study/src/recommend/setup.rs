//! Checking a request, and turning its candidates into scenarios.

use motecache_mote::WorkloadKind;
use motecache_scenario::{Firmware, Registry, Scenario, ScenarioBuilder, ScenarioError};
use motecache_terminal::console;
use motecache_terminal::failure::Failure;

use super::criteria::{Criteria, Objective, Requirement};
use super::offered::keep_offered;
use super::parameters::build_space;
use super::search::SEARCH_SEEDS;
use super::space::{Candidate, Setting, Space};
use crate::comparison::{Axis, check_last_seed};
use crate::runner::Runner;
use crate::store::Inputs;
use crate::sweep::toml_value;

/// The number of seeds after the search's, on which the choice is reported.
pub(super) const FRESH_SEEDS: u64 = 10;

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
}

impl<'a> SearchSetup<'a> {
    /// Checks every option of every parameter, and prints the scenario's notices.
    pub fn new(
        builder: &ScenarioBuilder,
        request: Request,
        runner: &'a Runner,
    ) -> Result<Self, Failure> {
        let Request { objective, requirements, protocols, lists } = request;
        let mut builder = builder.clone();
        let protocols = builder.add_protocols(&protocols, "--protocols")?;
        let scenario = builder.scenario(runner.registry)?;
        check_last_seed(scenario.seed + SEARCH_SEEDS as u64 + FRESH_SEEDS)
            .map_err(Failure::bad_input)?;
        let registry = scenario.with_python(runner.registry)?;
        let mut space = build_space(&builder, &scenario, &protocols, lists, &registry)?;
        if scenario.firmware != Firmware::Ideal {
            keep_offered(&mut space, &builder, runner.registry)?;
        }
        let scenario_of =
            |own| apply(&builder, space.settings(own).map(|(_, s)| s), runner.registry);
        let candidates = space.covering_set();
        let scenarios = candidates.iter().map(scenario_of).collect::<Result<Vec<_>, _>>()?;
        let inputs = Inputs::read(&scenarios)?;
        let notices = runner.dry_run(&scenarios).into_iter().collect::<Result<Vec<_>, _>>()?;
        console::print_notices(&notices[0]);
        let has_readings = scenario.workload.kind == WorkloadKind::RegionQuery;
        let criteria = Criteria::new(objective, requirements, has_readings);
        if criteria.needs_projected_lifetime()
            && scenarios.iter().any(|s| s.energy.listening_is_free())
        {
            return Err(Failure::bad_input(
                "no lifetime can be projected, as this energy model makes listening free. Start \
                 from the `mote` preset, or set energy.model=states or energy.first-order.idle_mw; \
                 or ask for --goal latency, with no bound on projected_lifetime_s",
            ));
        }
        Ok(Self { runner, builder, first_seed: scenario.seed, criteria, space, inputs })
    }

    /// The user's settings, and then those of `candidate`.
    pub fn builder_of(&self, candidate: &Candidate) -> Result<ScenarioBuilder, ScenarioError> {
        let mut builder = self.builder.clone();
        for (_, Setting { key, value, .. }) in self.space.settings(candidate) {
            builder.set_value(key, toml_value(value), &format!("trying {key}={value}"))?;
        }
        Ok(builder)
    }

    /// The scenario of `candidate`, optionally with one `extra` setting.
    pub fn scenario(
        &self,
        candidate: &Candidate,
        extra: Option<&Setting>,
    ) -> Result<Scenario, ScenarioError> {
        let settings = self.space.settings(candidate).map(|(_, setting)| setting);
        apply(&self.builder, settings.chain(extra), self.runner.registry)
    }
}

pub(super) fn apply<'a>(
    builder: &ScenarioBuilder,
    settings: impl Iterator<Item = &'a Setting>,
    registry: &Registry,
) -> Result<Scenario, ScenarioError> {
    let mut builder = builder.clone();
    for Setting { key, value, .. } in settings {
        builder.set_value(key, toml_value(value), &format!("trying {key}={value}"))?;
    }
    builder.scenario(registry)
}
