//! The search on synthetic sites, where the best is known and runs cost nothing.

use std::collections::BTreeMap;

use motecache_scenario::Scenario;
use twox_hash::XxHash3_64;

use super::criteria::{Criteria, Objective, Observation};
use super::search::{Batch, Evaluator, Search, Stop};
use super::space::{Candidate, Parameter, Scope, SearchedProtocol, Setting, Space, Stack, Value};
use super::surrogate::{Forecasts, Predict};
use super::work::SEARCH_WORK;
use crate::statistics::Metric;

/// A run's lifetime, its latency as a share of the limit, and whether the network collapsed.
type Outcome = (f64, f64, bool);

struct Site<'a> {
    outcome: &'a dyn Fn(&Candidate, usize) -> Outcome,
    observed: BTreeMap<Candidate, Vec<Observation>>,
    /// Every run, in order.
    log: Vec<Candidate>,
    runs_left: usize,
}

/// The number of runs for which a search has work.
const RUNS: usize = 120;

impl<'a> Site<'a> {
    fn new(outcome: &'a dyn Fn(&Candidate, usize) -> Outcome) -> Self {
        Self { outcome, observed: BTreeMap::new(), log: Vec::new(), runs_left: usize::MAX }
    }

    /// The choice and its rival. The analytic model takes the lifetime to be the square root of the
    /// interval, and the latency to be a tenth of it.
    fn search(&mut self, space: &Space) -> Vec<Candidate> {
        let predict = |own: &Candidate, _: &[Metric]| {
            vec![Some(interval(own).sqrt()), Some(interval(own) / 10.0), Some(0.002)]
        };
        self.search_with(space, &predict)
    }

    fn search_with(&mut self, space: &Space, predict: Predict) -> Vec<Candidate> {
        let latency = "latency_mean_s<=1".parse().unwrap();
        let mut criteria = Criteria::new(Objective::Lifetime, vec![latency], &Scenario::default());
        criteria.requirements.truncate(2);
        let forecasts = Forecasts::new(&criteria, predict);
        let mut search = Search::new(space, &forecasts, self);
        let finished = search.begin().and_then(|()| search.finish());
        assert_eq!(finished.is_ok(), search.runs.runs_left > 0);
        search.ranking()
    }
}

impl Evaluator for Site<'_> {
    fn run(&mut self, _: &str, batch: &Batch) -> Result<(), Stop> {
        for (candidate, seeds) in batch {
            for seed in self.observed(candidate).len()..*seeds {
                self.runs_left = self.runs_left.checked_sub(1).ok_or(Stop::OutOfTime)?;
                let (lifetime, latency, has_collapsed) = (self.outcome)(candidate, seed);
                self.log.push(candidate.clone());
                self.observed.entry(candidate.clone()).or_default().push(Observation {
                    score: lifetime.ln(),
                    excess: vec![latency - 1.0, if has_collapsed { 29.0 } else { -1.0 }],
                    filled: true,
                    has_collapsed,
                    work: SEARCH_WORK / RUNS as f64,
                });
            }
        }
        Ok(())
    }

    fn all(&self) -> Vec<(&Candidate, &[Observation])> {
        self.observed.iter().map(|(own, runs)| (own, &runs[..])).collect()
    }

    fn observed(&self, candidate: &Candidate) -> &[Observation] {
        self.observed.get(candidate).map_or(&[], Vec::as_slice)
    }
}

/// From 1 to 47, in steps of 5%.
fn interval(candidate: &Candidate) -> f64 {
    1.05f64.powi(candidate.options[0] as i32)
}

