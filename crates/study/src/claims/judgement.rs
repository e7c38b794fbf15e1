//! The verdict on one claim on one stack.

use serde::{Deserialize, Serialize};

use super::catalogue::{Change, Claim, ClaimPart, Stack};
use super::interval::Interval;
use super::measures::mean_unanswered;
use super::rule::{ClaimVerdict, VerdictRange};
use super::samples::{Studies, runs_at, samples};
use super::sweeps::{ClaimOptions, Condition, PaperClaim};
use crate::report::row;
use crate::statistics::Estimate;

/// A verdict, its control and its sensitivity cases.
#[derive(Debug, Serialize, Deserialize)]
pub(super) struct Judgement {
    #[serde(flatten)]
    pub assessment: Assessment,
    pub control: Option<Variant>,
    /// The results support the paper even without the mechanism that it credits.
    #[serde(default)]
    pub survives_control: bool,
    /// The sensitivity cases that give another verdict.
    #[serde(default)]
    pub turns_on: Vec<String>,
    /// The cases whose means give another verdict, but whose intervals are too wide to be sure.
    #[serde(default)]
    pub may_turn_on: Vec<String>,
    #[serde(default, rename = "choices")]
    pub cases: Vec<Variant>,
}

/// A verdict and the figures behind it.
#[derive(Debug, Serialize, Deserialize)]
pub(super) struct Assessment {
    pub verdict: ClaimVerdict,
    /// What an inconclusive verdict may become with more seeds.
    pub outlook: Option<VerdictRange>,
    pub parts: Vec<Part>,
    /// The largest percentage of failed requests or missing readings at any of the claim's points.
    #[serde(default)]
    pub most_failed: f64,
    /// The verdict if the means were exact.
    #[serde(skip)]
    verdict_of_means: Option<ClaimVerdict>,
}

/// The assessment under a control or a sensitivity case.
#[derive(Debug, Serialize, Deserialize)]
pub(super) struct Variant {
    pub change: String,
    pub settings: Vec<String>,
    #[serde(flatten)]
    pub assessment: Assessment,
}

/// One figure of a claim, in percent.
#[derive(Debug, Serialize, Deserialize)]
pub(super) struct Part {
    pub measured: String,
    pub paper: String,
    /// With its ordinary 95% interval.
    pub ours: Option<Estimate>,
    /// The interval that decides the verdict.
    pub bounds: Option<Interval>,
    pub verdict: ClaimVerdict,
}

impl Assessment {
    fn new(claim: &Claim, studies: &Studies, condition: Condition, seeds: usize) -> Self {
        let (mut parts, mut verdicts_of_means, mut ranges) = (Vec::new(), Vec::new(), Vec::new());
        for ClaimPart { measured, measure, paper, ours } in &claim.parts {
            let first_samples = |count| {
                samples(ours, &|point| {
                    let runs = runs_at(studies, condition, point)?.get(..count)?;
                    runs.iter().map(|run| measure.of(&run.summary)).collect()
                })
            };
            let ours = first_samples(seeds).and_then(|samples| Estimate::of(&samples));
            let bounds = ours.and_then(|_| Interval::of(seeds, first_samples));
            verdicts_of_means.push(ours.map(|ours| paper.judge_exact(ours.mean)));
            let range = paper.judge(bounds);
            ranges.push(range);
            let (measured, paper) = (measured.clone(), paper.text());
            parts.push(Part { measured, paper, ours, bounds, verdict: range.verdict() });
        }
        let runs = claim.points().filter_map(|point| runs_at(studies, condition, point));
        let outlook = ranges.into_iter().reduce(VerdictRange::and);
        Self {
            verdict: outlook.map_or(ClaimVerdict::Inconclusive, VerdictRange::verdict),
            outlook,
            parts,
            most_failed: runs.map(mean_unanswered).fold(0.0, f64::max),
            verdict_of_means: verdicts_of_means.into_iter().min().flatten(),
        }
    }

    fn is_conclusive(&self) -> bool {
        self.verdict != ClaimVerdict::Inconclusive
    }

