//! The hit ratio and staleness of one cache on the busiest route, under Poisson requests.
//!
//! An item that is requested at rate λ and kept for a time T is hit with probability λT / (1 + λT).
//! T is the TTL, or the time after which LRU evicts the item (Che's approximation).

use motecache_mote::WorkloadKind;
use motecache_scenario::Plan;

use super::site::{Site, item_bytes};
use crate::recommend::ranges::{change_interval_s, expires_on_report};

/// Each group of ranks is this many times as far down the ranking as the last.
const GROUP_GROWTH: f64 = 1.6;

pub(super) struct Caching {
    /// Groups of items of about equal popularity: their number, and the share of requests for each.
    groups: Vec<(f64, f64)>,
    requests_per_s: f64,
    /// How long an item stays without a request.
    eviction_s: f64,
    /// The mean time for which a copy is valid at most, whatever the TTL.
    valid_s: f64,
    change_interval_s: Option<f64>,
}

impl Caching {
    pub fn new(plan: &Plan, site: &Site) -> Self {
        let (scenario, items) = (plan.scenario(), f64::from(plan.catalog().count()));
        let (mut groups, mut first) = (Vec::new(), 1.0);
        while first <= items {
            let next = (first * GROUP_GROWTH).ceil().min(items + 1.0);
            let rank = (first + next - 1.0) / 2.0;
            groups.push((next - first, libm::pow(rank, -scenario.workload.zipf)));
            first = next;
        }
        let total: f64 = groups.iter().map(|(count, weight)| count * weight).sum();
        groups.iter_mut().for_each(|(_, weight)| *weight /= total);
        // A sink caches for itself. Elsewhere a relay serves the nodes below it.
        let (requests_per_s, bytes) = match scenario.workload.kind {
            WorkloadKind::SinkQuery => {
                (site.gateway.exchanges, scenario.cache.sink_bytes.unwrap_or(scenario.cache.bytes))
            }
            _ => (site.own.exchanges + site.relayed.exchanges / 2.0, scenario.cache.bytes),
        };
        let held = |seconds: f64| -> f64 {
            let of = |share: f64| 1.0 - libm::exp(-share * requests_per_s * seconds);
            groups.iter().map(|(count, share)| count * of(*share)).sum()
        };
        let capacity = bytes as f64 / item_bytes(plan).max(1.0);
        let times = (0..120).map(|step| 1e-3 * libm::pow(1.25, f64::from(step)));
        let eviction_s = times.take_while(|seconds| held(*seconds) < capacity).last();
        let valid_s = expires_on_report(scenario).then_some(scenario.reports.period_s);
        Self {
            requests_per_s,
            eviction_s: eviction_s.unwrap_or(0.0),
            valid_s: valid_s.unwrap_or(f64::INFINITY),
            change_interval_s: change_interval_s(scenario),
            groups,
        }
    }

    pub fn hit_and_stale_ratio(&self, ttl_s: f64) -> (f64, f64) {
        let (mut hits, mut stale) = (0.0, 0.0);
        for &(count, share) in &self.groups {
            let rate = share * self.requests_per_s;
            // Each request restarts LRU's timer, so a popular item stays much longer than it.
            let kept_s = libm::expm1((rate * self.eviction_s).min(50.0)) / rate.max(1e-12);
            let life_s = ttl_s.min(self.valid_s).min(kept_s);
            let hit = count * share * rate * life_s / (1.0 + rate * life_s);
            // The age of a copy at a hit is uniform over its life.
            let changed =
                self.change_interval_s.map_or(0.0, |interval_s| match life_s / interval_s {
                    lives if lives <= 1.0 => lives / 2.0,
                    lives => 1.0 - 0.5 / lives,
                });
            (hits, stale) = (hits + hit, stale + hit * changed);
        }
        (hits, stale)
    }
}
