//! The search on made-up sites, where the best is known and runs cost nothing.

use std::collections::BTreeMap;

use motecache_terminal::failure::Failure;
use xxhash_rust::xxh3::xxh3_64_with_seed;

use super::race::{QUICK, RACE_SEEDS, THOROUGH, Trials, race};
use super::search::Search;
use super::space::{Candidate, Knob, SCHEDULE, Scope, Space};
use crate::analysis::recommendation::Observation;

/// A candidate's places and a seed give its lifetime, and its latency as a share of the limit.
type Truth<'a> = &'a dyn Fn(&[usize], usize) -> (f64, f64);

struct Site<'a> {
    truth: Truth<'a>,
    seen: BTreeMap<Candidate, Vec<Observation>>,
    runs_left: usize,
}

impl<'a> Site<'a> {
    fn new(truth: Truth<'a>) -> Self {
        Self { truth, seen: BTreeMap::new(), runs_left: usize::MAX }
    }

    fn runs(&self) -> usize {
        self.seen.values().map(Vec::len).sum()
    }

    fn choose(&mut self, space: &Space) -> Vec<usize> {
        let mut search = Search::new(space);
        search.pass(self, QUICK).unwrap();
        search.pass(self, THOROUGH).unwrap();
        search.confirm(self).unwrap();
        search.ranking(self).swap_remove(0).0
    }
}

impl Trials for Site<'_> {
    fn run(&mut self, candidates: &[Candidate], seeds: usize) -> Result<bool, Failure> {
        for (seed, candidate) in
            (0..seeds).flat_map(|seed| candidates.iter().map(move |c| (seed, c)))
        {
            let seen = self.seen.entry(candidate.clone()).or_default();
            if seen.len() == seed && self.runs_left > 0 {
                self.runs_left -= 1;
                let (lifetime, latency) = (self.truth)(&candidate.0, seed);
                seen.push(Observation {
                    merit: lifetime.ln(),
                    excess: vec![latency - 1.0],
                    filled: true,
                });
            }
        }
        Ok(candidates.iter().all(|candidate| self.seen(candidate).len() >= seeds))
    }

    fn seen(&self, candidate: &Candidate) -> &[Observation] {
        self.seen.get(candidate).map_or(&[], Vec::as_slice)
    }

    fn candidates(&self) -> Vec<Candidate> {
        self.seen.keys().cloned().collect()
    }
}

/// So many protocols, no cache among them, and so many schedules and policies.
fn space(protocols: usize, schedules: usize, policies: usize) -> Space {
    let knob =
        |scope, options| Knob { name: String::new(), scope, options: vec![Vec::new(); options] };
    let mut scopes = vec![vec![Scope::All, Scope::Evicting]; protocols];
    scopes[0].pop();
    let knobs = vec![
        knob(Scope::All, protocols),
        knob(Scope::All, schedules),
        knob(Scope::Evicting, policies),
    ];
    Space { knobs, scopes }
}

/// A factor within `spread` of 1 that depends on `key` and `seed` alone.
fn luck(key: &[usize], seed: usize, spread: f64) -> f64 {
    let bytes: Vec<u8> = key.iter().map(|place| *place as u8).collect();
    1.0 + spread * (xxh3_64_with_seed(&bytes, seed as u64) as f64 / u64::MAX as f64 * 2.0 - 1.0)
}

#[test]
fn it_comes_within_three_percent_of_the_best_in_a_quarter_of_the_runs() {
    let space = space(8, 6, 4);
    let mut found = 0;
    for site in 0..20 {
        // Each schedule sleeps twice as long as the last, so the last two are too slow.
        let mean = |places: &[usize]| {
            let cache = if places[0] == 0 {
                0.8
            } else {
                luck(&[places[0]], site, 0.15) * luck(&[0, places[2]], site, 0.05)
            };
            (cache * 1.4f64.powi(places[1] as i32), 0.09 * 2f64.powi(places[1] as i32))
        };
        // Fields differ by far more than candidates do on one field.
        let truth = |places: &[usize], seed| {
            let (seed, (lifetime, latency)) = (100 * site + seed, mean(places));
            (
                lifetime * luck(&[], seed, 0.3) * luck(places, seed, 0.05),
                latency * luck(places, seed + 50, 0.2),
            )
        };
        let mut trials = Site::new(&truth);
        let chosen = mean(&trials.choose(&space));
        let best = (8..32).map(|n| mean(&[n / 4, 3, n % 4]).0).fold(mean(&[1, 3, 0]).0, f64::max);
        found += usize::from(chosen.0 >= 0.97 * best && chosen.1 <= 1.0);
        assert!(4 * trials.runs() <= space.size() * RACE_SEEDS, "{} runs", trials.runs());
    }
    assert!(found >= 18, "{found} of 20");
}

