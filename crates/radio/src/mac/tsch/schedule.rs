//! Which cells a node sends and listens in: the 6TiSCH minimal schedule, or Orchestra.

use motecache_mote::{Invalid, NodeId, Stream};
use serde::{Deserialize, Serialize};

use super::TschSettings;

/// The default lengths of the minimal schedule and of Orchestra's three slotframes, in Contiki-NG.
const MINIMAL_SLOTS: u32 = 7;
const UNICAST_SLOTS: u32 = 17;
/// The first of each list is the default. A later prime is used if the unicast slotframe is a
/// multiple of it. No valid length is a multiple of a whole list.
const BEACON_SLOTS: [u32; 2] = [397, 401];
const COMMON_SLOTS: [u32; 4] = [31, 37, 41, 43];

/// The values of `radio.tsch.schedule`.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Schedule {
    /// One shared cell carries everything (RFC 8180).
    Minimal,
    /// Orchestra: a receive cell for each node, and separate cells for beacons and broadcasts.
    #[default]
    Orchestra,
}

/// A slot of a slotframe, and a channel offset.
#[derive(Debug, Clone, Copy)]
pub(super) struct Cell {
    pub slotframe: u32,
    pub slot: u32,
    pub offset: u32,
}

impl Cell {
    /// The first slot number from `earliest` on in which this cell occurs.
    pub fn next(self, earliest: u64) -> u64 {
        let slotframe = u64::from(self.slotframe);
        let in_same_frame = earliest - earliest % slotframe + u64::from(self.slot);
        in_same_frame + if in_same_frame < earliest { slotframe } else { 0 }
    }

    /// Its index in the hopping sequence in that `slot`. A slotframe that shares a factor with
    /// `channels` visits only some channels, as in real TSCH.
    #[inline]
    pub fn frequency(self, slot: u64, channels: u32) -> u8 {
        ((slot + u64::from(self.offset)) % u64::from(channels)) as u8
    }
}

/// Orchestra's hash of a node: the last byte of its address.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub(super) struct Hash(u32);

impl TschSettings {
    pub(super) fn hash(&self, node: NodeId, seed: u64) -> Hash {
        let factory = || Stream::new(seed, "factory address", node.0.into()).bits() as u32;
        Hash(if self.factory_addresses { factory() } else { node.0 } % 256)
    }

    fn unicast_slots(&self) -> u32 {
        self.slotframe.unwrap_or(UNICAST_SLOTS)
    }

    /// The first of `primes` that shares no factor with Orchestra's unicast slotframe. With a
    /// common factor some nodes' cells would always coincide, and one would hide the other.
    fn coprime(&self, primes: &[u32]) -> u32 {
        let coprime = primes.iter().find(|&&prime| !self.unicast_slots().is_multiple_of(prime));
        *coprime.expect("the product of the primes is above the longest slotframe")
    }

    pub(super) fn validate_broadcast_slotframe(&self) -> Result<(), Invalid> {
        let Some(length) = self.broadcast_slotframe else { return Ok(()) };
        Invalid::unless_within("broadcast_slotframe", length, 2..=65_535)?;
        let others = [self.unicast_slots(), self.coprime(&BEACON_SLOTS)];
        let shares_factor =
            |other: &u32| (2..=length).any(|n| length.is_multiple_of(n) && other.is_multiple_of(n));
        match others
            .into_iter()
            .find(shares_factor)
            .filter(|_| self.schedule == Schedule::Orchestra)
        {
            Some(other) => Err(Invalid::new(
                "broadcast_slotframe",
                format!(
                    "is {length}, which shares a factor with Orchestra's slotframe of {other}, so some cells would always coincide; give another prime"
                ),
            )),
            None => Ok(()),
        }
    }

    /// The cell for frames to a neighbour, or to all.
    pub(super) fn data_cell(&self, to: Option<Hash>) -> Cell {
        match (self.schedule, to) {
            (Schedule::Minimal, _) => {
                Cell { slotframe: self.slotframe.unwrap_or(MINIMAL_SLOTS), slot: 0, offset: 0 }
            }
            (Schedule::Orchestra, None) => {
                let slotframe = self.broadcast_slotframe.unwrap_or(self.coprime(&COMMON_SLOTS));
                Cell { slotframe, slot: 0, offset: 0 }
            }
            (Schedule::Orchestra, Some(to)) => {
                let slotframe = self.unicast_slots();
                let offset = 2 + to.0 % self.channels.saturating_sub(2).max(1);
                Cell { slotframe, slot: to.0 % slotframe, offset }
            }
        }
    }

    pub(super) fn beacon_cell(&self, from: Hash) -> Cell {
        match self.schedule {
            Schedule::Minimal => self.data_cell(None),
            Schedule::Orchestra => {
                Cell { slotframe: self.coprime(&BEACON_SLOTS), slot: from.0, offset: 1 }
            }
        }
    }

    /// The cells that `node` listens in, by falling priority.
    pub(super) fn listening_cells(&self, node: Hash, time_source: Hash) -> [Cell; 3] {
        let beacon = self.beacon_cell(time_source);
        let (unicast, broadcast) = (self.data_cell(Some(node)), self.data_cell(None));
        // A cell in every slot would hide all those after it.
        if unicast.slotframe == 1 {
            [beacon, broadcast, unicast]
        } else {
            [beacon, unicast, broadcast]
        }
    }

    /// The share of slots in which an idle node listens, counting coinciding cells once.
    pub(super) fn listening_share(&self) -> f64 {
        let cells = self.listening_cells(Hash::default(), Hash::default());
        let distinct = if self.schedule == Schedule::Minimal { &cells[..1] } else { &cells[..] };
        1.0 - distinct.iter().map(|cell| 1.0 - 1.0 / f64::from(cell.slotframe)).product::<f64>()
    }
}
