//! What a user is least sure of: load, popularity and path loss, each pushed both ways.

use motecache_protocol::WorkloadKind;
use motecache_scenario::Plan;

use super::space::Setting;

const FLATTER: &str = "flatter popularity";
const LOAD_FACTOR: f64 = 2.0;
const ZIPF_STEP: f64 = 0.3;
const EXPONENT_STEP: f64 = 0.3;
const RANGE_SHARE: f64 = 0.15;

/// A variation's name, and the setting that makes it or the reason why none does.
pub(super) type Doubt = (&'static str, Result<Setting, &'static str>);

/// A key, and its value when pushed each way.
type Push = Result<(&'static str, [f64; 2]), &'static str>;

pub(super) fn doubts(plan: &Plan) -> Vec<Doubt> {
    let pushes = [
        (["half the load", "twice the load"], load(plan)),
        ([FLATTER, "steeper popularity"], popularity(plan)),
        (["less path loss", "more path loss"], path_loss(plan)),
    ];
    let both_ways = |(names, push): ([&'static str; 2], Push)| {
        [0, 1].map(|way| {
            let setting = |(key, values): (&str, [f64; 2])| {
                let value =
                    format!("{:.5e}", values[way]).parse().unwrap_or(values[way]).to_string();
                Setting { key: key.to_owned(), value, is_own: false }
            };
            (names[way], push.map(setting))
        })
    };
    let mut doubts: Vec<Doubt> = pushes.into_iter().flat_map(both_ways).collect();
    if plan.scenario().workload.zipf == 0.0 {
        let flatter =
            doubts.iter_mut().filter(|(name, setting)| *name == FLATTER && setting.is_ok());
        flatter.for_each(|(_, setting)| *setting = Err("all items are equally popular already"));
    }
    doubts
}

fn load(plan: &Plan) -> Push {
    let (workload, region) = (&plan.scenario().workload, &plan.scenario().region);
    let gaps = |gap_s: f64| [gap_s * LOAD_FACTOR, gap_s / LOAD_FACTOR];
    let speed = workload.trace_speed.unwrap_or(1.0);
    Ok(match workload.kind {
        WorkloadKind::RegionQuery => ("region.slot_s", gaps(region.slot_s)),
        _ if workload.trace.is_some() => {
            ("workload.trace_speed", [speed / LOAD_FACTOR, speed * LOAD_FACTOR])
        }
        _ => ("workload.interval_s", gaps(workload.interval_s)),
    })
}

fn popularity(plan: &Plan) -> Push {
    let workload = &plan.scenario().workload;
    match workload.kind {
        WorkloadKind::RegionQuery => Err("region queries ask for no items"),
        _ if workload.trace.is_some() => Err("the trace gives the requests"),
        _ => {
            Ok(("workload.zipf", [(workload.zipf - ZIPF_STEP).max(0.0), workload.zipf + ZIPF_STEP]))
        }
    }
}

fn path_loss(plan: &Plan) -> Push {
    let (radio, range_m) = (&plan.scenario().radio, plan.field().range_m());
    let exponent = radio.path_loss.exponent;
    match radio.links {
        Some(_) => Err("the links were measured"),
        None if radio.has_path_loss() => {
            Ok(("radio.path_loss.exponent", [exponent - EXPONENT_STEP, exponent + EXPONENT_STEP]))
        }
        None => {
            Ok(("radio.range_m", [range_m * (1.0 + RANGE_SHARE), range_m * (1.0 - RANGE_SHARE)]))
        }
    }
}
