//! A recommendation's tables for people.

use std::collections::BTreeSet;

use super::deaths::Deaths;
use super::sensitivity::Survival;
use super::sentences::against_limits;
use super::{Extent, Recommendation, Tried, Variation};
use crate::analysis::figure::estimate_text;
use crate::analysis::stack_notes::stack_notes;
use crate::analysis::words::number;
use crate::analysis::{Metric, Table};

const ALWAYS_SHOWN: [Metric; 8] = [
    Metric::PROJECTED_LIFETIME,
    Metric::LATENCY,
    Metric::LATENCY_P95,
    Metric::FAILED,
    Metric::STALE,
    Metric::HITS,
    Metric::POWER,
    Metric::POWER_MAX,
];

fn strings<const N: usize>(words: [&str; N]) -> Vec<String> {
    words.map(str::to_owned).to_vec()
}

fn seeds_of(tried: &Tried) -> String {
    let first = tried.runs[0].summary.seed;
    format!("seeds {first} to {}", first + tried.runs.len() as u64 - 1)
}

impl Recommendation {
    /// The figures of the choice and its rival, the first nodes to die if that is projected, and
    /// the variations.
    pub fn tables(&self) -> Vec<Table> {
        let deaths = self.projects_lifetime().then(|| self.first_deaths());
        [self.figures()].into_iter().chain(deaths).chain([self.sensitivity()]).collect()
    }

    /// The usual ones, and any other that is required.
    pub(super) fn shown_metrics(&self) -> Vec<Metric> {
        let mut metrics = ALWAYS_SHOWN.to_vec();
        for requirement in &self.question.requirements {
            if metrics.iter().all(|shown| shown.key() != requirement.metric.key()) {
                metrics.push(requirement.metric);
            }
        }
        metrics
    }

    fn figures(&self) -> Table {
        let row = |name: &str, cell: &dyn Fn(&Tried) -> String| -> Vec<String> {
            [name.to_owned()].into_iter().chain(self.finalists().map(cell)).collect()
        };
        let mut rows = vec![row("protocol", &|tried| tried.protocol.clone())];
        let settings = self.finalists().flat_map(|tried| &tried.settings);
        for key in settings.map(|(key, _)| key).collect::<BTreeSet<_>>() {
            rows.push(row(key, &|tried| tried.setting(key).unwrap_or("-").to_owned()));
        }
        let mut metrics = self.shown_metrics();
        metrics.retain(|metric| metric.applies_to(&self.choice.runs));
        rows.extend(metrics.iter().map(|metric| {
            row(&metric.label(), &|tried| tried.figure(metric).text(metric, tried.runs.len()))
        }));
        let verdict =
            |tried: &Tried| if tried.meets(&self.question) { "yes" } else { "no" }.to_owned();
        rows.push(row("meets the requirements", &verdict));
        let rival = if self.choice.caches { "best without a cache" } else { "best with a cache" };
        let mut header = strings(["", "the choice", rival]);
        header.truncate(rows[0].len());
        let mut notes = vec![format!(
            "Means and 95% intervals on {}, which the search never saw. It tried {} of {} candidates, in {} runs.",
            seeds_of(&self.choice),
            self.tried.len(),
            self.candidates,
            self.search_runs(),
        )];
        if self.extent == Extent::FirstPass {
            notes.push(
                "Time ran out in its second, closer look; the same command goes on from here."
                    .to_owned(),
            );
        }
        notes.extend(stack_notes(self.choice.runs.iter()));
        notes.extend(self.projects_lifetime().then(|| {
            "A projected lifetime leaves out sensors, regulators and self-discharge, so a real one is shorter."
                .to_owned()
        }));
        notes.extend(self.notices.iter().map(|notice| format!("Note: {notice}.")));
        Table { title: "The choice, on fresh seeds".to_owned(), header, rows, notes }
    }

    fn first_deaths(&self) -> Table {
        let deaths = Deaths::of(&self.choice);
        let row = |(node, at_s): (usize, f64)| {
            let (row, power) = (&deaths.nodes[node], deaths.mean(node, |row| row.power_mw));
            vec![
                row.id.clone(),
                format!("{:.1}, {:.1}", row.x, row.y),
                power.map(number).unwrap_or_default(),
                number(at_s * Metric::PROJECTED_LIFETIME.scale()),
                format!("{} of {}", deaths.times_first(node), deaths.seeds()),
            ]
        };
        Table {
            title: "The first nodes to die".to_owned(),
            header: strings(["node", "at (m)", "power (mW)", "lasts (days)", "first at seeds"]),
            rows: deaths.first().into_iter().map(row).collect(),
            notes: vec![deaths.remark().to_owned()],
        }
    }

    fn sensitivity(&self) -> Table {
        let goal = self.question.objective.metric();
        let rival = self.rival.as_ref().map_or("a rival", Tried::name);
        let row = |variation: &Variation| {
            let figure = variation
                .choice()
                .map(|choice| choice.figure(&goal).text(&goal, choice.runs.len()));
            // Any metric in percent will do to write a ratio.
            let gain =
                variation.gain(&self.question).map(|gain| estimate_text(&gain, &Metric::HITS, "+"));
            let outcome = match (&variation.results, variation.survival(&self.question)) {
                (Err(reason), _) => format!("not checked: {reason}"),
                (Ok(both), Survival::MissesRequirements) => {
                    format!("misses: {}", against_limits(&both[0], &both[0].missed(&self.question)))
                }
                (_, Survival::Beaten) => format!("{rival} is better"),
                _ => "holds".to_owned(),
            };
            let (name, setting) = (variation.name.clone(), variation.setting.clone());
            vec![name, setting, figure.unwrap_or_default(), gain.unwrap_or_default(), outcome]
        };
        let note = |choice| {
            format!(
                "On {}. The choice holds if it meets the requirements, and its rival does not clearly beat it \
                 while meeting them too. No other candidate was run.",
                seeds_of(choice)
            )
        };
        Table {
            title: "If the site differs".to_owned(),
            header: strings([
                "with",
                "setting",
                &goal.label(),
                &format!("gain over {rival} (%)"),
                "the choice",
            ]),
            rows: self.variations.iter().map(row).collect(),
            notes: self
                .variations
                .iter()
                .find_map(Variation::choice)
                .map(note)
                .into_iter()
                .collect(),
        }
    }
}
