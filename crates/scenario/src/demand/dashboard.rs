//! One stream of requests that several sinks share.

use std::collections::{BTreeSet, VecDeque};

use motecache_mote::machine::{BACKHAUL_TIMEOUT, Query};
use motecache_mote::{ItemId, NodeId, Sources, Task, Time, Workload};
use serde::{Deserialize, Serialize};

use super::{Demand, Requester};

/// One sink's view of the dashboard's requests. Each enters the network at the sink that is
/// nearest to the item's sensor, or while that is dead at the next living one.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct SharedDemand {
    pub(crate) demand: Demand,
    pub(crate) entries: Entries,
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub(crate) struct Entries {
    pub own: NodeId,
    pub sinks: Sources,
    pub sensors: Sources,
    /// By node id.
    pub nearest_sinks: Vec<NodeId>,
}

/// Makes a sink's share of the requests. Every sink draws the whole stream, and skips the rest.
#[derive(Debug)]
pub struct Dashboard {
    requester: Requester,
    entries: Entries,
    dead_sinks: BTreeSet<NodeId>,
    /// The latest requests left to other sinks, whose death may be unnoticed yet.
    skipped: Vec<(Time, ItemId)>,
    /// Those that a dead sink has missed, and this one makes at once.
    missed: VecDeque<(Time, ItemId)>,
}

impl Dashboard {
    /// A sink that has made none of its requests yet.
    pub fn new(shared: SharedDemand, seed: u64) -> Self {
        let (dead_sinks, skipped, missed) = Default::default();
        let requester = Requester::new(shared.demand, seed);
        Self { requester, entries: shared.entries, dead_sinks, skipped, missed }
    }

    fn is_own(&self, item: ItemId) -> bool {
        let Entries { own, sinks, sensors, nearest_sinks } = &self.entries;
        let nearest = nearest_sinks[sensors.of(item).index()];
        let living = sinks.ids().filter(|sink| !self.dead_sinks.contains(sink));
        living.min_by_key(|&sink| sink < nearest) == Some(*own)
    }
}

impl Workload for Dashboard {
    fn boot(&mut self, now: Time) {
        (self.dead_sinks, self.skipped, self.missed) = Default::default();
        self.requester.boot(now);
    }

    fn next_due(&self) -> Time {
        self.missed.front().map_or(self.requester.next_due(), |(at, _)| *at)
    }

    fn poll(&mut self, now: Time) -> Option<Task> {
        if let Some((_, item)) = self.missed.pop_front() {
            return Some(Task::Request(Query::Item(item)));
        }
        loop {
            match self.requester.poll(now)? {
                Task::Request(Query::Item(item)) if !self.is_own(item) => {
                    self.skipped.retain(|(at, _)| now <= *at + BACKHAUL_TIMEOUT);
                    self.skipped.push((now, item));
                    self.requester.request_ended(now);
                }
                task => return Some(task),
            }
        }
    }

    fn stop(&mut self, now: Time) {
        self.requester.stop(now);
    }

    fn request_ended(&mut self, now: Time) {
        self.requester.request_ended(now);
    }

    fn server_lost(&mut self, server: NodeId, since: Time) {
        self.dead_sinks.insert(server);
        let skipped = std::mem::take(&mut self.skipped).into_iter();
        let (missed, skipped): (Vec<_>, _) =
            skipped.partition(|&(at, item)| at > since && self.is_own(item));
        self.missed.extend(missed);
        self.skipped = skipped;
    }

    fn server_regained(&mut self, server: NodeId) {
        self.dead_sinks.remove(&server);
    }
}
