//! The item requests that one node makes. They depend on the seed, never on the protocol.

mod dashboard;
mod subset;

use std::ops::Range;

pub(crate) use dashboard::Entries;
pub use dashboard::{Dashboard, SharedDemand};
use motecache_mote::machine::Query;
use motecache_mote::{ItemId, Span, Stream, Task, Time, Workload, mix};
use serde::{Deserialize, Serialize};
pub(crate) use subset::ItemSubset;

use crate::popularity::Popularity;
use crate::{Arrivals, FieldNode, Scenario};

/// The item requests that a node is to make.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Demand(Source);

#[derive(Debug, Clone, Serialize, Deserialize)]
enum Source {
    Drawn(Drawn),
    /// By rising time.
    Listed(Vec<(Time, ItemId)>),
}

#[derive(Debug, Clone, Serialize, Deserialize)]
struct Drawn {
    /// Selects the node's random streams. It is derived from the node's name.
    stream: u64,
    arrivals: Arrivals,
    interval: Span,
    requests: u32,
    start: Time,
    stop: Time,
    subset: ItemSubset,
    /// Over the indexes of `subset`.
    popularity: Popularity,
}

impl Demand {
    pub(crate) fn listed(requests: Vec<(Time, ItemId)>) -> Self {
        Self(Source::Listed(requests))
    }

    pub(crate) fn drawn(scenario: &Scenario, node: &FieldNode, subset: ItemSubset) -> Self {
        let (workload, position) = (&scenario.workload, node.position);
        let side = workload.ranking_square_m;
        let square = |at: f64| if side > 0.0 { (at / side).floor() as i64 as u64 } else { 0 };
        let ranking =
            Stream::new(scenario.seed, "ranking", mix(square(position.x), square(position.y)))
                .bits();
        let start = Time::from_secs_f64(workload.start_s);
        let (requests, duration_s) = match scenario.runs_until_steady() {
            true => (u32::MAX, Some(scenario.max_length_s())),
            false => (workload.requests_per_node, workload.duration_s),
        };
        Self(Source::Drawn(Drawn {
            stream: Stream::index_of(&node.name),
            arrivals: workload.arrivals,
            interval: Span::from_secs_f64(workload.interval_s),
            requests,
            start,
            stop: duration_s.map_or(Time::NEVER, |s| start + Span::from_secs_f64(s)),
            popularity: Popularity::new(workload, subset.len(), ranking),
            subset,
        }))
    }

    /// Each item's probability, by id, if requests are independent and identically distributed.
    pub fn probabilities(&self) -> Option<Vec<f64>> {
        match &self.0 {
            Source::Drawn(drawn) => {
                drawn.popularity.probabilities().map(|all| drawn.subset.by_item(all))
            }
            Source::Listed(_) => None,
        }
    }

    /// The requests that the node makes if it lives, and each is answered at once.
    pub fn requests(self, seed: u64) -> impl Iterator<Item = (Time, ItemId)> {
        let mut requester = Requester::new(self, seed);
        std::iter::from_fn(move || {
            let now = requester.next_due();
            let item = requester.take_item(now)?;
            requester.request_ended(now);
            Some((now, item))
        })
    }

    /// How many listed requests are due within `times`.
    pub fn listed_within(&self, times: Range<Time>) -> u64 {
        let Source::Listed(requests) = &self.0 else { return 0 };
        requests.iter().filter(|(at, _)| times.contains(at)).count() as u64
    }

    /// About how many requests there will be, or at most in a steady run.
    pub fn expected(&self) -> u64 {
        match &self.0 {
            Source::Listed(requests) => requests.len() as u64,
            Source::Drawn(drawn) => {
                let fitting =
                    (drawn.stop - drawn.start).as_nanos().div_ceil(drawn.interval.as_nanos());
                fitting.min(drawn.requests.into())
            }
        }
    }
}

/// Makes the requests of a [`Demand`].
#[derive(Debug)]
pub struct Requester {
    source: Source,
    gaps: Stream,
    choices: Stream,
    made: u32,
    /// When the next task is due; never while a closed loop waits, or after the end.
    due: Time,
    /// When that would be if every response took no time, so that drift and bursts give each
    /// protocol the same items.
    undelayed: Time,
    done: bool,
}

impl Requester {
    /// A requester that has made none of its requests yet.
    pub fn new(demand: Demand, seed: u64) -> Self {
        let stream = if let Source::Drawn(drawn) = &demand.0 { drawn.stream } else { 0 };
        let mut gaps = Stream::new(seed, "request gaps", stream);
        let due = match &demand.0 {
            Source::Listed(requests) => requests.first().map_or(Time::ZERO, |(at, _)| *at),
            Source::Drawn(drawn) => match drawn.arrivals {
                Arrivals::Periodic => drawn.start + gaps.span_below(drawn.interval),
                _ => drawn.start + gaps.exponential(drawn.interval),
            },
        };
        let choices = Stream::new(seed, "request items", stream);
        Self { source: demand.0, gaps, choices, made: 0, due, undelayed: due, done: false }
    }

