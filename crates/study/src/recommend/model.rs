//! An analytic model of a candidate, which takes microseconds. It only decides what is run.
//!
//! It follows the busiest battery node of a shortest-path tree, and treats all caching protocols
//! alike. `surrogate` corrects it with the runs made so far.

mod caching;
mod hop;
mod site;
#[cfg(test)]
mod tests;

use motecache_mote::WorkloadKind;
use motecache_radio::{MacKind, RadioSettings};
use motecache_scenario::{Plan, Scenario};

use self::caching::Caching;
use self::hop::Hop;
use self::site::{Load, Site};
use super::ranges::{
    BEACON_INTERVAL, BROADCAST_SLOTFRAME, DIO_MAX, DIO_MIN, EB_PERIOD, LPL_INTERVAL, PHASE_LOCK,
    POLL_PERIOD, PROBE_INTERVAL, ROUTE_LIFETIME, SLOTFRAME, TSCH_ATTEMPTS, TTL, USUAL_DIO_MIN_S,
    expires_on_report,
};
use super::space::Value;
use crate::statistics::Metric;

const YEAR_S: f64 = 31_557_600.0;
/// The share of requests that fail when a channel carries its [`Hop::safe_load`].
const FAILED_AT_SAFE_LOAD: f64 = 0.01;
/// A network mostly collapses while it forms. Its load is then higher by this time over Trickle's
/// Imin, by a rough fit to runs on Orchestra.
const FORMATION_S: f64 = 2.0;
/// It is higher by this share, too, if RPL Lite probes far less often than usual.
const UNPROBED_LOAD: f64 = 0.2;
const USUAL_PROBE_INTERVAL_S: f64 = 90.0;
/// The share of reads that still cross the network if the sink keeps every report.
const UNREPORTED_READS: f64 = 0.01;
/// TSCH_MAX_KEEPALIVE_TIMEOUT.
const KEEP_ALIVE_S: f64 = 60.0;

/// The model of one stack on one field.
pub(super) struct Model {
    scenario: Scenario,
    site: Site,
    caching: Caching,
    own: Tuning,
    /// RPL Classic probes in every interval. RPL Lite probes only links that it has not used lately,
    /// which costs little and keeps its parents stable.
    probes_always: bool,
    probes_stale_links: bool,
}

/// The searched settings that the model knows. A rate is zero where there is no such message.
#[derive(Clone)]
struct Tuning {
    radio: RadioSettings,
    dios_per_s: f64,
    /// The same while the network forms.
    first_dios_per_s: f64,
    probes_per_s: f64,
    daos_per_s: f64,
    beacons_per_s: f64,
    ttl_s: f64,
}

/// What the model expects of a run.
#[derive(Debug, Clone, Copy)]
pub(super) struct Prediction {
    pub lifetime_s: f64,
    pub power_max_mw: f64,
    pub latency_s: f64,
    pub latency_p95_s: f64,
    pub failed_ratio: f64,
    pub lost_reports_ratio: f64,
    pub hit_ratio: f64,
    pub stale_ratio: f64,
    /// All transmissions in the network, with acknowledgements and strobes.
    pub frames_per_s: f64,
}

impl Prediction {
    pub fn of(&self, metric: Metric) -> Option<f64> {
        let known = [
            (Metric::PROJECTED_LIFETIME, self.lifetime_s),
            (Metric::POWER_MAX, self.power_max_mw),
            (Metric::LATENCY, self.latency_s),
            (Metric::LATENCY_P95, self.latency_p95_s),
            (Metric::FAILED, self.failed_ratio),
            (Metric::REPORTS_DELIVERED, 1.0 - self.lost_reports_ratio),
            (Metric::HITS, self.hit_ratio),
            (Metric::STALE, self.stale_ratio),
        ];
        let found = known.into_iter().find(|(own, _)| *own == metric);
        found.map(|(_, value)| value).filter(|value| value.is_finite())
    }
}

