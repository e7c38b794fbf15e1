//! When beacons are sent and what they say.

use serde::{Deserialize, Serialize};

use super::{Link, LinkCosts};
use crate::content::Content;
use crate::machine::Discard;
use crate::upcall::Upcall;
use crate::{Beacons, NodeId, Setup, Span, Time, codec};

/// How many beacons follow each other quickly after a boot.
const STARTUP_BEACONS: u32 = 4;
/// A changed list is sent this often, as a broadcast may be lost.
const LIST_REPEATS: u8 = 2;
/// An unchanged list is sent in one beacon of so many.
const LIST_REFRESH: u32 = 10;

#[derive(Serialize, Deserialize)]
struct Beacon {
    battery_level: f32,
    /// The sender lacks some neighbour's list, or has just booted.
    wants_lists: bool,
    list: Option<List>,
}

#[derive(Serialize, Deserialize)]
struct List {
    /// Each id less the one before: small numbers take one byte.
    id_steps: Vec<u32>,
    /// Battery levels in 255ths.
    levels: Vec<u8>,
}

impl List {
    fn unpack(self) -> (Vec<NodeId>, Vec<f32>) {
        let (complete, mut id) = (self.levels.len() == self.id_steps.len(), 0u32);
        let ids = self.id_steps.into_iter().map(|step| {
            id = id.saturating_add(step);
            NodeId(id)
        });
        let levels = self.levels.iter().filter(|_| complete).map(|&level| f32::from(level) / 255.0);
        (ids.collect(), levels.collect())
    }
}

pub(crate) struct Schedule {
    next: Time,
    scope: Beacons,
    interval: Span,
    startup_interval: Span,
    pub hold_time: Span,
    sent: u32,
    lists_owed: u8,
    hasten_after: Time,
}

impl Schedule {
    pub fn new(setup: &Setup, scope: Beacons) -> Self {
        let (settings, shortest) = (&setup.stack.beacons, LinkCosts::new(setup).broadcast_gap());
        let interval = Span::from_secs_f64(settings.interval_s).max(shortest);
        Self {
            next: Time::NEVER,
            scope,
            interval,
            startup_interval: Span::from_secs_f64(settings.startup_interval_s)
                .clamp(shortest, interval),
            hold_time: interval * (u64::from(settings.allowed_loss) + 1),
            sent: 0,
            lists_owed: 0,
            hasten_after: Time::ZERO,
        }
    }

    /// How long after a boot every neighbour has had its turn to be heard.
    pub fn discovery_time(&self) -> Span {
        self.startup_interval * 2
    }

    fn takes_list(&mut self) -> bool {
        let owed = self.lists_owed > 0 || self.sent.is_multiple_of(LIST_REFRESH);
        self.lists_owed = self.lists_owed.saturating_sub(1);
        self.scope == Beacons::TwoHopWithEnergy || (self.scope == Beacons::TwoHop && owed)
    }
}

impl Link {
    pub(crate) fn start_beacons(&mut self) {
        if self.beacons.scope != Beacons::Off {
            self.beacons.next = self.now + self.random.span_below(self.beacons.startup_interval);
        }
    }

    pub(crate) fn next_beacon(&self) -> Time {
        self.beacons.next
    }

    pub(crate) fn beacon_due(&mut self) {
        self.beacons.next = Time::NEVER;
        let (now, hold_time) = (self.now, self.beacons.hold_time);
        if self.neighbours.forget_silent(|last_heard| now - last_heard > hold_time) {
            self.neighbour_lost();
        }
        self.upcalls.push_back(Upcall::BeaconDue);
    }

    pub(crate) fn neighbour_lost(&mut self) {
        self.beacons.lists_owed = LIST_REPEATS;
        self.upcalls.push_back(Upcall::NeighboursChanged);
    }

    /// The start of the next beacon, before what rides on it.
    pub(crate) fn compose_beacon(&mut self, battery_level: f32) -> Vec<u8> {
        let heard = self.neighbours.all_heard();
        let list = self.beacons.takes_list().then(|| {
            let ids = heard.iter().map(|neighbour| neighbour.id.0);
            let with_energy = self.beacons.scope == Beacons::TwoHopWithEnergy;
            let levels = heard.iter().filter(|_| with_energy);
            List {
                id_steps: ids.scan(0, |last, id| Some(id - std::mem::replace(last, id))).collect(),
                levels: levels.map(|n| (n.battery_level * 255.0).round() as u8).collect(),
            }
        });
        let lacks_a_list =
            self.beacons.scope >= Beacons::TwoHop && heard.iter().any(|n| n.neighbours.is_empty());
        let wants_lists = self.beacons.sent == 0 || lacks_a_list;
        codec::encode(&Beacon { battery_level, wants_lists, list })
    }

    pub(crate) fn schedule_beacon(&mut self) {
        let schedule = &mut self.beacons;
        schedule.sent += 1;
        let starting = schedule.sent < STARTUP_BEACONS;
        let mean = if starting { schedule.startup_interval } else { schedule.interval };
        let gap = mean.scaled(self.random.between(0.75, 1.25));
        schedule.next = self.now + gap;
    }

    /// Returns what rides on it.
    pub(crate) fn hear_beacon(&mut self, from: NodeId, content: Content) -> Option<Content> {
        let (beacon, riders) =
            content.split::<Beacon>().map_err(|_| self.discard(Discard::Malformed)).ok()?;
        let list = beacon.list.map(List::unpack);
        let change = self.neighbours.learn(from, beacon.battery_level, list, self.now);
        if change.heard_set {
            self.beacons.lists_owed = LIST_REPEATS;
        }
        if beacon.wants_lists {
            self.beacons.lists_owed = self.beacons.lists_owed.max(1);
            self.hasten_beacon();
        }
        if change.view {
            self.upcalls.push_back(Upcall::NeighboursChanged);
        }
        Some(riders)
    }

    /// For a neighbour that has forgotten this node, and so lacks its list too.
    pub(crate) fn beacon_now(&mut self) {
        self.beacons.lists_owed = self.beacons.lists_owed.max(1);
        self.beacons.next = self.now;
    }

    /// Spares a newcomer the wait for the next regular beacon. It happens at most once between two
    /// of those, so that nodes on a bad link cannot keep each other beaconing.
    fn hasten_beacon(&mut self) {
        let (due, soon) = (self.beacons.next, self.beacons.discovery_time());
        if due < Time::NEVER && due > self.now + soon && self.now >= self.beacons.hasten_after {
            self.beacons.hasten_after = self.now + self.beacons.interval;
            self.beacons.next = self.now + self.random.span_below(soon);
        }
    }
}
