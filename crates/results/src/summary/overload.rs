//! The report on a run whose load exceeded the capacity of the channel.

use std::collections::BTreeMap;
use std::fmt;

use serde::{Deserialize, Serialize};
use serde_json::Number;

/// Where and when the load made requests fail, and what should help.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Overload {
    /// The failed requests that the load caused.
    pub failed: u64,
    /// Their share of those issued.
    pub failed_ratio: f64,
    /// When the first of them failed.
    pub first_s: f64,
    /// When the last did.
    pub last_s: f64,
    /// Frames dropped in the whole run because of full queues, a busy channel or collisions.
    pub frames_lost: u64,
    /// Transfers dropped in the whole run after waiting too long in a queue.
    pub transfers_shed: u64,
    /// The nodes with the most drops, the worst first.
    pub nodes: Vec<Bottleneck>,
    /// What most of the load was.
    pub cause: LoadCause,
    /// Settings to try, by key.
    pub advice: BTreeMap<String, Number>,
}

/// A node that dropped traffic because of congestion.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
pub struct Bottleneck {
    /// Its id as the layout gives it.
    pub id: String,
    /// Metres east, at the start.
    pub x: f64,
    /// Metres north, at the start.
    pub y: f64,
    /// Its part of [`Overload::frames_lost`].
    pub frames_lost: u64,
    /// Its part of [`Overload::transfers_shed`].
    pub transfers_shed: u64,
}

/// What overloaded a channel.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum LoadCause {
    /// Requests come too often.
    Requests,
    /// Items are too large for the radio, even on an idle channel.
    ItemSize,
    /// Most frames were beacons.
    Beacons,
    /// Most frames were readings that sensors push without being asked.
    Readings,
}

impl Overload {
    /// The impact, the location and the remedy: three sentences without their full stops.
    pub fn sentences(&self) -> [String; 3] {
        let Self { failed, first_s, last_s, .. } = self;
        let impact = format!(
            "{failed} requests ({:.1}%) failed on an overloaded channel, between {first_s:.0} s \
             and {last_s:.0} s",
            100.0 * self.failed_ratio
        );
        let nodes: Vec<String> = self.nodes.iter().map(Bottleneck::to_string).collect();
        let location = match nodes.is_empty() {
            true => "nodes had more requests open than they can hold".to_owned(),
            false => format!(
                "nodes dropped {}, most of all node {}",
                losses(self.frames_lost, self.transfers_shed),
                nodes.join(", node ")
            ),
        };
        let remedy = match self.cause {
            LoadCause::Requests => "lower the rate of requests",
            LoadCause::ItemSize => "items are too large for this radio and workload.timeout_s",
            LoadCause::Beacons => "most frames were beacons, so send fewer",
            LoadCause::Readings if self.advice.contains_key("reports.period_s") => {
                "most frames were readings, so report less often"
            }
            LoadCause::Readings => {
                "most frames were pushed readings, so raise the protocol's own period or \
                 items.update_interval_s, or else lower the rate of requests"
            }
        };
        let settings = self.advice.iter().map(|(key, value)| format!(" --set {key}={value}"));
        [impact, location, format!("{remedy}: try{}", settings.collect::<String>())]
    }
}

impl fmt::Display for Bottleneck {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { id, x, y, .. } = self;
        write!(f, "{id} at ({x:.1}, {y:.1}) with {}", losses(self.frames_lost, self.transfers_shed))
    }
}

/// Such as `12 frames and 1 transfer`.
fn losses(frames: u64, transfers: u64) -> String {
    let counts = [(frames, "frame"), (transfers, "transfer")].into_iter().filter(|(n, _)| *n > 0);
    let counted = |(count, noun)| format!("{count} {noun}{}", if count == 1 { "" } else { "s" });
    counts.map(counted).collect::<Vec<_>>().join(" and ")
}
