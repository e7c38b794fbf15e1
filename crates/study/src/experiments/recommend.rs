//! `recommend`: a search within a time budget, and then a check of its choice on fresh seeds.
//!
//! Only the runs on fresh seeds go on until they are steady, as theirs are the reported figures.
//! The others end after the first period that follows the warm-up.

mod budget;
mod confirming;
mod doubts;
mod evidence;
mod knobs;
mod race;
mod runs;
mod search;
mod space;
#[cfg(test)]
mod tests;

use std::ops::Range;
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use motecache_mote::WorkloadKind;
use motecache_scenario::{Draft, Plan, Scenario, ScenarioError};
use motecache_terminal::console;
use motecache_terminal::failure::Failure;

use self::budget::Budget;
use self::confirming::SEARCH_SEEDS;
use self::race::{QUICK, THOROUGH, Trials};
use self::runs::Runs;
use self::search::Search;
use self::space::{Candidate, Setting, Space};
use crate::analysis::recommendation::{
    Extent, Objective, Question, Recommendation, Requirement, Trial, TrialStore, Tried, Variation,
};
use crate::analysis::{Axis, Origin};
use crate::experiments::Runner;
use crate::experiments::fingerprint::{
    Inputs, {self},
};

/// The seeds after the search's, on which the choice is reported.
const FRESH_SEEDS: u64 = 10;
/// The first of those, on which it is tried at sites that differ.
const VARIATION_SEEDS: u64 = 5;
/// The finalists run so many of the search's seeds and of the fresh ones, whatever the budget.
const MIN_SEEDS: usize = 3;

/// The share of the budget by which each stage ends. What one leaves over goes to the next.
const SEARCHED_BY: f64 = 0.42;
const CONFIRMED_BY: f64 = 0.52;
const REPORTED_BY: f64 = 0.84;
const VARIED_BY: f64 = 0.99;

/// What the user asked for.
pub struct Request {
    /// What is to be made as good as can be.
    pub objective: Objective,
    /// What must hold.
    pub requirements: Vec<Requirement>,
    /// The protocols to try beside no cache; all if empty.
    pub protocols: Vec<String>,
    /// Values to try, in place of the usual ones or for further keys.
    pub lists: Vec<Axis>,
}

/// A checked request.
pub struct Recommender<'a> {
    runner: &'a Runner<'a>,
    draft: Draft,
    scenario: Scenario,
    question: Question,
    space: Space,
    inputs: Inputs,
    origin: Origin,
    started: Instant,
}

impl<'a> Recommender<'a> {
    /// Checks every option of every knob, and tells the user how their input was taken.
    pub fn new(draft: &Draft, request: Request, runner: &'a Runner) -> Result<Self, Failure> {
        let (started, Request { objective, requirements, protocols, lists }) =
            (Instant::now(), request);
        let mut draft = draft.clone();
        let protocols = draft.add_protocols(&protocols, "--protocols")?;
        let scenario = draft.scenario(runner.registry)?;
        if i64::try_from(scenario.seed + SEARCH_SEEDS as u64 + FRESH_SEEDS).is_err() {
            return Err(Failure::bad_input(format!(
                "seeds end at {}; start from a lower `seed`",
                i64::MAX
            )));
        }
        let registry = scenario.with_python(runner.registry)?;
        let space = knobs::space(&draft, &scenario, &protocols, lists, &registry)?;
        let scenario_of =
            |own: &Candidate| with_settings(&draft, &space, own, None)?.scenario(runner.registry);
        let scenarios = space.samples().iter().map(scenario_of).collect::<Result<Vec<_>, _>>()?;
        let inputs = Inputs::read(&scenarios)?;
        let notices = runner.dry_run(&scenarios).into_iter().collect::<Result<Vec<_>, _>>()?;
        console::tell_notices(&notices[0]);
        let question = Question::new(
            objective,
            requirements,
            scenario.workload.kind == WorkloadKind::RegionQuery,
        );
        let listens_for_free = scenarios.iter().any(|own| own.energy.listening_is_free());
        if question.needs_projected_lifetime() && listens_for_free {
            return Err(Failure::bad_input(
                "no lifetime can be projected, as this energy model makes listening free. Start \
                 from the `mote` preset, or set energy.model=states or energy.first-order.idle_mw; \
                 or ask for --goal latency, with no bound on projected_lifetime_s",
            ));
        }
        let origin = inputs.origin(&scenarios)?;
        Ok(Self { runner, draft, scenario, question, space, inputs, origin, started })
    }

