//! How far a batch has come.

use std::sync::Mutex;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::{Duration, Instant};

use indicatif::{HumanDuration, ProgressBar};
use motecache_terminal::console::{
    ProgressLines, {self},
};

/// A bar on a terminal, and a line now and then anywhere else, such as in a batch job's log.
pub(crate) struct Progress {
    bar: ProgressBar,
    total: usize,
    done: AtomicUsize,
    started: Instant,
    lines: Mutex<ProgressLines>,
}

impl Progress {
    pub fn new(total: usize) -> Self {
        let bar = console::progress_bar("runs");
        bar.set_length(total as u64);
        bar.enable_steady_tick(Duration::from_secs(1));
        Self { bar, total, done: 0.into(), started: Instant::now(), lines: Mutex::default() }
    }

    pub fn done(&self) -> usize {
        self.done.load(Ordering::Relaxed)
    }

    pub fn count_one(&self) {
        let Ok(mut lines) = self.lines.lock() else { return };
        let done = self.done.fetch_add(1, Ordering::Relaxed) + 1;
        self.bar.inc(1);
        if self.bar.is_hidden() && done < self.total {
            let left = self.started.elapsed().mul_f64((self.total - done) as f64 / done as f64);
            lines
                .tell(|| format!("{done}/{} runs, about {} left", self.total, HumanDuration(left)));
        }
    }
}

impl Drop for Progress {
    fn drop(&mut self) {
        self.bar.finish_and_clear();
    }
}
