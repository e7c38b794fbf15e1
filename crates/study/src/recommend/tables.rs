//! A recommendation's tables for the terminal and the HTML page.

use std::collections::BTreeSet;

use super::deaths::Deaths;
use super::evaluation::Evaluation;
use super::recommendation::Recommendation;
use super::sensitivity::{CaseOutcome, SensitivityCase};
use crate::report::{Table, number, row, stack_notes};
use crate::statistics::{Metric, Unit, estimate_text, seed_range};

impl Recommendation {
    /// The figures of the choice and its rival, the first nodes to die if lifetimes are projected,
    /// and the sensitivity cases.
    pub fn tables(&self) -> Vec<Table> {
        let mut tables = vec![self.finalists_table()];
        tables.extend(self.projects_lifetime().then(|| self.deaths_table()));
        tables.push(self.sensitivity_table());
        tables
    }

    fn finalists_table(&self) -> Table {
        let finalists = self.finalists();
        let mut rows = Vec::new();
        let mut add = |name: &str, cell: &dyn Fn(&Evaluation) -> String| {
            rows.push(row!([name], finalists.clone().map(cell)));
        };
        add("protocol", &|own| own.protocol.clone());
        let settings = finalists.clone().flat_map(|own| &own.settings);
        for key in BTreeSet::from_iter(settings.map(|(key, _)| key)) {
            add(key, &|own| own.setting(key).unwrap_or("-").to_owned());
        }
        for metric in self.shown_metrics().iter().filter(|m| m.applies_to(&self.choice.runs)) {
            add(&metric.label(), &|own| own.cell(metric));
        }
        add("meets the requirements", &|own| {
            if own.meets(&self.criteria) { "yes" } else { "no" }.into()
        });
        let rival = if self.choice.caches() { "best without a cache" } else { "best with a cache" };
        let method = format!(
            "Means and 95% intervals on {}, which the search did not use. It tried {} of {} candidates, in {} runs.",
            seed_range(&self.choice.runs),
            self.searched.len(),
            self.candidates,
            self.search_runs(),
        );
        let unfinished =
            (!self.complete).then_some("Time ran out; repeat the command to continue.");
        let lifetime = self.projects_lifetime().then_some(
            "A projected lifetime rests on the configured currents and capacity, and leaves out regulators and cold, so a real one may be shorter.",
        );
        let notices = self.notices.iter().map(|notice| format!("Note: {notice}."));
        Table {
            title: "The choice, on fresh seeds".to_owned(),
            header: row!(["", "the choice"], self.rival.as_ref().map(|_| rival)),
            rows,
            notes: row!([method], unfinished, stack_notes(&self.choice.runs), lifetime, notices),
        }
    }

    fn deaths_table(&self) -> Table {
        let deaths = Deaths::of(&self.choice);
        let node_row = |(index, at_s): (usize, f64)| {
            let (node, power) = (&deaths.nodes[index], deaths.mean(index, |row| row.power_mw));
            vec![
                node.id.clone(),
                format!("{:.1}, {:.1}", node.x, node.y),
                power.map(number).unwrap_or_default(),
                number(at_s * Metric::PROJECTED_LIFETIME.unit.scale),
                format!("{} of {}", deaths.times_first(index), deaths.seeds.len()),
            ]
        };
        Table {
            title: "The first nodes to die".to_owned(),
            header: row!(["node", "at (m)", "power (mW)", "lasts (days)", "first at seeds"]),
            rows: deaths.first().into_iter().map(node_row).collect(),
            notes: row!([deaths.remark()]),
        }
    }

    fn sensitivity_table(&self) -> Table {
        let (criteria, goal) = (&self.criteria, self.criteria.objective.metric());
        let rival = self.rival.as_ref().map_or("a rival", Evaluation::name);
        let case_row = |case: &SensitivityCase| {
            let value = case.choice().map(|choice| choice.cell(&goal));
            let gain = case.gain(criteria).map(|gain| estimate_text(&gain, Unit::PERCENT, "+"));
            let outcome = match (&case.results, case.outcome(criteria)) {
                (Err(reason), _) => format!("not checked: {reason}"),
                (Ok(both), CaseOutcome::MissesRequirements) => {
                    format!("misses: {}", both[0].violations(criteria))
                }
                (_, CaseOutcome::Beaten) => format!("{rival} is better"),
                _ => "holds".to_owned(),
            };
            let figures = [value, gain].map(Option::unwrap_or_default);
            row!([case.name, &case.setting], figures, [outcome])
        };
        let note = self.sensitivity.iter().find_map(SensitivityCase::choice).map(|choice| {
            format!(
                "On {}. The choice holds if it meets the requirements, unless its rival also meets them \
                 and is clearly better. No other candidate was run.",
                seed_range(&choice.runs)
            )
        });
        let gain = format!("gain over {rival} (%)");
        Table {
            title: "If the site differs".to_owned(),
            header: row!(["with", "setting", &goal.label(), &gain, "the choice"]),
            rows: self.sensitivity.iter().map(case_row).collect(),
            notes: row!(note),
        }
    }
}
