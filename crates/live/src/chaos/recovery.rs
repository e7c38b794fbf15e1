//! Working out the dip and the recovery from the history of requests.

use std::ops::Range;

use serde::Serialize;

use crate::wire::{Outcomes, Second};

/// The network has recovered when this share of reachable requests completes.
pub const TARGET: f64 = 0.95;

/// Whole seconds of the run. A request belongs to the one in which it began.
pub struct Periods {
    struck_s: f64,
    pub before: Range<u64>,
    pub after: Range<u64>,
    window_s: u64,
}

/// What became of the requests that began in some seconds.
#[derive(Debug, Clone, Serialize)]
pub struct PeriodStats {
    pub from_s: u64,
    pub to_s: u64,
    pub completed: u64,
    pub failed: u64,
    pub completed_per_s: f64,
    pub mean_latency_s: Option<f64>,
    pub reachable: Outcomes,
    pub reachable_completed_ratio: Option<f64>,
}

#[derive(Serialize)]
pub struct Recovery {
    pub before: PeriodStats,
    pub after: PeriodStats,
    /// The window with the lowest share of reachable requests completed, and then the slowest.
    pub dip: Option<PeriodStats>,
    pub recovered_after_s: Option<f64>,
}

impl Periods {
    pub fn around(struck_s: f64, baseline_s: u64, watch_s: u64, window_s: u64) -> Self {
        let second = struck_s as u64;
        let (before, after) = (second.saturating_sub(baseline_s)..second, second..second + watch_s);
        Self { struck_s, before, after, window_s }
    }

    /// Whether every request that counts has been answered or given up.
    pub fn have_ended(&self, seconds: &[Second]) -> bool {
        let mut counted = seconds.iter().filter(|second| second.time_s < self.after.end);
        counted.all(|second| second.issued <= second.completed + second.failed)
    }

    pub fn judge(&self, seconds: &[Second]) -> Recovery {
        let stats = |period| PeriodStats::of(seconds, period);
        let windows = (self.after.start..=self.after.end - self.window_s)
            .map(|start| stats(start..start + self.window_s));
        let judged: Vec<PeriodStats> =
            windows.filter(|w| w.reachable_completed_ratio.is_some()).collect();
        let badness = |w: &PeriodStats| (w.reachable_completed_ratio, w.mean_latency_s.map(|s| -s));
        let dip = judged.iter().reduce(|a, b| if badness(b) < badness(a) { b } else { a });
        // One good window proves little, and a good remainder could hide a bad start.
        let recovered =
            judged.iter().find(|w| w.is_good() && stats(w.from_s..self.after.end).is_good());
        Recovery {
            before: stats(self.before.clone()),
            after: stats(self.after.clone()),
            dip: dip.cloned(),
            recovered_after_s: recovered.map(|w| (w.from_s as f64 - self.struck_s).max(0.0)),
        }
    }
}

impl PeriodStats {
    fn of(seconds: &[Second], period: Range<u64>) -> Self {
        let within = || seconds.iter().filter(|second| period.contains(&second.time_s));
        let total = |count: fn(&Second) -> u64| within().map(count).sum::<u64>();
        let ratio = |part: f64, whole: u64| (whole > 0).then(|| part / whole as f64);
        let (completed, failed) = (total(|s| s.completed), total(|s| s.failed));
        let (good, bad) = (total(|s| s.reachable.completed), total(|s| s.reachable.failed));
        Self {
            from_s: period.start,
            to_s: period.end,
            completed,
            failed,
            completed_per_s: ratio(completed as f64, period.end - period.start).unwrap_or(0.0),
            mean_latency_s: ratio(within().map(|s| s.latency_sum_s).sum(), completed),
            reachable: Outcomes { completed: good, failed: bad },
            reachable_completed_ratio: ratio(good as f64, good + bad),
        }
    }

    fn is_good(&self) -> bool {
        self.reachable_completed_ratio.is_some_and(|ratio| ratio >= TARGET)
    }
}

/// Brings `known` up to date, and keeps the seconds that the orchestrator has since forgotten.
pub fn merge(known: &mut Vec<Second>, fresh: Vec<Second>) {
    known.retain(|old| fresh.first().is_none_or(|first| old.time_s < first.time_s));
    known.extend(fresh);
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Ten reachable requests a second, of which the given numbers fail, and one without a path.
    fn history(failures: &[u64]) -> Vec<Second> {
        let second = |(time_s, &failed)| Second {
            time_s,
            issued: 11,
            completed: 10 - failed,
            failed: failed + 1,
            reachable: Outcomes { completed: 10 - failed, failed },
            latency_sum_s: 1.0,
        };
        (0..).zip(failures).map(second).collect()
    }

    fn judge(failures: &[u64]) -> Recovery {
        Periods::around(2.5, 30, 8, 2).judge(&history(failures))
    }

    #[test]
    fn the_dip_is_the_worst_window_and_recovery_counts_from_the_strike() {
        let recovery = judge(&[0, 0, 2, 8, 4, 1, 0, 0, 0, 0, 10]);
        assert_eq!(recovery.before.reachable_completed_ratio, Some(1.0));
        assert_eq!((recovery.after.reachable.failed, recovery.after.failed), (15, 23));
        let dip = recovery.dip.unwrap();
        assert_eq!((dip.from_s, dip.reachable_completed_ratio), (3, Some(0.4)));
        assert_eq!(recovery.recovered_after_s, Some(2.5));
    }

    #[test]
    fn a_good_spell_before_a_relapse_is_no_recovery() {
        assert_eq!(judge(&[0, 0, 0, 0, 9, 9, 0, 0, 0, 0]).recovered_after_s, Some(3.5));
        assert_eq!(judge(&[0, 0, 0, 0, 0, 0, 0, 0, 0, 9]).recovered_after_s, None);
        assert_eq!(judge(&[0; 10]).recovered_after_s, Some(0.0));
    }

    #[test]
    fn silence_is_no_recovery() {
        let recovery = judge(&[0, 0]);
        assert!(recovery.dip.is_none() && recovery.recovered_after_s.is_none());
    }
}