fn rate(interval_s: f64) -> f64 {
    if interval_s > 0.0 { 1.0 / interval_s } else { 0.0 }
}

impl Model {
    pub fn new(plan: &Plan) -> Self {
        let (scenario, site) = (plan.scenario().clone(), Site::new(plan));
        let rpl = scenario.routing.routers.get("rpl").filter(|_| scenario.routing.kind == "rpl");
        let timer = |name: &str| rate(rpl.and_then(|table| table[name].as_f64()).unwrap_or(0.0));
        let own = Tuning {
            radio: scenario.radio.clone(),
            dios_per_s: timer("dio_max_s"),
            first_dios_per_s: rpl
                .map_or(0.0, |table| rate(table["dio_min_s"].as_f64().unwrap_or(USUAL_DIO_MIN_S))),
            probes_per_s: timer("probe_interval_s"),
            daos_per_s: timer("route_lifetime_s"),
            beacons_per_s: 0.0,
            ttl_s: scenario.items.ttl_s,
        };
        let probes_always = rpl.is_some_and(|table| table["implementation"] == "rpl-classic");
        let probes_stale_links = rpl.is_some_and(|table| table["implementation"] == "rpl-lite");
        Self {
            caching: Caching::new(plan, &site),
            scenario,
            site,
            own,
            probes_always,
            probes_stale_links,
        }
    }

