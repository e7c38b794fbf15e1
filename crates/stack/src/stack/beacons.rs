//! When beacons are sent and what they say.

use motecache_units::{NodeId, Span, Time, Traffic};
use serde::{Deserialize, Serialize};

use super::{BeaconSettings, Content, Header, Stack, Timer, Upcall};
use crate::machine::Discard;
use crate::{Beacons, codec};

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
        let ids = self.id_steps.iter().scan(0u32, |id, step| {
            *id = id.saturating_add(*step);
            Some(NodeId(*id))
        });
        let complete = self.levels.len() == self.id_steps.len();
        let levels = self.levels.iter().filter(|_| complete).map(|&level| f32::from(level) / 255.0);
        (ids.collect(), levels.collect())
    }
}

pub(super) struct Schedule {
    scope: Beacons,
    interval: Span,
    startup_interval: Span,
    pub hold_time: Span,
    sent: u32,
    lists_owed: u8,
    hasten_after: Time,
}

impl Schedule {
    pub fn new(settings: &BeaconSettings, scope: Beacons) -> Self {
        let interval = Span::from_secs_f64(settings.interval_s);
        Self {
            scope,
            interval,
            startup_interval: Span::from_secs_f64(settings.startup_interval_s).min(interval),
            hold_time: interval * (u64::from(settings.allowed_loss) + 1),
            sent: 0,
            lists_owed: 0,
            hasten_after: Time::ZERO,
        }
    }

    fn takes_list(&mut self) -> bool {
        let owed = self.lists_owed > 0 || self.sent.is_multiple_of(LIST_REFRESH);
        self.lists_owed = self.lists_owed.saturating_sub(1);
        self.scope == Beacons::TwoHopWithEnergy || (self.scope == Beacons::TwoHop && owed)
    }
}

impl Stack {
    pub(super) fn start_beacons(&mut self) {
        if self.beacons.scope != Beacons::Off {
            let first = self.now + self.random.span_below(self.beacons.startup_interval);
            self.timers.set(Timer::Beacon, first);
        }
    }

    pub(super) fn beacon_due(&mut self) {
        let (now, hold_time) = (self.now, self.beacons.hold_time);
        if self.neighbours.forget_silent(|last_heard| now - last_heard > hold_time) {
            self.neighbour_lost();
        }
        self.upcalls.push_back(Upcall::BeaconDue);
    }

    pub(super) fn neighbour_lost(&mut self) {
        self.beacons.lists_owed = LIST_REPEATS;
        self.upcalls.push_back(Upcall::NeighboursChanged);
    }

    pub fn send_beacon(&mut self, battery_level: f32, rider: Option<Content>) {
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
        let mut bytes = codec::encode(&Beacon { battery_level, wants_lists, list });
        bytes.extend_from_slice(&rider.unwrap_or_default().bytes);
        self.broadcast_as(Header::Beacon, None, Traffic::Beacon, &Content::carrying(bytes, 0));

        let schedule = &mut self.beacons;
        schedule.sent += 1;
        let starting = schedule.sent < STARTUP_BEACONS;
        let mean = if starting { schedule.startup_interval } else { schedule.interval };
        let gap = mean.scaled(self.random.between(0.75, 1.25));
        self.timers.set(Timer::Beacon, self.now + gap);
    }

    pub(super) fn hear_beacon(&mut self, from: NodeId, content: &Content) {
        let Ok((beacon, length)) = codec::decode_prefix::<Beacon>(&content.bytes) else {
            return self.discard(Discard::Malformed);
        };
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
        if length < content.bytes.len() {
            self.hand_up_broadcast(
                from,
                Content { bytes: content.bytes.slice(length..), padding: 0 },
            );
        }
    }

    /// Spares a newcomer the wait for the next regular beacon. It happens at most once between two
    /// of those, so that nodes on a bad link cannot keep each other beaconing.
    fn hasten_beacon(&mut self) {
        let Some(due) = self.timers.due_at(&Timer::Beacon) else { return };
        let soon = self.beacons.startup_interval * 2;
        if due > self.now + soon && self.now >= self.beacons.hasten_after {
            self.beacons.hasten_after = self.now + self.beacons.interval;
            let at = self.now + self.random.span_below(soon);
            self.timers.set(Timer::Beacon, at);
        }
    }
}
