//! Totals over time.

use motecache_mote::{Span, Time};
use serde::{Deserialize, Serialize};

/// Past this many rows every other one is dropped. Rows hold running totals, so none is wrong after.
const MAX_ROWS: usize = 1000;

/// One row of `timeline.csv`. All counts are totals since the start.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct TimelineRow {
    /// When the sample was taken.
    pub time_s: f64,
    /// Sensors and relays alive then.
    pub alive: u32,
    /// Requests begun.
    pub issued: u64,
    /// Requests answered.
    pub completed: u64,
    /// Requests given up.
    pub failed: u64,
    /// Local hits.
    pub local: u64,
    /// Proximity hits.
    pub proximity: u64,
    /// Remote hits.
    pub remote: u64,
    /// Global hits.
    pub global: u64,
    /// The latencies of all answered requests, added up.
    pub latency_sum_s: f64,
    /// Transmissions.
    pub frames_sent: u64,
    /// Energy spent by all nodes.
    pub energy_j: f64,
}

#[derive(Debug)]
pub(crate) struct Timeline {
    pub rows: Vec<TimelineRow>,
    interval: Span,
}

impl Timeline {
    pub fn new(interval: Span) -> Self {
        Self { rows: Vec::new(), interval }
    }

    pub fn next_time(&self) -> Time {
        Time::ZERO + self.interval * self.rows.len() as u64
    }

    pub fn add(&mut self, row: TimelineRow) {
        self.rows.push(row);
        if self.rows.len() > MAX_ROWS {
            self.rows = self.rows.drain(..).step_by(2).collect();
            self.interval = self.interval * 2;
        }
    }
}
