//! Why requests failed. docs/results.md has the rules.

use std::collections::BTreeMap;
use std::fmt;

use serde::{Deserialize, Serialize};

/// Messages omit a cause of a smaller share of the failures, unless it is the main one.
const MIN_NAMED_SHARE: f64 = 0.1;

/// What made a request fail, as far as the run's measurements tell.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum FailureCause {
    /// The requester, the source or a next hop was dead.
    DeadNodes,
    /// No path of working links led to the source, or a jam or a partition cut the route.
    SplitNetwork,
    /// Links lost too many frames.
    LossyLinks,
    /// The load was more than the channel could carry.
    Overload,
    /// The same, on links so lossy that much of the load was retries.
    LossyOverload,
    /// Frames collided although the load was light.
    Collisions,
    /// Links led to the source, but routing found no route, or kept one that had broken.
    NoRoute,
    /// The answer needed more time than `workload.timeout_s` gave it.
    ShortTimeout,
    /// On the real clock, nodes reacted late.
    BusyHost,
    /// None of the others.
    Unknown,
}

impl FailureCause {
    fn description(self) -> &'static str {
        match self {
            Self::DeadNodes => "dead nodes",
            Self::SplitNetwork => "a partitioned network",
            Self::LossyLinks => "lossy links",
            Self::Overload => "an overloaded channel",
            Self::LossyOverload => "lossy links, whose retransmissions overloaded the channel",
            Self::Collisions => "collisions",
            Self::NoRoute => "the lack of a working route",
            Self::ShortTimeout => "a workload.timeout_s that is too short",
            Self::BusyHost => "a host that was too busy for the real clock",
            Self::Unknown => "timeouts with no known cause",
        }
    }
}

/// Failed requests by cause. It displays as, say, `lossy links (80%) and dead nodes (20%)`.
#[derive(Debug, Clone, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(transparent)]
pub struct FailureCauses(BTreeMap<FailureCause, u64>);

impl FailureCauses {
    /// The causes with their counts, the most common first.
    pub fn ranked(&self) -> Vec<(FailureCause, u64)> {
        let mut causes: Vec<_> = self.0.iter().map(|(cause, count)| (*cause, *count)).collect();
        causes.sort_by_key(|(_, count)| std::cmp::Reverse(*count));
        causes
    }

    /// The most common cause.
    pub fn main(&self) -> Option<FailureCause> {
        self.ranked().first().map(|(cause, _)| *cause)
    }

    pub(crate) fn add(&mut self, cause: FailureCause, count: u64) {
        if count > 0 {
            *self.0.entry(cause).or_default() += count;
        }
    }
}

impl fmt::Display for FailureCauses {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (ranked, total) = (self.ranked(), self.0.values().sum::<u64>() as f64);
        let Some(&(main, count)) = ranked.first() else {
            return f.write_str("a cause that the saved results do not record");
        };
        if count as f64 == total {
            return f.write_str(main.description());
        }
        let shares = ranked.into_iter().map(|(cause, count)| (cause, count as f64 / total));
        let named: Vec<String> = shares
            .filter(|(cause, share)| *cause == main || *share >= MIN_NAMED_SHARE)
            .map(|(cause, share)| {
                format!("{} ({:.0}% of failures)", cause.description(), 100.0 * share)
            })
            .collect();
        f.write_str(&named.join(" and "))
    }
}
