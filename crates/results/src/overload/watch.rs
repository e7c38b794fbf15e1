//! Holding each failed request against what happened in the field while it was open.

use std::collections::BTreeMap;

use motecache_mote::machine::{Failure, Question, Record};
use motecache_mote::{ItemId, NodeId, RequestId, Span, Time};
use motecache_radio::Links;

use super::advice::{is_too_large, is_too_large_for_an_attempt};
use crate::failures::evidence::{Evidence, LEAD_OVER_BAD_LINKS, Patience};
use crate::reach::Reach;
use crate::{FailureCause, FailureCauses, Simulation};

/// With this many other requests open, the collisions are with those, so less of a lead will do.
const CROWD: usize = 4;
const LEAD_IN_A_CROWD: f64 = 0.5;
/// Links that change are looked at no more often than this.
const LOOK_INTERVAL: Span = Span::from_secs(1);

#[derive(Debug, Default)]
pub(crate) struct Watch {
    open: BTreeMap<(NodeId, RequestId), Begun>,
    pub reach: Reach,
    /// Where links change: those of the latest failure, and until when they stand for the present.
    links: Option<(Links, Time)>,
    /// The totals that no other part of the simulation keeps. They include the warm-up.
    pub noted: Evidence,
    slowest_answer: Span,
    /// Requests after the warm-up that failed although their source was within reach. The next
    /// two are among them.
    suspects: u64,
    /// They failed while other traffic crowded frames out, or their node had too many open.
    crowded: Failures,
    /// They failed while few frames were lost at all, so their transfers may have been shed.
    delayed: Failures,
    /// What else would explain the delayed ones.
    causes_of_delayed: FailureCauses,
    /// The causes of all failures but the crowded and the delayed.
    other_causes: FailureCauses,
}

#[derive(Debug)]
struct Begun {
    at: Time,
    item: Option<ItemId>,
    /// What kept it from its source then, which may have passed by the time that it fails.
    obstacle: Option<FailureCause>,
    totals: Evidence,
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
        (self.causes_of_delayed, self.other_causes) = Default::default();
    }

    /// The failures that the load accounts for, if they are most of those in question.
    pub(super) fn put_down_to_load(&self, shed_requests: u64) -> Option<Failures> {
        let count = self.failed_by_shedding(shed_requests);
        let failures = self.crowded.and(Failures { count, ..self.delayed });
        (2 * failures.count > self.suspects).then_some(failures)
    }

    /// The cause of every failure after the warm-up, except for those that the run's end interrupted.
    /// Those that the load accounts for count as `overload`.
    pub(super) fn causes(&self, shed_requests: u64, overload: FailureCause) -> FailureCauses {
        let (mut causes, mut shed) =
            (self.other_causes.clone(), self.failed_by_shedding(shed_requests));
        causes.add(overload, self.crowded.count + shed);
        for (cause, count) in self.causes_of_delayed.ranked() {
            causes.add(cause, count.saturating_sub(shed));
            shed = shed.saturating_sub(count);
        }
        causes
    }

    /// Shed transfers are known only as a total, which is enough to have failed `shed_requests`.
    fn failed_by_shedding(&self, shed_requests: u64) -> u64 {
        let in_warmup = self.noted.timed_out - self.suspects;
        self.delayed.count.min(shed_requests.saturating_sub(in_warmup))
    }
}

