//! What the evidence says of one claim on one stack.

use serde::{Deserialize, Serialize};

use super::bounds::Bounds;
use super::changes::Change;
use super::rule::{Outlook, Verdict};
use super::trial::{Condition, Stack, Way};
use super::{Claim, Evidence};
use crate::analysis::Estimate;

/// A verdict, its control, and what it turns on.
#[derive(Debug, Serialize, Deserialize)]
pub(super) struct Judgement {
    #[serde(flatten)]
    pub ruling: Ruling,
    pub control: Option<Variant>,
    /// The evidence backs the paper with the control's mechanism removed as well.
    #[serde(default)]
    pub survives_control: bool,
    /// The changes among `choices` that give another verdict.
    #[serde(default)]
    pub turns_on: Vec<String>,
    /// Those whose means do, where the intervals are too wide to be sure.
    #[serde(default)]
    pub may_turn_on: Vec<String>,
    #[serde(default)]
    pub choices: Vec<Variant>,
}

/// A verdict and its figures.
#[derive(Debug, Serialize, Deserialize)]
pub(super) struct Ruling {
    pub verdict: Verdict,
    /// What an inconclusive one may yet become.
    pub outlook: Option<Outlook>,
    pub parts: Vec<Part>,
    /// The largest percentage of failed requests or missing readings at any of its points.
    #[serde(default)]
    pub most_failed: f64,
    /// The verdict if the means were the truth.
    #[serde(skip)]
    leaning: Option<Verdict>,
}

/// The ruling with something changed.
#[derive(Debug, Serialize, Deserialize)]
pub(super) struct Variant {
    pub change: String,
    pub settings: Vec<String>,
    #[serde(flatten)]
    pub ruling: Ruling,
}

/// One figure of a claim, in percent.
#[derive(Debug, Serialize, Deserialize)]
pub(super) struct Part {
    pub measured: String,
    pub paper: String,
    /// With its plain 95% interval.
    pub ours: Option<Estimate>,
    /// What the verdict rests on.
    pub bounds: Option<Bounds>,
    pub verdict: Verdict,
}

impl Ruling {
    fn new(claim: &Claim, evidence: &Evidence, condition: Condition, seeds: usize) -> Self {
        let (mut parts, mut leanings, mut outlooks) = (Vec::new(), Vec::new(), Vec::new());
        for (measured, stated, quantity) in &claim.parts {
            let samples = |count| quantity.samples(evidence, condition, count);
            let ours = samples(seeds).and_then(|samples| Estimate::of(&samples));
            let bounds = ours.and_then(|_| Bounds::of(seeds, samples));
            leanings.push(ours.map(|ours| stated.judge_exact(ours.mean)));
            let (measured, paper) = ((*measured).to_owned(), stated.text());
            let outlook = stated.judge(bounds);
            outlooks.push(outlook);
            parts.push(Part { measured, paper, ours, bounds, verdict: outlook.verdict() });
        }
        let failed = claim.points().into_iter().map(|point| point.unanswered(evidence, condition));
        let outlook = outlooks.into_iter().reduce(Outlook::and);
        Self {
            verdict: outlook.map_or(Verdict::Inconclusive, Outlook::verdict),
            outlook,
            parts,
            most_failed: failed.fold(0.0, f64::max),
            leaning: leanings.into_iter().min().flatten(),
        }
    }

    fn is_settled(&self) -> bool {
        self.verdict != Verdict::Inconclusive
    }

    /// An open verdict counts as another only if a figure has clearly moved.
    fn is_overturned_by(&self, other: &Self) -> bool {
        let mut pairs =
            self.parts.iter().zip(&other.parts).filter_map(|(a, b)| a.bounds.zip(b.bounds));
        let has_moved = pairs.any(|(a, b)| a.high < b.low || b.high < a.low);
        self.verdict != other.verdict && (has_moved || self.is_settled() && other.is_settled())
    }

    /// Two open verdicts lean apart by chance too often to be worth a word.
    fn may_be_overturned_by(&self, other: &Self) -> bool {
        let lean_apart = self.leaning.zip(other.leaning).is_some_and(|(a, b)| a != b);
        self.is_settled() != other.is_settled() && lean_apart && !self.is_overturned_by(other)
    }

    /// Whether the means back the paper, and no interval refutes it.
    fn is_favourable(&self) -> bool {
        self.verdict != Verdict::Fails && self.leaning.is_some_and(Verdict::is_favourable)
    }
}

impl Judgement {
    pub fn new(claim: &Claim, evidence: &Evidence, stack: Stack, way: &Way) -> Self {
        let rule = |change, seeds| Ruling::new(claim, evidence, Condition { stack, change }, seeds);
        let variant = |change: &'static Change| Variant {
            change: change.text.to_owned(),
            settings: change.on(stack).split_whitespace().map(str::to_owned).collect(),
            ruling: rule(Some(change), way.change_seeds()),
        };
        let ruling = rule(None, way.seeds);
        let control = way.control(claim).map(variant);
        let choices: Vec<Variant> = way.choices(claim, stack).map(variant).collect();
        let those = |test: fn(&Ruling, &Ruling) -> bool| {
            let turning = choices.iter().filter(|choice| test(&ruling, &choice.ruling));
            turning.map(|choice| choice.change.clone()).collect()
        };
        Self {
            survives_control: ruling.outlook.is_some_and(|outlook| outlook.worst.is_favourable())
                && control.as_ref().is_some_and(|control| control.ruling.is_favourable()),
            turns_on: those(Ruling::is_overturned_by),
            may_turn_on: those(Ruling::may_be_overturned_by),
            ruling,
            control,
            choices,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::Verdict::*;
    use super::*;

    fn ruling(verdict: Verdict, leaning: Verdict) -> Ruling {
        Ruling {
            verdict,
            outlook: None,
            parts: Vec::new(),
            most_failed: 0.0,
            leaning: Some(leaning),
        }
    }

    #[test]
    fn a_verdict_turns_only_to_another_verdict_and_may_turn_where_the_means_do() {
        let turns = |plain: &Ruling, other: &Ruling| {
            (plain.is_overturned_by(other), plain.may_be_overturned_by(other))
        };
        let (holds, open) = (ruling(Holds, Holds), ruling(Inconclusive, Holds));
        assert_eq!(turns(&holds, &ruling(Fails, Fails)), (true, false));
        assert_eq!(turns(&holds, &holds), (false, false));
        assert_eq!(turns(&holds, &open), (false, false));
        assert_eq!(turns(&holds, &ruling(Inconclusive, Fails)), (false, true));
        assert_eq!(turns(&open, &ruling(Fails, Fails)), (false, true));
        assert_eq!(turns(&open, &ruling(Inconclusive, Fails)), (false, false));

        let within = |verdict, low, high| {
            let (measured, paper) = Default::default();
            let part =
                Part { measured, paper, ours: None, bounds: Some(Bounds { low, high }), verdict };
            Ruling { parts: vec![part], ..ruling(verdict, Holds) }
        };
        let large = within(Holds, 30.0, 45.0);
        assert_eq!(turns(&large, &within(Inconclusive, -4.0, 7.0)), (true, false));
        assert_eq!(turns(&large, &within(Inconclusive, -4.0, 70.0)), (false, false));
    }
}
