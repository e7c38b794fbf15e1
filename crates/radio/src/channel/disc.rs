//! The disc channel, without signal strength. Every node with a link to a receiver interferes
//! there, and is sensed unless the link delivers nothing.

use motecache_mote::{Span, Stream, Time};

use super::{Arrival, Channel};
use crate::{ChannelKind, DropReason, RadioSettings};

/// A `PERFECT` channel loses frames only to overlap, which halves its work.
#[derive(Debug)]
pub(crate) struct Disc<const PERFECT: bool> {
    /// The share of frames that `radio.loss` does not drop.
    survival: f64,
    /// Where measured links replace path loss, the airtime of the frames that they were measured
    /// with.
    full_airtime: Option<Span>,
    nodes: usize,
    rx_states: Vec<RxState>,
    loss_streams: Vec<Stream>,
}

#[derive(Debug, Clone, Copy, Default)]
struct RxState {
    /// The signals that reach the node now.
    signals: u32,
    /// Those of them that it senses.
    sensed: u32,
    /// Whether signals have overlapped since the channel was last idle here.
    overlapped: bool,
}

impl<const PERFECT: bool> Disc<PERFECT> {
    pub fn new(radio: &RadioSettings, nodes: usize, seed: u64) -> Self {
        Self {
            survival: 1.0 - radio.loss,
            full_airtime: (radio.channel == ChannelKind::LogDistance)
                .then(|| radio.framing().full_airtime()),
            nodes,
            rx_states: vec![RxState::default(); nodes * radio.frequencies()],
            loss_streams: super::loss_streams(nodes, seed),
        }
    }
}

impl<const PERFECT: bool> Channel for Disc<PERFECT> {
    const SYNCHRONISES: bool = false;

    #[inline(always)]
    fn begin(&mut self, arrival: Arrival, _now: Time, _is_listening: bool) -> bool {
        let is_sensed = self.is_audible(arrival);
        let rx = &mut self.rx_states[arrival.rx_index(self.nodes)];
        rx.overlapped = rx.signals > 0;
        rx.signals += 1;
        if PERFECT {
            return rx.signals == 1;
        }
        rx.sensed += u32::from(is_sensed);
        is_sensed && rx.sensed == 1
    }

    #[inline(always)]
    fn end(&mut self, arrival: Arrival, _now: Time) -> bool {
        let is_sensed = self.is_audible(arrival);
        let rx = &mut self.rx_states[arrival.rx_index(self.nodes)];
        rx.signals -= 1;
        if PERFECT {
            return rx.signals == 0;
        }
        rx.sensed -= u32::from(is_sensed);
        is_sensed && rx.sensed == 0
    }

    #[inline(always)]
    fn is_audible(&self, arrival: Arrival) -> bool {
        PERFECT || arrival.delivery > 0.0
    }

    #[inline(always)]
    fn decode(&mut self, arrival: Arrival, interference: bool) -> Result<(), DropReason> {
        if interference && self.rx_states[arrival.rx_index(self.nodes)].overlapped {
            return Err(DropReason::Collision);
        }
        if PERFECT {
            return Ok(());
        }
        let by_length = |full| arrival.delivery_by_length(full);
        let probability = self.full_airtime.map_or(arrival.delivery, by_length) * self.survival;
        if probability < 1.0 && !self.loss_streams[arrival.node.index()].chance(probability) {
            return Err(DropReason::Loss);
        }
        Ok(())
    }

    #[inline(always)]
    fn quality(&mut self, arrival: Arrival) -> u8 {
        match self.full_airtime {
            _ if PERFECT => 100,
            Some(_) => arrival.estimated_quality(&mut self.loss_streams[arrival.node.index()]),
            None => super::percent(arrival.delivery),
        }
    }
}
