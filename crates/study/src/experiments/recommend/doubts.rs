//! What a user is least sure of: load, popularity and path loss, each pushed both ways.

use motecache_mote::WorkloadKind;
use motecache_scenario::Plan;

use super::space::Setting;

const LOAD_FACTOR: f64 = 2.0;
const ZIPF_STEP: f64 = 0.3;
const EXPONENT_STEP: f64 = 0.3;
const RANGE_SHARE: f64 = 0.15;

/// A variation's name, and the setting that makes it or the reason why none does.
pub(super) type Doubt = (&'static str, Result<Setting, &'static str>);

/// A key and its value, or the reason why there is none.
type Push = Result<(&'static str, f64), &'static str>;

pub(super) fn doubts(plan: &Plan) -> Vec<Doubt> {
    let pushes = [
        (["half the load", "twice the load"], load(plan)),
        (["flatter popularity", "steeper popularity"], popularity(plan)),
        (["less path loss", "more path loss"], path_loss(plan)),
    ];
    let setting = |(key, value): (&str, f64)| {
        let value = format!("{value:.5e}").parse().unwrap_or(value).to_string();
        Setting { key: key.to_owned(), value, is_own: false }
    };
    let named = pushes.into_iter().flat_map(|(names, ways)| names.into_iter().zip(ways));
    named.map(|(name, push)| (name, push.map(setting))).collect()
}

fn both_ways(key: &'static str, values: [f64; 2]) -> [Push; 2] {
    values.map(|value| Ok((key, value)))
}

fn load(plan: &Plan) -> [Push; 2] {
    let (workload, region) = (&plan.scenario().workload, &plan.scenario().region);
    let gaps = |gap_s: f64| [gap_s * LOAD_FACTOR, gap_s / LOAD_FACTOR];
    let speed = workload.trace_speed.unwrap_or(1.0);
    match workload.kind {
        WorkloadKind::RegionQuery => both_ways("region.slot_s", gaps(region.slot_s)),
        _ if workload.trace.is_some() => {
            both_ways("workload.trace_speed", [speed / LOAD_FACTOR, speed * LOAD_FACTOR])
        }
        _ => both_ways("workload.interval_s", gaps(workload.interval_s)),
    }
}

fn popularity(plan: &Plan) -> [Push; 2] {
    let workload = &plan.scenario().workload;
    let by = |step: f64| Ok(("workload.zipf", (workload.zipf + step).max(0.0)));
    match workload.kind {
        WorkloadKind::RegionQuery => [Err("region queries ask for no items"); 2],
        _ if workload.trace.is_some() => [Err("the trace gives the requests"); 2],
        _ if workload.zipf == 0.0 => [Err("all items are equally popular already"), by(ZIPF_STEP)],
        _ => [by(-ZIPF_STEP), by(ZIPF_STEP)],
    }
}

fn path_loss(plan: &Plan) -> [Push; 2] {
    let (radio, range_m) = (&plan.scenario().radio, plan.field().range_m());
    let exponent = radio.path_loss.exponent;
    match radio.links {
        Some(_) => [Err("the links were measured"); 2],
        None if radio.has_path_loss() => both_ways(
            "radio.path_loss.exponent",
            [exponent - EXPONENT_STEP, exponent + EXPONENT_STEP],
        ),
        None => both_ways(
            "radio.range_m",
            [range_m * (1.0 + RANGE_SHARE), range_m * (1.0 - RANGE_SHARE)],
        ),
    }
}
