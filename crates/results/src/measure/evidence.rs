//! Counters of what went wrong in the network, and the cause of a failure that they indicate.

use motecache_mote::{NodeId, Span, Traffic};
use motecache_radio::DropReason;

use super::network::Network;
use crate::FailureCause;

/// Bad links cause retries, and those cause collisions. So congestion is blamed only if it dropped
/// this many times as many frames as link errors did.
pub(super) const CONGESTION_FACTOR: f64 = 2.0;
/// Links are lossy if they lose this share of the frames that reach a receiver's antenna.
const LOSSY_SHARE: f64 = 0.4;
/// A node's reaction is late after this long on the run's clock.
const MAX_REACTION_DELAY: Span = Span::from_millis(10);
/// The host is busy if more than one reaction in so many is late.
const REACTIONS_PER_LATE: u64 = 100;

/// Totals for the whole network, or their increase while one request was open.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Evidence {
    /// Frames dropped because of other traffic.
    pub congestion_drops: u64,
    /// Frames dropped because a link did not work.
    pub link_drops: u64,
    /// Requests that failed although their source was reachable.
    pub timed_out: u64,
    /// Packets that a router discarded for lack of a route.
    pub no_route: u64,
    frames: u64,
    beacons: u64,
    readings: u64,
    /// Receptions that succeeded, and those that a link lost.
    delivered: u64,
    lost: u64,
    /// Unacknowledged frames, by the state of their receiver.
    to_dead: u64,
    to_blocked: u64,
    to_living: u64,
    reactions: u64,
    late_reactions: u64,
}

/// How a request's timeout compares with the time that replies take.
pub(super) struct TimeoutMargin {
    /// Its item needs much of the timeout even on an idle path.
    pub is_far_too_short: bool,
    /// Its item needs much of one attempt's time, or other replies came only just in time.
    pub is_tight: bool,
}

impl Evidence {
    /// These totals, with those that the medium counts filled in.
    pub fn with_radio_counters(self, network: &Network) -> Self {
        let counters = network.medium.counters();
        let offered = &counters.offered_by_traffic;
        Self {
            congestion_drops: counters.congestion_drops,
            link_drops: counters.link_drops,
            frames: offered.iter().sum(),
            beacons: offered[Traffic::Beacon.index()],
            readings: offered[Traffic::Sync.index()] + offered[Traffic::Report.index()],
            delivered: counters.delivered,
            lost: counters.dropped(DropReason::Loss),
            ..self
        }
    }

    /// Counts a frame that was never acknowledged.
    #[cold]
    pub fn count_undelivered(&mut self, network: &Network, from: NodeId, to: Option<NodeId>) {
        let Some(to) = to.and_then(|to| network.nodes.get(to.index())) else { return };
        let from = &network.nodes[from.index()];
        if !to.alive {
            self.to_dead += 1;
        } else if to.jams + from.jams > 0 || to.cut_off != from.cut_off {
            self.to_blocked += 1;
        } else {
            self.to_living += 1;
        }
    }

    pub fn since(self, then: Self) -> Self {
        Self {
            congestion_drops: self.congestion_drops - then.congestion_drops,
            link_drops: self.link_drops - then.link_drops,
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

    /// Counts a node's reaction that took effect `delay` too late, as happens on the real clock.
    #[inline]
    pub fn count_reaction(&mut self, delay: Span) {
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

    /// Why a request failed whose source was reachable, if the load is not the cause.
    pub fn cause(&self, margin: &TimeoutMargin) -> FailureCause {
        let did_links_fail = 2 * self.link_drops >= self.timed_out
            && (self.congestion_drops as f64) < CONGESTION_FACTOR * self.link_drops as f64;
        if did_links_fail {
            self.cause_of_failed_links()
        } else if margin.is_far_too_short {
            FailureCause::ShortTimeout
        } else if self.are_links_lossy() {
            // Lost broadcasts break route discovery, but no radio counts them as dropped.
            FailureCause::LossyLinks
        } else if self.no_route > 0 {
            FailureCause::NoRoute
        } else if self.congestion_drops > 0 {
            FailureCause::Collisions
        } else if margin.is_tight {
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
