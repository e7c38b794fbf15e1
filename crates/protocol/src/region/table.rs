//! What a head knows of its cell: the lower cache tier.

use std::collections::{BTreeMap, BTreeSet};

use motecache_mote::{Attribute, NodeId, Span, Time};
use serde::{Deserialize, Serialize};

use super::backoff::Backoff;
use super::grid::{Address, Attributes, Cell, Point, Unit};
use super::messages::{Ask, CellReply, Found, Profile, Report, Sensed};
use super::numbers::is_late;
use super::sensing::in_255ths;

const MAX_MEMBERS: usize = 65_536;

/// Equation 5.
#[derive(Debug, Clone, Serialize, Deserialize)]
struct Entry {
    attribute: Attribute,
    /// The status that the sensor was last given.
    active: bool,
    sensed: Sensed,
    serial: u32,
    heard_s: u64,
    /// Stands for ts_fmS = ts_toSN: nothing has changed since the last reply that held it.
    at_sink: bool,
    /// The query under way needs it from the sensor.
    #[serde(skip)]
    polled: bool,
}

impl Entry {
    fn set(&mut self, sensed: Sensed) {
        self.at_sink &= sensed == self.sensed;
        self.sensed = sensed;
    }

    fn is_cached(&self) -> bool {
        matches!(self.sensed, Sensed::Value(_)) && !self.polled
    }
}

#[derive(Debug, Clone, Serialize, Deserialize)]
struct Member {
    at: Point,
    battery: u8,
    /// Its last term as head.
    served: Option<u32>,
    silence: Backoff,
    entries: Vec<Entry>,
}

pub(super) struct Candidate {
    pub address: Address,
    pub battery: f64,
    pub served: Option<u32>,
}

/// The members that a query has to reach.
#[derive(Default)]
pub(super) struct Needs {
    pub polled: Vec<Address>,
    /// Those that only have to turn active.
    pub woken: Vec<Address>,
}

#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub(super) struct Table {
    members: BTreeMap<NodeId, Member>,
    /// When each attribute was last asked for.
    asked_s: BTreeMap<Attribute, u64>,
    /// The round of the last reply, which the `at_sink` marks assume to have arrived.
    replied: Option<u32>,
}

fn seconds(time: Time) -> u64 {
    time.as_nanos() / 1_000_000_000
}

fn age(since_s: u64, now: Time) -> Span {
    Span::from_secs(seconds(now).saturating_sub(since_s))
}

fn has_passed(span: Span, since_s: u64, now: Time) -> bool {
    age(since_s, now) >= span
}

impl Table {
    pub fn population(&self) -> u32 {
        self.members.len() as u32
    }

    pub fn address(&self, id: NodeId) -> Option<Address> {
        self.members.get(&id).map(|member| Address { id, at: member.at })
    }

    pub fn profiles(&self) -> Vec<Profile> {
        let profile = |(&id, member): (&NodeId, &Member)| Profile {
            address: Address { id, at: member.at },
            attributes: member.entries.iter().map(|entry| entry.attribute).collect(),
        };
        self.members.iter().map(profile).collect()
    }

    /// Whether it tells of nothing after `term` or `time`.
    pub fn dates_from(&self, term: u32, time: Time) -> bool {
        let heard = self.members.values().flat_map(|m| &m.entries).map(|entry| &entry.heard_s);
        heard.chain(self.asked_s.values()).all(|&at| at <= seconds(time))
            && self.members.values().all(|member| member.served <= Some(term))
    }

    /// The members that answered their last poll.
    pub fn candidates(&self) -> impl Iterator<Item = Candidate> {
        self.members.iter().filter(|(_, member)| !member.silence.has_missed()).map(|(&id, m)| {
            let battery = f64::from(m.battery) / 255.0;
            Candidate { address: Address { id, at: m.at }, battery, served: m.served }
        })
    }

    pub fn note_service(&mut self, head: NodeId, term: u32, battery_level: f32) {
        if let Some(member) = self.members.get_mut(&head) {
            (member.served, member.battery) = (Some(term), in_255ths(battery_level));
        }
    }

    /// Enters `sensor` with no readings, and says whether it is new.
    pub fn admit(&mut self, sensor: Profile, battery: u8, serial: u32, now: Time) -> bool {
        let Address { id, at } = sensor.address;
        let entry = |attribute| Entry {
            attribute,
            active: false,
            sensed: Sensed::Changed,
            serial,
            heard_s: seconds(now),
            at_sink: false,
            polled: false,
        };
        let entries = sensor.attributes.iter().map(entry).collect();
        let member = Member { at, battery, served: None, silence: Backoff::default(), entries };
        self.members.len() < MAX_MEMBERS && self.members.insert(id, member).is_none()
    }

