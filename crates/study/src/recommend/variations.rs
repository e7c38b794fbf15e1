//! The settings of the sensitivity cases, which vary what users are least sure of.

use motecache_mote::WorkloadKind;
use motecache_radio::ChannelKind;
use motecache_scenario::{Plan, Scenario};

use super::ranges::{change_interval_s, expires_on_report};
use super::sensitivity::MORE_PATH_LOSS;
use super::space::Setting;
use super::work::Length;

const RATE_FACTOR: f64 = 2.0;
const ZIPF_STEP: f64 = 0.3;
const EXPONENT_STEP: f64 = 0.3;
const RANGE_SHARE: f64 = 0.15;
const FADING_STEP_DB: f64 = 3.0;
/// For a scenario whose items never change, and for one without reports.
const CHANGE_INTERVAL_S: f64 = 3600.0;
const REPORT_PERIOD_S: f64 = 300.0;

/// A case's settings, or the reason why the case does not apply.
type Settings = Result<Vec<Setting>, &'static str>;

pub(super) struct Variation {
    /// It completes "the choice holds with".
    pub name: &'static str,
    pub settings: Settings,
    /// It makes the job easier, so it is left out where runs take much work.
    pub is_optional: bool,
}

fn adverse(name: &'static str, settings: Settings) -> Variation {
    Variation { name, settings, is_optional: false }
}

fn favourable(name: &'static str, settings: Settings) -> Variation {
    Variation { name, settings, is_optional: true }
}

fn set(key: &str, value: f64) -> Settings {
    Ok(vec![Setting::change(key, format!("{value:.5e}").parse().unwrap_or(value))])
}

/// The variations of `plan`, for runs of this `length`.
pub(super) fn variations(plan: &Plan, length: Length) -> Vec<Variation> {
    let (scenario, mut all) = (plan.scenario(), Vec::new());
    // Shorter runs have colder caches, so their figures need a reference of their own.
    all.extend(
        (length < Length::WHOLE)
            .then(|| adverse("shorter runs, as in all these cases", Ok(Vec::new()))),
    );
    let has_requests = scenario.workload.kind != WorkloadKind::Dissemination;
    if has_requests {
        all.extend(load(scenario));
        all.extend(popularity(scenario));
        all.extend(changes(scenario));
    }
    all.extend(channel(plan));
    all.extend(reports(scenario));
    all.extend(has_requests.then(|| restart(plan, length)));
    all
}

fn load(Scenario { workload, region, .. }: &Scenario) -> [Variation; 2] {
    let times = |factor: f64| match workload.kind {
        WorkloadKind::RegionQuery => set("region.slot_s", region.slot_s / factor),
        _ if workload.trace.is_some() => {
            set("workload.trace_speed", workload.trace_speed.unwrap_or(1.0) * factor)
        }
        _ => set("workload.interval_s", workload.interval_s / factor),
    };
    [
        favourable("half the load", times(1.0 / RATE_FACTOR)),
        adverse("twice the load", times(RATE_FACTOR)),
    ]
}

fn popularity(Scenario { workload, .. }: &Scenario) -> Vec<Variation> {
    let drawn = |settings: Settings| match workload.kind {
        WorkloadKind::RegionQuery => Err("region queries ask for no items"),
        _ if workload.trace.is_some() => Err("the trace gives the requests"),
        _ => settings,
    };
    let unless_flat = |settings| match workload.zipf {
        0.0 => Err("all items are equally popular already"),
        _ => settings,
    };
    let zipf = |step: f64| set("workload.zipf", (workload.zipf + step).max(0.0));
    let mut all = vec![
        adverse("flatter popularity", drawn(unless_flat(zipf(-ZIPF_STEP)))),
        favourable("steeper popularity", drawn(zipf(ZIPF_STEP))),
    ];
    if matches!(workload.kind, WorkloadKind::Pull | WorkloadKind::PeerQuery) {
        let own_rankings = unless_flat(set("workload.ranking_square_m", 0.01));
        all.push(adverse("each node preferring its own items", drawn(own_rankings)));
    }
    all
}

fn changes(scenario: &Scenario) -> Option<Variation> {
    const KEY: &str = "items.update_interval_s";
    let period_s = scenario.reports.period_s;
    Some(match change_interval_s(scenario) {
        _ if scenario.workload.kind == WorkloadKind::RegionQuery => return None,
        Some(own_s) => adverse("items that change twice as often", set(KEY, own_s / RATE_FACTOR)),
        None if expires_on_report(scenario) => {
            // A copy still lasts for one period, but no longer knows when its reading changes.
            let ttl = Setting::change("items.ttl_s", scenario.items.ttl_s.min(period_s));
            let both = set(KEY, period_s / RATE_FACTOR).map(|own| [own, vec![ttl]].concat());
            adverse("readings that change between reports", both)
        }
        None => adverse("items that change hourly", set(KEY, CHANGE_INTERVAL_S)),
    })
}

fn channel(plan: &Plan) -> [Variation; 3] {
    let (radio, range_m) = (&plan.scenario().radio, plan.field().range_m());
    let loss = |sign: f64| match radio.links {
        Some(_) => Err("the links were measured"),
        None if radio.has_path_loss() => {
            set("radio.path_loss.exponent", radio.path_loss.exponent + sign * EXPONENT_STEP)
        }
        None => set("radio.range_m", range_m * (1.0 - sign * RANGE_SHARE)),
    };
    let fading = match radio.channel {
        ChannelKind::Disc => Err("the disc channel has no fading"),
        _ => set("radio.log-distance.fading_db", radio.log_distance.fading_db + FADING_STEP_DB),
    };
    [
        favourable("less path loss", loss(-1.0)),
        adverse(MORE_PATH_LOSS, loss(1.0)),
        adverse("more fading", fading),
    ]
}

fn reports(Scenario { reports, .. }: &Scenario) -> Vec<Variation> {
    let every = |period_s| set("reports.period_s", period_s);
    if !reports.are_on() {
        return vec![adverse("sensors that also report", every(REPORT_PERIOD_S))];
    }
    vec![
        favourable("half the reports", every(reports.period_s * RATE_FACTOR)),
        adverse("twice the reports", every(reports.period_s / RATE_FACTOR)),
    ]
}

/// Slow routing timers save power until something breaks, so this case breaks something. The nodes
/// are off for a part of the warm-up, and the network has the second half of it to recover.
fn restart(plan: &Plan, length: Length) -> Variation {
    let (scenario, start_s) = (plan.scenario(), plan.scenario().workload.start_s);
    let quarter_s = (length.warmup_s(scenario) - start_s) / 4.0;
    let count = plan.field().nodes().iter().filter(|node| node.role.is_mote()).count().div_ceil(10);
    let at_s = start_s + quarter_s;
    let fault = format!("[{{kind=\"kill\",at_s={at_s},duration_s={quarter_s},count={count}}}]");
    let settings = match () {
        _ if !scenario.faults.is_empty() => Err("the scenario has faults of its own"),
        _ if quarter_s <= 0.0 => Err("the run has no warm-up in which to recover"),
        _ => Ok(vec![Setting::change("faults", fault)]),
    };
    adverse("a tenth of the nodes restarting", settings)
}
