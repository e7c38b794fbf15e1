//! Whether the choice survives a site that differs from its description.

use serde::Serialize;

use super::{Question, Tried};
use crate::analysis::{Estimate, TIE_MARGIN};

/// One doubtful quantity, pushed one way.
#[derive(Debug, Clone)]
pub struct Variation {
    /// Such as `twice the load`.
    pub name: String,
    /// The `KEY=VALUE` that does it; empty if there is none.
    pub setting: String,
    /// The choice and then its rival, if it has one; or why they were not run.
    pub results: Result<Vec<Tried>, String>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum Survival {
    Holds,
    MissesRequirements,
    /// The rival meets the requirements too, and is clearly better.
    Beaten,
    NotChecked,
}

impl Variation {
    pub(crate) fn choice(&self) -> Option<&Tried> {
        self.results.as_ref().ok()?.first()
    }

    pub(crate) fn rival(&self) -> Option<&Tried> {
        self.results.as_ref().ok()?.get(1)
    }

    pub(crate) fn gain(&self, question: &Question) -> Option<Estimate> {
        self.choice()?.gain_over(self.rival()?, question)
    }

    pub(crate) fn survival(&self, question: &Question) -> Survival {
        let is_behind =
            self.gain(question).is_some_and(|gain| gain.is_negative() && gain.mean <= -TIE_MARGIN);
        match self.choice() {
            None => Survival::NotChecked,
            Some(choice) if !choice.meets(question) => Survival::MissesRequirements,
            _ if is_behind && self.rival().is_some_and(|rival| rival.meets(question)) => {
                Survival::Beaten
            }
            _ => Survival::Holds,
        }
    }
}
