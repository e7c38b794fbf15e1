//! What a head knows of its cell: the lower cache tier.

use std::collections::{BTreeMap, BTreeSet};

use motecache_mote::{Attribute, NodeId, Span, Time};
use serde::{Deserialize, Serialize};

use super::backoff::Backoff;
use super::grid::{Address, Attributes, Cell, Point, Unit};
use super::messages::{CellQuery, CellReply, ReplyValue, Report, Sensed, SensorInfo};
use super::sensor::in_255ths;
use super::sequence::is_late;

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
    /// The paper's ts_fmS = ts_toSN: the value has not changed since the last reply that had it.
    at_sink: bool,
    /// Whether the current query needs it from the sensor.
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
pub(super) struct Member {
    at: Point,
    battery: u8,
    /// Its last term as head.
    pub served: Option<u32>,
    backoff: Backoff,
    entries: Vec<Entry>,
}

impl Member {
    pub fn battery_level(&self) -> f64 {
        f64::from(self.battery) / 255.0
    }
}

/// The members that a query has to reach.
#[derive(Default)]
pub(super) struct PollTargets {
    pub polled: BTreeSet<NodeId>,
    /// Those that only have to become active.
    pub activated: Vec<Address>,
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

    pub fn sensor_infos(&self) -> Vec<SensorInfo> {
        let info = |(&id, member): (&NodeId, &Member)| SensorInfo {
            address: Address { id, at: member.at },
            attributes: member.entries.iter().map(|entry| entry.attribute).collect(),
        };
        self.members.iter().map(info).collect()
    }

    /// Whether it records nothing later than `term` or `time`.
    pub fn is_no_later_than(&self, term: u32, time: Time) -> bool {
        let heard = self.members.values().flat_map(|m| &m.entries).map(|entry| &entry.heard_s);
        heard.chain(self.asked_s.values()).all(|&at| at <= seconds(time))
            && self.members.values().all(|member| member.served <= Some(term))
    }

    /// The members that answered their last poll.
    pub fn candidates(&self) -> impl Iterator<Item = (Address, &Member)> {
        let responsive = self.members.iter().filter(|(_, member)| !member.backoff.has_missed());
        responsive.map(|(&id, member)| (Address { id, at: member.at }, member))
    }

    pub fn record_term(&mut self, head: NodeId, term: u32, battery_level: f32) {
        if let Some(member) = self.members.get_mut(&head) {
            (member.served, member.battery) = (Some(term), in_255ths(battery_level));
        }
    }

    /// Adds `sensor` with no readings, and returns whether it is new.
    pub fn admit(&mut self, sensor: SensorInfo, battery: u8, serial: u32, now: Time) -> bool {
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
        let member = Member { at, battery, served: None, backoff: Backoff::default(), entries };
        self.members.len() < MAX_MEMBERS && self.members.insert(id, member).is_none()
    }

