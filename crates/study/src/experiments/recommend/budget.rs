//! The time that a search may take, and how much of it has gone.

use std::sync::Mutex;
use std::time::{Duration, Instant};

use indicatif::ProgressBar;
use motecache_terminal::console::{
    ProgressLines, {self},
};

/// A bar on a terminal, and a line now and then anywhere else.
pub(super) struct Budget {
    started: Instant,
    total: Duration,
    bar: ProgressBar,
    /// How many runs were made, and the lines that say so.
    made: Mutex<(usize, ProgressLines)>,
}

impl Budget {
    pub fn new(started: Instant, total: Duration) -> Self {
        let bar = console::progress_bar("s");
        bar.set_length(total.as_secs());
        Self { started, total, bar, made: Mutex::default() }
    }

    /// When `share` of it has gone.
    pub fn until(&self, share: f64) -> Option<Instant> {
        Some(self.started + self.total.mul_f64(share))
    }

    pub fn count_run(&self, stage: &str) {
        let Ok(mut made) = self.made.lock() else { return };
        made.0 += 1;
        let (spent_s, news) =
            (self.started.elapsed().as_secs(), format!("run {}, {stage}", made.0));
        if self.bar.is_hidden() {
            made.1.tell(|| format!("{spent_s} of {} s: {news}", self.total.as_secs()));
        }
        self.bar.set_position(spent_s);
        self.bar.set_message(news);
    }

    /// Says what was spent.
    pub fn close(&self) {
        self.bar.finish_and_clear();
        let (made, spent) = (self.made.lock().map_or(0, |made| made.0), self.started.elapsed());
        let over = if spent > self.total { ", as no answer can be had with fewer" } else { "" };
        let spent_s = spent.as_secs_f64();
        console::tell(&format!(
            "made {made} runs in {spent_s:.0} of {} s{over}",
            self.total.as_secs()
        ));
    }
}

impl Drop for Budget {
    fn drop(&mut self) {
        self.bar.finish_and_clear();
    }
}
