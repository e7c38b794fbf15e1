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
        self.rest = self.rest.min(LONGEST_REST).saturating_sub(1);
        due
    }

    pub fn missed(&mut self) {
        self.rest = self.next_rest;
        self.next_rest = self.next_rest.min(LONGEST_REST / 2) * 2 + 1;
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

#[test]
fn a_corrupt_rest_in_a_handed_table_is_no_longer_than_the_longest() {
    let mut backoff = Backoff { next_rest: u8::MAX, rest: u8::MAX };
    let mut missed_turn = |_: &u32| backoff.take_turn().then(|| backoff.missed()).is_some();
    assert_eq!((0..100).filter(&mut missed_turn).collect::<Vec<_>>(), [31, 63, 95]);
}
