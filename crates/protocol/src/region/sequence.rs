//! Checks that keep a corrupt term, time or sequence number from overriding all later ones.
//!
//! Terms and times must not be ahead of the clock, so a higher one always becomes valid. Rounds and
//! serials only order late frames, so they are compared only for as long as a frame can be late.

use motecache_mote::{Span, Time};

use super::messages::{Claim, Message};
use super::millis;

/// How far another node's clock may be ahead.
const CLOCK_SLACK: Span = Span::from_secs(1);
/// No term is shorter on average. At this rate 32 bits outlast the longest run.
const MIN_TERM_MS: u64 = 100;
/// No frame is in transit for longer, or is overtaken by more frames of its sender.
const MAX_TRANSIT: Span = Span::from_secs(120);
const MAX_OVERTAKEN: u32 = 64;

/// The highest term that a cell can have reached by `now`.
pub(super) fn highest_term(now: Time) -> u32 {
    u32::try_from(millis(now + CLOCK_SLACK) / MIN_TERM_MS).unwrap_or(u32::MAX)
}

/// Whether every term and time in `message` can have been reached by `now`.
pub(super) fn is_plausible(message: &Message, now: Time) -> bool {
    let latest = now + CLOCK_SLACK;
    let is_valid =
        |claim: &Claim| claim.term <= highest_term(now) && claim.table.created_ms <= millis(latest);
    match message {
        Message::Claim(claim)
        | Message::Roster { claim, .. }
        | Message::Registered { claim, .. } => is_valid(claim),
        Message::Handover(claim, table) => {
            is_valid(claim) && table.is_no_later_than(claim.term, latest)
        }
        Message::Vacancy { term, .. } | Message::Silent { term } => *term <= highest_term(now),
        Message::Announce { sink: Some(site), .. } => site.booted_ms <= millis(latest),
        _ => true,
    }
}

/// Whether `number` repeats or was overtaken by `latest`, which was heard `age` ago.
pub(super) fn is_late(number: u32, latest: u32, age: Span) -> bool {
    age < MAX_TRANSIT && latest.wrapping_sub(number) <= MAX_OVERTAKEN
}

/// Whether counting up from `first` to `last` passes `number`.
pub(super) fn is_between(number: u32, first: u32, last: u32) -> bool {
    number.wrapping_sub(first) <= last.wrapping_sub(first)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_number_shortly_before_a_recent_one_is_late() {
        let late = |number, latest, age_s| is_late(number, latest, Span::from_secs(age_s));
        assert!(late(7, 7, 0) && late(6, 7, 0) && late(u32::MAX, 0, 0));
        assert!(
            !late(8, 7, 0) && !late(0, u32::MAX, 0) && !late(7, u32::MAX, 0) && !late(6, 7, 120)
        );
    }
}
