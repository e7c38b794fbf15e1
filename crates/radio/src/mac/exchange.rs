//! A frame's life at its sender: queue, transmission, acknowledgement, retry.
//!
//! This is a whole [`Mac`] but for the rule that says when a node may send, which is an [`Access`].
//! The sender's timer drives the whole exchange, the receiver's acknowledgement included.

use std::collections::VecDeque;

use motecache_units::{Frame, NodeId, Span, Time};

use super::{Mac, MacCapabilities, Sink};
use crate::air::{Air, Listener};
use crate::channel::Channel;
use crate::radios::Radios;
use crate::signal::Signal;
use crate::timers::{Edge, Timers};
use crate::{DropReason, Event, RadioSettings};

/// Decides when a node sends. It has the node's timer between attempts, and sets it to that time.
pub(super) trait Access: Listener + std::fmt::Debug + Send {
    /// From the end of a frame to the start of its acknowledgement.
    fn turnaround(&self) -> Span;

    /// A frame has found `node` with nothing to do.
    fn request(&mut self, timers: &mut Timers, now: Time, node: NodeId);

    /// An attempt is over. Must move or cancel the timer.
    fn attempt_ended(&mut self, timers: &mut Timers, now: Time, node: NodeId, next: Next);

    /// The turn of `node` has come, or it has gone off.
    fn stop_waiting(&mut self, _node: NodeId) {}

    /// `node` has been switched on.
    fn reset(&mut self, _node: NodeId) {}
}

/// What a node has to send after an attempt.
#[derive(Debug, Clone, Copy)]
pub(super) enum Next {
    Retry,
    Frame,
    Nothing,
}

/// For a scheme that adds at most `gaps` to a first attempt on an idle channel.
pub(super) fn capabilities(
    radio: &RadioSettings,
    gaps: Span,
    interference: bool,
) -> MacCapabilities {
    let data = |size| radio.airtime(radio.data_bits(size));
    MacCapabilities {
        frame_bytes: radio.frame_bytes,
        per_frame: gaps + data(0) + radio.airtime(radio.ack_bits()),
        per_byte: (data(1000) - data(0)) / 1000,
        interference,
    }
}

/// Where a station's exchange stands, and so what its timer means.
#[derive(Debug, Clone, Copy, Default)]
enum Phase {
    /// No exchange is under way. The timer starts one.
    #[default]
    Ready,
    /// The data frame is on the air.
    Sending,
    /// The frame was received, and this acknowledgement is about to start.
    Turnaround(Signal),
    /// The acknowledgement is on the air.
    Acknowledging,
    /// No acknowledgement will come. The sender knows that when it would have ended.
    Unanswered,
}

/// One node's transmit side.
#[derive(Debug, Clone, Default)]
struct Station {
    /// Frames and when they were queued. The front one is being sent.
    queue: VecDeque<(Frame, Time)>,
    phase: Phase,
    /// Transmissions of the front frame so far.
    attempts: u32,
    /// Whether the front frame has been passed up. Stands for the receiver's sequence number cache.
    delivered: bool,
}

/// Every node's exchange.
#[derive(Debug)]
pub(super) struct Exchanges<A, C> {
    access: A,
    air: Air<C>,
    stations: Vec<Station>,
    radio: RadioSettings,
    ack_airtime: Span,
    queue_wait: Span,
}

impl<A: Access, C: Channel> Mac for Exchanges<A, C> {
    fn send(&mut self, radios: &mut Radios, now: Time, node: NodeId, frame: Frame) {
        let station = &mut self.stations[node.index()];
        if frame.size() > self.radio.frame_bytes {
            return radios.counters.count_drops(DropReason::Oversize, 1);
        }
        if station.queue.len() >= self.radio.queue_frames as usize {
            return radios.counters.count_drops(DropReason::QueueFull, 1);
        }
        station.queue.push_back((frame, now));
        if station.queue.len() == 1 && matches!(station.phase, Phase::Ready) {
            self.access.request(&mut radios.timers, now, node);
        }
    }

    fn handle_timeout(&mut self, radios: &mut Radios, now: Time, node: NodeId, sink: &mut Sink) {
        match self.stations[node.index()].phase {
            Phase::Ready => self.start_data(radios, now, node, sink),
            Phase::Sending => self.finish_data(radios, now, node, sink),
            Phase::Turnaround(ack) => self.start_ack(radios, ack, sink),
            Phase::Acknowledging => {
                self.air.finish(radios, &mut self.access, node);
                self.conclude(radios, now, node, !self.air.receptions().is_empty(), sink);
            }
            Phase::Unanswered => self.conclude(radios, now, node, false, sink),
        }
    }

    fn switched_off(&mut self, radios: &mut Radios, now: Time, node: NodeId) {
        self.access.stop_waiting(node);
        for Signal { owner, .. } in self.air.cut(radios, &mut self.access, now, node) {
            self.stations[owner.index()].phase =
                if owner == node { Phase::Ready } else { Phase::Unanswered };
        }
        let station = &mut self.stations[node.index()];
        radios.counters.count_drops(DropReason::NodeOff, station.queue.len() as u64);
        *station = Station { phase: station.phase, ..Station::default() };
        // In any other phase the timer runs on: the receiver acknowledges a dead sender too.
        if matches!(station.phase, Phase::Ready) {
            radios.timers.cancel(node);
        }
    }

