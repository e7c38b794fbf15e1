//! A study as tables for people.

use crate::analysis::comparison::Comparison;
use crate::analysis::failures::reason_not_judged;
use crate::analysis::figure::estimate_text;
use crate::analysis::power_notes::power_notes;
use crate::analysis::run_notes::run_notes;
use crate::analysis::stack_notes::stack_notes;
use crate::analysis::verdict::{Verdict, winner_confidence};
use crate::analysis::{Figure, Metric, Study, TIE_MARGIN, Table};

/// A sweep's table for people stops here. The CSV files hold every point.
const MAX_ROWS: usize = 200;
/// Marks the best if they fail more requests than a rival.
const FAILS_MORE: &str = " *";

impl Study {
    /// The main figures for people.
    pub fn tables(&self) -> Vec<Table> {
        if self.design.axes.is_empty() {
            let only = &self.comparisons()[0].1;
            let has_rivals = only.protocols.len() > 1;
            let differences = has_rivals.then(|| differences_table(&self.shown_metrics(), only));
            return [self.metrics_table(only)].into_iter().chain(differences).collect();
        }
        let best = self.has_verdicts().then(|| self.best_table());
        [self.sweep_table()].into_iter().chain(best).collect()
    }

    fn shown_metrics(&self) -> Vec<Metric> {
        self.metrics().into_iter().filter(|metric| metric.applies_to(&self.runs)).collect()
    }

    /// Rates stand in for totals, as a sweep may change how long runs are and how much they do.
    fn sweep_columns(&self) -> Vec<Metric> {
        let costs = match self.has_windows() {
            true => [Metric::MESSAGES_PER_ANSWER, Metric::ENERGY_PER_ANSWER],
            false => [Metric::MESSAGES, Metric::ENERGY],
        };
        let lifetimes = [Metric::POWER, Metric::PROJECTED_LIFETIME, Metric::FIRST_DEATH];
        let wanted = [
            &[Metric::LATENCY][..],
            &Metric::QUALITY,
            &[Metric::HITS, Metric::OVER_BOUND],
            &costs,
            &lifetimes,
        ];
        let (mut columns, measured) = (wanted.concat(), self.shown_metrics());
        columns.retain(|column| measured.iter().any(|metric| metric.key() == column.key()));
        columns
    }

    fn notes(&self, figures: impl Iterator<Item = Figure> + Clone) -> Vec<String> {
        let mut notes = stack_notes(self.runs.iter());
        notes.extend(run_notes(self));
        notes.extend(power_notes(&self.runs));
        notes.extend(figure_notes(figures));
        notes
    }

    fn title(&self) -> String {
        match self.design.seeds {
            1 => "One seed, so no intervals and no winners".to_owned(),
            seeds => format!("Means of {seeds} seeds, ± their 95% intervals"),
        }
    }

    fn metrics_table(&self, comparison: &Comparison) -> Table {
        let (seeds, entries) = (self.design.seeds, &comparison.protocols);
        let has_verdicts = self.has_verdicts();
        let row = |metric: &Metric| {
            let cells = entries.iter().map(|s| s.metrics[metric.key()].text(metric, seeds));
            let verdict = comparison.verdicts.get(metric.key());
            let best = verdict.map(|verdict| best_text(verdict, Some(comparison)));
            let best = has_verdicts.then(|| best.unwrap_or_default());
            [metric.label()].into_iter().chain(cells).chain(best).collect()
        };
        let names = entries.iter().map(|entry| entry.protocol.as_str());
        let header = [""].into_iter().chain(names).chain(has_verdicts.then_some("best"));
        let metrics = self.shown_metrics();
        let rows = metrics.iter().map(row).collect();
        let figures = entries.iter().flat_map(|s| metrics.iter().map(|m| s.metrics[m.key()]));
        let mut notes = self.notes(figures);
        if has_verdicts {
            notes.extend(self.best_notes(&Vec::from_iter(comparison.verdicts.values())));
        }
        Table { title: self.title(), header: header.map(str::to_owned).collect(), rows, notes }
    }

    fn best_table(&self) -> Table {
        let (design, columns) = (&self.design, self.sweep_columns());
        let shown: Vec<_> =
            self.comparisons().iter().take(MAX_ROWS.div_ceil(design.protocols.len())).collect();
        let row = |(point, comparison): &(usize, Comparison)| {
            let setting = design.setting(*point).into_iter().map(|(_, value)| value.to_owned());
            let best = comparison.verdicts_on(&columns).map(|verdict| best_text(verdict, None));
            setting.chain(best).collect()
        };
        let verdicts = shown.iter().flat_map(|(_, comparison)| comparison.verdicts_on(&columns));
        let keys = design.axes.iter().map(|axis| axis.key.clone());
        Table {
            title: "The best at each setting".to_owned(),
            header: keys.chain(columns.iter().map(|metric| metric.name.to_owned())).collect(),
            rows: shown.iter().copied().map(row).collect(),
            notes: self.best_notes(&verdicts.collect::<Vec<_>>()),
        }
    }

