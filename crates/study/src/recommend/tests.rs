//! The search on synthetic sites, where the best is known and runs cost nothing.

use std::collections::BTreeMap;

use motecache_terminal::failure::Failure;
use twox_hash::XxHash3_64;

use super::criteria::Observation;
use super::elimination::{Evaluator, QUICK, THOROUGH, select_best};
use super::scoring::SELECTION_SEEDS;
use super::search::Search;
use super::space::{Candidate, Parameter, SCHEDULE, Scope, Space};

/// A candidate's options and a seed give its lifetime, and its latency as a share of the limit.
type Model<'a> = &'a dyn Fn(&[usize], usize) -> (f64, f64);

struct Site<'a> {
    model: Model<'a>,
    observed: BTreeMap<Candidate, Vec<Observation>>,
    runs_left: usize,
}

impl<'a> Site<'a> {
    fn new(model: Model<'a>) -> Self {
        Self { model, observed: BTreeMap::new(), runs_left: usize::MAX }
    }

    fn runs(&self) -> usize {
        self.observed.values().map(Vec::len).sum()
    }

    fn choose(&mut self, space: &Space) -> Vec<usize> {
        let mut search = Search::new(space, self);
        search.pass(QUICK).unwrap();
        search.pass(THOROUGH).unwrap();
        search.confirm().unwrap();
        search.ranking().swap_remove(0).0
    }
}

impl Evaluator for Site<'_> {
    fn run(&mut self, candidates: &[Candidate], seeds: usize) -> Result<bool, Failure> {
        for (seed, candidate) in
            (0..seeds).flat_map(|seed| candidates.iter().map(move |c| (seed, c)))
        {
            let observed = self.observed.entry(candidate.clone()).or_default();
            if observed.len() == seed && self.runs_left > 0 {
                self.runs_left -= 1;
                let (lifetime, latency) = (self.model)(&candidate.0, seed);
                observed.push(Observation {
                    score: lifetime.ln(),
                    excess: vec![latency - 1.0],
                    filled: true,
                });
            }
        }
        Ok(candidates.iter().all(|candidate| self.observed(candidate).len() >= seeds))
    }

    fn observed(&self, candidate: &Candidate) -> &[Observation] {
        self.observed.get(candidate).map_or(&[], Vec::as_slice)
    }

    fn candidates(&self) -> Vec<Candidate> {
        self.observed.keys().cloned().collect()
    }
}

/// The count of `protocols` includes the baseline.
fn space(protocols: usize, schedules: usize, policies: usize) -> Space {
    let parameter = |scope, options| Parameter {
        name: String::new(),
        scope,
        options: vec![Vec::new(); options],
    };
    let mut scopes = vec![vec![Scope::All, Scope::Evicting]; protocols];
    scopes[0].pop();
    let parameters = vec![
        parameter(Scope::All, protocols),
        parameter(Scope::All, schedules),
        parameter(Scope::Evicting, policies),
    ];
    Space { parameters, scopes }
}

/// A factor within `spread` of 1 that depends on `key` and `seed` alone.
fn noise(key: &[usize], seed: usize, spread: f64) -> f64 {
    let bytes: Vec<u8> = key.iter().map(|option| *option as u8).collect();
    1.0 + spread
        * (XxHash3_64::oneshot_with_seed(seed as u64, &bytes) as f64 / u64::MAX as f64 * 2.0 - 1.0)
}

#[test]
fn the_search_comes_within_three_percent_of_the_best_in_a_quarter_of_the_runs() {
    let space = space(8, 6, 4);
    let mut found = 0;
    for site in 0..20 {
        // Each schedule sleeps twice as long as the last, so the last two are too slow.
        let mean = |options: &[usize]| {
            let cache = if options[0] == 0 {
                0.8
            } else {
                noise(&[options[0]], site, 0.15) * noise(&[0, options[2]], site, 0.05)
            };
            (cache * 1.4f64.powi(options[1] as i32), 0.09 * 2f64.powi(options[1] as i32))
        };
        // Fields differ by far more than candidates do on one field.
        let model = |options: &[usize], seed| {
            let (seed, (lifetime, latency)) = (100 * site + seed, mean(options));
            (
                lifetime * noise(&[], seed, 0.3) * noise(options, seed, 0.05),
                latency * noise(options, seed + 50, 0.2),
            )
        };
        let mut evaluator = Site::new(&model);
        let chosen = mean(&evaluator.choose(&space));
        let best = (8..32).map(|n| mean(&[n / 4, 3, n % 4]).0).fold(mean(&[1, 3, 0]).0, f64::max);
        found += usize::from(chosen.0 >= 0.97 * best && chosen.1 <= 1.0);
        assert!(
            4 * evaluator.runs() <= space.size() * SELECTION_SEEDS,
            "{} runs",
            evaluator.runs()
        );
    }
    assert!(found >= 18, "{found} of 20");
}