    /// Named after the search, so that the same command finds it again.
    pub fn default_directory(&self) -> PathBuf {
        let search = serde_json::json!([self.question.to_string(), self.origin]).to_string();
        let stem = format!("results/recommend-{}", fingerprint::short(&search));
        self.inputs.kept().default_directory(&stem)
    }

    /// Searches for up to `budget`, counted from [`Recommender::new`]. Runs that `directory` holds cost nothing.
    pub fn run(
        &self,
        directory: &Path,
        budget: Duration,
        any_build: bool,
    ) -> Result<Recommendation, Failure> {
        self.inputs.kept().recorded_reads(directory)?;
        let store = TrialStore::begin(directory, self.origin.clone(), &self.question, any_build);
        let store = store.map_err(Failure::bad_input)?;
        self.inputs.kept().keep_in(directory)?;
        let candidates = self.space.size();
        console::tell(&format!(
            "searching {candidates} candidates for {}; runs are saved in {}",
            self.question,
            directory.display()
        ));
        let budget = Budget::new(self.started, budget);
        let mut runs = Runs::new(self, store, &budget);
        let (ranking, extent) = self.search(&mut runs, &budget)?;

        runs.announce("running the choice on fresh seeds");
        runs.deadline = None;
        self.on_fresh_seeds(&mut runs, &ranking, MIN_SEEDS as u64)?;
        runs.deadline = budget.until(REPORTED_BY);
        let mut finalists = self.on_fresh_seeds(&mut runs, &ranking, FRESH_SEEDS)?.into_iter();
        let choice = finalists.next().ok_or_else(|| Failure::failed("a saved run has vanished"))?;

        let mut scenario = self.scenario_of(&ranking[0], None)?;
        scenario.seed = self.fresh_seeds(0).start;
        let plan = Plan::new(scenario.clone())?;
        runs.announce("varying load, popularity and path loss");
        runs.deadline = budget.until(VARIED_BY);
        let variations = self.vary(&mut runs, &ranking, &plan)?;
        budget.close();
        // A file's range and links hold for all seeds, but a random field's range is one seed's.
        let saved = if scenario.topology.layout.is_some() { plan.scenario() } else { &scenario };
        Ok(Recommendation {
            question: self.question.clone(),
            choice,
            rival: finalists.next(),
            scenario: self.inputs.kept().scenario_text(saved),
            notices: plan.notices().to_vec(),
            variations,
            tried: runs.tried(),
            candidates,
            looked_fit: evidence::miss(runs.seen(&ranking[0])) == 0.0,
            extent,
        })
    }

    /// The choice and then its rival, and how far the search got.
    fn search(
        &self,
        runs: &mut Runs,
        budget: &Budget,
    ) -> Result<(Vec<Candidate>, Extent), Failure> {
        let (mut search, mut extent) = (Search::new(&self.space), Extent::Partial);
        runs.deadline = budget.until(SEARCHED_BY);
        for (effort, reached) in [(QUICK, Extent::FirstPass), (THOROUGH, Extent::Complete)] {
            search.pass(runs, effort)?;
            if runs.is_cut_short {
                break;
            }
            extent = reached;
        }
        runs.deadline = budget.until(CONFIRMED_BY);
        search.confirm(runs)?;
        if runs.is_cut_short && extent == Extent::Complete {
            extent = Extent::FirstPass;
        }
        runs.deadline = None;
        runs.run(&search.finalists(), MIN_SEEDS)?;
        Ok((search.ranking(runs), extent))
    }