    /// An inconclusive verdict counts as different only if a figure has moved significantly.
    fn is_overturned_by(&self, other: &Self) -> bool {
        let mut pairs =
            self.parts.iter().zip(&other.parts).filter_map(|(a, b)| a.bounds.zip(b.bounds));
        let has_moved = pairs.any(|(a, b)| a.high < b.low || b.high < a.low);
        self.verdict != other.verdict
            && (has_moved || self.is_conclusive() && other.is_conclusive())
    }

    /// The means of two inconclusive verdicts disagree at random too often to be reported.
    fn may_be_overturned_by(&self, other: &Self) -> bool {
        let disagree =
            self.verdict_of_means.zip(other.verdict_of_means).is_some_and(|(a, b)| a != b);
        self.is_conclusive() != other.is_conclusive() && disagree && !self.is_overturned_by(other)
    }

    /// The means support the paper, and no interval refutes it.
    fn is_favourable(&self) -> bool {
        self.verdict != ClaimVerdict::Fails
            && self.verdict_of_means.is_some_and(ClaimVerdict::is_favourable)
    }
}

impl Judgement {
    pub fn of(
        subject: PaperClaim,
        studies: &Studies,
        stack: Stack,
        options: &ClaimOptions,
    ) -> Self {
        let (paper, claim) = subject;
        let assess = |change| {
            let condition = Condition { paper, stack, change };
            Assessment::new(claim, studies, condition, options.seeds_under(condition))
        };
        let variant = |change: &'static Change| Variant {
            change: change.text.clone(),
            settings: change.settings(stack).cloned().collect(),
            assessment: assess(Some(change)),
        };
        let (assessment, control) = (assess(None), options.control(subject).map(variant));
        let cases: Vec<Variant> = options.cases(subject, stack).into_iter().map(variant).collect();
        let cases_where = |test: fn(&Assessment, &Assessment) -> bool| {
            row!(cases.iter().filter(|case| test(&assessment, &case.assessment)).map(|c| &c.change))
        };
        Self {
            survives_control: assessment.outlook.is_some_and(|range| range.worst.is_favourable())
                && control.as_ref().is_some_and(|control| control.assessment.is_favourable()),
            turns_on: cases_where(Assessment::is_overturned_by),
            may_turn_on: cases_where(Assessment::may_be_overturned_by),
            assessment,
            control,
            cases,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::ClaimVerdict::*;
    use super::*;

    fn assessment(verdict: ClaimVerdict, verdict_of_means: ClaimVerdict) -> Assessment {
        Assessment {
            verdict,
            outlook: None,
            parts: Vec::new(),
            most_failed: 0.0,
            verdict_of_means: Some(verdict_of_means),
        }
    }

    #[test]
    fn a_case_overturns_a_verdict_only_if_the_intervals_show_it() {
        let turns = |plain: &Assessment, other: &Assessment| {
            (plain.is_overturned_by(other), plain.may_be_overturned_by(other))
        };
        let (holds, inconclusive) = (assessment(Holds, Holds), assessment(Inconclusive, Holds));
        assert_eq!(turns(&holds, &assessment(Fails, Fails)), (true, false));
        assert_eq!(turns(&holds, &holds), (false, false));
        assert_eq!(turns(&holds, &inconclusive), (false, false));
        assert_eq!(turns(&holds, &assessment(Inconclusive, Fails)), (false, true));
        assert_eq!(turns(&inconclusive, &assessment(Fails, Fails)), (false, true));
        assert_eq!(turns(&inconclusive, &assessment(Inconclusive, Fails)), (false, false));

        let within = |verdict, low, high| {
            let (measured, paper) = Default::default();
            let part =
                Part { measured, paper, ours: None, bounds: Some(Interval { low, high }), verdict };
            Assessment { parts: vec![part], ..assessment(verdict, Holds) }
        };
        let large = within(Holds, 30.0, 45.0);
        assert_eq!(turns(&large, &within(Inconclusive, -4.0, 7.0)), (true, false));
        assert_eq!(turns(&large, &within(Inconclusive, -4.0, 70.0)), (false, false));
    }
}
