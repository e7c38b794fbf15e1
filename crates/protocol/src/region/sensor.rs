//! A sensor's side of algorithm 2: it joins a head, and reports changes until they are confirmed.

use motecache_mote::{Attribute, NodeId, Span};

use super::equations::has_changed;
use super::grid::Attributes;
use super::messages::{Message, Report, Sensed, SensorInfo};
use super::{Cx, Region, Timer, Variant, hops, jitter, retry_wait};

/// A cell's joins are spread over this many hop times.
pub(super) const JOIN_HOPS: u64 = 600;
/// Active sensors check their readings within this many hop times before a slot.
const CHECK_HOPS: u64 = 2000;
/// After this many unconfirmed messages in a row, the head is presumed dead.
const TRIES_PER_HEAD: u32 = 5;

/// One attribute of one sensor: equation 4.
struct AttributeState {
    attribute: Attribute,
    active: bool,
    /// The value that the head holds, or that is being reported to it.
    held: Sensed,
    unconfirmed: bool,
}

#[derive(Default)]
pub(super) struct Sensor {
    attributes: Vec<AttributeState>,
    joined: bool,
    serial: u32,
    /// The serial of the first message that includes all unconfirmed changes.
    complete_from: u32,
    tries: u32,
    /// The poll that is yet to be answered.
    poll: Option<(NodeId, Attributes)>,
}

impl Sensor {
    pub fn new(attributes: &[Attribute]) -> Self {
        let held = Sensed::Changed;
        let state =
            |&attribute| AttributeState { attribute, active: false, held, unconfirmed: false };
        Self { attributes: attributes.iter().map(state).collect(), ..Self::default() }
    }

    fn report(&mut self, battery: u8, includes: impl Fn(&AttributeState) -> bool) -> Report {
        self.serial += 1;
        let values = self.attributes.iter().filter(|s| includes(s)).map(|s| (s.attribute, s.held));
        Report { serial: self.serial, battery, values: values.collect() }
    }
}

pub(super) fn in_255ths(battery_level: f32) -> u8 {
    (battery_level * 255.0).round() as u8
}

fn sensed(reading: Option<f32>) -> Sensed {
    reading.map_or(Sensed::Nothing, Sensed::Value)
}

impl<V: Variant> Region<V> {
    /// Joins a head whose table holds none of this sensor's readings.
    pub(super) fn join(&mut self, cx: &mut Cx<V>) {
        let sensor = &mut self.sensor;
        (sensor.joined, sensor.complete_from, sensor.tries) = (false, sensor.serial + 1, 0);
        for state in &mut sensor.attributes {
            (state.held, state.unconfirmed) = (Sensed::Changed, false);
        }
        let wait = jitter(cx, JOIN_HOPS);
        cx.set_timer(Timer::Report, wait);
    }

    /// Joins again to test whether the head is alive. If it is not, an election follows.
    pub(super) fn check_head(&mut self, cx: &mut Cx<V>) {
        if self.sensor.joined && self.head.is_none() {
            self.join(cx);
        }
    }

    pub(super) fn report(&mut self, cx: &mut Cx<V>) {
        let Some(claim) = self.claim else { return };
        let (sensor, battery) = (&mut self.sensor, in_255ths(cx.battery_level()));
        let message = if sensor.joined {
            Message::Update(sensor.report(battery, |state| state.unconfirmed))
        } else {
            sensor.serial += 1;
            let attributes = sensor.attributes.iter().map(|state| state.attribute).collect();
            let info = SensorInfo { address: self.me, attributes };
            Message::Join { sensor: info, battery, serial: sensor.serial }
        };
        let tries = sensor.tries;
        sensor.tries += 1;
        let wait = retry_wait(cx, tries);
        cx.set_timer(Timer::Report, wait);
        if tries > 0 && tries.is_multiple_of(TRIES_PER_HEAD) {
            self.call_election(cx, claim.term);
        } else {
            self.relay.send_to(cx, claim.head, message);
        }
    }

    pub(super) fn handle_confirm(&mut self, cx: &mut Cx<V>, serial: u32, active: Attributes) {
        let sensor = &mut self.sensor;
        if !(sensor.complete_from..=sensor.serial).contains(&serial) {
            return;
        }
        for state in &mut sensor.attributes {
            state.active = active.contains(state.attribute);
            state.unconfirmed &= !sensor.joined;
        }
        (sensor.joined, sensor.complete_from, sensor.tries) = (true, sensor.serial + 1, 0);
        let has_changes = sensor.attributes.iter().any(|state| state.unconfirmed);
        if has_changes { self.report(cx) } else { cx.cancel_timer(&Timer::Report) }
    }

