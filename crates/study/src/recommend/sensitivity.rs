//! Sensitivity cases: whether the choice still holds where the site differs from its scenario.

use serde::Serialize;

use super::criteria::Criteria;
use super::evaluation::Evaluation;
use crate::statistics::Estimate;

pub(super) const MORE_PATH_LOSS: &str = "more path loss";

/// One uncertain quantity, changed in one direction.
#[derive(Debug, Clone)]
pub(super) struct SensitivityCase {
    /// Such as `twice the load`.
    pub name: &'static str,
    /// Each `KEY=VALUE`, with spaces between; empty if the case does not apply.
    pub setting: String,
    /// The choice and then any rival, or the reason why they were not run.
    pub results: Result<Vec<Evaluation>, String>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize)]
#[serde(rename_all = "kebab-case")]
pub(super) enum CaseOutcome {
    Holds,
    MissesRequirements,
    /// The rival also meets the requirements, and is significantly better.
    Beaten,
    NotChecked,
}

impl SensitivityCase {
    pub fn choice(&self) -> Option<&Evaluation> {
        self.results.as_ref().ok()?.first()
    }

    fn rival(&self) -> Option<&Evaluation> {
        self.results.as_ref().ok()?.get(1)
    }

    pub fn gain(&self, criteria: &Criteria) -> Option<Estimate> {
        self.choice()?.gain_over(self.rival()?, criteria)
    }

    /// The gain of the finalist with a cache over the one without.
    pub fn cache_gain(&self, criteria: &Criteria) -> Option<Estimate> {
        let (choice, rival) = (self.choice()?, self.rival()?);
        let (with, without) = if choice.caches() { (choice, rival) } else { (rival, choice) };
        with.gain_over(without, criteria)
    }

    pub fn outcome(&self, criteria: &Criteria) -> CaseOutcome {
        let is_behind = self.gain(criteria).is_some_and(|gain| gain.scaled(-1.0).is_clear_gain());
        match self.choice() {
            None => CaseOutcome::NotChecked,
            Some(choice) if !choice.meets(criteria) => CaseOutcome::MissesRequirements,
            _ if is_behind && self.rival().is_some_and(|rival| rival.meets(criteria)) => {
                CaseOutcome::Beaten
            }
            _ => CaseOutcome::Holds,
        }
    }
}