    fn fresh_seeds(&self, count: u64) -> Range<u64> {
        let first = self.scenario.seed + SEARCH_SEEDS as u64;
        first..first + count
    }

    fn on_fresh_seeds(
        &self,
        runs: &mut Runs,
        ranking: &[Candidate],
        count: u64,
    ) -> Result<Vec<Tried>, Failure> {
        let wanted = |own| Ok((self.scenario_of(own, None)?, self.fresh_seeds(count)));
        let wanted = ranking.iter().map(wanted).collect::<Result<Vec<_>, Failure>>()?;
        let trials = runs.make(&wanted, true)?;
        Ok(self.on_common_seeds(ranking, &trials, fewest(&trials)))
    }

    fn on_common_seeds(
        &self,
        ranking: &[Candidate],
        trials: &[Vec<Trial>],
        seeds: usize,
    ) -> Vec<Tried> {
        let tried = |(own, trials): (_, &Vec<Trial>)| {
            Tried::new(self.space.deployment(own), &trials[..seeds])
        };
        ranking.iter().zip(trials).filter_map(tried).collect()
    }

    fn vary(
        &self,
        runs: &mut Runs,
        ranking: &[Candidate],
        plan: &Plan,
    ) -> Result<Vec<Variation>, Failure> {
        let (mut variations, mut wanted) = (Vec::new(), Vec::new());
        for (name, setting) in doubts::doubts(plan) {
            let scenarios = setting.clone().map_err(str::to_owned).and_then(|setting| {
                let scenario = |own| {
                    let scenario = self.scenario_of(own, Some(&setting))?.shortest();
                    Plan::new(scenario.clone())
                        .map(|_| (scenario, self.fresh_seeds(VARIATION_SEEDS)))
                };
                ranking
                    .iter()
                    .map(scenario)
                    .collect::<Result<Vec<_>, _>>()
                    .map_err(|e| e.to_string())
            });
            let setting =
                setting.map(|own| format!("{}={}", own.key, own.value)).unwrap_or_default();
            let results = scenarios.map(|scenarios| wanted.extend(scenarios)).map(|()| Vec::new());
            variations.push(Variation { name: name.to_owned(), setting, results });
        }
        let trials = runs.make(&wanted, false)?;
        let made = variations.iter_mut().filter(|variation| variation.results.is_ok());
        for (variation, trials) in made.zip(trials.chunks(ranking.len())) {
            variation.results = match fewest(trials) {
                // One seed gives no interval, so the choice could not be beaten.
                ..2 => Err("time ran out; the same command goes on from here".to_owned()),
                seeds => Ok(self.on_common_seeds(ranking, trials, seeds)),
            };
        }
        Ok(variations)
    }

    fn scenario_of(
        &self,
        candidate: &Candidate,
        further: Option<&Setting>,
    ) -> Result<Scenario, ScenarioError> {
        with_settings(&self.draft, &self.space, candidate, further)?.scenario(self.runner.registry)
    }
}

fn fewest(trials: &[Vec<Trial>]) -> usize {
    trials.iter().map(Vec::len).min().unwrap_or(0)
}

fn with_settings(
    draft: &Draft,
    space: &Space,
    candidate: &Candidate,
    further: Option<&Setting>,
) -> Result<Draft, ScenarioError> {
    let mut draft = draft.clone();
    for Setting { key, value, .. } in
        space.settings(candidate).into_iter().map(|(_, own)| own).chain(further)
    {
        draft.set_value(
            key,
            crate::experiments::axis::value_of(value),
            &format!("trying {key}={value}"),
        )?;
    }
    Ok(draft)
}
