//! The result of a search.

use std::path::PathBuf;
use std::sync::Arc;

use motecache_scenario::{Plan, Scenario};

use super::criteria::Criteria;
use super::evaluation::Evaluation;
use super::sensitivity::SensitivityCase;
use crate::statistics::{Estimate, Metric};

/// The outcome of a search.
#[derive(Debug, Clone)]
pub struct Recommendation {
    pub(super) directory: PathBuf,
    pub(super) criteria: Criteria,
    pub(super) survey: super::advice::Survey,
    /// What to deploy, on seeds that the search did not use.
    pub(super) choice: Evaluation,
    /// On the same seeds: the best without a cache if the choice has one, or else the best with one.
    pub(super) rival: Option<Evaluation>,
    /// The choice, with the first of those seeds.
    pub(super) chosen: Scenario,
    /// The plan of `chosen`.
    pub(super) plan: Arc<Plan>,
    /// `chosen` as a scenario file.
    pub(super) scenario: String,
    /// The notices of that scenario.
    pub(super) notices: Vec<String>,
    pub(super) sensitivity: Vec<SensitivityCase>,
    /// Every candidate that the search ran, on its own seeds.
    pub(super) searched: Vec<Evaluation>,
    /// How many candidates the analytic model ranked.
    pub(super) candidates: usize,
    /// Whether the choice met the requirements on the search's seeds.
    pub(super) was_feasible_in_search: bool,
    /// False if the budget ended before the search and the runs on fresh seeds did.
    pub(super) complete: bool,
}

impl Recommendation {
    /// The best with a cache and the best without, if there are both.
    pub(super) fn with_and_without(&self) -> Option<(&Evaluation, &Evaluation)> {
        let (choice, rival) = (&self.choice, self.rival.as_ref()?);
        Some(if choice.caches() { (choice, rival) } else { (rival, choice) })
    }

    pub(super) fn cache_gain(&self) -> Option<Estimate> {
        let (with, without) = self.with_and_without()?;
        with.gain_over(without, &self.criteria)
    }

    /// The gain of `other` over the choice, on the search's seeds.
    pub(super) fn gain_over_choice(&self, other: &Evaluation) -> Option<Estimate> {
        let choice = self.searched.iter().find(|own| own.candidate == self.choice.candidate)?;
        other.gain_over(choice, &self.criteria)
    }

    /// False if the energy model makes listening free.
    pub(super) fn projects_lifetime(&self) -> bool {
        Metric::PROJECTED_LIFETIME.applies_to(&self.choice.runs)
    }

    pub(super) fn finalists(&self) -> impl Iterator<Item = &Evaluation> + Clone {
        [&self.choice].into_iter().chain(&self.rival)
    }

    pub(super) fn search_runs(&self) -> usize {
        self.searched.iter().map(|own| own.runs.len()).sum()
    }
}