#[test]
fn caching_is_not_chosen_for_a_tiny_or_insignificant_gain() {
    let protocol = |gain: f64, spread: f64| {
        let model = |options: &[usize], seed| {
            let swing = if seed % 2 == 0 { spread } else { -spread };
            (if options[0] == 0 { 1.0 } else { 1.0 + gain + swing }, 0.5)
        };
        Site::new(&model).choose(&space(2, 1, 1))[0]
    };
    assert_eq!([protocol(0.0, 0.0), protocol(0.005, 0.0), protocol(0.05, 0.2)], [0, 0, 0]);
    assert_eq!(protocol(0.05, 0.02), 1);
}

#[test]
fn a_faster_protocol_is_found_that_lets_the_radio_sleep_longer() {
    // Protocol 2 lasts less long than protocol 1, but alone meets the deadline on schedule 1.
    let model = |options: &[usize], _| {
        let sleep = (1 + options[1]) as f64;
        ([1.0, 1.2, 1.1][options[0]] * sleep, [0.6, 0.58, 0.45][options[0]] * sleep)
    };
    assert_eq!(Site::new(&model).choose(&space(3, 2, 1)), [2, 1, 0]);
}

#[test]
fn the_baseline_is_repaired_on_a_schedule_that_is_not_the_nearest_to_feasible() {
    let mut space = space(1, 3, 2);
    space.parameters[2].scope = Scope::All;
    // The setting does nothing on schedules 0 and 1, and halves the latency on 2.
    let model = |options: &[usize], _| match options[1] {
        0 => (1.0, 0.7),
        1 => (1.2, 1.3),
        _ => (1.5, [1.8, 0.9][options[2]]),
    };
    assert_eq!(Site::new(&model).choose(&space), [0, 2, 1]);
}

#[test]
fn a_requirement_that_ten_seeds_cannot_decide_gets_more() {
    // Schedule 1 lasts twice as long, and its latency swings widely from seed to seed.
    let schedule = |early: f64, late: f64| {
        let model = |options: &[usize], seed| {
            let swing = if seed % 2 == 0 { 0.1 } else { -0.1 };
            [(1.0, 0.5), (2.0, swing + if seed < SELECTION_SEEDS { early } else { late })]
                [options[1]]
        };
        let mut site = Site::new(&model);
        let chosen = site.choose(&space(1, 2, 1))[1];
        (chosen, site.observed(&Candidate(vec![0, 1, 0])).len())
    };
    assert_eq!(schedule(0.96, 0.96), (1, 40));
    assert_eq!(schedule(0.92, 1.05), (0, 40));
    assert_eq!(schedule(0.5, 0.5), (1, SELECTION_SEEDS));
}

#[test]
fn where_nothing_meets_the_requirements_the_nearest_is_chosen() {
    // Schedules 1 and 2 are about as near, and 2 lasts longer.
    let model = |options: &[usize], _| ([3.0, 1.0, 2.0][options[1]], [9.0, 3.0, 3.1][options[1]]);
    assert_eq!(Site::new(&model).choose(&space(2, 3, 1)), [0, 2, 0]);
}

#[test]
fn a_clear_loser_runs_one_seed_and_the_winner_all() {
    let model = |options: &[usize], _| ([1.0, 2.0, 3.0][options[1]], [0.5, 0.5, 4.0][options[1]]);
    let (space, mut site) = (space(1, 3, 1), Site::new(&model));
    let candidates = space.neighbours(&space.start(), SCHEDULE);
    assert_eq!(select_best(&mut site, &candidates, THOROUGH).unwrap(), candidates[1]);
    assert_eq!(
        candidates.iter().map(|own| site.observed(own).len()).collect::<Vec<_>>(),
        [1, SELECTION_SEEDS, 1]
    );
}

#[test]
fn an_early_leader_that_fails_on_a_later_seed_is_replaced_by_one_that_it_beat() {
    let model = |options: &[usize], seed| match options[1] {
        0 => (1.0, 0.5),
        _ => (2.0, if seed == 8 { 30.0 } else { 0.5 }),
    };
    let space = space(1, 2, 1);
    let candidates = space.neighbours(&space.start(), SCHEDULE);
    assert_eq!(select_best(&mut Site::new(&model), &candidates, QUICK).unwrap(), candidates[1]);
    assert_eq!(select_best(&mut Site::new(&model), &candidates, THOROUGH).unwrap(), candidates[0]);
}

#[test]
fn a_search_that_runs_out_of_time_anywhere_keeps_the_best_schedule_that_it_has_seen() {
    let model = |options: &[usize], _| {
        ((1 + options[1]) as f64 * (10 + options[0]) as f64, [0.2, 0.6, 3.0][options[1]])
    };
    for runs in 3..80 {
        let mut site = Site { runs_left: runs, ..Site::new(&model) };
        assert_eq!(site.choose(&space(4, 3, 2))[1], 1, "after {runs} runs");
    }
}