/// Each stack has an interval, and a switch that the model does not know.
fn space(stacks: usize, protocols: usize) -> Space {
    let value = |position: Option<f64>| Value {
        setting: Setting::change(position.map_or("", |_| super::ranges::POLL_PERIOD), ""),
        is_implied: false,
        number: position.map(f64::exp),
        position,
    };
    let parameter = |influence, options| Parameter {
        scope: Scope::All,
        options,
        start: 0,
        influence,
        companion: None,
    };
    let intervals = (0..80).map(|step| value(Some(f64::from(step) * 1.05f64.ln())));
    let parameters =
        vec![parameter(1.6, intervals.collect()), parameter(0.5, vec![value(None); 2])];
    let protocol = SearchedProtocol {
        setting: Setting::change("", ""),
        scopes: vec![Scope::All],
        is_end_to_end: true,
    };
    let stack = Stack { settings: Vec::new(), parameters };
    Space { protocols: vec![protocol; protocols], stacks: vec![stack; stacks] }
}

/// From 0 to 1. It depends on `key` and `seed` alone.
fn uniform(key: impl std::fmt::Debug, seed: usize) -> f64 {
    XxHash3_64::oneshot_with_seed(seed as u64, format!("{key:?}").as_bytes()) as f64
        / u64::MAX as f64
}

fn noise(key: impl std::fmt::Debug, seed: usize, spread: f64) -> f64 {
    1.0 + spread * (2.0 * uniform(key, seed) - 1.0)
}

#[test]
fn both_finalists_come_within_a_tenth_of_the_best_although_the_model_is_wrong() {
    // The model knows neither the better stack, the better protocol nor the switch, and puts the
    // limit at an interval of 10 where it is at 20.
    let mean = |own: &Candidate| {
        let factors = [1.0, 1.3][own.stack]
            * [1.0, 1.1, 1.3, 1.05][own.protocol]
            * [1.0, 1.2][own.options[1]];
        (factors * interval(own).sqrt(), interval(own) / 20.0)
    };
    for site in 0..3 {
        let outcome = |own: &Candidate, seed| {
            let (seed, (lifetime, latency)) = (100 * site + seed, mean(own));
            // Fields differ by more than candidates do on one field.
            let lifetime = lifetime * noise((), seed, 0.15) * noise(own, seed, 0.05);
            (lifetime, latency * noise(own, seed + 50, 0.05), false)
        };
        let mut evaluator = Site::new(&outcome);
        let finalists = evaluator.search(&space(2, 4));
        for (finalist, cache_factor) in finalists.iter().zip([1.3, 1.0]) {
            let (best, (lifetime, latency)) =
                (1.3 * cache_factor * 1.2 * 20f64.sqrt(), mean(finalist));
            assert!(lifetime >= 0.9 * best && latency <= 1.0, "site {site}: {finalist:?}");
        }
        assert!(evaluator.log.len() <= RUNS + 20, "{} runs", evaluator.log.len());
    }
}

#[test]
fn every_stack_and_every_protocol_is_tried_before_any_is_refined() {
    let outcome = |own: &Candidate, _| (interval(own).sqrt(), interval(own) / 10.0, false);
    // Two runs of the scenario's own settings, two of each stack, and one of each protocol.
    let mut site = Site { runs_left: 2 + 2 * 3 + 5, ..Site::new(&outcome) };
    site.search(&space(3, 5));
    for (stack, caches) in (0..3).flat_map(|stack| [(stack, false), (stack, true)]) {
        assert!(site.log.iter().any(|own| (own.stack, own.caches()) == (stack, caches)));
    }
    assert!((0..5).all(|protocol| site.log.iter().any(|own| own.protocol == protocol)));
}

#[test]
fn a_search_that_is_cut_off_has_made_the_first_runs_of_a_whole_one() {
    let outcome =
        |own: &Candidate, seed| (interval(own) * noise(own, seed, 0.1), interval(own) / 5.0, false);
    let (space, mut whole) = (space(1, 2), Site::new(&outcome));
    whole.search(&space);
    for runs in [2, 9, whole.log.len() - 1] {
        let mut cut = Site { runs_left: runs, ..Site::new(&outcome) };
        assert_eq!(cut.search(&space).len(), 2);
        assert_eq!(cut.log, whole.log[..runs]);
    }
}

