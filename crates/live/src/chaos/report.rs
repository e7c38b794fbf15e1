//! What `chaos` prints.

use motecache_engine::Lateness;
use serde::Serialize;

use super::recovery::{PeriodStats, Recovery, TARGET};
use crate::wire::State;

#[derive(Serialize)]
pub struct Report {
    format: u32,
    killed: &'static str,
    victims: Vec<String>,
    struck_s: f64,
    killing_s: f64,
    parts: u32,
    lateness: Lateness,
    #[serde(flatten)]
    recovery: Recovery,
    pub rejoined_after_s: Option<f64>,
}

impl Report {
    pub fn new(
        killed: &'static str,
        victims: Vec<String>,
        struck_s: f64,
        killing_s: f64,
        State { parts, lateness, .. }: State,
        recovery: Recovery,
    ) -> Self {
        let rejoined_after_s = None;
        Self {
            format: 1,
            killed,
            victims,
            struck_s,
            killing_s,
            parts,
            lateness,
            recovery,
            rejoined_after_s,
        }
    }

    pub fn to_json(&self) -> String {
        serde_json::to_string_pretty(self).expect("a report is plain data")
    }

    pub fn to_text(&self) -> String {
        let Self { killed, victims, struck_s, killing_s, parts, recovery, .. } = self;
        let target = format!("{:.0}% of requests with a path", 100.0 * TARGET);
        let verdict = match (recovery.recovered_after_s, &recovery.dip) {
            (Some(after_s), _) => format!("{target} complete from {after_s:.1} s after the strike"),
            (None, Some(_)) => format!("not to {target} within the watch"),
            (None, None) => "unknown: no node with a path asked anything".to_owned(),
        };
        let count = victims.len();
        let mut rows = vec![
            ("killed", format!("{count} {killed} at {struck_s:.1} s, within {killing_s:.1} s")),
            ("nodes", victims.join(", ")),
            ("parts", format!("{parts} among the living")),
            ("before", describe(&recovery.before)),
        ];
        rows.extend(recovery.dip.iter().map(|dip| ("dip", describe(dip))));
        rows.extend([("after", describe(&recovery.after)), ("recovered", verdict)]);
        rows.extend(self.rejoined_after_s.map(|s| ("revived", format!("all back after {s:.1} s"))));
        if self.lateness.distorted {
            let p99_ms = 1e3 * self.lateness.p99_s;
            let warning = "DISTORTED, the host could not keep up";
            rows.push(("lateness", format!("p99 {p99_ms:.0} ms since the start: {warning}")));
        }
        let lines: Vec<String> =
            rows.iter().map(|(name, text)| format!("{name:<10} {text}")).collect();
        lines.join("\n")
    }
}

fn describe(stats: &PeriodStats) -> String {
    let PeriodStats { from_s, to_s, completed, failed, completed_per_s, reachable, .. } = stats;
    let share = stats.reachable_completed_ratio.map(|ratio| format!(" ({:.1}%)", 100.0 * ratio));
    let latency = stats.mean_latency_s.map(|s| format!(", mean latency {:.0} ms", 1e3 * s));
    format!(
        "{from_s} to {to_s} s: {} of {} with a path completed{}; {completed} of {} in all, \
         {completed_per_s:.1} a second{}",
        reachable.completed,
        reachable.completed + reachable.failed,
        share.unwrap_or_default(),
        completed + failed,
        latency.unwrap_or_default(),
    )
}
