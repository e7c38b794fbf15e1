//! The Trickle timer (RFC 6206) of Deluge's advertisements, with a redundancy constant of 1.

use motecache_mote::{Span, Stream};

/// A node that lacks pages must not fall silent for long, as its advertisements wake the others.
const MAX_DOUBLINGS: u32 = 7;
/// `DELUGE_NUM_MIN_ADV_PERIODS` of TinyOS: how many intervals after an inconsistency are the shortest.
const SHORTEST_INTERVALS: u8 = 2;

#[derive(Debug, Default)]
pub(super) struct Trickle {
    /// `None` until it is started.
    doublings: Option<u32>,
    shortest_left: u8,
    has_heard: bool,
    /// The rest of the interval, until its transmission time has come.
    rest: Option<Span>,
}

impl Trickle {
    pub fn suppress(&mut self) {
        self.has_heard = true;
    }

    /// Returns to the `shortest` interval, unless already there. Returns the delay until it fires.
    pub fn reset(&mut self, shortest: Span, random: &mut Stream) -> Option<Span> {
        self.shortest_left = SHORTEST_INTERVALS;
        (self.doublings != Some(0)).then(|| self.begin(0, shortest, random))
    }

    /// Returns whether to advertise, and the delay until it next fires.
    pub fn fire(&mut self, shortest: Span, random: &mut Stream) -> (bool, Span) {
        match self.rest.take() {
            Some(rest) => (!self.has_heard, rest),
            None => {
                self.shortest_left = self.shortest_left.saturating_sub(1);
                let growing = self.doublings.filter(|_| self.shortest_left == 0);
                let doublings = growing.map_or(0, |own| MAX_DOUBLINGS.min(own + 1));
                (false, self.begin(doublings, shortest, random))
            }
        }
    }

    fn begin(&mut self, doublings: u32, shortest: Span, random: &mut Stream) -> Span {
        let half = shortest * (1 << doublings) / 2;
        let rest = random.span_below(half);
        (self.doublings, self.has_heard, self.rest) = (Some(doublings), false, Some(rest));
        half * 2 - rest
    }
}