    /// Algorithm 2, lines 5 to 9. Says whether `from` is a member.
    pub fn record(&mut self, from: NodeId, report: &Report, now: Time) -> bool {
        let Some(member) = self.members.get_mut(&from) else { return false };
        (member.battery, member.silence) = (report.battery, Backoff::default());
        for &(attribute, sensed) in &report.values {
            let entry = member.entries.iter_mut().find(|entry| entry.attribute == attribute);
            if let Some(entry) = entry
                && !is_late(report.serial, entry.serial, age(entry.heard_s, now))
            {
                entry.set(sensed);
                (entry.serial, entry.heard_s) = (report.serial, seconds(now));
            }
        }
        true
    }

    /// The attributes of `member` that were asked for within `idle_after`. Its others turn inactive.
    pub fn settle_status(&mut self, member: NodeId, idle_after: Span, now: Time) -> Attributes {
        let Some(member) = self.members.get_mut(&member) else { return Attributes::default() };
        for entry in &mut member.entries {
            let asked = self.asked_s.get(&entry.attribute);
            entry.active = asked.is_some_and(|&at| !has_passed(idle_after, at, now));
        }
        member.entries.iter().filter(|entry| entry.active).map(|entry| entry.attribute).collect()
    }

    /// Those `among` the members that have readings to give, until the cache's `room` is spoken for.
    pub fn unread(&self, among: &BTreeSet<NodeId>, room: usize) -> Vec<NodeId> {
        let is_lacking = |entry: &&Entry| entry.sensed == Sensed::Changed && !entry.polled;
        let lacking = |member: &Member| member.entries.iter().filter(is_lacking).count();
        let mut taken: usize = self.members.values().map(|m| m.entries.len() - lacking(m)).sum();
        let mut unread = Vec::new();
        for (&id, member) in self.members.iter().filter(|(id, _)| among.contains(id)) {
            if taken < room && lacking(member) > 0 {
                taken += lacking(member);
                unread.push(id);
            }
        }
        unread
    }

    /// Algorithm 3, lines 11 to 15.
    pub fn needs(&mut self, attributes: Attributes, max_silence: Span, now: Time) -> Needs {
        self.asked_s.extend(attributes.iter().map(|attribute| (attribute, seconds(now))));
        let mut needs = Needs::default();
        for (&id, member) in &mut self.members {
            let mut was_inactive = false;
            for entry in &mut member.entries {
                let is_asked = attributes.contains(entry.attribute);
                entry.polled = is_asked
                    && (entry.sensed == Sensed::Changed
                        || has_passed(max_silence, entry.heard_s, now));
                was_inactive |= is_asked && !std::mem::replace(&mut entry.active, true);
            }
            let address = Address { id, at: member.at };
            if member.entries.iter().any(|entry| entry.polled) {
                needs.polled.extend(member.silence.take_turn().then_some(address));
            } else if was_inactive {
                needs.woken.push(address);
            }
        }
        needs
    }

    /// Stops vouching for a member that did not answer its poll.
    pub fn give_up_on(&mut self, id: NodeId) {
        if let Some(member) = self.members.get_mut(&id) {
            member.silence.missed();
            member.entries.iter_mut().for_each(|entry| entry.set(Sensed::Changed));
        }
    }

    /// Algorithm 3, lines 16 to 25: only what the sink lacks. If the sink missed the last reply,
    /// or had it from another table, that is everything.
    pub fn reply(&mut self, cell: Cell, ask: Ask, round: u32) -> CellReply {
        let copy = ask.copy.filter(|copy| Some(copy.round) == self.replied);
        self.replied = Some(round);
        let mut values = Vec::new();
        for (&id, member) in &mut self.members {
            for entry in member.entries.iter_mut().filter(|e| ask.attributes.contains(e.attribute))
            {
                let is_copied = copy.is_some_and(|copy| copy.attributes.contains(entry.attribute));
                let found = match entry.sensed {
                    _ if is_copied && entry.at_sink => None,
                    Sensed::Value(value) if entry.polled => Some(Found::Polled(value)),
                    Sensed::Value(value) => Some(Found::Held(value)),
                    Sensed::Nothing | Sensed::Changed => is_copied.then_some(Found::Gone),
                };
                values.extend(found.map(|found| (id, entry.attribute, found)));
                (entry.at_sink, entry.polled) = (true, false);
            }
        }
        CellReply { cell, builds_on_copy: copy.is_some(), values }
    }

    /// Forgets the readings beyond `room`. They are polled when they are next wanted.
    pub fn trim(&mut self, room: usize) {
        let entries = self.members.values_mut().flat_map(|member| &mut member.entries);
        let held = entries.filter(|entry| entry.sensed != Sensed::Changed && !entry.polled);
        held.skip(room).for_each(|entry| entry.set(Sensed::Changed));
    }

    /// How many readings of each attribute are cached.
    pub fn sizes(&self, cell: Cell) -> Vec<(Unit, usize)> {
        let mut sizes = BTreeMap::new();
        for entry in self.members.values().flat_map(|m| &m.entries).filter(|e| e.is_cached()) {
            *sizes.entry(Unit { cell, attribute: entry.attribute }).or_default() += 1;
        }
        sizes.into_iter().collect()
    }
}
