use serde::{Deserialize, Serialize};

/// The most queries in a row that leave a silent node out.
const LONGEST_REST: u8 = 31;

/// Asks a node that keeps silent ever more seldom, as seeking a dead one floods the network.
#[derive(Debug, Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
pub(super) struct Backoff {
    next_rest: u8,
    rest: u8,
}

impl Backoff {
    /// Whether the node is asked this time.
    pub fn take_turn(&mut self) -> bool {
        let due = self.rest == 0;
        self.rest = self.rest.saturating_sub(1);
        due
    }

    pub fn missed(&mut self) {
        self.rest = self.next_rest;
        self.next_rest = (self.next_rest * 2 + 1).min(LONGEST_REST);
    }

    pub fn has_missed(self) -> bool {
        self.next_rest > 0
    }
}

#[test]
fn the_rests_between_turns_grow() {
    let mut backoff = Backoff::default();
    let mut missed_turn = |_: &u32| backoff.take_turn().then(|| backoff.missed()).is_some();
    assert_eq!((0..20).filter(&mut missed_turn).collect::<Vec<_>>(), [0, 1, 3, 7, 15]);
}
