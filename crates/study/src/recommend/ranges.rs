//! The keys that are searched unless the user says otherwise, and their values.
//!
//! All values can be built into the firmware. A key is left out if the simulator charges nothing
//! for one of its costs: the transmit power, TSCH's guard time, and the sizes of tables and queues.

use motecache_mote::WorkloadKind;
use motecache_radio::{MacKind, Schedule};
use motecache_scenario::{Catalog, Firmware, Scenario};

use super::space::{Scope, Setting};
use crate::report::row;

pub(super) const LPL_INTERVAL: &str = "radio.lpl.interval_s";
pub(super) const PHASE_LOCK: &str = "radio.lpl.phase_lock";
pub(super) const SCHEDULE: &str = "radio.tsch.schedule";
pub(super) const SLOTFRAME: &str = "radio.tsch.slotframe";
pub(super) const BROADCAST_SLOTFRAME: &str = "radio.tsch.broadcast_slotframe";
pub(super) const TSCH_ATTEMPTS: &str = "radio.tsch.attempts";
pub(super) const EB_PERIOD: &str = "radio.tsch.beacon_s";
pub(super) const CHANNELS: &str = "radio.tsch.channels";
pub(super) const POLL_PERIOD: &str = "radio.polling.period_s";
pub(super) const DIO_MIN: &str = "routing.rpl.dio_min_s";
pub(super) const DIO_MAX: &str = "routing.rpl.dio_max_s";
pub(super) const PROBE_INTERVAL: &str = "routing.rpl.probe_interval_s";
pub(super) const ROUTE_LIFETIME: &str = "routing.rpl.route_lifetime_s";
pub(super) const BEACON_INTERVAL: &str = "beacons.interval_s";
pub(super) const TTL: &str = "items.ttl_s";
/// The keys that make up a sleep schedule.
pub(super) const SLEEP_KEYS: [&str; 7] =
    ["firmware", "radio.mac", LPL_INTERVAL, PHASE_LOCK, SCHEDULE, SLOTFRAME, POLL_PERIOD];

/// Trickle's Imin in Contiki and Contiki-NG.
pub(super) const USUAL_DIO_MIN_S: f64 = 4.096;

// How far a key is expected to move a result beyond what the analytic model foresees.
pub(super) const MAJOR: f64 = 1.6;
pub(super) const MEDIUM: f64 = 0.5;
const MINOR: f64 = 0.3;
const SLIGHT: f64 = 0.15;

/// A key with the values to try beside the scenario's own.
pub(super) struct Range {
    pub key: String,
    pub scope: Scope,
    pub values: Vec<String>,
    /// See [`super::space::Parameter::influence`].
    pub influence: f64,
    pub companion: Option<Setting>,
    /// The value in effect if the scenario leaves the key unset.
    pub implied: Option<String>,
}

impl Range {
    pub fn new(key: &str, influence: f64, values: Vec<String>) -> Self {
        Self {
            key: key.to_owned(),
            scope: Scope::All,
            values,
            influence,
            companion: None,
            implied: None,
        }
    }

    pub fn within(self, scope: Scope) -> Self {
        Self { scope, ..self }
    }
}

/// Round numbers from `low` to `high`, each at most 5% above the last.
fn continuum(low: f64, high: f64) -> impl Iterator<Item = f64> {
    let mantissas =
        || (100..200).step_by(5).chain((200..500).step_by(10)).chain((500..1000).step_by(20));
    let decade = move |power| mantissas().flat_map(move |m| format!("{m}e{power}").parse());
    (-4..6).flat_map(decade).filter(move |value| (low..=high).contains(value))
}

fn whole_seconds(low: f64, high: f64) -> Vec<String> {
    row!(continuum(low, high).filter(|seconds| seconds.fract() == 0.0))
}

/// The ranges of the MAC and the router of `scenario`.
pub(super) fn of_network(scenario: &Scenario) -> Vec<Range> {
    let mut ranges = of_mac(scenario);
    if scenario.routing.kind == "rpl" {
        // The slowest timers still repair a network within hours: Trickle's interval is at most
        // RFC 6550's default, probing is never off, and routes expire.
        let trickle =
            |powers: std::ops::Range<u32>| row!(powers.map(|power| f64::from(1 << power) / 1e3));
        let is_ideal = scenario.routing.routers["rpl"]["implementation"] == "ideal";
        // Ideal RPL fits Imin to the radio.
        let dio_min = Range {
            implied: Some(USUAL_DIO_MIN_S.to_string()),
            ..Range::new(DIO_MIN, MINOR, trickle(12..17))
        };
        ranges.extend((!is_ideal).then_some(dio_min));
        ranges.extend([
            Range::new(DIO_MAX, SLIGHT, trickle(20..24)),
            Range::new(PROBE_INTERVAL, SLIGHT, row!([60, 120, 300, 600, 1200, 1800, 3600])),
            Range::new(ROUTE_LIFETIME, SLIGHT, row!([1800, 3600, 7200, 14_400])),
            Range::new("routing.rpl.redundancy", SLIGHT, row!([3, 10])),
        ]);
    }
    ranges
}