#[test]
fn no_cache_wins_against_a_gain_that_is_tiny_or_unsure() {
    let protocol = |gain: f64, spread: f64| {
        let truth = |places: &[usize], seed| {
            let swing = if seed % 2 == 0 { spread } else { -spread };
            (if places[0] == 0 { 1.0 } else { 1.0 + gain + swing }, 0.5)
        };
        Site::new(&truth).choose(&space(2, 1, 1))[0]
    };
    assert_eq!([protocol(0.0, 0.0), protocol(0.005, 0.0), protocol(0.05, 0.2)], [0, 0, 0]);
    assert_eq!(protocol(0.05, 0.02), 1);
}

#[test]
fn a_faster_protocol_is_found_that_lets_the_radio_sleep_longer() {
    // Protocol 2 lasts less long than protocol 1, but alone meets the deadline on schedule 1.
    let truth = |places: &[usize], _| {
        let sleep = (1 + places[1]) as f64;
        ([1.0, 1.2, 1.1][places[0]] * sleep, [0.6, 0.58, 0.45][places[0]] * sleep)
    };
    assert_eq!(Site::new(&truth).choose(&space(3, 2, 1)), [2, 1, 0]);
}

#[test]
fn no_cache_gets_the_setting_that_lets_it_sleep_longer_though_another_schedule_is_nearer() {
    let mut space = space(1, 3, 2);
    space.knobs[2].scope = Scope::All;
    // The setting does nothing on schedules 0 and 1, and halves the latency on 2.
    let truth = |places: &[usize], _| match places[1] {
        0 => (1.0, 0.7),
        1 => (1.2, 1.3),
        _ => (1.5, [1.8, 0.9][places[2]]),
    };
    assert_eq!(Site::new(&truth).choose(&space), [0, 2, 1]);
}

#[test]
fn a_requirement_that_ten_seeds_cannot_decide_gets_more() {
    // Schedule 1 lasts twice as long, and its latency swings widely from seed to seed.
    let schedule = |early: f64, late: f64| {
        let truth = |places: &[usize], seed| {
            let swing = if seed % 2 == 0 { 0.1 } else { -0.1 };
            [(1.0, 0.5), (2.0, swing + if seed < RACE_SEEDS { early } else { late })][places[1]]
        };
        let mut site = Site::new(&truth);
        let chosen = site.choose(&space(1, 2, 1))[1];
        (chosen, site.seen(&Candidate(vec![0, 1, 0])).len())
    };
    assert_eq!(schedule(0.96, 0.96), (1, 40));
    assert_eq!(schedule(0.92, 1.05), (0, 40));
    assert_eq!(schedule(0.5, 0.5), (1, RACE_SEEDS));
}

#[test]
fn where_nothing_meets_the_requirements_the_nearest_is_chosen() {
    // Schedules 1 and 2 are about as near, and 2 lasts longer.
    let truth = |places: &[usize], _| ([3.0, 1.0, 2.0][places[1]], [9.0, 3.0, 3.1][places[1]]);
    assert_eq!(Site::new(&truth).choose(&space(2, 3, 1)), [0, 2, 0]);
}

#[test]
fn a_clear_loser_runs_one_seed_and_the_winner_all() {
    let truth = |places: &[usize], _| ([1.0, 2.0, 3.0][places[1]], [0.5, 0.5, 4.0][places[1]]);
    let (space, mut site) = (space(1, 3, 1), Site::new(&truth));
    let entrants = space.along(&space.start(), SCHEDULE);
    assert_eq!(race(&mut site, &entrants, THOROUGH).unwrap(), entrants[1]);
    assert_eq!(
        entrants.iter().map(|own| site.seen(own).len()).collect::<Vec<_>>(),
        [1, RACE_SEEDS, 1]
    );
}

#[test]
fn an_early_leader_that_stalls_on_a_later_seed_gives_way_to_one_that_it_beat() {
    let truth = |places: &[usize], seed| match places[1] {
        0 => (1.0, 0.5),
        _ => (2.0, if seed == 8 { 30.0 } else { 0.5 }),
    };
    let space = space(1, 2, 1);
    let entrants = space.along(&space.start(), SCHEDULE);
    assert_eq!(race(&mut Site::new(&truth), &entrants, QUICK).unwrap(), entrants[1]);
    assert_eq!(race(&mut Site::new(&truth), &entrants, THOROUGH).unwrap(), entrants[0]);
}

#[test]
fn a_search_that_runs_out_of_time_anywhere_keeps_the_best_schedule_that_it_has_seen() {
    let truth = |places: &[usize], _| {
        ((1 + places[1]) as f64 * (10 + places[0]) as f64, [0.2, 0.6, 3.0][places[1]])
    };
    for runs in 3..80 {
        let mut site = Site { runs_left: runs, ..Site::new(&truth) };
        assert_eq!(site.choose(&space(4, 3, 2))[1], 1, "after {runs} runs");
    }
}
