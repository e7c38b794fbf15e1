//! Seeded random scenarios keep the sums and invariants of a run.
//!
//! To try other seeds than the usual ones, set `MOTECACHE_SEEDS` to a range such as `1000..5000`.

mod drawing;
mod properties;

use std::ops::Range;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::Path;

use motecache_scenario::{Plan, Registry, ScenarioBuilder, ScenarioError};

use crate::support::{TestDir, watch, watch_caches};

const USUAL_SEEDS: Range<u64> = 0..250;

fn seeds() -> Range<u64> {
    let Ok(range) = std::env::var("MOTECACHE_SEEDS") else { return USUAL_SEEDS };
    let (first, end) = range.split_once("..").expect("a range such as 1000..5000");
    first.parse().unwrap()..end.parse().unwrap()
}

fn try_plan(text: &str) -> Result<Plan, ScenarioError> {
    Plan::new(
        ScenarioBuilder::parse(text, "random.toml", Path::new(""))?
            .scenario(&Registry::default())?,
    )
}

#[test]
fn sums_and_invariants_hold_in_random_scenarios() {
    let (mut refusals, mut broken, mut answered) = (Vec::new(), Vec::new(), 0);
    for seed in seeds() {
        let dir = TestDir::new();
        let text = drawing::scenario(seed, &dir);
        let mut check = || match try_plan(&text) {
            Ok(plan) => {
                let (outcome, log) = watch_caches(&text, &[]);
                properties::check(&plan, &outcome, &log);
                answered += usize::from(outcome.summary.requests.completed > 0);
                if seed % 10 == 0 {
                    assert_eq!(watch(&text, &[]).0.summary.digest, outcome.summary.digest);
                }
            }
            Err(refusal) => refusals.push(format!("{seed}: {refusal}")),
        };
        if catch_unwind(AssertUnwindSafe(&mut check)).is_err() {
            eprintln!("in this scenario:\n{text}");
            broken.push(seed);
        }
    }
    assert!(broken.is_empty(), "the scenarios of these seeds break a rule: {broken:?}");
    // Scenarios that are refused, or in which nothing happens, test little.
    let count = seeds().count();
    assert!(refusals.len() * 10 <= count, "{refusals:#?}");
    assert!(answered * 2 >= count, "only {answered} of {count} runs answered a request");
}
