//! A sensor's side of algorithm 2: joining a head, and telling it of changes until it confirms.

use motecache_mote::{Attribute, NodeId, Span};

use super::equations::has_changed;
use super::grid::Attributes;
use super::messages::{Message, Profile, Report, Sensed};
use super::{Cx, Region, Timer, Variant, hops, jitter, retry_wait};

/// A cell's joins are spread over so many hops' time.
pub(super) const JOIN_HOPS: u64 = 600;
/// Active sensors check their readings within so many hops' time before a slot.
const CHECK_HOPS: u64 = 2000;
/// After so many unconfirmed messages in a row, the head counts as dead.
const TRIES_PER_HEAD: u32 = 5;

/// One attribute of one sensor: equation 4.
struct Channel {
    attribute: Attribute,
    active: bool,
    /// What the head holds, or is being told.
    held: Sensed,
    unconfirmed: bool,
}

pub(super) struct Sensor {
    channels: Vec<Channel>,
    joined: bool,
    serial: u32,
    /// The first message that tells all that is unconfirmed.
    complete_from: u32,
    tries: u32,
    /// The poll that is yet to be answered.
    poll: Option<(NodeId, Attributes)>,
}

impl Sensor {
    pub fn new(attributes: &[Attribute]) -> Self {
        let channel = |&attribute| Channel {
            attribute,
            active: false,
            held: Sensed::Changed,
            unconfirmed: false,
        };
        let channels = attributes.iter().map(channel).collect();
        Self { channels, joined: false, serial: 0, complete_from: 0, tries: 0, poll: None }
    }

    fn report(&mut self, battery: u8, includes: impl Fn(&Channel) -> bool) -> Report {
        self.serial += 1;
        let values = self.channels.iter().filter(|c| includes(c)).map(|c| (c.attribute, c.held));
        Report { serial: self.serial, battery, values: values.collect() }
    }

    fn has_news(&self) -> bool {
        self.channels.iter().any(|channel| channel.unconfirmed)
    }
}

pub(super) fn in_255ths(battery_level: f32) -> u8 {
    (battery_level * 255.0).round() as u8
}

fn sensed(reading: Option<f32>) -> Sensed {
    reading.map_or(Sensed::Nothing, Sensed::Value)
}

impl<V: Variant> Region<V> {
    /// Enters a table that holds none of this sensor's readings.
    pub(super) fn join(&mut self, cx: &mut Cx<'_, V>) {
        let sensor = &mut self.sensor;
        (sensor.joined, sensor.complete_from, sensor.tries) = (false, sensor.serial + 1, 0);
        for channel in &mut sensor.channels {
            (channel.held, channel.unconfirmed) = (Sensed::Changed, false);
        }
        let wait = jitter(cx, JOIN_HOPS);
        cx.set_timer(Timer::Report, wait);
    }

    /// Joins again to learn whether the head is there. If it is not, an election follows.
    pub(super) fn check_head(&mut self, cx: &mut Cx<'_, V>) {
        if self.sensor.joined && self.office.is_none() {
            self.join(cx);
        }
    }

    pub(super) fn report(&mut self, cx: &mut Cx<'_, V>) {
        let Some(claim) = self.claim else { return };
        let (sensor, battery) = (&mut self.sensor, in_255ths(cx.battery_level()));
        let message = if sensor.joined {
            Message::Update(sensor.report(battery, |channel| channel.unconfirmed))
        } else {
            sensor.serial += 1;
            let attributes = sensor.channels.iter().map(|channel| channel.attribute).collect();
            let profile = Profile { address: self.me, attributes };
            Message::Join { sensor: profile, battery, serial: sensor.serial }
        };
        let tries = sensor.tries;
        sensor.tries += 1;
        let wait = retry_wait(cx, tries);
        cx.set_timer(Timer::Report, wait);
        if tries > 0 && tries.is_multiple_of(TRIES_PER_HEAD) {
            self.call_election(cx, claim.term);
        } else {
            self.relaying.send_to(cx, claim.head, message);
        }
    }

    pub(super) fn hear_confirm(&mut self, cx: &mut Cx<'_, V>, serial: u32, active: Attributes) {
        let sensor = &mut self.sensor;
        if !(sensor.complete_from..=sensor.serial).contains(&serial) {
            return;
        }
        for channel in &mut sensor.channels {
            channel.active = active.contains(channel.attribute);
            channel.unconfirmed &= !sensor.joined;
        }
        (sensor.joined, sensor.complete_from, sensor.tries) = (true, sensor.serial + 1, 0);
        if sensor.has_news() { self.report(cx) } else { cx.cancel_timer(&Timer::Report) }
    }