    fn switched_on(&mut self, node: NodeId) {
        self.access.reset(node);
    }

    fn set_partition(&mut self, radios: &mut Radios, now: Time, sides: Vec<bool>) {
        self.air.set_partition(radios, &mut self.access, now, sides);
    }
}

impl<A: Access, C: Channel> Exchanges<A, C> {
    pub fn new(access: A, channel: C, radio: &RadioSettings, nodes: usize) -> Self {
        Self {
            access,
            air: Air::new(channel, nodes),
            stations: vec![Station::default(); nodes],
            radio: radio.clone(),
            ack_airtime: radio.airtime(radio.ack_bits()),
            queue_wait: radio.queue_wait(),
        }
    }

    fn enter(&mut self, radios: &mut Radios, node: NodeId, phase: Phase, until: Time) {
        let edge = if matches!(phase, Phase::Turnaround(_)) { Edge::Start } else { Edge::End };
        self.stations[node.index()].phase = phase;
        radios.timers.set(node, until, edge);
    }

    fn start_data(&mut self, radios: &mut Radios, now: Time, from: NodeId, sink: &mut Sink) {
        self.access.stop_waiting(from);
        let station = &mut self.stations[from.index()];
        let frame = &station.queue[0].0;
        let bits = self.radio.data_bits(frame.size());
        let (to, traffic, end) = (frame.to, frame.traffic, now + self.radio.airtime(bits));
        let data = Signal { owner: from, from, to, traffic, bits, start: now, end };
        // A sender that cannot pay has gone off, and `switched_off` cancels its timer.
        if self.air.start(radios, &mut self.access, &data) {
            radios.counters.sent_by_traffic[traffic.index()] += 1;
            station.attempts += 1;
            sink(now, Event::Transmitted { from, frame, attempt: station.attempts });
            self.enter(radios, from, Phase::Sending, end);
        }
    }

    fn finish_data(&mut self, radios: &mut Radios, now: Time, from: NodeId, sink: &mut Sink) {
        let data = self.air.finish(radios, &mut self.access, from);
        let (station, receptions) = (&mut self.stations[from.index()], self.air.receptions());
        if station.delivered {
            radios.counters.count_drops(DropReason::Duplicate, receptions.len() as u64);
        } else {
            station.delivered = !receptions.is_empty();
            radios.counters.delivered += receptions.len() as u64;
            let frame = &station.queue[0].0;
            for &(to, quality) in receptions {
                sink(now, Event::Delivered { from, to, frame, quality });
            }
        }
        let start = now + self.access.turnaround();
        let end = start + self.ack_airtime;
        match data.to {
            None => self.conclude(radios, now, from, true, sink),
            Some(_) if receptions.is_empty() => self.enter(radios, from, Phase::Unanswered, end),
            Some(to) => {
                let bits = self.radio.ack_bits();
                let ack = Signal { from: to, to: Some(from), bits, start, end, ..data };
                self.enter(radios, from, Phase::Turnaround(ack), start);
            }
        }
    }

    fn start_ack(&mut self, radios: &mut Radios, ack: Signal, sink: &mut Sink) {
        let stayed_on = radios.on_since(ack.from) + self.access.turnaround() < ack.start;
        let mut phase = Phase::Unanswered;
        if stayed_on && self.air.start(radios, &mut self.access, &ack) {
            phase = Phase::Acknowledging;
            radios.counters.acks += 1;
            sink(ack.start, Event::Acknowledged { from: ack.from, to: ack.owner });
        }
        self.enter(radios, ack.owner, phase, ack.end);
    }

    /// Ends an attempt, and goes on to a retry or the next frame.
    fn conclude(
        &mut self,
        radios: &mut Radios,
        now: Time,
        from: NodeId,
        done: bool,
        sink: &mut Sink,
    ) {
        let station = &mut self.stations[from.index()];
        station.phase = Phase::Ready;
        if station.attempts == 0 || !radios.is_on(from) {
            // The node went off during the exchange, and that drops its frame.
        } else if done || station.attempts >= self.radio.attempts {
            if done {
                radios.counters.completed += 1;
            } else {
                radios.counters.count_drops(DropReason::RetryLimit, 1);
                sink(now, Event::Undelivered { from, frame: &station.queue[0].0 });
            }
            station.queue.pop_front();
            (station.attempts, station.delivered) = (0, false);
            while station.queue.front().is_some_and(|&(_, since)| now - since > self.queue_wait) {
                station.queue.pop_front();
                radios.counters.count_drops(DropReason::QueueTimeout, 1);
            }
        }
        let next = match station.attempts {
            0 if station.queue.is_empty() => Next::Nothing,
            0 => Next::Frame,
            _ => Next::Retry,
        };
        self.access.attempt_ended(&mut radios.timers, now, from, next);
    }
}
