//! What `recommend` found: the choice, its rival, and all that was tried on the way.

mod alternatives;
mod candidate;
mod deaths;
mod files;
mod page;
mod question;
mod sensitivity;
mod sentences;
mod store;
mod tables;

pub use candidate::{Deployment, Tried};
pub use question::{Objective, Observation, Question, Requirement};
pub use sensitivity::Variation;
pub(crate) use store::SEARCH_FILE;
pub use store::{Trial, TrialStore};

use crate::analysis::{Estimate, Metric};

/// A finished search.
#[derive(Debug, Clone)]
pub struct Recommendation {
    /// What was asked.
    pub question: Question,
    /// What to deploy, on seeds that the search never saw.
    pub choice: Tried,
    /// On the same seeds: the best without a cache if the choice has one, and the best with one if not.
    pub rival: Option<Tried>,
    /// The choice as a scenario file, with the first of those seeds.
    pub scenario: String,
    /// How the choice's scenario was taken.
    pub notices: Vec<String>,
    /// The choice and its rival at sites that differ.
    pub variations: Vec<Variation>,
    /// All that the search tried, on its own seeds.
    pub tried: Vec<Tried>,
    /// How many candidates there were to try.
    pub candidates: usize,
    /// Whether the choice met the requirements on the search's seeds.
    pub looked_fit: bool,
    /// How far the search got within its budget.
    pub extent: Extent,
}

/// How far a search got. Its first pass tries every value of every setting, and its second does so
/// on more seeds until nothing changes.
#[derive(Debug, Clone, Copy, PartialEq, Eq, serde::Serialize)]
#[serde(rename_all = "kebab-case")]
pub enum Extent {
    /// Time ran out in the first pass.
    Partial,
    /// Time ran out after it.
    FirstPass,
    /// It ended by itself.
    Complete,
}

impl Recommendation {
    /// The best with a cache and the best without, if there are both.
    fn with_and_without(&self) -> Option<(&Tried, &Tried)> {
        let (choice, rival) = (&self.choice, self.rival.as_ref()?);
        Some(if choice.caches { (choice, rival) } else { (rival, choice) })
    }

    fn cache_gain(&self) -> Option<Estimate> {
        let (with, without) = self.with_and_without()?;
        with.gain_over(without, &self.question)
    }

    /// False where the energy model makes listening free.
    fn projects_lifetime(&self) -> bool {
        Metric::PROJECTED_LIFETIME.applies_to(&self.choice.runs)
    }

    fn finalists(&self) -> impl Iterator<Item = &Tried> + Clone {
        [&self.choice].into_iter().chain(&self.rival)
    }

    /// The choice on the search's own seeds.
    fn choice_in_search(&self) -> Option<&Tried> {
        self.tried.iter().find(|tried| ***tried == *self.choice)
    }

    fn search_runs(&self) -> usize {
        self.tried.iter().map(|tried| tried.runs.len()).sum()
    }
}
