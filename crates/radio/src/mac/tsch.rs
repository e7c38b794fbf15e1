//! Time-slotted channel hopping. Nodes start joined, and their clocks do not drift.
//!
//! A slot is an event only for a node that sends in it. Who listens is read off the schedule.

mod schedule;
mod tuning;

use std::collections::BTreeMap;

use motecache_mote::{LinkCapabilities, NodeId, Span, Stream, Time};
pub use schedule::{Schedule, TschSettings};
use tuning::Tuning;

use super::access::{self, Access, Attempt, Next, Turn};
use super::queue::Queue;
use crate::listener::Listener;
use crate::radios::Radios;
use crate::signal::Signal;
use crate::timers::{Edge, Timers};
use crate::{Links, RadioSettings, State};

const SLOT: Span = Span::from_millis(10);
/// Within a slot: when the frame starts, and from when and for how long a receiver waits for it.
const TX_OFFSET: Span = Span::from_micros(2_120);
const RX_OFFSET: Span = Span::from_micros(1_020);
const RX_WAIT: Span = Span::from_micros(2_200);
/// The same for the acknowledgement, from the end of the frame.
const TX_ACK_DELAY: Span = Span::from_micros(1_000);
const RX_ACK_DELAY: Span = Span::from_micros(800);
const ACK_WAIT: Span = Span::from_micros(400);
/// The backoff in shared cells is below 2 to a power between these.
const MIN_EXPONENT: u32 = 1;
const MAX_EXPONENT: u32 = 5;
/// With the header, an enhanced beacon has 37 bytes.
const BEACON_BYTES: u32 = 26;
/// The default hopping sequence. With fewer channels, the first of these are used.
pub(super) const CHANNELS: [u8; 16] =
    [16, 17, 23, 18, 26, 15, 25, 22, 19, 11, 12, 13, 24, 14, 20, 21];

impl TschSettings {
    pub(super) fn duty_cycle(&self) -> f64 {
        self.listening_share() * RX_WAIT.as_secs_f64() / SLOT.as_secs_f64()
    }
}

/// Under Orchestra the hops of a path have cells of their own, and so do not disturb each other.
pub(super) fn capabilities(radio: &RadioSettings) -> LinkCapabilities {
    let tsch = &radio.tsch;
    let wait = |to| SLOT * tsch.data_cell(to).slotframe.into();
    let wake_wait = wait(Some(NodeId(0)));
    let (max_backoff, interference) =
        (wake_wait * (1 << MAX_EXPONENT), tsch.schedule == Schedule::Minimal);
    LinkCapabilities {
        wake_wait,
        broadcast_wait: wait(None),
        broadcast_listen: RX_WAIT / 2,
        ..access::capabilities(radio, TX_OFFSET + TX_ACK_DELAY, max_backoff, interference)
    }
}

fn slot_of(time: Time) -> u64 {
    time.as_nanos() / SLOT.as_nanos()
}

fn start_of(slot: u64) -> Time {
    Time::ZERO + SLOT * slot
}

/// The first slot that starts at `time` or later.
fn first_slot_from(time: Time) -> u64 {
    time.as_nanos().div_ceil(SLOT.as_nanos())
}

/// After a failure toward one neighbour.
#[derive(Debug, Clone, Copy)]
struct Backoff {
    exponent: u32,
    first_slot: u64,
}

#[derive(Debug, Clone, Default)]
struct Sender {
    backoffs: BTreeMap<NodeId, Backoff>,
    next_beacon: Option<Time>,
}

#[derive(Debug)]
pub(super) struct Tsch {
    settings: TschSettings,
    tuning: Tuning,
    senders: Vec<Sender>,
    backoff_streams: Vec<Stream>,
}

impl Tsch {
    pub fn new(radio: &RadioSettings, links: &Links, seed: u64) -> Self {
        let (settings, nodes) = (radio.tsch.clone(), links.node_count());
        Self {
            tuning: Tuning::new(&settings, links),
            senders: vec![Sender::default(); nodes],
            backoff_streams: access::backoff_streams(nodes, seed),
            settings,
        }
    }

    /// The next slot in which `node` sends, and what. A frame must be queued before its slot starts.
    /// Where cells coincide a beacon goes first, then unicast, then the frame that has waited longest.
    fn next_turn(&self, now: Time, node: NodeId, queue: &Queue) -> Option<(u64, Turn)> {
        let (sender, channels) = (&self.senders[node.index()], self.settings.channels);
        let soonest = |ready: Time| first_slot_from(ready.max(now - TX_OFFSET));
        let mut first = sender.next_beacon.map(|due| {
            let cell = self.settings.beacon_cell(node);
            ((cell.next(soonest(due)), 0), cell, None)
        });
        for (place, queued) in queue.iter().enumerate() {
            let (to, cell) = (queued.frame.to, self.settings.data_cell(queued.frame.to));
            let backoff = to.and_then(|to| sender.backoffs.get(&to));
            let slot = cell.next(soonest(queued.since).max(backoff.map_or(0, |b| b.first_slot)));
            let yields = to.is_none() && self.settings.schedule == Schedule::Orchestra;
            let order = (slot, 1 + u8::from(yields));
            if first.is_none_or(|(to_beat, ..)| order < to_beat) {
                first = Some((order, cell, Some(place)));
            }
        }
        let ((slot, _), cell, place) = first?;
        let frequency = cell.frequency(slot, channels);
        Some(match place {
            Some(place) => (slot, Turn::Send { place, frequency }),
            None => (slot, Turn::Beacon { bytes: BEACON_BYTES, frequency, slot }),
        })
    }

