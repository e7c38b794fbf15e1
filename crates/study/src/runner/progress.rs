//! The progress of a batch of runs.

use std::sync::Mutex;

use indicatif::ProgressBar;
use motecache_terminal::console::{self, ProgressLines};

/// Shows a bar on a terminal, and an occasional line elsewhere, such as in a batch job's log.
/// The bar is cleared when it is dropped.
pub(crate) struct Progress {
    pub bar: ProgressBar,
    /// The number of finished runs, and the lines that report them.
    state: Mutex<(usize, ProgressLines)>,
}

impl Progress {
    pub fn new(length: u64, units: &str) -> Self {
        let bar = console::progress_bar(units);
        bar.set_length(length);
        Self { bar, state: Mutex::default() }
    }

    pub fn finished_runs(&self) -> usize {
        self.state.lock().map_or(0, |state| state.0)
    }

    /// `update` gets the new number of finished runs. It moves the bar, and may return a line.
    pub fn count_run(&self, update: impl FnOnce(usize) -> Option<String>) {
        let Ok(mut state) = self.state.lock() else { return };
        state.0 += 1;
        if let Some(line) = update(state.0).filter(|_| self.bar.is_hidden()) {
            state.1.report(|| line);
        }
    }
}