    fn tuning<'a>(&self, values: impl Iterator<Item = &'a Value>) -> Tuning {
        let mut tuning = self.own.clone();
        for Value { setting, number, .. } in values {
            match (setting.key.as_str(), *number) {
                (PHASE_LOCK, _) => tuning.radio.lpl.phase_lock = setting.value == "true",
                (LPL_INTERVAL, Some(seconds)) => tuning.radio.lpl.interval_s = seconds,
                (SLOTFRAME, Some(slots)) => tuning.radio.tsch.slotframe = Some(slots as u32),
                (BROADCAST_SLOTFRAME, Some(slots)) => {
                    tuning.radio.tsch.broadcast_slotframe = Some(slots as u32)
                }
                (EB_PERIOD, Some(seconds)) => tuning.radio.tsch.beacon_s = seconds,
                (POLL_PERIOD, Some(seconds)) => tuning.radio.polling.period_s = seconds,
                (TSCH_ATTEMPTS, Some(count)) => tuning.radio.tsch.attempts = count as u32,
                (DIO_MIN, Some(seconds)) => tuning.first_dios_per_s = rate(seconds),
                (DIO_MAX, Some(seconds)) => tuning.dios_per_s = rate(seconds),
                (PROBE_INTERVAL, Some(seconds)) => tuning.probes_per_s = rate(seconds),
                (ROUTE_LIFETIME, Some(seconds)) => tuning.daos_per_s = rate(seconds),
                (BEACON_INTERVAL, Some(seconds)) => tuning.beacons_per_s = rate(seconds),
                (TTL, Some(seconds)) => tuning.ttl_s = seconds,
                _ => {}
            }
        }
        tuning
    }

    /// The prediction for the stack with these `values`, with or without a cache.
    pub fn predict<'a>(&self, values: impl Iterator<Item = &'a Value>, caches: bool) -> Prediction {
        let (tuning, site) = (self.tuning(values), &self.site);
        let (radio, hop) = (&tuning.radio, Hop::new(&tuning.radio, &self.scenario.energy));
        let (hit_ratio, stale_ratio) =
            if caches { self.caching.hit_and_stale_ratio(tuning.ttl_s) } else { (0.0, 0.0) };

        let ebs_per_s = if radio.mac == MacKind::Tsch { rate(radio.tsch.beacon_s) } else { 0.0 };
        let needs_keep_alives = radio.mac == MacKind::Tsch && ebs_per_s * KEEP_ALIVE_S < 1.0;
        // Each node's frames to a neighbour, and to all.
        let unicasts = tuning.probes_per_s * if self.probes_always { 1.0 } else { 0.0 }
            + if needs_keep_alives && radio.tsch.joining { 1.0 / KEEP_ALIVE_S } else { 0.0 };
        let broadcasts = tuning.dios_per_s + tuning.beacons_per_s;
        // The frames that a load sends toward the gateway, and those that come back.
        let (up, down) = (
            |load: &Load| {
                load.exchanges * (1.0 - hit_ratio) + load.reports + load.nodes * tuning.daos_per_s
            },
            |load: &Load| {
                load.exchanges * (1.0 - hit_ratio) * site.reply_frames
                    + load.nodes * tuning.daos_per_s
            },
        );
        let all_unicasts = site.etx * (up(&site.hops) + down(&site.hops) + site.motes * unicasts);
        let nearby_unicasts = all_unicasts * site.share_in_range;

        let relayed = up(&site.relayed) + down(&site.relayed) + unicasts;
        let (sent, received) = (relayed + up(&site.own), relayed + down(&site.own));
        let radio_on = site.etx * sent * hop.send_s
            + received * hop.receive_s
            + broadcasts * (hop.broadcast_s + site.degree * hop.hear_s)
            + ebs_per_s * 2.0 * hop.hear_s
            + nearby_unicasts * hop.overhear_s;
        let self_discharge_mw =
            1e3 * site.battery_j * self.scenario.energy.self_discharge_per_year / YEAR_S;
        let power_max_mw = hop.idle_mw + radio_on * hop.radio_on_mw + self_discharge_mw;

        let load = match hop.has_cell_per_receiver {
            true => (site.etx * up(&site.gateway) + site.degree * unicasts) * hop.occupancy_s,
            false => {
                let nearby = (site.degree + 1.0) * (broadcasts + ebs_per_s);
                nearby_unicasts * hop.occupancy_s + nearby * hop.broadcast_occupancy_s
            }
        };
        let neglect = match self.probes_stale_links {
            true => (1.0 - USUAL_PROBE_INTERVAL_S * tuning.probes_per_s).max(0.0),
            false => 0.0,
        };
        let peak_load =
            load * (1.0 + FORMATION_S * tuning.first_dios_per_s + UNPROBED_LOAD * neglect);
        let congestion = FAILED_AT_SAFE_LOAD * libm::pow(peak_load / hop.safe_load, 3.0);

        let round_trip_s = |hops: f64| {
            (2.0 * hops + site.reply_frames - 1.0) * site.etx * hop.delay_s / (1.0 - load.min(0.9))
        };
        let poll_s = site.sleepy_ends * hop.poll_period_s / 2.0;
        // A hit is taken to save half of the way.
        let latency_s = (round_trip_s(site.mean_hops) + poll_s) * (1.0 - hit_ratio / 2.0);
        let latency_p95_s =
            1.3 * round_trip_s(site.far_hops) + 0.95 * hop.poll_period_s * site.sleepy_ends.ceil();
        let late = 0.05 * libm::pow(latency_p95_s / self.scenario.workload.timeout_s, 8.0);
        let reads_reports = self.scenario.workload.kind == WorkloadKind::SinkQuery
            && expires_on_report(&self.scenario);
        let remote = if caches && reads_reports { UNREPORTED_READS } else { 1.0 };
        let all_broadcasts = site.motes * (broadcasts * hop.broadcast_copies + ebs_per_s);
        Prediction {
            lifetime_s: 1e3 * site.battery_j / power_max_mw,
            power_max_mw,
            latency_s: remote * latency_s,
            latency_p95_s: remote * latency_p95_s,
            failed_ratio: (congestion + late).min(1.0),
            lost_reports_ratio: congestion.min(1.0),
            hit_ratio,
            stale_ratio,
            frames_per_s: all_unicasts * (hop.copies + 1.0)
                + all_broadcasts
                + 2.0 * site.sleepy_nodes * rate(hop.poll_period_s),
        }
    }
}
