//! Sensitivity cases: whether the choice still holds if load, popularity or path loss differ.

use motecache_mote::WorkloadKind;
use motecache_scenario::Plan;
use serde::Serialize;

use super::criteria::Criteria;
use super::evaluation::Evaluation;
use super::space::Setting;
use crate::statistics::Estimate;

const LOAD_FACTOR: f64 = 2.0;
const ZIPF_STEP: f64 = 0.3;
const EXPONENT_STEP: f64 = 0.3;
const RANGE_SHARE: f64 = 0.15;

/// One uncertain quantity, changed in one direction.
#[derive(Debug, Clone)]
pub(super) struct SensitivityCase {
    /// Such as `twice the load`.
    pub name: &'static str,
    /// Its `KEY=VALUE`; empty if the case does not apply.
    pub setting: String,
    /// The choice and then any rival, or the reason why they were not run.
    pub results: Result<Vec<Evaluation>, String>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize)]
#[serde(rename_all = "kebab-case")]
pub(super) enum CaseOutcome {
    Holds,
    MissesRequirements,
    /// The rival also meets the requirements, and is significantly better.
    Beaten,
    NotChecked,
}

impl SensitivityCase {
    pub fn choice(&self) -> Option<&Evaluation> {
        self.results.as_ref().ok()?.first()
    }

    fn rival(&self) -> Option<&Evaluation> {
        self.results.as_ref().ok()?.get(1)
    }

    pub fn gain(&self, criteria: &Criteria) -> Option<Estimate> {
        self.choice()?.gain_over(self.rival()?, criteria)
    }

    /// The gain of the finalist with a cache over the one without.
    #[allow(dead_code)]
    pub fn cache_gain(&self, criteria: &Criteria) -> Option<Estimate> {
        let (choice, rival) = (self.choice()?, self.rival()?);
        let (with, without) = if choice.caches() { (choice, rival) } else { (rival, choice) };
        with.gain_over(without, criteria)
    }

    pub fn outcome(&self, criteria: &Criteria) -> CaseOutcome {
        let is_behind = self.gain(criteria).is_some_and(|gain| gain.scaled(-1.0).is_clear_gain());
        match self.choice() {
            None => CaseOutcome::NotChecked,
            Some(choice) if !choice.meets(criteria) => CaseOutcome::MissesRequirements,
            _ if is_behind && self.rival().is_some_and(|rival| rival.meets(criteria)) => {
                CaseOutcome::Beaten
            }
            _ => CaseOutcome::Holds,
        }
    }
}

/// A case's setting, or the reason why the case does not apply.
type CaseSetting = Result<Setting, &'static str>;

/// Each case's name and setting.
pub(super) fn sensitivity_settings(plan: &Plan) -> Vec<(&'static str, CaseSetting)> {
    let pairs = [
        (["half the load", "twice the load"], load(plan)),
        (["flatter popularity", "steeper popularity"], popularity(plan)),
        (["less path loss", "more path loss"], path_loss(plan)),
    ];
    pairs.into_iter().flat_map(|(names, settings)| names.into_iter().zip(settings)).collect()
}

fn set(key: &str, values: [f64; 2]) -> [CaseSetting; 2] {
    let rounded = |value: f64| format!("{value:.5e}").parse().unwrap_or(value).to_string();
    values.map(|value| Ok(Setting { key: key.to_owned(), value: rounded(value), is_change: true }))
}

fn load(plan: &Plan) -> [CaseSetting; 2] {
    let (workload, region) = (&plan.scenario().workload, &plan.scenario().region);
    let intervals = |interval_s: f64| [interval_s * LOAD_FACTOR, interval_s / LOAD_FACTOR];
    let speed = workload.trace_speed.unwrap_or(1.0);
    match workload.kind {
        WorkloadKind::RegionQuery => set("region.slot_s", intervals(region.slot_s)),
        _ if workload.trace.is_some() => {
            set("workload.trace_speed", [speed / LOAD_FACTOR, speed * LOAD_FACTOR])
        }
        _ => set("workload.interval_s", intervals(workload.interval_s)),
    }
}

fn popularity(plan: &Plan) -> [CaseSetting; 2] {
    let workload = &plan.scenario().workload;
    let exponents = [-ZIPF_STEP, ZIPF_STEP].map(|step| (workload.zipf + step).max(0.0));
    let [flatter, steeper] = set("workload.zipf", exponents);
    match workload.kind {
        WorkloadKind::RegionQuery => ["region queries ask for no items"; 2].map(Err),
        _ if workload.trace.is_some() => ["the trace gives the requests"; 2].map(Err),
        _ if workload.zipf == 0.0 => [Err("all items are equally popular already"), steeper],
        _ => [flatter, steeper],
    }
}

fn path_loss(plan: &Plan) -> [CaseSetting; 2] {
    let (radio, range_m) = (&plan.scenario().radio, plan.field().range_m());
    let exponents = [-EXPONENT_STEP, EXPONENT_STEP].map(|step| radio.path_loss.exponent + step);
    match radio.links {
        Some(_) => ["the links were measured"; 2].map(Err),
        None if radio.has_path_loss() => set("radio.path_loss.exponent", exponents),
        None => set("radio.range_m", [1.0 + RANGE_SHARE, 1.0 - RANGE_SHARE].map(|f| range_m * f)),
    }
}
