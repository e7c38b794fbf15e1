//! A recommendation as JSON and CSV.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

use motecache_results::{StoreError, write_atomically};
use serde_json::{Value, json};

use super::deaths::Deaths;
use super::{Recommendation, Tried, Variation};
use crate::analysis::archive::FORMAT;
use crate::analysis::estimate::CONFIDENCE;
use crate::analysis::study::extend;
use crate::analysis::tidy::{cell, interval, save_rows};

pub(super) const SCENARIO_FILE: &str = "scenario.toml";

impl Recommendation {
    /// Writes the scenario, the JSON, the tables and the report into `directory`. Gives the page's path.
    pub fn save(&self, directory: &Path) -> Result<PathBuf, StoreError> {
        write_atomically(&directory.join(SCENARIO_FILE), self.scenario.as_bytes())?;
        let document = self.to_json(directory) + "\n";
        write_atomically(&directory.join("recommendation.json"), document.as_bytes())?;
        save_rows(&directory.join("candidates.csv"), self.candidate_rows())?;
        save_rows(&directory.join("sensitivity.csv"), self.variation_rows())?;
        self.page().save(directory)
    }

    /// The text of `recommendation.json` in `directory`.
    pub fn to_json(&self, directory: &Path) -> String {
        let (question, first) = (&self.question, &self.choice.runs[0].summary);
        let scenario = directory.join(SCENARIO_FILE);
        let deaths = Deaths::of(&self.choice);
        let first_to_die = if self.projects_lifetime() { deaths.first() } else { Vec::new() };
        let death = |(node, at_s): (usize, f64)| json!({"id": deaths.nodes[node].id, "projected_death_s": at_s});
        let mut document = json!({
            "format": FORMAT,
            "version": first.version,
            "answer": self.answer(),
            "goal": question.objective,
            "requirements": question.requirements.iter().map(ToString::to_string).collect::<Vec<_>>(),
            "scenario": std::path::absolute(&scenario).unwrap_or(scenario).to_string_lossy(),
            "first_seed": first.seed,
            "seeds": self.choice.runs.len(),
            "confidence": CONFIDENCE,
            "rival": self.rival.as_ref().map(|rival| rival.to_json(question)),
            "cache_gain": self.cache_gain(),
            "first_to_die": first_to_die.into_iter().map(death).collect::<Vec<_>>(),
            "sensitivity": self.variations.iter().map(|v| self.variation_json(v)).collect::<Vec<_>>(),
            "search": {
                "candidates": self.candidates,
                "tried": self.tried.len(),
                "runs": self.search_runs(),
                "extent": self.extent,
            },
        });
        extend(&mut document, self.choice.to_json(question));
        format!("{document:#}")
    }

    fn variation_json(&self, variation: &Variation) -> Value {
        json!({
            "variation": variation.name,
            "setting": variation.setting,
            "outcome": variation.survival(&self.question),
            "seeds": variation.choice().map_or(0, |choice| choice.runs.len()),
            "gain": variation.gain(&self.question),
        })
    }

    fn means(&self, tried: Option<&Tried>) -> Vec<String> {
        self.shown_metrics().iter().map(|metric| cell(tried.and_then(|t| t.mean(metric)))).collect()
    }

    fn metric_keys(&self) -> Vec<String> {
        self.shown_metrics().iter().map(|metric| metric.key().to_owned()).collect()
    }

    fn candidate_rows(&self) -> Vec<Vec<String>> {
        let settings = self.tried.iter().flat_map(|tried| &tried.settings);
        let keys = Vec::from_iter(settings.map(|(key, _)| key.clone()).collect::<BTreeSet<_>>());
        let counts = ["seeds", "meets_requirements", "gain"].map(String::from).to_vec();
        let header =
            [vec!["protocol".to_owned()], keys.clone(), counts, self.metric_keys()].concat();
        let choice = self.choice_in_search();
        let row = |tried: &Tried| {
            let gain = choice.and_then(|choice| tried.gain_over(choice, &self.question));
            let values = keys.iter().map(|key| tried.setting(key).unwrap_or_default().to_owned());
            let counts =
                [tried.runs.len(), tried.meets(&self.question).into()].map(|n| n.to_string());
            let words = [tried.protocol.clone()].into_iter().chain(values).chain(counts);
            words.chain([cell(gain.map(|gain| gain.mean))]).chain(self.means(Some(tried))).collect()
        };
        [header].into_iter().chain(self.tried.iter().map(row)).collect()
    }

    fn variation_rows(&self) -> Vec<Vec<String>> {
        let columns = ["variation", "setting", "outcome", "seeds", "gain", "gain_low", "gain_high"];
        let header = [columns.map(String::from).to_vec(), self.metric_keys()].concat();
        let row = |variation: &Variation| {
            let entry = self.variation_json(variation);
            let word = |key: &&str| {
                entry[key].as_str().map_or_else(|| entry[key].to_string(), str::to_owned)
            };
            let gain = interval(variation.gain(&self.question));
            columns[..4]
                .iter()
                .map(word)
                .chain(gain)
                .chain(self.means(variation.choice()))
                .collect()
        };
        [header].into_iter().chain(self.variations.iter().map(row)).collect()
    }
}
