//! The outcomes and latencies of a set of requests.

use std::collections::BTreeMap;

use hdrhistogram::Histogram;
use motecache_mote::machine::{Failure, Query, Response};
use motecache_mote::{Hit, Span, Time};
use motecache_scenario::Plan;

use super::region::RegionTally;
use crate::{Hits, Latency, Requests, ratio};

/// Latencies are kept to this many digits, so that memory does not grow with the run.
const LATENCY_DIGITS: u8 = 3;

#[derive(Debug, Clone, Default)]
pub(super) struct Counts {
    pub issued: u64,
    pub completed: u64,
    pub failed: u64,
    pub hits: Hits,
    pub latency_sum_s: f64,
}

impl Counts {
    /// An empty answer has no `hit`.
    pub fn complete(&mut self, hit: Option<Hit>, latency: Span) {
        self.completed += 1;
        self.latency_sum_s += latency.as_secs_f64();
        if let Some(hit) = hit {
            self.hits.add(hit);
        }
    }

    pub fn ended(&self) -> u64 {
        self.completed + self.failed
    }

    pub fn mean_latency_s(&self) -> Option<f64> {
        ratio(self.latency_sum_s, self.completed)
    }
}

#[derive(Debug)]
pub(super) struct RequestTally {
    pub counts: Counts,
    pub region: RegionTally,
    latency_ns: Histogram<u64>,
    failures: BTreeMap<Failure, u64>,
    stale: u64,
    bytes_answered: u64,
    bytes_from_caches: u64,
}

impl RequestTally {
    pub fn new() -> Self {
        Self {
            counts: Counts::default(),
            region: RegionTally::default(),
            latency_ns: Histogram::new(LATENCY_DIGITS).expect("up to five digits are supported"),
            failures: BTreeMap::new(),
            stale: 0,
            bytes_answered: 0,
            bytes_from_caches: 0,
        }
    }

    /// Checks an answer against the true version or readings, counts it, and returns its kind of hit.
    pub fn complete(
        &mut self,
        plan: &Plan,
        (issued, query): &(Time, Query),
        answered: Time,
        answer: &Response,
    ) -> Option<Hit> {
        let hit = match (query, answer) {
            (Query::Item(item), &Response::Item { version, bytes, hit, .. }) => {
                // A change while the request was under way does not make its answer stale.
                self.stale += u64::from(version < plan.catalog().version(*item, *issued));
                self.bytes_answered += u64::from(bytes);
                self.bytes_from_caches += if hit == Hit::Global { 0 } else { bytes.into() };
                Some(hit)
            }
            (Query::Region(query), Response::Region(readings)) => {
                let verdict = self.region.check(plan, query, readings, *issued, answered);
                self.stale += u64::from(verdict.is_stale);
                verdict.hit
            }
            _ => None,
        };
        let latency = answered - *issued;
        self.latency_ns.record(latency.as_nanos()).expect("the histogram grows as needed");
        self.counts.complete(hit, latency);
        hit
    }

    pub fn fail(&mut self, cause: Failure) {
        self.counts.failed += 1;
        *self.failures.entry(cause).or_default() += 1;
    }

    pub fn requests(&self) -> Requests {
        let Counts { issued, completed, failed, hits, .. } = self.counts;
        let causes = self.failures.iter().map(|(cause, count)| (cause.name().to_owned(), *count));
        Requests {
            issued,
            completed,
            failed,
            failed_by_cause: causes.collect(),
            stale: self.stale,
            empty: completed - hits.total(),
            ..Requests::default()
        }
    }

    pub fn byte_hit_ratio(&self) -> f64 {
        // Readings are all of one size, so counting them gives the share of their bytes.
        let readings = self.region.hits;
        let from_caches = self.bytes_from_caches + readings.cached();
        ratio(from_caches as f64, self.bytes_answered + readings.total()).unwrap_or(0.0)
    }

    pub fn latency(&self) -> Latency {
        let mut latencies = self.latencies_at([0.5, 0.95, 0.99]);
        let [p50, p95, p99] = [(); 3].map(|()| latencies.next());
        Latency { mean: self.counts.mean_latency_s(), p50, p95, p99 }
    }

    /// In seconds, for rising `quantiles`. Empty if no request was answered.
    pub fn latencies_at(
        &self,
        quantiles: impl IntoIterator<Item = f64>,
    ) -> impl Iterator<Item = f64> {
        let latencies = &self.latency_ns;
        let found = latencies.value_at_quantiles(quantiles).filter(|_| !latencies.is_empty());
        found.map(|nanos| latencies.median_equivalent(nanos) as f64 / 1e9)
    }
}