#[test]
fn caching_is_not_chosen_for_a_tiny_or_insignificant_gain() {
    let caches = |gain: f64, spread: f64| {
        let outcome = |own: &Candidate, seed| {
            let swing = if seed % 2 == 0 { spread } else { -spread };
            (if own.caches() { 1.0 + gain + swing } else { 1.0 }, 0.5, false)
        };
        let mut space = space(1, 2);
        space.stacks[0].parameters.iter_mut().for_each(|own| own.options.truncate(1));
        Site::new(&outcome).search(&space)[0].caches()
    };
    assert_eq!([caches(0.0, 0.0), caches(0.005, 0.0), caches(0.05, 0.14)], [false; 3]);
    assert!(caches(0.05, 0.02));
}

#[test]
fn a_schedule_that_collapses_on_some_seeds_is_not_chosen() {
    // The chance is 2% at an interval of 4, and 50% at 6. The first seed never shows it.
    let chance = |own: &Candidate| 1.0 / (1.0 + (6.0 / interval(own)).powi(10));
    for site in 0..6 {
        let outcome = |own: &Candidate, seed| {
            (interval(own).sqrt(), 0.1, seed > 0 && uniform(own, 100 * site + seed) < chance(own))
        };
        let choice = Site::new(&outcome).search(&space(1, 1)).remove(0);
        assert!(chance(&choice) < 0.15 && interval(&choice) > 3.0, "{}", interval(&choice));
    }
}

#[test]
fn the_schedules_on_both_sides_of_the_models_optimum_are_run() {
    // Neighbouring intervals differ by a factor of 3, and the model is sure of the middle one.
    let mut space = space(1, 1);
    let options = &mut space.stacks[0].parameters[0].options;
    options.truncate(3);
    options.iter_mut().for_each(|own| own.position = own.position.map(|at| 22.5 * at));
    let predict =
        |own: &Candidate, _: &[Metric]| vec![Some([1.0, 9.0, 1.0][own.options[0]]), None, None];
    let outcome = |own: &Candidate, _| ([1.0, 9.0, 20.0][own.options[0]], 0.5, false);
    assert_eq!(Site::new(&outcome).search_with(&space, &predict)[0].options[0], 2);
}

#[test]
fn a_protocol_that_needs_no_fast_schedule_gets_the_slowest_although_the_model_forbids_it() {
    let outcome = |own: &Candidate, _| {
        (interval(own).sqrt(), if own.caches() { 0.1 } else { interval(own) / 10.0 }, false)
    };
    let predict = |own: &Candidate, _: &[Metric]| {
        vec![
            Some(interval(own).sqrt()),
            Some(if interval(own) < 5.0 { 0.1 } else { 1e6 }),
            Some(0.002),
        ]
    };
    let ranking = Site::new(&outcome).search_with(&space(1, 2), &predict);
    assert!(
        interval(&ranking[0]) > 45.0 && (8.0..=10.0).contains(&interval(&ranking[1])),
        "{ranking:?}"
    );
}

#[test]
fn on_a_tie_the_protocol_that_any_stack_can_carry_is_chosen() {
    let mut space = space(1, 4);
    (space.protocols[1].is_end_to_end, space.protocols[2].is_end_to_end) = (false, false);
    let outcome = |own: &Candidate, _| {
        ([1.0, 1.31, 1.31, 1.3][own.protocol] * interval(own).sqrt(), interval(own) / 10.0, false)
    };
    assert_eq!(Site::new(&outcome).search(&space)[0].protocol, 3);
}

#[test]
fn where_nothing_meets_the_requirements_the_nearest_is_chosen() {
    let outcome = |own: &Candidate, _| (interval(own), 3.0 * interval(own), false);
    assert!(interval(&Site::new(&outcome).search(&space(1, 2))[0]) <= 1.06);
}