impl Simulation {
    pub(crate) fn watch_load(&mut self, at: Time, node: NodeId, record: &Record) {
        match record {
            Record::Issued(request, question) => {
                let item = if let Question::Item(item) = question { Some(*item) } else { None };
                // Links that change are too dear to look at for every request.
                let obstacle =
                    if self.medium.links().change() { None } else { self.obstacle(node, item) };
                let begun = Begun { at, item, obstacle, totals: self.evidence() };
                self.watch.open.insert((node, *request), begun);
            }
            Record::Completed(request, _) => {
                let Some(begun) = self.watch.open.remove(&(node, *request)) else { return };
                self.watch.slowest_answer = self.watch.slowest_answer.max(at - begun.at);
            }
            Record::Failed(request, failure) => {
                let Some(begun) = self.watch.open.remove(&(node, *request)) else { return };
                let obstacle = match failure {
                    Failure::Interrupted => return,
                    Failure::NodeDied => Some(FailureCause::DeadNodes),
                    _ => begun.obstacle.or_else(|| self.obstacle(node, begun.item)),
                };
                self.watch.noted.timed_out += u64::from(obstacle.is_none());
                match obstacle {
                    _ if begun.at < self.tally.measured_from => {}
                    Some(cause) => self.watch.other_causes.add(cause, 1),
                    None => self.judge_failure(at, &begun, *failure),
                }
            }
            _ => {}
        }
    }

    /// What keeps `node` from the source of `item` now.
    fn obstacle(&mut self, node: NodeId, item: Option<ItemId>) -> Option<FailureCause> {
        let (catalog, item, now) = (self.plan.catalog(), item?, self.now);
        if item.0 >= catalog.count() {
            return Some(FailureCause::Unknown);
        }
        let (source, links, watch) =
            (catalog.sources().of(item), self.medium.links(), &mut self.watch);
        if !self.presence[source.index()].alive {
            return Some(FailureCause::DeadNodes);
        }
        if links.change() && watch.links.as_ref().is_none_or(|(_, until)| now >= *until) {
            watch.links = Some((links.at(now), links.next_change(now).max(now + LOOK_INTERVAL)));
            watch.reach = Reach::default();
        }
        let links = watch.links.as_ref().map_or(links, |(present, _)| present);
        let is_joined = watch.reach.joins(now, (links, &self.presence), node, source);
        (!is_joined).then_some(FailureCause::SplitNetwork)
    }

    fn judge_failure(&mut self, at: Time, begun: &Begun, failure: Failure) {
        let (totals, catalog) = (self.evidence(), self.plan.catalog());
        let (seen, watch) = (totals.since(begun.totals), &mut self.watch);
        watch.suspects += 1;
        let bytes = begun.item.map_or(0, |item| catalog.size(item, catalog.version(item, at)));
        let scenario = self.plan.scenario();
        let is_far_too_short = is_too_large(scenario, bytes.into());
        let is_tight = is_too_large_for_an_attempt(scenario, bytes.into())
            || watch.slowest_answer * 2 > at - begun.at;
        let cause = seen.cause(&Patience { is_far_too_short, is_tight });
        let (amid_beacons, amid_readings) = (seen.is_mostly_beacons(), seen.is_mostly_readings());
        // A request that fails with the channel to itself would fail at any rate.
        let is_alone =
            watch.open.is_empty() && seen.timed_out == 1 && !amid_beacons && !amid_readings;
        let lead = if watch.open.len() >= CROWD { LEAD_IN_A_CROWD } else { LEAD_OVER_BAD_LINKS };
        let may_be_load = failure == Failure::Overloaded
            || !(is_alone || (seen.crowded_out as f64) < lead * seen.cut_off as f64);
        // Late reactions come in bursts, which collide and queue just as a heavy load does.
        let is_host_busy = seen.is_host_busy() || totals.is_host_busy();
        let is_in_field = matches!(
            cause,
            FailureCause::LossyLinks | FailureCause::DeadNodes | FailureCause::SplitNetwork
        );
        if is_host_busy && (may_be_load || !is_in_field) {
            return watch.other_causes.add(FailureCause::BusyHost, 1);
        }
        if !may_be_load {
            return watch.other_causes.add(cause, 1);
        }
        let failures = if failure == Failure::Overloaded || seen.crowded_out >= seen.timed_out {
            &mut watch.crowded
        } else {
            watch.causes_of_delayed.add(cause, 1);
            &mut watch.delayed
        };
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