    fn schedule(&mut self, timers: &mut Timers, now: Time, node: NodeId, queue: &Queue) {
        match self.next_turn(now, node, queue) {
            Some((slot, _)) => {
                self.tuning.plan_sending(node, slot);
                timers.set(node, start_of(slot) + TX_OFFSET, Edge::Start);
            }
            None => timers.cancel(node),
        }
    }

    /// Draws when the next beacon is due, from `least` of the period to all of it after `last`.
    fn plan_beacon(&mut self, last: Time, node: NodeId, least: f64) {
        let (period_s, stream) = (self.settings.beacon_s, &mut self.backoff_streams[node.index()]);
        self.senders[node.index()].next_beacon = (period_s > 0.0)
            .then(|| last + Span::from_secs_f64(period_s * stream.between(least, 1.0)));
    }

    fn back_off(&mut self, signal: &Signal, to: NodeId) {
        let (node, slotframe) = (signal.from.index(), self.settings.data_cell(Some(to)).slotframe);
        let backoffs = &mut self.senders[node].backoffs;
        let exponent = backoffs.get(&to).map_or(MIN_EXPONENT, |backoff| backoff.exponent);
        let exponent = (exponent + 1).min(MAX_EXPONENT);
        let skipped = self.backoff_streams[node].below(1 << exponent);
        let first_slot = slot_of(signal.start) + (skipped + 1) * u64::from(slotframe);
        backoffs.insert(to, Backoff { exponent, first_slot });
    }
}

impl Listener for Tsch {
    const SLEEPS: bool = true;
    const SCHEDULED: bool = true;

    /// No signal outlasts its slot, and nobody senses a carrier.
    #[inline(always)]
    fn attends(&mut self, node: NodeId, signal: &Signal) -> bool {
        self.tuning.attends(node, slot_of(signal.start), signal.frequency)
            | (signal.to == Some(node))
    }

    #[inline]
    fn listens(&mut self, _now: Time, node: NodeId, signal: &Signal) -> bool {
        if signal.is_ack() {
            return node == signal.owner;
        }
        self.tuning.listens(node, slot_of(signal.start), signal.frequency)
    }

    fn pay_for_listening(
        &mut self,
        radios: &mut Radios,
        signal: &Signal,
        listeners: &[(NodeId, bool)],
    ) {
        let Signal { start, end: now, traffic, .. } = *signal;
        let guard =
            if signal.is_ack() { TX_ACK_DELAY - RX_ACK_DELAY } else { TX_OFFSET - RX_OFFSET };
        for &(node, _) in listeners {
            if !signal.is_ack() {
                radios.skip_listening(now, node, start - guard, RX_WAIT);
            }
            radios.run(now, node, traffic, State::Listen, start - guard..start);
            radios.run(now, node, traffic, State::Receive, start..now);
        }
    }
}

impl Access for Tsch {
    fn turnaround(&self) -> Span {
        TX_ACK_DELAY
    }

    fn ack_wait(&self) -> Option<Span> {
        Some(RX_ACK_DELAY + ACK_WAIT)
    }

    fn channel(&self, frequency: u8) -> u8 {
        CHANNELS[usize::from(frequency)]
    }

    fn request(&mut self, timers: &mut Timers, now: Time, node: NodeId, queue: &Queue) {
        self.schedule(timers, now, node, queue);
    }

    fn request_another(&mut self, timers: &mut Timers, now: Time, node: NodeId, queue: &Queue) {
        self.schedule(timers, now, node, queue);
    }

    fn turn(&mut self, radios: &mut Radios, now: Time, node: NodeId, queue: &Queue) -> Turn {
        let (slot, turn) = self.next_turn(now, node, queue).expect("the timer was set for it");
        if self.tuning.has_listening_cell(node, slot) {
            radios.skip_listening(now, node, start_of(slot) + RX_OFFSET, RX_WAIT);
        }
        if matches!(turn, Turn::Beacon { .. }) {
            let due = self.senders[node.index()].next_beacon.unwrap_or(now);
            self.plan_beacon(due, node, 0.75);
        }
        turn
    }

    fn attempt_ended(&mut self, radios: &mut Radios, now: Time, node: NodeId, attempt: Attempt) {
        let Attempt { signal, succeeded, next, queue } = attempt;
        if let Some(signal @ Signal { to: Some(to), .. }) = signal {
            let waiting = signal.end + RX_ACK_DELAY..signal.end + RX_ACK_DELAY + ACK_WAIT;
            radios.run(now, node, signal.traffic, State::Listen, waiting);
            let has_more = next == Next::Retry || queue.iter().any(|q| q.frame.to == Some(to));
            if !succeeded && has_more {
                self.back_off(&signal, to);
            } else {
                self.senders[node.index()].backoffs.remove(&to);
            }
        }
        self.schedule(&mut radios.timers, now, node, queue);
    }

    fn switched_off(&mut self, node: NodeId) {
        self.senders[node.index()] = Sender::default();
        self.tuning.set_off(node, true);
    }

    fn switched_on(&mut self, now: Time, node: NodeId) {
        self.tuning.set_off(node, false);
        self.plan_beacon(now, node, 0.0);
    }

    fn idle(&mut self, timers: &mut Timers, now: Time, node: NodeId) {
        self.schedule(timers, now, node, &Queue::new());
    }
}
