//! What `chaos` prints.

use motecache_results::Lateness;
use serde::Serialize;

use super::reachability::Reachability;
use super::recovery::{MIN_FOR_VERDICT, PeriodStats, Recovery, TARGET, Verdict};

pub const FORMAT: u32 = 1;

#[derive(Serialize)]
pub struct Report {
    pub format: u32,
    pub killed: &'static str,
    pub paused: bool,
    pub victims: Vec<String>,
    pub returned: Vec<String>,
    pub struck_s: f64,
    pub killing_s: f64,
    pub parts: u32,
    #[serde(flatten)]
    pub reach: Reachability,
    pub cut_off_before: usize,
    pub lateness: Lateness,
    #[serde(flatten)]
    pub recovery: Recovery,
    pub rejoined_after_s: Option<f64>,
}

impl Report {
    pub fn to_json(&self) -> String {
        serde_json::to_string_pretty(self).expect("a report is plain data")
    }

    pub fn to_text(&self) -> String {
        let Self { killed, victims, struck_s, killing_s, parts, recovery, .. } = self;
        let count = victims.len();
        let action = if self.paused { "paused" } else { "killed" };
        let mut rows = vec![
            (action, format!("{count} {killed} at {struck_s:.1} s, within {killing_s:.1} s")),
            ("nodes", victims.join(", ")),
            ("parts", format!("{parts} among living nodes")),
            ("cut off", self.cut_off()),
            ("before", describe(&recovery.before)),
        ];
        rows.extend(recovery.dip.iter().map(|dip| ("dip", describe(dip))));
        rows.extend([("after", describe(&recovery.after)), ("recovered", self.verdict())]);
        if recovery.verdict == Verdict::Split || recovery.verdict == Verdict::NotRecovered {
            rows.push(("with path", self.verdict_with_path()));
        }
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

    fn cut_off(&self) -> String {
        let Reachability { living, cut_off, cut_off_from_all } = self.reach;
        format!(
            "{cut_off} of {living} living nodes from a server, {cut_off_from_all} from all; \
             {} before the fault",
            self.cut_off_before
        )
    }

    fn verdict(&self) -> String {
        let Recovery { verdict, before, after, recovered_after_s, .. } = &self.recovery;
        let Reachability { living, cut_off_from_all: cut_off, .. } = self.reach;
        match verdict {
            Verdict::VictimsReturned => format!(
                "unknown: something brought back {} during the watch",
                self.returned.join(", ")
            ),
            Verdict::Split => format!(
                "no, the field is split: {cut_off} of {living} living nodes are cut off, and {}",
                served(after)
            ),
            Verdict::TooFewRequests => self.too_few(),
            Verdict::Recovered => format!("yes: {}", reached("all requests", *recovered_after_s)),
            Verdict::NotRecovered if before.completed_ratio < Some(TARGET) => {
                format!("no: {}, nor did they before the fault", reached("all requests", None))
            }
            Verdict::NotRecovered => format!("no: {}", reached("all requests", None)),
        }
    }

    fn verdict_with_path(&self) -> String {
        let Recovery { before, after, reachable_recovered_after_s, .. } = &self.recovery;
        if before.is_enough() && after.is_enough() {
            reached("the requests with a path", *reachable_recovered_after_s)
        } else {
            self.too_few()
        }
    }

    fn too_few(&self) -> String {
        let Recovery { before, after, .. } = &self.recovery;
        let remedy = if before.is_enough() { "watch longer" } else { "start chaos later" };
        format!(
            "unknown: {} requests had a path before the fault and {} after it, and a verdict \
             needs {MIN_FOR_VERDICT} of each; {remedy}",
            before.with_path(),
            after.with_path(),
        )
    }
}

fn reached(requests: &str, after_s: Option<f64>) -> String {
    let target = 100.0 * TARGET;
    match after_s {
        Some(s) => format!("{target:.0}% of {requests} complete from {s:.1} s after the fault"),
        None => format!("{requests} did not settle at {target:.0}% within the watch"),
    }
}

fn share(ratio: Option<f64>) -> String {
    ratio.map(|ratio| format!(" ({:.1}%)", 100.0 * ratio)).unwrap_or_default()
}

fn served(stats: &PeriodStats) -> String {
    let PeriodStats { completed, failed, completed_ratio, .. } = *stats;
    format!(
        "{completed} of all {} requests completed{}",
        completed + failed,
        share(completed_ratio)
    )
}

fn describe(stats: &PeriodStats) -> String {
    let PeriodStats { from_s, to_s, completed_per_s, reachable, .. } = stats;
    let latency = stats.mean_latency_s.map(|s| format!(", mean latency {:.0} ms", 1e3 * s));
    format!(
        "{from_s} to {to_s} s: {}, {completed_per_s:.1} a second{}; {} of {} with a path{}",
        served(stats),
        latency.unwrap_or_default(),
        reachable.completed,
        stats.with_path(),
        share(stats.reachable_completed_ratio),
    )
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::chaos::recovery::Periods;
    use crate::chaos::recovery::tests::second;

    #[test]
    fn seven_requests_with_a_path_do_not_make_a_split_field_recovered() {
        let mut seconds: Vec<_> = (0..30).map(|at| second(at, 10, 0, 0)).collect();
        seconds.extend((30..70).map(|at| second(at, u64::from(at % 6 == 0), 0, 4)));
        let report = Report {
            format: FORMAT,
            killed: "processes",
            paused: false,
            victims: Vec::new(),
            returned: Vec::new(),
            struck_s: 30.0,
            killing_s: 0.0,
            parts: 4,
            reach: Reachability { living: 51, cut_off: 51, cut_off_from_all: 45 },
            cut_off_before: 0,
            lateness: Lateness::default(),
            recovery: Periods::around(30.0, 40, 5).evaluate(&seconds, true),
            rejoined_after_s: None,
        };
        let text = report.to_text();
        for part in ["split: 45 of 51", "7 of all 167", "unknown: 300"] {
            assert!(text.contains(part), "{text}");
        }
        let json: serde_json::Value = serde_json::from_str(&report.to_json()).unwrap();
        assert_eq!(json["after"]["completed_ratio"], 7.0 / 167.0);
        let unknown = ["recovered_after_s", "reachable_recovered_after_s", "dip"];
        assert_eq!(unknown.map(|field| json.get(field)), [Some(&serde_json::Value::Null); 3]);
    }
}