    fn best_notes(&self, verdicts: &[&Verdict]) -> Vec<String> {
        let level = 100.0 * winner_confidence(self.design.protocols.len());
        let mut notes = vec![format!(
            "The best are those that no other beats seed by seed, in paired {level:.2}% intervals and \
             by at least {:.0}%; - means that none is beaten.",
            100.0 * TIE_MARGIN
        )];
        if verdicts.iter().any(|verdict| !verdict.not_judged.is_empty()) {
            notes.push(format!(
                "Where {}, a protocol is judged only on its failures and its nodes' deaths.",
                reason_not_judged()
            ));
        }
        if verdicts.iter().any(|verdict| !verdict.fails_more_than.is_empty()) {
            notes.push("* They also fail more requests than a rival, which may be why.".to_owned());
        }
        if verdicts.iter().any(|verdict| !prices(verdict, None).is_empty()) {
            let note = "In brackets is what else sets them apart from a rival that they beat, which \
                        may be why.";
            notes.push(note.to_owned());
        }
        notes
    }

    fn sweep_table(&self) -> Table {
        let (design, columns) = (&self.design, self.sweep_columns());
        let shown = 0..design.points().min(MAX_ROWS);
        let figures = |point| columns.iter().map(move |m| Figure::of(m, self.runs(point)));
        let row = |point| {
            let setting = design.setting(point).into_iter().map(|(_, value)| value.to_owned());
            let cells = columns.iter().zip(figures(point));
            let cells = cells.map(|(metric, figure)| figure.text(metric, design.seeds));
            setting.chain([design.contender(point)]).chain(cells).collect()
        };
        let keys = design.axes.iter().map(|axis| axis.key.clone()).chain(["protocol".to_owned()]);
        let mut notes = self.notes(shown.clone().flat_map(figures));
        if design.points() > MAX_ROWS {
            notes.push(format!("estimates.csv has all {} points.", design.points()));
        }
        Table {
            title: self.title(),
            header: keys.chain(columns.iter().map(Metric::label)).collect(),
            rows: shown.map(row).collect(),
            notes,
        }
    }
}

/// The best with their caveats, and with the figures of those if a `comparison` is given.
fn best_text(verdict: &Verdict, comparison: Option<&Comparison>) -> String {
    if verdict.withheld.is_some() {
        return "not judged".to_owned();
    }
    if verdict.beats.is_empty() {
        return "-".to_owned();
    }
    let mark = if verdict.fails_more_than.is_empty() { "" } else { FAILS_MORE };
    let prices = prices(verdict, comparison).join(", ");
    let prices = if prices.is_empty() { prices } else { format!(" ({prices})") };
    format!("{}{mark}{prices}", verdict.best.join(", "))
}

/// The caveats other than failures, each with the worst figure among the best.
fn prices(verdict: &Verdict, comparison: Option<&Comparison>) -> Vec<String> {
    let figure = |quality: Metric| {
        let means = verdict.best.iter().filter_map(|name| comparison?.mean(name, &quality));
        means.reduce(f64::max).map(|mean| format!(" {}", quality.text(mean))).unwrap_or_default()
    };
    let prices = [
        (&verdict.misses_more_than, format!("missing{}", figure(Metric::MISSING))),
        (&verdict.errs_more_than, format!("error{}", figure(Metric::ERROR))),
        (&verdict.staler_than, format!("stale{}", figure(Metric::STALE))),
        (&verdict.lighter_load_than, "lighter load".to_owned()),
    ];
    prices.into_iter().filter(|(rivals, _)| !rivals.is_empty()).map(|(_, text)| text).collect()
}

fn figure_notes(figures: impl Iterator<Item = Figure> + Clone) -> Vec<String> {
    let mut notes = vec!["Latency and hits count answered requests only.".to_owned()];
    if figures.clone().any(|figure| matches!(figure, Figure::Censored { .. })) {
        let note = "> T (k/n) is censored: k of n runs reached it, and the mean lies beyond T.";
        notes.push(note.to_owned());
    }
    if figures.into_iter().any(|figure| matches!(figure, Figure::Undefined { .. })) {
        notes.push("undefined (k/n): only k of n runs had anything to measure.".to_owned());
    }
    notes
}

fn differences_table(metrics: &[Metric], comparison: &Comparison) -> Table {
    let mut names = comparison.protocols.iter().map(|entry| entry.protocol.clone());
    let baseline = names.next().unwrap_or_default();
    let row = |metric: &Metric| {
        let against = comparison.differences.iter().filter(|d| d.baseline == baseline);
        let against: Vec<_> = against.filter(|d| d.metric == metric.key()).collect();
        let cells = names.clone().map(|name| {
            let found = against.iter().find(|difference| difference.protocol == name);
            found.map_or("-".to_owned(), |found| estimate_text(&found.estimate, metric, "+"))
        });
        (!against.is_empty()).then(|| [metric.label()].into_iter().chain(cells).collect())
    };
    let judged = metrics.iter().filter(|m| comparison.verdicts.contains_key(m.key()));
    Table {
        title: format!("Paired differences from {baseline}"),
        header: [String::new()].into_iter().chain(names.clone()).collect(),
        rows: judged.filter_map(row).collect(),
        notes: vec!["differences.csv has every pair of protocols.".to_owned()],
    }
}
