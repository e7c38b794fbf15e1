//! The delivery of reports, and the age of the gateways' readings.

use std::collections::VecDeque;

use hdrhistogram::Histogram;
use motecache_mote::{NodeId, ReportSchedule, Span, Time};
use motecache_scenario::Plan;

use crate::{Age, Reports};

const AGE_DIGITS: u8 = 3;
/// A report that arrives after this many later ones have been generated counts as lost.
const MAX_UNDELIVERED: usize = 4096;
/// A longer timeout must not hide the losses of a large part of a run.
const MAX_DELAY: Span = Span::from_secs(120);

/// The time spent at each age. An age rises evenly between two deliveries, so each such period is
/// described by its first and its last age.
#[derive(Debug, Clone)]
struct Ages {
    first_ns: Histogram<u64>,
    last_ns: Histogram<u64>,
    total_s: f64,
    /// The integral of the age over time.
    area_s2: f64,
}

impl Ages {
    fn new() -> Self {
        let empty = Histogram::new(AGE_DIGITS).expect("up to five digits are supported");
        Self { first_ns: empty.clone(), last_ns: empty, total_s: 0.0, area_s2: 0.0 }
    }

    /// The reading that was taken at `taken` was the newest `from` one time `until` another.
    fn add(&mut self, taken: Time, from: Time, until: Time) {
        if from >= until {
            return;
        }
        let (first, last) = (from - taken, until - taken);
        self.first_ns.record(first.as_nanos()).expect("the histogram grows as needed");
        self.last_ns.record(last.as_nanos()).expect("the histogram grows as needed");
        let length_s = (until - from).as_secs_f64();
        self.total_s += length_s;
        self.area_s2 += length_s * (first + last).as_secs_f64() / 2.0;
    }

    fn quantile_s(&self, quantile: f64) -> f64 {
        let seconds = |ages: &Histogram<u64>| {
            let age = |nanos| ages.median_equivalent(nanos) as f64 / 1e9;
            let counted = ages.iter_recorded();
            Vec::from_iter(counted.map(|v| (age(v.value_iterated_to()), v.count_at_value() as f64)))
        };
        let (first, last) = (seconds(&self.first_ns), seconds(&self.last_ns));
        let capped = |ages: &[(f64, f64)], cap: f64| -> f64 {
            ages.iter().map(|(age, count)| age.min(cap) * count).sum()
        };
        let time_below = |age: f64| capped(&last, age) - capped(&first, age);
        let (mut low, mut high) = (0.0, last.last().map_or(0.0, |(age, _)| *age));
        let wanted = quantile * time_below(high);
        for _ in 0..40 {
            let middle = (low + high) / 2.0;
            *(if time_below(middle) < wanted { &mut low } else { &mut high }) = middle;
        }
        high
    }
}

#[derive(Debug)]
struct Sensor {
    schedule: ReportSchedule,
    /// The sequence numbers of its measured reports that have not arrived, in ascending order.
    undelivered: VecDeque<u32>,
    generated: u64,
    delivered: u64,
    /// When its newest delivered reading was taken. Until then this is the time of its first report,
    /// so that a sensor that is never heard counts too.
    newest: Time,
    /// Its age up to this time is in [`Ages`].
    counted_until: Time,
}

#[derive(Debug)]
pub(super) struct ReportTally {
    /// By node; empty if reports are off.
    sensors: Vec<Option<Sensor>>,
    ages: Ages,
    measured_from: Time,
    /// An undelivered report may be under way for as long as a request may.
    max_delay: Span,
}

impl ReportTally {
    pub fn new(plan: &Plan, measured_from: Time) -> Self {
        let sensor = |schedule: ReportSchedule| Sensor {
            schedule,
            undelivered: VecDeque::new(),
            generated: 0,
            delivered: 0,
            newest: schedule.first,
            counted_until: schedule.first.max(measured_from),
        };
        let nodes = plan.field().ids().filter(|_| plan.scenario().reports.are_on());
        Self {
            sensors: nodes.map(|node| plan.report_schedule(node).map(sensor)).collect(),
            ages: Ages::new(),
            measured_from,
            max_delay: MAX_DELAY.min(Span::from_secs_f64(plan.scenario().workload.timeout_s)),
        }
    }