    pub(super) fn start_checks(&mut self, cx: &mut Cx<'_, V>) {
        if V::CACHES && !self.sensor.channels.is_empty() {
            self.schedule_active_check(cx);
            let phase = cx.random().span_below(Span::from_secs_f64(self.settings.inactive_sync_s));
            cx.set_timer(Timer::InactiveCheck, phase);
        }
    }

    /// Shortly before the next slot, so that its queries find the head's cache up to date.
    fn schedule_active_check(&self, cx: &mut Cx<'_, V>) {
        let (start, slot) = (cx.node().workload_start, cx.node().slot.max(hops(cx, 10)));
        let window = hops(cx, CHECK_HOPS).min(slot / 4);
        let slots_done = (cx.now() - start + window).as_nanos() / slot.as_nanos();
        let early = window.scaled(cx.random().between(0.25, 1.0));
        let at = start + (slot * (slots_done + 1) - early);
        cx.set_timer(Timer::ActiveCheck, at - cx.now());
    }

    /// Algorithm 2, for this sensor's `active` or inactive attributes.
    pub(super) fn check(&mut self, cx: &mut Cx<'_, V>, active: bool) {
        if active {
            self.schedule_active_check(cx);
        } else {
            cx.set_timer(Timer::InactiveCheck, Span::from_secs_f64(self.settings.inactive_sync_s));
        }
        let mut changed = false;
        for channel in self.sensor.channels.iter_mut().filter(|channel| channel.active == active) {
            let current = cx.sense(channel.attribute);
            let threshold = self.settings.threshold_of(channel.attribute);
            let is_news = match channel.held {
                Sensed::Value(held) => has_changed(Some(held), current, threshold),
                Sensed::Nothing => has_changed(None, current, threshold),
                // One flag says all there is to say until the value is fetched.
                Sensed::Changed => active,
            };
            if is_news {
                let news = if active { sensed(current) } else { Sensed::Changed };
                channel.held = news;
                (channel.unconfirmed, changed) = (true, true);
                cx.count(if active { "sync_values" } else { "sync_flags" });
            }
        }
        if changed && self.sensor.joined {
            self.sensor.complete_from = self.sensor.serial + 1;
            self.report(cx);
        }
    }

    pub(super) fn hear_poll(
        &mut self,
        cx: &mut Cx<'_, V>,
        head: NodeId,
        attributes: Attributes,
        wanted: &[NodeId],
    ) {
        for channel in &mut self.sensor.channels {
            channel.active |= attributes.contains(channel.attribute);
        }
        if let Some(wait) = self.turn_among(cx, wanted) {
            self.sensor.poll = Some((head, attributes));
            cx.set_timer(Timer::Answer, wait);
        }
    }

    pub(super) fn hear_collect(&self, cx: &mut Cx<'_, V>, head: NodeId, wanted: &[NodeId]) {
        if let Some(wait) = self.turn_among(cx, wanted) {
            cx.set_timer(Timer::FirstReadings(head), wait);
        }
    }

    /// Members answer in the order of the list, as those on opposite sides cannot hear each other.
    fn turn_among(&self, cx: &Cx<'_, V>, wanted: &[NodeId]) -> Option<Span> {
        wanted.iter().position(|&id| id == self.me.id).map(|turn| hops(cx, 2 * turn as u64))
    }

    pub(super) fn answer_poll(&mut self, cx: &mut Cx<'_, V>) {
        let Some((head, attributes)) = self.sensor.poll.take() else { return };
        let report = self.read(cx, |channel| attributes.contains(channel.attribute));
        self.relaying.send(cx, head, Message::Readings(report));
    }

    pub(super) fn give_first_readings(&mut self, cx: &mut Cx<'_, V>, head: NodeId) {
        let report = self.read(cx, |_| true);
        self.relaying.send(cx, head, Message::FirstReadings(report));
    }

    /// A held value is repeated and not replaced: were this answer lost, the head would go on
    /// with a value that the sensor no longer compares its readings with.
    fn read(&mut self, cx: &Cx<'_, V>, is_asked: impl Fn(&Channel) -> bool) -> Report {
        for channel in self.sensor.channels.iter_mut().filter(|channel| is_asked(channel)) {
            let must_sense = !V::CACHES || channel.held == Sensed::Changed;
            if must_sense {
                channel.held = sensed(cx.sense(channel.attribute));
            }
        }
        self.sensor.report(in_255ths(cx.battery_level()), is_asked)
    }
}
