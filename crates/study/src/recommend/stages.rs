//! The stages of `recommend`: the search, runs on fresh seeds, and sensitivity cases.
//!
//! The counted work of the search's runs decides how long and how many the later ones are.

use std::ops::Range;
use std::sync::Arc;
use std::time::{Duration, Instant};

use motecache_scenario::{Plan, ScenarioBuilder, ScenarioError};
use motecache_terminal::console;
use motecache_terminal::failure::Failure;

use super::evaluation::Evaluation;
use super::recommendation::Recommendation;
use super::scoring::violation;
use super::search::{Evaluator, Search, Stop};
use super::search_runner::SearchRunner;
use super::sensitivity::SensitivityCase;
use super::setup::{FRESH_SEEDS, FRESH_SETS, Request, SEARCH_SEEDS, SearchSetup};
use super::space::{Candidate, Setting, Space};
use super::store::{SearchRun, SearchStore};
use super::surrogate::Forecasts;
use super::variations::{Variation, variations};
use super::work::{FRESH_WORK, Length, SEARCH_WORK, SENSITIVITY_WORK, work_of};
use crate::report::row;
use crate::runner::Runner;
use crate::statistics::{Metric, mean};
use crate::store::Destination;

/// The finalists run this many fresh seeds whatever the budget.
const FIRST_FRESH_SEEDS: u64 = 3;
/// And this many whatever their work.
const MIN_FRESH_SEEDS: u64 = 5;
/// Runs continue until they are steady only if there is work for this many times their least length.
const STEADY_GROWTH: f64 = 8.0;
/// The seeds of a sensitivity case: the fewest, those for which runs are shortened, and the most.
const CASE_SEEDS: [u64; 3] = [2, 3, 5];

/// Searches until it has finished, or the `budget` is spent. Runs that the destination already holds
/// cost no time.
pub fn recommend(
    builder: &ScenarioBuilder,
    request: Request,
    runner: &Runner,
    destination: &Destination,
    budget: Duration,
) -> Result<Recommendation, Failure> {
    let started = Instant::now();
    let setup = SearchSetup::new(builder, request, runner)?;
    let SearchSetup { criteria, inputs, space, first_seed, .. } = &setup;
    let files = inputs.run_files(destination, "recommend", criteria.to_string().into());
    let directory = files.directory.clone();
    let first_run = inputs.fingerprint(&setup.scenario_at(&space.start(0, 0), Length::WHOLE)?);
    let store = inputs
        .claim(&directory, || SearchStore::begin(files, criteria, (&first_run, *first_seed)))?;
    console::status(&format!(
        "searching for {criteria}; runs are saved in {}",
        directory.display()
    ));
    let mut runs = SearchRunner::new(&setup, store, started);
    let predict = |candidate: &Candidate, metrics: &[Metric]| setup.predict(candidate, metrics);
    let forecasts = Forecasts::new(criteria, &predict);
    let search = Search::new(space, &forecasts, &mut runs);
    let Finalists { ranking, evaluations, first_seed, mut length } =
        find_finalists(search, started + budget)?;
    let (complete, mut finalists) = (!runs.missed_deadline, evaluations.into_iter());
    let choice = finalists.next().ok_or_else(|| Failure::failed("a saved run has vanished"))?;
    let sensitivity = run_sensitivity_cases(&mut runs, &ranking, first_seed)?;

    length.push(Setting::change("seed", first_seed));
    let scenario = setup.scenario(&ranking[0], &length)?;
    let plan = Arc::new(Plan::new(scenario.clone())?);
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
        notices: plan.notices().to_vec(),
        plan: plan.clone(),
        sensitivity,
        candidates: forecasts.count(),
        was_feasible_in_search: violation(runs.observed(&ranking[0])) == 0.0,
        searched: runs.finish(),
        complete,
    })
}

/// The choice and then its rival, with their runs on fresh seeds.
struct Finalists {
    ranking: Vec<Candidate>,
    evaluations: Vec<Evaluation>,
    first_seed: u64,
    /// The settings that give those runs their length.
    length: Vec<Setting>,
}

/// Searches, and runs the finalists on fresh seeds. If one misses the requirements there, the search
/// learns that and chooses again, and the next seeds are the fresh ones.
fn find_finalists(
    mut search: Search<SearchRunner>,
    deadline: Instant,
) -> Result<Finalists, Failure> {
    let unless_failed = |outcome| match outcome {
        Ok(()) | Err(Stop::OutOfTime) => Ok(()),
        Err(Stop::Failed(failure)) => Err(failure),
    };
    let (setup, begun) = (search.runs.setup, search.begin());
    search.runs.deadline = Some(deadline);
    unless_failed(begun.and_then(|()| search.finish()))?;
    let ranking = search.ranking();
    let mut finalists = run_fresh_seeds(search.runs, ranking, setup.first_seed + SEARCH_SEEDS)?;
    for _ in 1..FRESH_SETS {
        let is_refuted =
            |own: &&Evaluation| search.is_confirmed(&own.candidate) && !own.meets(&setup.criteria);
        let refuted = Vec::from_iter(finalists.evaluations.iter().filter(is_refuted));
        let has_work = search.runs.work < SEARCH_WORK + FRESH_WORK;
        if refuted.is_empty() || !has_work || search.runs.missed_deadline {
            break;
        }
        refuted.into_iter().for_each(|own| search.runs.add_evidence(own));
        unless_failed(search.settle())?;
        let ranking = search.ranking();
        // The same finalists get no second chance.
        if ranking == finalists.ranking || search.runs.missed_deadline {
            break;
        }
        finalists = run_fresh_seeds(search.runs, ranking, finalists.first_seed + FRESH_SEEDS)?;
    }
    Ok(finalists)
}

