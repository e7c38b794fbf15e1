//! The neighbour table (nbr-table.c). All layers share its entries, so they are evicted together.

use super::link_stats::LinkStats;
use crate::{NodeId, Time};

/// A neighbour that has sent a DIO.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Candidate {
    /// The root of its DODAG.
    pub root: NodeId,
    pub rank: u16,
    pub dtsn: u8,
    /// RPL Lite: since when it has offered a lower rank than the preferred parent.
    pub better_since: Option<Time>,
    /// RPL Classic: the next periodic timer must evaluate it.
    pub is_updated: bool,
}

#[derive(Debug)]
pub(super) struct Entry {
    pub id: NodeId,
    pub stats: Option<LinkStats>,
    /// Whether it is in IPv6's neighbour cache.
    pub is_cached: bool,
    pub candidate: Option<Candidate>,
    /// How many downward routes it is the next hop of.
    pub routes: u32,
}

/// Why a neighbour needs an entry.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Reason {
    LinkStats,
    NextHop,
    Dio { rank: u16 },
    Dao,
}

/// Entries stay in the order of their arrival, which breaks ties as in the firmware.
#[derive(Debug)]
pub(super) struct Neighbours {
    pub capacity: usize,
    pub entries: Vec<Entry>,
}

impl Neighbours {
    pub fn get(&self, id: NodeId) -> Option<&Entry> {
        self.entries.iter().find(|entry| entry.id == id)
    }

    pub fn get_mut(&mut self, id: NodeId) -> Option<&mut Entry> {
        self.entries.iter_mut().find(|entry| entry.id == id)
    }

    pub fn push(&mut self, id: NodeId) {
        self.entries.push(Entry { id, stats: None, is_cached: false, candidate: None, routes: 0 });
    }

    pub fn candidate(&mut self, id: NodeId) -> Option<&mut Candidate> {
        self.get_mut(id)?.candidate.as_mut()
    }

    pub fn candidates(&self) -> impl Iterator<Item = &Entry> {
        self.entries.iter().filter(|entry| entry.candidate.is_some())
    }

    /// `link_stats_reset`.
    pub fn reset_link_stats(&mut self) {
        self.entries.iter_mut().for_each(|entry| entry.stats = None);
    }
}
