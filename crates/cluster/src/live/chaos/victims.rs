//! Choosing whom to kill, and seeing that they stay dead.

use std::collections::BTreeSet;
use std::time::SystemTime;

use motecache_mote::{Duty, Position, Rectangle, Stream};
use motecache_terminal::failure::Failure;

use crate::live::wire::{Field, State};

/// With nothing else said, one in so many living sensors is killed.
const DEFAULT_ONE_IN: usize = 5;

/// The living sensors and relays that pass every filter. Servers are never chosen.
pub struct Choice {
    /// So many, at random. By default all that the filters leave, or a fifth if there is no filter.
    pub count: Option<u32>,
    /// Only nodes with this duty.
    pub duty: Option<Duty>,
    /// Only nodes in this rectangle.
    pub area: Option<Rectangle>,
    /// Decides who is drawn. By default it is the time.
    pub seed: Option<u64>,
}

impl Choice {
    /// The victims' positions in the list of nodes, in rising order.
    pub(super) fn pick(&self, field: &Field, state: &State) -> Result<Vec<usize>, Failure> {
        let fits = |&index: &usize| {
            let (place, node) = (&field.nodes[index], &state.nodes[index]);
            place.role.is_mote()
                && node.alive
                && self.duty.is_none_or(|duty| duty == node.duty)
                && self.area.is_none_or(|area| area.contains(Position::flat(place.x, place.y)))
        };
        let mut victims: Vec<usize> = (0..field.nodes.len()).filter(fits).collect();
        let count = match self.count {
            Some(count) => count as usize,
            None if self.duty.is_some() || self.area.is_some() => victims.len(),
            None => victims.len().div_ceil(DEFAULT_ONE_IN),
        };
        if victims.len() < count.max(1) {
            let (found, protocol) = (victims.len(), &field.protocol);
            return Err(Failure::bad_input(format!(
                "{found} living sensors of this {protocol} run fit, which is too few; none was killed"
            )));
        }
        let now = || SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default().as_nanos() as u64;
        let mut random = Stream::new(self.seed.unwrap_or_else(now), "chaos", 0);
        victims.sort_by_cached_key(|_| random.bits());
        victims.truncate(count);
        victims.sort_unstable();
        Ok(victims)
    }
}

/// Notices victims that something else brings back, such as a supervisor or a spare process.
pub(super) struct Returns {
    not_yet_missed: BTreeSet<String>,
    missed: BTreeSet<String>,
    returned: Vec<String>,
}

impl Returns {
    pub fn of(victims: &[String]) -> Self {
        let not_yet_missed = victims.iter().cloned().collect();
        Self { not_yet_missed, missed: BTreeSet::new(), returned: Vec::new() }
    }

    pub fn observe(&mut self, state: &State) {
        for node in &state.nodes {
            if node.alive {
                self.returned.extend(self.missed.take(&node.name));
            } else {
                self.missed.extend(self.not_yet_missed.take(&node.name));
            }
        }
    }

    /// In the order of their return.
    pub fn names(self) -> Vec<String> {
        self.returned
    }
}
