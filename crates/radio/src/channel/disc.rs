//! A channel without signal strength: a node senses, and is disturbed by, every node that has a
//! link to it.

use motecache_units::Stream;

use super::{Arrival, Channel};
use crate::{DropReason, RadioSettings};

#[derive(Debug)]
pub(super) struct Disc {
    /// The share of frames that `radio.loss` spares.
    survival: f64,
    antennas: Vec<Antenna>,
    loss_streams: Vec<Stream>,
}

#[derive(Debug, Clone, Copy, Default)]
struct Antenna {
    /// The signals that reach the node now.
    signals: u32,
    /// Whether signals have overlapped since there was last none.
    overlapped: bool,
}

impl Disc {
    pub fn new(radio: &RadioSettings, nodes: usize, seed: u64) -> Self {
        let stream = |node| Stream::new(seed, "radio loss", node);
        Self {
            survival: 1.0 - radio.loss,
            antennas: vec![Antenna::default(); nodes],
            loss_streams: (0..nodes as u64).map(stream).collect(),
        }
    }
}

impl Channel for Disc {
    #[inline]
    fn begin(&mut self, arrival: Arrival) -> bool {
        let antenna = &mut self.antennas[arrival.node.index()];
        antenna.overlapped = antenna.signals > 0;
        antenna.signals += 1;
        !antenna.overlapped
    }

    #[inline]
    fn end(&mut self, arrival: Arrival) -> bool {
        let antenna = &mut self.antennas[arrival.node.index()];
        antenna.signals -= 1;
        antenna.signals == 0
    }

    #[inline]
    fn decode(&mut self, arrival: Arrival, interference: bool) -> Result<(), DropReason> {
        let Arrival { links, link, node, .. } = arrival;
        if interference && self.antennas[node.index()].overlapped {
            return Err(DropReason::Collision);
        }
        let probability = links.probability(link) * self.survival;
        if probability < 1.0 && !self.loss_streams[node.index()].chance(probability) {
            return Err(DropReason::Loss);
        }
        Ok(())
    }

    #[inline]
    fn quality(&self, arrival: Arrival) -> u8 {
        let probability = arrival.links.probability(arrival.link);
        if probability < 1.0 { (probability * 100.0).round() as u8 } else { 100 }
    }
}
