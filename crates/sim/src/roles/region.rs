//! Issues all region queries of a slot at its start.

use std::collections::VecDeque;

use motecache_mote::machine::Query;
use motecache_mote::{RegionQuery, Task, Time, Workload};
use motecache_scenario::region::RegionDemand;

pub(crate) struct RegionRequester {
    demand: RegionDemand,
    next_slot: u32,
    /// The queries that are due at `due`. If there are none, the end is due.
    queries: VecDeque<RegionQuery>,
    due: Time,
}

impl RegionRequester {
    pub fn new(demand: RegionDemand) -> Self {
        Self { demand, next_slot: 0, queries: VecDeque::new(), due: Time::ZERO }
    }

    /// Loads the first slot with queries that does not begin before `now`.
    fn load_slot(&mut self, now: Time) {
        self.due = now;
        while let Some((start, queries)) = self.demand.slot(self.next_slot) {
            self.next_slot += 1;
            if start >= now && !queries.is_empty() {
                (self.due, self.queries) = (start, queries.into());
                return;
            }
        }
    }
}

impl Workload for RegionRequester {
    fn boot(&mut self, now: Time) {
        if self.queries.is_empty() || self.due < now {
            self.queries.clear();
            self.load_slot(now);
        }
    }

    fn next_due(&self) -> Time {
        self.due
    }

    fn poll(&mut self, now: Time) -> Option<Task> {
        if now < self.due {
            return None;
        }
        let Some(query) = self.queries.pop_front() else {
            self.due = Time::NEVER;
            return Some(Task::Done);
        };
        if self.queries.is_empty() {
            self.load_slot(now);
        }
        Some(Task::Request(Query::Region(query)))
    }
}