fn of_mac(scenario: &Scenario) -> Vec<Range> {
    let Scenario { radio, workload, .. } = scenario;
    match radio.mac {
        MacKind::Lpl => {
            // ContikiMAC's channel check rate is a power of two.
            let intervals = match scenario.firmware {
                Firmware::Ideal => row!(continuum(0.02, 8.0)),
                _ => row!((0..=5).map(|power| 1.0 / f64::from(1 << power))),
            };
            let lock = Range::new(PHASE_LOCK, 1.0, row!([false, true]));
            vec![Range::new(LPL_INTERVAL, MAJOR, intervals), lock]
        }
        MacKind::Tsch => {
            // With an even length, a cell would visit only some of the channels.
            let is_minimal = radio.tsch.schedule == Schedule::Minimal;
            let lengths = (3..=if is_minimal { 151 } else { 395 }).step_by(2);
            let mut ranges = vec![
                Range::new(SLOTFRAME, MAJOR, row!(lengths)),
                Range::new(TSCH_ATTEMPTS, MINOR, row!([8, 16])),
                Range::new(CHANNELS, MINOR, row!([4, 16])),
                // Beyond a minute, keep-alives take the beacons' place and only joining slows.
                Range::new(EB_PERIOD, MINOR, row!([8, 12, 16, 24, 32, 48, 60])),
            ];
            let wait_ms = radio.capabilities().broadcast_wait.as_nanos() / 1_000_000;
            let implied = Some((wait_ms / u64::from(radio.tsch.slot_ms)).to_string());
            let is_prime = |length: &u32| (2..*length).all(|factor| !length.is_multiple_of(factor));
            // Beacons have the slotframe of 397.
            let primes = (11..2000).filter(is_prime).filter(|length| *length != 397);
            let broadcasts = Range::new(BROADCAST_SLOTFRAME, MEDIUM, row!(primes));
            ranges.extend((!is_minimal).then_some(Range { implied, ..broadcasts }));
            ranges
        }
        // A child that polls less often than the timeout cannot be answered.
        MacKind::Polling => {
            vec![Range::new(POLL_PERIOD, MAJOR, row!(continuum(0.1, workload.timeout_s)))]
        }
        MacKind::Dcf | MacKind::Ideal | MacKind::Csma => Vec::new(),
    }
}

/// The ranges of everything above the router but the protocols' own settings.
pub(super) fn of_application(scenario: &Scenario, policies: Vec<String>) -> Vec<Range> {
    let beaconing =
        if scenario.routing.kind == "geographic" { Scope::All } else { Scope::Beaconing };
    let beacons = row!([30, 60, 120, 300, 600, 1200, 1800, 3600]);
    let pacing = Range::new("transport.pacing_hops", MINOR, row!([0, 3]));
    let mut ranges = Vec::from_iter(may_fragment(scenario).then_some(pacing));
    ranges.push(Range::new(BEACON_INTERVAL, MINOR, beacons).within(beaconing));
    if scenario.workload.kind == WorkloadKind::Dissemination {
        // Blocks stay in flash, so none expires or is evicted.
        let sizes = row!([128, 256, 512, 1024, 2048, 4096]);
        ranges.push(Range::new("dissemination.block_bytes", MEDIUM, sizes));
        // A block that is requested again too soon is sent twice.
        ranges.push(Range::new("workload.timeout_s", MEDIUM, row!([60, 120, 300, 600, 1200])));
        ranges.push(Range::new("workload.attempts", MEDIUM, row!([1, 3])));
        return ranges;
    }
    // A copy that expires only when its item changes can never be renewed.
    let renew = Range::new("cache.renew", MINOR, row!([false, true])).within(Scope::Renewing);
    ranges.extend((!expires_on_report(scenario)).then_some(renew));
    ranges.push(Range::new("cache.policy", MINOR, policies).within(Scope::Evicting));
    ranges.extend((scenario.workload.kind != WorkloadKind::RegionQuery).then(|| ttl(scenario)));
    ranges
}

/// False if all that is sent are readings that fit in a frame.
fn may_fragment(scenario: &Scenario) -> bool {
    let Scenario { items, workload, reports, radio, .. } = scenario;
    let has_only_readings =
        workload.kind.reads_sensors() && reports.are_on() && items.per_sensor == Some(1);
    !has_only_readings
        || workload.trace.is_some()
        || 3 * reports.bytes > radio.capabilities().frame_bytes
}

/// How often each item changes without its copies knowing, if that is a fixed interval.
pub(super) fn change_interval_s(scenario: &Scenario) -> Option<f64> {
    let Scenario { items, workload, reports, .. } = scenario;
    let follows_ttl = workload.kind.reads_sensors() && !reports.are_on();
    items
        .update_interval_s
        .or(follows_ttl.then_some(Catalog::DEFAULT_TTLS_PER_UPDATE * items.ttl_s))
}

/// Whether each copy expires at its sensor's next report.
pub(super) fn expires_on_report(scenario: &Scenario) -> bool {
    scenario.workload.kind.reads_sensors() && change_interval_s(scenario).is_none()
}

fn ttl(scenario: &Scenario) -> Range {
    let (own_s, interval_s) = (scenario.items.ttl_s, change_interval_s(scenario));
    let may_be_stale = interval_s.is_some() || scenario.workload.trace.is_some();
    let longest_s = if expires_on_report(scenario) { scenario.reports.period_s } else { 86_400.0 };
    let values = whole_seconds(if may_be_stale { 1.0 } else { own_s }, longest_s);
    let pinned = interval_s.filter(|_| scenario.items.update_interval_s.is_none());
    let companion = pinned.map(|seconds| Setting::change("items.update_interval_s", seconds));
    Range { companion, ..Range::new(TTL, MEDIUM, values).within(Scope::Caching) }
}
