//! The stages of `recommend`: search, confirmation, runs on fresh seeds, and sensitivity cases.
//!
//! Only the choice's and its rival's runs on fresh seeds continue until they are steady, because
//! their figures are reported. The others end after the first period that follows the warm-up.

use std::ops::Range;
use std::sync::Arc;
use std::time::{Duration, Instant};

use motecache_scenario::{Plan, ScenarioBuilder, ScenarioError};
use motecache_terminal::console;
use motecache_terminal::failure::Failure;

use super::elimination::{Evaluator, QUICK, THOROUGH};
use super::evaluation::Evaluation;
use super::recommendation::Recommendation;
use super::search::{SEARCH_SEEDS, Search};
use super::search_runner::SearchRunner;
use super::sensitivity::{SensitivityCase, sensitivity_settings};
use super::setup::{FRESH_SEEDS, Request, SearchSetup};
use super::space::{Candidate, Space};
use super::store::{SearchRun, SearchStore};
use crate::runner::Runner;
use crate::store::Destination;

/// The number of fresh seeds on which the sensitivity cases run.
const SENSITIVITY_SEEDS: u64 = 5;
/// The finalists run this many of the search's seeds and of the fresh ones, whatever the budget.
const MIN_SEEDS: usize = 3;

// The share of the budget at which each stage ends. Unused time goes to the next stage.
const SEARCH_END: f64 = 0.42;
const CONFIRMATION_END: f64 = 0.52;
const FRESH_SEEDS_END: f64 = 0.84;
const SENSITIVITY_END: f64 = 0.99;

/// Searches for up to `budget`. Runs that the destination already holds cost no time.
pub fn recommend(
    builder: &ScenarioBuilder,
    request: Request,
    runner: &Runner,
    destination: &Destination,
    budget: Duration,
) -> Result<Recommendation, Failure> {
    let started = Instant::now();
    let setup = SearchSetup::new(builder, request, runner)?;
    let SearchSetup { criteria, inputs, space, .. } = &setup;
    let files = inputs.run_files(destination, "recommend", criteria.to_string().into());
    let (directory, candidates) = (files.directory.clone(), space.size());
    let store = inputs.claim(&directory, || SearchStore::begin(files, criteria.to_string()))?;
    console::status(&format!(
        "searching {candidates} candidates for {criteria}; runs are saved in {}",
        directory.display()
    ));
    let mut runs = SearchRunner::new(&setup, store, started, budget);
    let ranking = search(&mut runs)?;

    runs.set_stage("running the choice on fresh seeds");
    run_fresh_seeds(&mut runs, &ranking, MIN_SEEDS as u64)?;
    runs.deadline = Some(FRESH_SEEDS_END);
    let mut finalists = run_fresh_seeds(&mut runs, &ranking, FRESH_SEEDS)?.into_iter();
    let complete = !runs.missed_deadline;
    let choice = finalists.next().ok_or_else(|| Failure::failed("a saved run has vanished"))?;

    let mut scenario = setup.scenario(&ranking[0], None)?;
    scenario.seed = fresh_seeds(&setup, 0).start;
    let plan = Arc::new(Plan::new(scenario.clone())?);
    runs.set_stage("varying load, popularity and path loss");
    runs.deadline = Some(SENSITIVITY_END);
    let sensitivity = run_sensitivity_cases(&mut runs, &ranking, &plan)?;
    // A layout file's range and links hold for all seeds, but a random field's range is one seed's.
    let saved = if scenario.topology.layout.is_some() { plan.scenario() } else { &scenario };
    Ok(Recommendation {
        directory,
        criteria: criteria.clone(),
        survey: Default::default(),
        choice,
        rival: finalists.next(),
        scenario: inputs.scenario_text(saved),
        chosen: saved.clone(),
        builder: setup.builder_of(&ranking[0])?,
        notices: plan.notices().to_vec(),
        plan: plan.clone(),
        sensitivity,
        candidates,
        was_feasible_in_search: runs.violation(&ranking[0]) == 0.0,
        searched: runs.finish(),
        complete,
    })
}

/// Returns the choice and then its rival.
fn search(runs: &mut SearchRunner) -> Result<Vec<Candidate>, Failure> {
    let mut search = Search::new(&runs.setup.space, runs);
    search.runs.deadline = Some(SEARCH_END);
    search.pass(QUICK)?;
    search.pass(THOROUGH)?;
    search.runs.deadline = Some(CONFIRMATION_END);
    search.confirm()?;
    search.runs.deadline = None;
    search.runs.run(&search.finalists(), MIN_SEEDS)?;
    Ok(search.ranking())
}

fn fresh_seeds(setup: &SearchSetup, count: u64) -> Range<u64> {
    let first = setup.first_seed + SEARCH_SEEDS as u64;
    first..first + count
}

fn run_fresh_seeds(
    runs: &mut SearchRunner,
    ranking: &[Candidate],
    count: u64,
) -> Result<Vec<Evaluation>, Failure> {
    let setup = runs.setup;
    let wanted = |own| Ok((setup.scenario(own, None)?, fresh_seeds(setup, count)));
    let wanted = ranking.iter().map(wanted).collect::<Result<Vec<_>, Failure>>()?;
    Ok(on_common_seeds(&setup.space, ranking, &runs.load_or_run(&wanted, true)?))
}

/// The finalists on the seeds that all of them have run; empty if there are none.
fn on_common_seeds(
    space: &Space,
    ranking: &[Candidate],
    runs: &[Vec<SearchRun>],
) -> Vec<Evaluation> {
    let seeds = runs.iter().map(Vec::len).min().unwrap_or(0);
    let finalists = ranking.iter().zip(runs);
    finalists.filter_map(|(own, runs)| Evaluation::new(space, own, &runs[..seeds])).collect()
}

fn run_sensitivity_cases(
    runs: &mut SearchRunner,
    ranking: &[Candidate],
    plan: &Plan,
) -> Result<Vec<SensitivityCase>, Failure> {
    let (setup, mut cases, mut wanted) = (runs.setup, Vec::new(), Vec::new());
    for (name, setting) in sensitivity_settings(plan) {
        let text =
            setting.as_ref().map(|own| format!("{}={}", own.key, own.value)).unwrap_or_default();
        let results = setting.map_err(str::to_owned).and_then(|setting| {
            let checked = |own| {
                let scenario = setup.scenario(own, Some(&setting))?.shortest();
                Plan::new(scenario.clone())
                    .map(|_| (scenario, fresh_seeds(setup, SENSITIVITY_SEEDS)))
            };
            let scenarios: Result<Vec<_>, ScenarioError> = ranking.iter().map(checked).collect();
            wanted.extend(scenarios.map_err(|error| error.to_string())?);
            Ok(Vec::new())
        });
        cases.push(SensitivityCase { name, setting: text, results });
    }
    let finished = runs.load_or_run(&wanted, true)?;
    let runnable = cases.iter_mut().filter(|case| case.results.is_ok());
    for (case, runs) in runnable.zip(finished.chunks(ranking.len())) {
        // One seed gives no interval, so the choice could not be beaten.
        case.results = match runs.iter().all(|seeds| seeds.len() >= 2) {
            true => Ok(on_common_seeds(&setup.space, ranking, runs)),
            false => Err("time ran out; repeat the command to continue".to_owned()),
        };
    }
    Ok(cases)
}
