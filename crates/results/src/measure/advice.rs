//! The settings to suggest for an overloaded run.

use std::collections::BTreeMap;

use motecache_mote::WorkloadKind;
use motecache_scenario::{Arrivals, Plan, Scenario};
use serde_json::Number;

use crate::LoadCause;

/// Retries hide how far past its capacity a channel is, so the steps down are large.
const STEP: f64 = 4.0;
const LARGE_STEP: f64 = 10.0;
const LARGE_STEP_FROM_RATIO: f64 = 0.2;
/// Neighbouring hops interfere, so a path has a third of the throughput of one hop.
const INTERFERING_HOPS: f64 = 3.0;
/// An item is too large if it needs over this share of the timeout on an idle path.
const TOO_LARGE_SHARE: f64 = 0.25;
/// The advised size needs this share.
const FITTING_SHARE: f64 = 0.025;

type Setting = (&'static str, f64);

/// The traffic at the times when requests failed.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Load {
    pub requests: u64,
    /// The total size of their items.
    pub bytes: u64,
    /// The requests during which most frames were beacons.
    pub amid_beacons: u64,
    /// The requests during which most frames were pushed readings.
    pub amid_readings: u64,
}

pub(super) fn advise(
    plan: &Plan,
    load: &Load,
    failed_ratio: f64,
) -> (LoadCause, BTreeMap<String, Number>) {
    let scenario = plan.scenario();
    let step = if failed_ratio < LARGE_STEP_FROM_RATIO { STEP } else { LARGE_STEP };
    let bytes = load.bytes / load.requests;
    let rate = vec![fewer_requests(scenario, step)];
    let (cause, settings) = if 2 * load.amid_beacons > load.requests {
        let interval_s = scenario.beacons.interval_s * LARGE_STEP;
        (LoadCause::Beacons, vec![("beacons.interval_s", interval_s)])
    } else if 2 * load.amid_readings > load.requests {
        let fewer_reports = vec![("reports.period_s", scenario.reports.period_s * step)];
        (LoadCause::Readings, if scenario.reports.are_on() { fewer_reports } else { rate })
    } else if is_too_large(scenario, bytes) {
        let times = share_of_timeout(scenario, bytes) / FITTING_SHARE;
        (LoadCause::ItemSize, [smaller_items(plan, times), rate].concat())
    } else {
        (LoadCause::Requests, rate)
    };
    let rounded = |(key, value): Setting| (key.to_owned(), two_digits(value));
    (cause, settings.into_iter().map(rounded).collect())
}

pub(super) fn is_too_large(scenario: &Scenario, bytes: u64) -> bool {
    share_of_timeout(scenario, bytes) > TOO_LARGE_SHARE
}

pub(super) fn is_too_large_for_an_attempt(scenario: &Scenario, bytes: u64) -> bool {
    share_of_timeout(scenario, bytes) * f64::from(scenario.workload.attempts) > TOO_LARGE_SHARE
}

/// The share of the timeout that an item of `bytes` needs on an idle path.
fn share_of_timeout(scenario: &Scenario, bytes: u64) -> f64 {
    let radio = scenario.radio.capabilities();
    let frames = bytes.div_ceil(radio.frame_bytes.into());
    let hop = (radio.per_frame + radio.wake_wait) * frames + radio.per_byte * bytes;
    let slowdown = if radio.interference { INTERFERING_HOPS } else { 1.0 };
    slowdown * hop.as_secs_f64() / scenario.workload.timeout_s
}

fn fewer_requests(scenario: &Scenario, step: f64) -> Setting {
    let (workload, region) = (&scenario.workload, &scenario.region);
    match workload.kind {
        // A slot's queries begin together, however long it is.
        WorkloadKind::RegionQuery if region.queries_per_slot > 1 => {
            ("region.queries_per_slot", (f64::from(region.queries_per_slot) / step).ceil())
        }
        WorkloadKind::RegionQuery => ("region.slot_s", region.slot_s * step),
        _ if workload.trace.is_some() => {
            ("workload.trace_speed", workload.trace_speed.unwrap_or(1.0) / step)
        }
        // With a short think time, the latency sets the request rate of a closed loop.
        _ if workload.arrivals == Arrivals::ClosedLoop => {
            ("workload.interval_s", (workload.interval_s * step).max(workload.timeout_s))
        }
        _ => ("workload.interval_s", workload.interval_s * step),
    }
}

fn smaller_items(plan: &Plan, times: f64) -> Vec<Setting> {
    let Scenario { items, workload, .. } = plan.scenario();
    let [min, max] = [items.min_bytes, items.max_bytes].map(|old| (f64::from(old) / times).ceil());
    if items.folder.is_some() {
        vec![("workload.timeout_s", workload.timeout_s * times)]
    } else if plan.catalog().has_traced_sizes() {
        vec![("workload.trace_size_factor", workload.trace_size_factor.unwrap_or(1.0) / times)]
    } else {
        vec![("items.min_bytes", min), ("items.max_bytes", max)]
    }
}

/// A whole number is written as one, since keys such as `items.max_bytes` take no other.
fn two_digits(value: f64) -> Number {
    let value = format!("{value:.1e}").parse().unwrap_or(value);
    Number::from_f64(value).filter(|_| value.fract() != 0.0).unwrap_or((value as u64).into())
}
