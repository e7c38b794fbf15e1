//! What went wrong in the field while a request was open, and the cause that it points to.

use motecache_mote::machine::Discard;
use motecache_mote::{NodeId, Span, Traffic};
use motecache_radio::DropReason;

use super::FailureCause;
use crate::Simulation;

/// Bad links cause retries, and so some collisions. Traffic must cost this many times their frames.
pub(crate) const LEAD_OVER_BAD_LINKS: f64 = 2.0;
/// Links are lossy if they lose this share of the frames that reach a receiver's antenna.
const LOSSY_SHARE: f64 = 0.4;
/// A reaction is late after this long on the run's clock.
const MAX_REACTION_DELAY: Span = Span::from_millis(10);
/// The host is busy if more than one reaction in so many is late.
const REACTIONS_PER_LATE: u64 = 100;

/// Totals of the whole field, or how much they grew in some span.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Evidence {
    /// Frames given up for other traffic.
    pub crowded_out: u64,
    /// Frames given up for a link that did not work.
    pub cut_off: u64,
    /// Requests that failed although their source was within reach.
    pub timed_out: u64,
    frames: u64,
    beacons: u64,
    readings: u64,
    /// Receptions that succeeded, and those that a link lost.
    delivered: u64,
    lost: u64,
    /// Unacknowledged frames, by the state of their addressee.
    to_dead: u64,
    to_blocked: u64,
    to_living: u64,
    no_route: u64,
    reactions: u64,
    late_reactions: u64,
}

/// How the time that a request was given compares with the time that answers take.
pub(crate) struct Patience {
    /// Its item needs much of the timeout even on a quiet path.
    pub is_far_too_short: bool,
    /// Its item needs much of one attempt's time, or other answers came only just in time.
    pub is_tight: bool,
}

impl Evidence {
    pub fn since(self, then: Self) -> Self {
        Self {
            crowded_out: self.crowded_out - then.crowded_out,
            cut_off: self.cut_off - then.cut_off,
            timed_out: self.timed_out - then.timed_out,
            frames: self.frames - then.frames,
            beacons: self.beacons - then.beacons,
            readings: self.readings - then.readings,
            delivered: self.delivered - then.delivered,
            lost: self.lost - then.lost,
            to_dead: self.to_dead - then.to_dead,
            to_blocked: self.to_blocked - then.to_blocked,
            to_living: self.to_living - then.to_living,
            no_route: self.no_route - then.no_route,
            reactions: self.reactions - then.reactions,
            late_reactions: self.late_reactions - then.late_reactions,
        }
    }

    /// A node's reaction took effect `delay` after it should have, as happens on the real clock.
    #[inline]
    pub fn note_reaction(&mut self, delay: Span) {
        self.reactions += 1;
        self.late_reactions += u64::from(delay > MAX_REACTION_DELAY);
    }

    pub fn is_host_busy(&self) -> bool {
        self.late_reactions * REACTIONS_PER_LATE > self.reactions
    }

    pub fn are_links_lossy(&self) -> bool {
        self.lost as f64 > LOSSY_SHARE * (self.lost + self.delivered) as f64
    }

    pub fn is_mostly_beacons(&self) -> bool {
        2 * self.beacons > self.frames
    }

    pub fn is_mostly_readings(&self) -> bool {
        2 * self.readings > self.frames
    }

    /// Why a request failed whose source was within reach, if the load is not to blame.
    pub fn cause(&self, patience: &Patience) -> FailureCause {
        let did_links_fail = 2 * self.cut_off >= self.timed_out
            && (self.crowded_out as f64) < LEAD_OVER_BAD_LINKS * self.cut_off as f64;
        if did_links_fail {
            self.cause_of_failed_links()
        } else if patience.is_far_too_short {
            FailureCause::ShortTimeout
        } else if self.are_links_lossy() {
            // Lost broadcasts keep routes from being found, and no radio gives those up.
            FailureCause::LossyLinks
        } else if self.no_route > 0 {
            FailureCause::NoRoute
        } else if self.crowded_out > 0 {
            FailureCause::Collisions
        } else if patience.is_tight {
            FailureCause::ShortTimeout
        } else {
            FailureCause::Unknown
        }
    }

    fn cause_of_failed_links(&self) -> FailureCause {
        if self.to_dead + self.to_blocked <= self.to_living {
            // Without any loss, the frames went to a neighbour that had left the range.
            if self.lost > 0 { FailureCause::LossyLinks } else { FailureCause::NoRoute }
        } else if self.to_dead >= self.to_blocked {
            FailureCause::DeadNodes
        } else {
            FailureCause::SplitNetwork
        }
    }
}

impl Simulation {
    /// The totals so far.
    pub(crate) fn evidence(&self) -> Evidence {
        let counters = self.medium.counters();
        let offered = &counters.offered_by_traffic;
        Evidence {
            crowded_out: counters.congestion.crowded_out,
            cut_off: counters.congestion.cut_off,
            frames: offered.iter().sum(),
            beacons: offered[Traffic::Beacon.index()],
            readings: offered[Traffic::Sync.index()],
            delivered: counters.delivered,
            lost: counters.dropped(DropReason::Loss),
            no_route: self.tally.discards.get(&Discard::NoRoute).copied().unwrap_or(0),
            ..self.watch.noted
        }
    }

    /// A frame of `from` was never acknowledged.
    #[cold]
    pub(crate) fn note_undelivered(&mut self, from: NodeId, to: Option<NodeId>) {
        let Some(to) = to.and_then(|to| self.presence.get(to.index())) else { return };
        let (from, noted) = (&self.presence[from.index()], &mut self.watch.noted);
        if !to.alive {
            noted.to_dead += 1;
        } else if to.jams + from.jams > 0 || to.cut_off != from.cut_off {
            noted.to_blocked += 1;
        } else {
            noted.to_living += 1;
        }
    }
}