    fn is_closed_loop(&self) -> bool {
        matches!(&self.source, Source::Drawn(drawn) if drawn.arrivals == Arrivals::ClosedLoop)
    }

    fn start_think_time(&mut self, now: Time) {
        if let Source::Drawn(drawn) = &self.source {
            let gap = self.gaps.exponential(drawn.interval);
            (self.due, self.undelayed) = (now + gap, self.undelayed + gap);
        }
    }

    /// The item of the request that is due, if any is left. After the last, the end is due at once.
    fn take_item(&mut self, now: Time) -> Option<ItemId> {
        let (item, next) = match &self.source {
            Source::Listed(requests) => {
                let (_, item) = *requests.get(self.made as usize)?;
                (item, requests.get(self.made as usize + 1).map_or(now, |(at, _)| *at))
            }
            Source::Drawn(drawn) if self.made >= drawn.requests || self.due >= drawn.stop => {
                return None;
            }
            Source::Drawn(drawn) => {
                let next = match drawn.arrivals {
                    _ if self.made + 1 == drawn.requests => now,
                    Arrivals::Poisson => self.due + self.gaps.exponential(drawn.interval),
                    Arrivals::Periodic => self.due + drawn.interval,
                    Arrivals::ClosedLoop => Time::NEVER,
                };
                let at = if self.is_closed_loop() { self.undelayed } else { self.due };
                let draw = || drawn.popularity.draw(&mut self.choices, at - drawn.start);
                (drawn.subset.choose(draw), next)
            }
        };
        (self.made, self.due) = (self.made + 1, next);
        Some(item)
    }
}

impl Workload for Requester {
    fn boot(&mut self, now: Time) {
        if std::mem::take(&mut self.done) {
            self.due = now;
        }
        if self.is_closed_loop() {
            if self.due < now || self.due == Time::NEVER {
                self.start_think_time(now);
            }
        } else {
            while self.due < now && self.take_item(now).is_some() {}
        }
    }

    fn next_due(&self) -> Time {
        match &self.source {
            Source::Drawn(drawn) if self.due != Time::NEVER => self.due.min(drawn.stop),
            _ => self.due,
        }
    }

    fn poll(&mut self, now: Time) -> Option<Task> {
        if self.next_due() > now {
            return None;
        }
        let item = self.take_item(now);
        if item.is_none() {
            (self.done, self.due) = (true, Time::NEVER);
        }
        Some(item.map_or(Task::Done, |item| Task::Request(Query::Item(item))))
    }

    fn stop(&mut self, now: Time) {
        if let Source::Drawn(drawn) = &mut self.source
            && !self.done
        {
            // A closed loop that waits for a response would otherwise never report its end.
            (drawn.stop, self.due) = (drawn.stop.min(now), now);
        }
    }

    fn request_ended(&mut self, now: Time) {
        if self.is_closed_loop() && self.due == Time::NEVER && !self.done {
            self.start_think_time(now);
        }
    }
}

#[cfg(test)]
mod tests {
    use motecache_mote::{Position, Role};

    use super::*;

    fn requester(arrivals: Arrivals, x: f64) -> Requester {
        let mut scenario = Scenario::default();
        (scenario.workload.arrivals, scenario.workload.requests_per_node) = (arrivals, 20);
        scenario.workload.drift_interval_s = Some(5.0);
        scenario.run.stop_when = crate::StopWhen::RequestsDone;
        let (name, position) = ("a".to_owned(), Position::flat(x, 0.0));
        let node = FieldNode::new(name, Role::Sensor, position);
        Requester::new(Demand::drawn(&scenario, &node, ItemSubset::whole(1000)), 1)
    }

    /// All requests, if each takes `latency` to answer.
    fn requests(mut requester: Requester, latency: Span) -> Vec<(Time, Query)> {
        let mut made = Vec::new();
        loop {
            let now = requester.next_due();
            match requester.poll(now).unwrap() {
                Task::Request(query) => made.push((now, query)),
                Task::Done => return made,
            }
            requester.request_ended(now + latency);
        }
    }

    #[test]
    fn a_slow_protocol_delays_a_closed_loop_but_gets_the_same_items() {
        let quick = requests(requester(Arrivals::ClosedLoop, 0.0), Span::ZERO);
        let slow = requests(requester(Arrivals::ClosedLoop, 0.0), Span::from_secs(2));
        assert!(quick.iter().map(|r| &r.1).eq(slow.iter().map(|r| &r.1)));
        assert_eq!(slow[19].0 - quick[19].0, Span::from_secs(38));
    }

    #[test]
    fn a_node_that_was_off_skips_what_it_missed() {
        let all = requests(requester(Arrivals::Poisson, 0.0), Span::ZERO);
        let mut late = requester(Arrivals::Poisson, 0.0);
        late.boot(all[6].0 + Span::from_nanos(1));
        assert_eq!(requests(late, Span::from_secs(5)), all[7..]);
    }

    #[test]
    fn only_nodes_in_one_square_share_a_ranking() {
        let at = |x| requests(requester(Arrivals::Periodic, x), Span::ZERO);
        assert_eq!(at(1.0), at(99.0));
        assert_ne!(at(99.0), at(101.0));
    }
}
