//! Exponential backoff for nodes that do not respond.

use serde::{Deserialize, Serialize};

/// The most consecutive queries that skip a silent node.
const MAX_SKIPS: u8 = 31;

/// Asks a silent node less and less often, because seeking a route to a dead one causes a flood.
#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
pub(super) struct Backoff {
    next_skips: u8,
    skips: u8,
}

impl Backoff {
    /// Whether the node is asked this time.
    pub fn is_due(&mut self) -> bool {
        let due = self.skips == 0;
        self.skips = self.skips.min(MAX_SKIPS).saturating_sub(1);
        due
    }

    pub fn missed(&mut self) {
        self.skips = self.next_skips;
        self.next_skips = self.next_skips.min(MAX_SKIPS / 2) * 2 + 1;
    }

    pub fn has_missed(self) -> bool {
        self.next_skips > 0
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_gaps_between_attempts_grow() {
        let mut backoff = Backoff::default();
        let mut missed_turn = |_: &u32| backoff.is_due().then(|| backoff.missed()).is_some();
        assert_eq!((0..20).filter(&mut missed_turn).collect::<Vec<_>>(), [0, 1, 3, 7, 15]);
    }

    #[test]
    fn a_corrupt_backoff_in_an_inherited_table_is_capped() {
        let mut backoff = Backoff { next_skips: u8::MAX, skips: u8::MAX };
        let mut missed_turn = |_: &u32| backoff.is_due().then(|| backoff.missed()).is_some();
        assert_eq!((0..100).filter(&mut missed_turn).collect::<Vec<_>>(), [31, 63, 95]);
    }
}