    /// Makes all that happened before `now` the warm-up.
    pub fn measure_from(&mut self, now: Time) {
        (self.ages, self.measured_from) = (Ages::new(), now);
        for sensor in self.sensors.iter_mut().flatten() {
            (sensor.undelivered, sensor.generated, sensor.delivered) = Default::default();
            sensor.counted_until = sensor.counted_until.max(now);
        }
    }

    pub fn on_generated(&mut self, at: Time, node: NodeId, sequence: u32) {
        let Some(Some(sensor)) = self.sensors.get_mut(node.index()) else { return };
        if at >= self.measured_from {
            sensor.generated += 1;
            if sensor.undelivered.len() == MAX_UNDELIVERED {
                sensor.undelivered.pop_front();
            }
            sensor.undelivered.push_back(sequence);
        }
    }

    /// A duplicate counts once, and a report that was overtaken does not lower the age.
    pub fn on_delivered(&mut self, at: Time, origin: NodeId, sequence: u32) {
        let Some(Some(sensor)) = self.sensors.get_mut(origin.index()) else { return };
        if let Ok(index) = sensor.undelivered.binary_search(&sequence) {
            sensor.undelivered.remove(index);
            sensor.delivered += 1;
        }
        let taken = sensor.schedule.time_of(sequence);
        if sensor.newest < taken && taken <= at {
            self.ages.add(sensor.newest, sensor.counted_until, at);
            (sensor.newest, sensor.counted_until) = (taken, sensor.counted_until.max(at));
        }
    }

    /// The reports of `node` that were generated and delivered, if it reports.
    pub fn of_node(&self, node: NodeId, now: Time) -> Option<(u64, u64)> {
        let sensor = self.sensors.get(node.index())?.as_ref()?;
        let is_recent =
            |sequence: &&u32| sensor.schedule.time_of(**sequence) + self.max_delay > now;
        let under_way = sensor.undelivered.iter().rev().take_while(is_recent).count() as u64;
        Some((sensor.generated - under_way, sensor.delivered))
    }

    /// `None` if reports are off.
    pub fn summary(&self, now: Time) -> Option<Reports> {
        let nodes = (0..self.sensors.len() as u32).map(NodeId);
        let counts = nodes.filter_map(|node| self.of_node(node, now));
        let (generated, delivered) = counts.reduce(|a, b| (a.0 + b.0, a.1 + b.1))?;
        let mut ages = self.ages.clone();
        for sensor in self.sensors.iter().flatten() {
            ages.add(sensor.newest, sensor.counted_until, now);
        }
        let has_ages = ages.total_s > 0.0;
        let mean = has_ages.then(|| ages.area_s2 / ages.total_s);
        let p95 = has_ages.then(|| ages.quantile_s(0.95));
        Some(Reports { generated, delivered, age_s: Age { mean, p95 } })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_lost_report_counts_for_the_whole_time_that_its_reading_is_missed() {
        let at = |seconds| Time::from_secs_f64(seconds);
        let mut ages = Ages::new();
        // Eight readings are the newest for 100 s each, and one for 200 s, after a delay of 10 s.
        (0..8).for_each(|_| ages.add(at(0.0), at(10.0), at(110.0)));
        ages.add(at(0.0), at(10.0), at(210.0));
        assert_eq!(ages.area_s2 / ages.total_s, 0.8 * 60.0 + 0.2 * 110.0);
        // The age exceeds 160 s for 50 of the 1,000 seconds.
        assert!((ages.quantile_s(0.95) - 160.0).abs() < 1.0, "{}", ages.quantile_s(0.95));
    }
}