/// What the finalists take together on one seed, at the scenario's own length.
fn work_per_seed(runs: &SearchRunner, ranking: &[Candidate]) -> f64 {
    let of_finalist = |own: &Candidate| {
        mean(runs.observed(own).iter().map(|run| run.work)) / runs.setup.lengths[own.stack].0
    };
    ranking.iter().map(of_finalist).sum()
}

fn run_fresh_seeds(
    runs: &mut SearchRunner,
    ranking: Vec<Candidate>,
    first_seed: u64,
) -> Result<Finalists, Failure> {
    const STAGE: &str = "running the choice on fresh seeds";
    let setup = runs.setup;
    let may_settle =
        STEADY_GROWTH * work_per_seed(runs, &ranking) * MIN_FRESH_SEEDS as f64 <= FRESH_WORK;
    let length = match may_settle {
        true => Vec::new(),
        false => Length::WHOLE.settings(&setup.scenario(&ranking[0], &[])?),
    };
    let scenarios = ranking.iter().map(|own| setup.scenario(own, &length));
    let scenarios = scenarios.collect::<Result<Vec<_>, _>>()?;
    let on = |seeds: Range<u64>| {
        Vec::from_iter(scenarios.iter().map(|own| (own.clone(), seeds.clone())))
    };
    let (deadline, first) = (runs.deadline.take(), first_seed..first_seed + FIRST_FRESH_SEEDS);
    let mut all = runs.run_for_report(STAGE, &on(first.clone()))?;
    runs.deadline = deadline;
    let each = scenarios.iter().zip(&all);
    let work: f64 =
        each.map(|(own, runs)| mean(runs.iter().map(|run| work_of(own, &run.run.summary)))).sum();
    let count = ((FRESH_WORK / work) as u64).clamp(MIN_FRESH_SEEDS, FRESH_SEEDS);
    let rest = runs.run_for_report(STAGE, &on(first.end..first_seed + count))?;
    all.iter_mut().zip(rest).for_each(|(runs, rest)| runs.extend(rest));
    let evaluations = on_common_seeds(&setup.space, &ranking, &all);
    Ok(Finalists { ranking, evaluations, first_seed, length })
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

/// The cases, their length and their number of seeds, if one seed of a whole case takes `work`.
fn affordable_cases(plan: &Plan, work: f64) -> (Vec<Variation>, Length, u64) {
    let [fewest, usual, most] = CASE_SEEDS;
    let seeds = |cases: &[Variation], length: Length| {
        let count = cases.iter().filter(|case| case.settings.is_ok()).count();
        SENSITIVITY_WORK / (count as f64 * work * length.0)
    };
    let (mut cases, mut length) = (variations(plan, Length::WHOLE), Length::WHOLE);
    if seeds(&cases, length) < usual as f64 {
        cases.retain(|case| !case.is_optional);
        length = Length::within(plan.scenario(), seeds(&cases, length) / usual as f64);
        cases = variations(plan, length);
        cases.retain(|case| !case.is_optional);
    }
    let count = (seeds(&cases, length) as u64).clamp(fewest, most);
    (cases, length, count)
}

fn run_sensitivity_cases(
    runs: &mut SearchRunner,
    ranking: &[Candidate],
    first_seed: u64,
) -> Result<Vec<SensitivityCase>, Failure> {
    let (setup, mut cases, mut wanted) = (runs.setup, Vec::new(), Vec::new());
    let own = setup.scenario(&ranking[0], &[])?;
    let (variations, length, seeds) =
        affordable_cases(&Plan::new(own.clone())?, work_per_seed(runs, ranking));
    for Variation { name, settings, .. } in variations {
        let texts = settings.iter().flatten().map(|own| format!("{}={}", own.key, own.value));
        let setting = row!(texts).join(" ");
        let results = settings.map_err(str::to_owned).and_then(|settings| {
            let settings = [length.settings(&own), settings].concat();
            let checked = |own| {
                let scenario = setup.scenario(own, &settings)?;
                Plan::new(scenario.clone()).map(|_| (scenario, first_seed..first_seed + seeds))
            };
            let scenarios: Result<Vec<_>, ScenarioError> = ranking.iter().map(checked).collect();
            wanted.extend(scenarios.map_err(|error| error.to_string())?);
            Ok(Vec::new())
        });
        cases.push(SensitivityCase { name, setting, results });
    }
    let finished = runs.run_for_report("varying the site", &wanted)?;
    let runnable = cases.iter_mut().filter(|case| case.results.is_ok());
    for (case, runs) in runnable.zip(finished.chunks(ranking.len())) {
        case.results = match runs.iter().all(|own| own.len() as u64 == seeds) {
            true => Ok(on_common_seeds(&setup.space, ranking, runs)),
            false => Err("time ran out; repeat the command to continue".to_owned()),
        };
    }
    Ok(cases)
}
