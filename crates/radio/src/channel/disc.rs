//! A channel without signal strength: a node is disturbed by every node that has a link to it, and
//! senses it unless the link delivers nothing.

use motecache_mote::{Span, Stream, Time};

use super::{Arrival, Channel};
use crate::{ChannelKind, DropReason, RadioSettings};

/// A `PERFECT` one loses frames only to overlap, which spares it half its work.
#[derive(Debug)]
pub(crate) struct Disc<const PERFECT: bool> {
    /// The share of frames that `radio.loss` spares.
    survival: f64,
    /// Where measured links stand in for path loss, the airtime of the frames that their
    /// probabilities hold for.
    full_airtime: Option<Span>,
    nodes: usize,
    antennas: Vec<Antenna>,
    loss_streams: Vec<Stream>,
}

#[derive(Debug, Clone, Copy, Default)]
struct Antenna {
    /// The signals that reach the node now.
    signals: u32,
    /// Those of them that it senses.
    sensed: u32,
    /// Whether signals have overlapped since there was last none.
    overlapped: bool,
}

impl<const PERFECT: bool> Disc<PERFECT> {
    pub fn new(radio: &RadioSettings, nodes: usize, seed: u64) -> Self {
        Self {
            survival: 1.0 - radio.loss,
            full_airtime: (radio.channel == ChannelKind::LogDistance)
                .then(|| radio.framing().full_airtime()),
            nodes,
            antennas: vec![Antenna::default(); nodes * radio.frequencies()],
            loss_streams: super::loss_streams(nodes, seed),
        }
    }
}

impl<const PERFECT: bool> Channel for Disc<PERFECT> {
    const SYNCHRONISES: bool = false;

    #[inline(always)]
    fn begin(&mut self, arrival: Arrival, _now: Time, _is_listening: bool) -> bool {
        let is_sensed = self.is_audible(arrival);
        let antenna = &mut self.antennas[arrival.antenna(self.nodes)];
        antenna.overlapped = antenna.signals > 0;
        antenna.signals += 1;
        if PERFECT {
            return antenna.signals == 1;
        }
        antenna.sensed += u32::from(is_sensed);
        is_sensed && antenna.sensed == 1
    }

    #[inline(always)]
    fn end(&mut self, arrival: Arrival, _now: Time) -> bool {
        let is_sensed = self.is_audible(arrival);
        let antenna = &mut self.antennas[arrival.antenna(self.nodes)];
        antenna.signals -= 1;
        if PERFECT {
            return antenna.signals == 0;
        }
        antenna.sensed -= u32::from(is_sensed);
        is_sensed && antenna.sensed == 0
    }

    #[inline(always)]
    fn is_audible(&self, arrival: Arrival) -> bool {
        PERFECT || arrival.delivery > 0.0
    }

    #[inline(always)]
    fn decode(&mut self, arrival: Arrival, interference: bool) -> Result<(), DropReason> {
        if interference && self.antennas[arrival.antenna(self.nodes)].overlapped {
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
