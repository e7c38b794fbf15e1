//! Whether a run on the virtual clock keeps all its processes on one core.
//!
//! Mostly one node works at a time, and waking it on another core costs more than its work. That is
//! not so where many nodes hear each frame or the protocol is slow, nor on a core that another run
//! uses. So both placements are tried periodically. The results are the same with either.

use std::time::{Duration, Instant};

use rustix::thread::{CpuSet, Pid, sched_getaffinity, sched_getcpu, sched_setaffinity};

use crate::launcher::children::Children;

/// A trial lasts at least this long, and this many times as long as it took to move the processes.
const TRIAL: Duration = Duration::from_millis(50);
const TRIAL_IN_MOVES: u32 = 4;
/// The time between trials, in trials. It doubles while the current placement keeps winning.
const MIN_INTERVAL: u32 = 40;
const MAX_INTERVAL: u32 = 320;

/// The current placement, and when to try the other.
#[derive(Debug)]
struct Placement {
    is_shared: bool,
    interval: u32,
    /// During a trial, the rate of stimuli before it.
    baseline_rate: Option<f64>,
}

impl Placement {
    /// Takes the rate of the period that has ended. Returns the length of the next, in trials.
    fn after(&mut self, rate: f64) -> u32 {
        match self.baseline_rate.take() {
            None => (self.baseline_rate, self.is_shared) = (Some(rate), !self.is_shared),
            Some(before) if rate > before => self.interval = MIN_INTERVAL,
            Some(_) => {
                (self.is_shared, self.interval) =
                    (!self.is_shared, (2 * self.interval).min(MAX_INTERVAL));
            }
        }
        if self.baseline_rate.is_some() { 1 } else { self.interval }
    }
}

/// Dropping this restores the calling thread's affinity.
pub struct Affinity {
    /// `None` if only one core is available.
    allowed: Option<CpuSet>,
    placement: Placement,
    trial: Duration,
    since: Instant,
    length: Duration,
    stimuli: usize,
}

impl Affinity {
    /// Puts the calling thread and the `children` on one core.
    pub fn share(children: &mut Children) -> Self {
        let mut cores = Self {
            allowed: sched_getaffinity(None).ok().filter(|allowed| allowed.count() > 1),
            placement: Placement { is_shared: true, interval: MIN_INTERVAL, baseline_rate: None },
            trial: TRIAL,
            since: Instant::now(),
            length: Duration::ZERO,
            stimuli: 0,
        };
        cores.move_processes(children);
        cores.begin(MIN_INTERVAL);
        cores
    }

    pub fn count_stimulus(&mut self) {
        self.stimuli += 1;
    }

    /// Begins or ends a trial if it is time to.
    pub fn review(&mut self, children: &mut Children) {
        let (elapsed, was_shared) = (self.since.elapsed(), self.placement.is_shared);
        if elapsed >= self.length {
            let trials = self.placement.after(self.stimuli as f64 / elapsed.as_secs_f64());
            if self.placement.is_shared != was_shared {
                self.move_processes(children);
            }
            self.begin(trials);
        }
    }

    fn begin(&mut self, trials: u32) {
        (self.since, self.length, self.stimuli) = (Instant::now(), self.trial * trials, 0);
    }

    /// The core to share is the one that the kernel has given this thread, and so is likely free.
    fn move_processes(&mut self, children: &mut Children) {
        let Some(mut cores) = self.allowed else { return };
        if self.placement.is_shared {
            cores = CpuSet::new();
            cores.set(sched_getcpu());
        }
        let started = Instant::now();
        for thread in children.pids().flat_map(threads_of).map(Some).chain([None]) {
            // A thread that cannot be moved is only slower.
            let _ = sched_setaffinity(thread, &cores);
        }
        self.trial = TRIAL.max(started.elapsed() * TRIAL_IN_MOVES);
    }
}

impl Drop for Affinity {
    fn drop(&mut self) {
        if let Some(allowed) = &self.allowed {
            let _ = sched_setaffinity(None, allowed);
        }
    }
}

fn threads_of(process: u32) -> impl Iterator<Item = Pid> {
    let entries = std::fs::read_dir(format!("/proc/{process}/task")).into_iter().flatten();
    entries.filter_map(|entry| Pid::from_raw(entry.ok()?.file_name().to_str()?.parse().ok()?))
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The share of time on one core, and the number of trials, if that runs at `gain` times the rate.
    fn follow(placement: &mut Placement, gain: f64) -> (f64, usize) {
        let (mut shared, mut all, mut trials) = (0, 0, 0);
        while all < 10_000 {
            let length = placement.after(if placement.is_shared { gain } else { 1.0 });
            shared += if placement.is_shared { length } else { 0 };
            (all, trials) = (all + length, trials + usize::from(length == 1));
        }
        (f64::from(shared) / f64::from(all), trials)
    }

    #[test]
    fn the_faster_placement_gets_nearly_all_the_time_and_a_change_is_followed() {
        let mut placement =
            Placement { is_shared: true, interval: MIN_INTERVAL, baseline_rate: None };
        let (share, trials) = follow(&mut placement, 2.0);
        assert!(share > 0.99 && trials < 40, "{share} in {trials} trials");
        assert!(follow(&mut placement, 0.5).0 < 0.01);
        assert!(follow(&mut placement, 2.0).0 > 0.99);
    }
}
