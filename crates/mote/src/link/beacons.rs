//! The schedule and the contents of beacons.

use serde::{Deserialize, Serialize};

use super::{Link, LinkCosts};
use crate::content::Content;
use crate::machine::Discard;
use crate::upcall::Upcall;
use crate::{Beacons, NodeId, Setup, Span, Time, codec};

/// How many beacons follow each other quickly after a boot.
const STARTUP_BEACONS: u32 = 4;
/// A changed neighbour list is sent this many times, as a broadcast may be lost.
const LIST_REPEATS: u8 = 2;
/// An unchanged list is sent once in this many beacons.
const LIST_REFRESH: u32 = 10;

#[derive(Serialize, Deserialize)]
struct Beacon {
    battery_level: f32,
    /// The sender lacks some neighbour's list, or has just booted.
    wants_lists: bool,
    list: Option<NeighbourList>,
}

#[derive(Serialize, Deserialize)]
struct NeighbourList {
    /// The ids, delta-encoded, as small numbers take one byte.
    id_deltas: Vec<u32>,
    /// Battery levels in 255ths.
    levels: Vec<u8>,
}

impl NeighbourList {
    fn unpack(self) -> (Vec<NodeId>, Vec<f32>) {
        let (complete, mut id) = (self.levels.len() == self.id_deltas.len(), 0u32);
        let ids = self.id_deltas.into_iter().map(|delta| {
            id = id.saturating_add(delta);
            NodeId(id)
        });
        let levels = self.levels.iter().filter(|_| complete).map(|&level| f32::from(level) / 255.0);
        (ids.collect(), levels.collect())
    }
}

pub(crate) struct Schedule {
    pub next: Time,
    scope: Beacons,
    interval: Span,
    startup_interval: Span,
    pub hold_time: Span,
    sent: u32,
    lists_pending: u8,
    advance_after: Time,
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
            lists_pending: 0,
            advance_after: Time::ZERO,
        }
    }

    /// The time after a boot by which every neighbour has sent a beacon.
    pub fn discovery_time(&self) -> Span {
        self.startup_interval * 2
    }

    fn includes_list(&mut self) -> bool {
        let is_due = self.lists_pending > 0 || self.sent.is_multiple_of(LIST_REFRESH);
        self.lists_pending = self.lists_pending.saturating_sub(1);
        self.scope == Beacons::TwoHopWithEnergy || (self.scope == Beacons::TwoHop && is_due)
    }
}

impl Link {
    pub(crate) fn start_beacons(&mut self) {
        if self.beacons.scope != Beacons::Off {
            self.beacons.next = self.now + self.random.span_below(self.beacons.startup_interval);
        }
    }

    pub(crate) fn beacon_due(&mut self) {
        self.beacons.next = Time::NEVER;
        if self.neighbours.forget_silent(self.now, self.beacons.hold_time) {
            self.neighbour_lost();
        }
        self.upcalls.push_back(Upcall::BeaconDue);
    }

    pub(crate) fn neighbour_lost(&mut self) {
        self.beacons.lists_pending = LIST_REPEATS;
        self.upcalls.push_back(Upcall::NeighboursChanged);
    }

    /// Encodes the next beacon, without piggybacked messages.
    pub(crate) fn compose_beacon(&mut self, battery_level: f32) -> Vec<u8> {
        let heard = self.neighbours.all_heard();
        let list = self.beacons.includes_list().then(|| {
            let ids = heard.iter().map(|neighbour| neighbour.id.0);
            let with_energy = self.beacons.scope == Beacons::TwoHopWithEnergy;
            let levels = heard.iter().filter(|_| with_energy);
            NeighbourList {
                id_deltas: ids.scan(0, |last, id| Some(id - std::mem::replace(last, id))).collect(),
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

    /// Returns the piggybacked messages.
    pub(crate) fn handle_beacon(&mut self, from: NodeId, content: Content) -> Option<Content> {
        let (beacon, piggybacked) =
            content.split::<Beacon>().map_err(|_| self.discard(Discard::Malformed)).ok()?;
        let list = beacon.list.map(NeighbourList::unpack);
        if !self.neighbours.make_room(from, list.as_ref().map(|(ids, _)| &ids[..])) {
            self.count("neighbours_refused");
            return Some(piggybacked);
        }
        let quality = f32::from(self.quality) / 100.0;
        let change = self.neighbours.learn(from, beacon.battery_level, quality, list, self.now);
        if change.heard_set {
            self.beacons.lists_pending = LIST_REPEATS;
        }
        if beacon.wants_lists {
            self.beacons.lists_pending = self.beacons.lists_pending.max(1);
            self.advance_beacon();
        }
        if change.view {
            self.upcalls.push_back(Upcall::NeighboursChanged);
        }
        Some(piggybacked)
    }

    /// For a neighbour that has forgotten this node, and so lacks its list too.
    pub(crate) fn beacon_now(&mut self) {
        self.beacons.lists_pending = self.beacons.lists_pending.max(1);
        self.beacons.next = self.now;
    }

    /// Sends the next beacon early, for a new neighbour. This happens at most once per interval, so
    /// that nodes on a bad link cannot keep triggering each other.
    fn advance_beacon(&mut self) {
        let (due, soon) = (self.beacons.next, self.beacons.discovery_time());
        if due < Time::NEVER && due > self.now + soon && self.now >= self.beacons.advance_after {
            self.beacons.advance_after = self.now + self.beacons.interval;
            self.beacons.next = self.now + self.random.span_below(soon);
        }
    }
}