    /// Algorithm 2, lines 5 to 9. Returns whether `from` is a member.
    pub fn record(&mut self, from: NodeId, report: &Report, now: Time) -> bool {
        let Some(member) = self.members.get_mut(&from) else { return false };
        (member.battery, member.backoff) = (report.battery, Backoff::default());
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

    /// Deactivates the attributes of `member` not queried within `idle_after`, and returns the
    /// rest.
    pub fn update_status(&mut self, member: NodeId, idle_after: Span, now: Time) -> Attributes {
        let Some(member) = self.members.get_mut(&member) else { return Attributes::default() };
        for entry in &mut member.entries {
            let asked = self.asked_s.get(&entry.attribute);
            entry.active = asked.is_some_and(|&at| !has_passed(idle_after, at, now));
        }
        member.entries.iter().filter(|entry| entry.active).map(|entry| entry.attribute).collect()
    }

    /// The members in `among` whose readings are missing, as far as the cache's `capacity` allows.
    pub fn unread(&self, among: &BTreeSet<NodeId>, capacity: usize) -> Vec<NodeId> {
        let is_lacking = |entry: &&Entry| entry.sensed == Sensed::Changed && !entry.polled;
        let lacking = |member: &Member| member.entries.iter().filter(is_lacking).count();
        let mut taken: usize = self.members.values().map(|m| m.entries.len() - lacking(m)).sum();
        let mut unread = Vec::new();
        for (&id, member) in self.members.iter().filter(|(id, _)| among.contains(id)) {
            if taken < capacity && lacking(member) > 0 {
                taken += lacking(member);
                unread.push(id);
            }
        }
        unread
    }

    /// Algorithm 3, lines 11 to 15.
    pub fn poll_targets(
        &mut self,
        attributes: Attributes,
        max_silence: Span,
        now: Time,
    ) -> PollTargets {
        self.asked_s.extend(attributes.iter().map(|attribute| (attribute, seconds(now))));
        let mut poll_targets = PollTargets::default();
        for (&id, member) in &mut self.members {
            let mut was_inactive = false;
            for entry in &mut member.entries {
                let is_asked = attributes.contains(entry.attribute);
                entry.polled = is_asked
                    && (entry.sensed == Sensed::Changed
                        || has_passed(max_silence, entry.heard_s, now));
                was_inactive |= is_asked && !std::mem::replace(&mut entry.active, true);
            }
            if member.entries.iter().any(|entry| entry.polled) {
                poll_targets.polled.extend(member.backoff.is_due().then_some(id));
            } else if was_inactive {
                poll_targets.activated.push(Address { id, at: member.at });
            }
        }
        poll_targets
    }

    /// Invalidates the readings of a member that did not answer its poll.
    pub fn invalidate(&mut self, id: NodeId) {
        if let Some(member) = self.members.get_mut(&id) {
            member.backoff.missed();
            member.entries.iter_mut().for_each(|entry| entry.set(Sensed::Changed));
        }
    }

    /// Algorithm 3, lines 16 to 25: only what the sink lacks. If the sink missed the last reply,
    /// or had it from another table, that is everything.
    pub fn reply(&mut self, cell: Cell, query: CellQuery, round: u32) -> CellReply {
        let copy = query.copy.filter(|copy| Some(copy.round) == self.replied);
        self.replied = Some(round);
        let mut values = Vec::new();
        for (&id, member) in &mut self.members {
            let is_asked = |entry: &&mut Entry| query.attributes.contains(entry.attribute);
            for entry in member.entries.iter_mut().filter(is_asked) {
                let is_copied = copy.is_some_and(|copy| copy.attributes.contains(entry.attribute));
                let found = match entry.sensed {
                    _ if is_copied && entry.at_sink => None,
                    Sensed::Value(value) if entry.polled => Some(ReplyValue::Polled(value)),
                    Sensed::Value(value) => Some(ReplyValue::Cached(value)),
                    Sensed::Nothing | Sensed::Changed => is_copied.then_some(ReplyValue::Gone),
                };
                values.extend(found.map(|found| (id, entry.attribute, found)));
                (entry.at_sink, entry.polled) = (true, false);
            }
        }
        CellReply { cell, is_delta: copy.is_some(), values }
    }

    /// Drops the readings beyond `capacity`. They are polled when a query next needs them.
    pub fn trim(&mut self, capacity: usize) {
        let entries = self.members.values_mut().flat_map(|member| &mut member.entries);
        let held = entries.filter(|entry| entry.sensed != Sensed::Changed && !entry.polled);
        held.skip(capacity).for_each(|entry| entry.set(Sensed::Changed));
    }

    /// How many readings of each attribute are cached.
    pub fn sizes(&self, cell: Cell) -> BTreeMap<Unit, usize> {
        let mut sizes = BTreeMap::new();
        for entry in self.members.values().flat_map(|m| &m.entries).filter(|e| e.is_cached()) {
            *sizes.entry(Unit { cell, attribute: entry.attribute }).or_default() += 1;
        }
        sizes
    }
}
