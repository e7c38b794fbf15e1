//! Holding each failed request against what the radios gave up while it was open.

use std::collections::BTreeMap;

use motecache_radio::Counters;
use motecache_stack::RequestId;
use motecache_stack::machine::{Failure, Question, Record};
use motecache_units::{ItemId, NodeId, Time, Traffic};

use crate::Simulation;
use crate::reach::Reach;

/// Bad links cause retries, and so some collisions. Load must cost this many times their frames.
const LEAD_OVER_BAD_LINKS: f64 = 2.0;
/// With this many other requests open, the collisions are with those, so less of a lead will do.
const CROWD: usize = 4;
const LEAD_IN_A_CROWD: f64 = 0.5;

#[derive(Debug, Default)]
pub(crate) struct Watch {
    open: BTreeMap<(NodeId, RequestId), Begun>,
    pub reach: Reach,
    /// Requests that failed although their source was within reach, those of the warm-up too.
    timed_out: u64,
    /// Those after the warm-up. The next two are among them.
    suspects: u64,
    /// They failed while other traffic crowded frames out, or their node had too many open.
    crowded: Failures,
    /// They failed while few frames were lost at all, so their transfers may have been shed.
    delayed: Failures,
}

#[derive(Debug)]
struct Begun {
    at: Time,
    item: Option<ItemId>,
    counts: Counts,
}

/// Totals of the whole field.
#[derive(Debug, Clone, Copy)]
struct Counts {
    crowded_out: u64,
    cut_off: u64,
    timed_out: u64,
    frames: u64,
    beacons: u64,
    readings: u64,
}

/// Some failed requests.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Failures {
    pub count: u64,
    pub first: Time,
    pub last: Time,
    /// How many the fields below cover, which may be more than `count`.
    pub summed: u64,
    pub bytes_sum: u64,
    /// Those during which most frames were beacons.
    pub amid_beacons: u64,
    /// Those during which most frames were pushed readings.
    pub amid_readings: u64,
}

impl Failures {
    fn and(self, other: Self) -> Self {
        match (self.count, other.count) {
            (_, 0) => self,
            (0, _) => other,
            _ => Self {
                count: self.count + other.count,
                first: self.first.min(other.first),
                last: self.last.max(other.last),
                summed: self.summed + other.summed,
                bytes_sum: self.bytes_sum + other.bytes_sum,
                amid_beacons: self.amid_beacons + other.amid_beacons,
                amid_readings: self.amid_readings + other.amid_readings,
            },
        }
    }
}

impl Watch {
    /// Makes the failures so far those of the warm-up.
    pub(crate) fn restart(&mut self) {
        (self.suspects, self.crowded, self.delayed) = Default::default();
    }

    /// The failures that the load accounts for, if they are most of those in question. Shed
    /// transfers are known only as a total, which is enough to have failed `shed_requests`.
    pub(super) fn put_down_to_load(&self, shed_requests: u64) -> Option<Failures> {
        let in_warmup = self.timed_out - self.suspects;
        let count = self.delayed.count.min(shed_requests.saturating_sub(in_warmup));
        let failures = self.crowded.and(Failures { count, ..self.delayed });
        (2 * failures.count > self.suspects).then_some(failures)
    }

    fn counts(&self, counters: &Counters) -> Counts {
        let offered = &counters.offered_by_traffic;
        Counts {
            crowded_out: counters.congestion.crowded_out,
            cut_off: counters.congestion.cut_off,
            timed_out: self.timed_out,
            frames: offered.iter().sum(),
            beacons: offered[Traffic::Beacon.index()],
            readings: offered[Traffic::Sync.index()],
        }
    }
}

impl Simulation {
    pub(crate) fn watch_load(&mut self, at: Time, node: NodeId, record: &Record) {
        match record {
            Record::Issued(request, question) => {
                let item = if let Question::Item(item) = question { Some(*item) } else { None };
                let counts = self.watch.counts(self.medium.counters());
                self.watch.open.insert((node, *request), Begun { at, item, counts });
            }
            Record::Completed(request, _) => drop(self.watch.open.remove(&(node, *request))),
            Record::Failed(request, cause) => {
                let Some(begun) = self.watch.open.remove(&(node, *request)) else { return };
                if matches!(cause, Failure::TimedOut | Failure::Overloaded)
                    && self.could_be_answered(node, begun.item)
                {
                    self.judge_failure(at, &begun, *cause);
                }
            }
            _ => {}
        }
    }

    fn could_be_answered(&mut self, node: NodeId, item: Option<ItemId>) -> bool {
        let (catalog, field) = (self.plan.catalog(), (self.medium.links(), &self.presence[..]));
        item.is_none_or(|item| {
            item.0 < catalog.count()
                && self.watch.reach.joins(self.now, field, node, catalog.sources().of(item))
        })
    }

    fn judge_failure(&mut self, at: Time, begun: &Begun, cause: Failure) {
        let watch = &mut self.watch;
        watch.timed_out += 1;
        if begun.at < self.tally.measured_from {
            return;
        }
        watch.suspects += 1;
        let (now, then) = (watch.counts(self.medium.counters()), begun.counts);
        let since = |count: fn(&Counts) -> u64| count(&now) - count(&then);
        let (crowded_out, cut_off) = (since(|c| c.crowded_out), since(|c| c.cut_off));
        let is_most = |count| 2 * since(count) > since(|c| c.frames);
        let (amid_beacons, amid_readings) = (is_most(|c| c.beacons), is_most(|c| c.readings));
        // A request that fails with the channel to itself would fail at any rate.
        let is_alone =
            watch.open.is_empty() && since(|c| c.timed_out) == 1 && !amid_beacons && !amid_readings;
        let lead = if watch.open.len() >= CROWD { LEAD_IN_A_CROWD } else { LEAD_OVER_BAD_LINKS };
        let failures = match cause {
            Failure::Overloaded => &mut watch.crowded,
            _ if is_alone || (crowded_out as f64) < lead * cut_off as f64 => return,
            _ if crowded_out >= since(|c| c.timed_out) => &mut watch.crowded,
            _ => &mut watch.delayed,
        };
        let catalog = self.plan.catalog();
        let bytes = begun.item.map_or(0, |item| catalog.size(item, catalog.version(item, at)));
        *failures = failures.and(Failures {
            count: 1,
            first: at,
            last: at,
            summed: 1,
            bytes_sum: bytes.into(),
            amid_beacons: amid_beacons.into(),
            amid_readings: amid_readings.into(),
        });
    }
}