    pub(super) fn start_checks(&mut self, cx: &mut Cx<V>) {
        if V::CACHES && !self.sensor.attributes.is_empty() {
            self.schedule_active_check(cx);
            let phase = cx.random().span_below(Span::from_secs_f64(self.settings.inactive_sync_s));
            cx.set_timer(Timer::InactiveCheck, phase);
        }
    }

    /// Shortly before the next slot, so that its queries find the head's cache up to date.
    fn schedule_active_check(&self, cx: &mut Cx<V>) {
        let (start, slot) = (cx.node().workload_start, cx.node().slot.max(hops(cx, 10)));
        let window = hops(cx, CHECK_HOPS).min(slot / 4);
        let slots_done = (cx.now() - start + window).as_nanos() / slot.as_nanos();
        let early = window.scaled(cx.random().between(0.25, 1.0));
        let at = start + (slot * (slots_done + 1) - early);
        cx.set_timer(Timer::ActiveCheck, at - cx.now());
    }

    /// Algorithm 2, for this sensor's `active` or inactive attributes.
    pub(super) fn check(&mut self, cx: &mut Cx<V>, active: bool) {
        if active {
            self.schedule_active_check(cx);
        } else {
            cx.set_timer(Timer::InactiveCheck, Span::from_secs_f64(self.settings.inactive_sync_s));
        }
        let mut changed = false;
        for state in self.sensor.attributes.iter_mut().filter(|state| state.active == active) {
            let current = cx.sense(state.attribute);
            let threshold = self.settings.threshold_of(state.attribute);
            let must_report = match state.held {
                Sensed::Value(held) => has_changed(Some(held), current, threshold),
                Sensed::Nothing => has_changed(None, current, threshold),
                // One flag is enough until the value is fetched.
                Sensed::Changed => active,
            };
            if must_report {
                let update = if active { sensed(current) } else { Sensed::Changed };
                state.held = update;
                (state.unconfirmed, changed) = (true, true);
                cx.count(if active { "sync_values" } else { "sync_flags" });
            }
        }
        if changed && self.sensor.joined {
            self.sensor.complete_from = self.sensor.serial + 1;
            self.report(cx);
        }
    }

    pub(super) fn handle_poll(
        &mut self,
        cx: &mut Cx<V>,
        head: NodeId,
        attributes: Attributes,
        wanted: &[NodeId],
    ) {
        for state in &mut self.sensor.attributes {
            state.active |= attributes.contains(state.attribute);
        }
        if let Some(wait) = self.reply_delay(cx, wanted) {
            self.sensor.poll = Some((head, attributes));
            cx.set_timer(Timer::Answer, wait);
        }
    }

    pub(super) fn handle_collect(&self, cx: &mut Cx<V>, head: NodeId, wanted: &[NodeId]) {
        if let Some(wait) = self.reply_delay(cx, wanted) {
            cx.set_timer(Timer::FirstReadings(head), wait);
        }
    }

    /// Members answer in list order, because they may be hidden from each other.
    fn reply_delay(&self, cx: &Cx<V>, wanted: &[NodeId]) -> Option<Span> {
        wanted.iter().position(|&id| id == self.me.id).map(|turn| hops(cx, 2 * turn as u64))
    }

    pub(super) fn answer_poll(&mut self, cx: &mut Cx<V>) {
        let Some((head, attributes)) = self.sensor.poll.take() else { return };
        let report = self.read(cx, |state| attributes.contains(state.attribute));
        self.relay.send(cx, head, Message::Readings(report));
    }

    pub(super) fn send_first_readings(&mut self, cx: &mut Cx<V>, head: NodeId) {
        let report = self.read(cx, |_| true);
        self.relay.send(cx, head, Message::FirstReadings(report));
    }

    /// Repeats a held value instead of sensing again. If a new value were lost, the head would keep
    /// one that the sensor does not compare its readings with.
    fn read(&mut self, cx: &Cx<V>, is_asked: impl Fn(&AttributeState) -> bool) -> Report {
        for state in self.sensor.attributes.iter_mut().filter(|state| is_asked(state)) {
            let must_sense = !V::CACHES || state.held == Sensed::Changed;
            if must_sense {
                state.held = sensed(cx.sense(state.attribute));
            }
        }
        self.sensor.report(in_255ths(cx.battery_level()), is_asked)
    }
}
