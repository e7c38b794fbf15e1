//! Which protocols are best by one metric, which rivals they beat, and at what cost in quality.

use std::collections::BTreeMap;

use serde::Serialize;

use crate::statistics::{
    Basis, CONFIDENCE, Estimate, Metric, Run, TIE_MARGIN, TOLERANCE, differences,
    is_biased_by_failures, linearised_change, mean_share, size_advantage, totals_are_comparable,
};

/// A protocol's label, and its runs by seed.
pub(super) type Contender<'a> = (String, &'a [Run]);

#[derive(Debug, Clone, Default, Serialize)]
pub(super) struct Verdict {
    /// The protocol that beats every rival.
    pub winner: Option<String>,
    /// The winner minus each rival, at [`winner_confidence`].
    pub leads: BTreeMap<String, Estimate>,
    /// The protocols that no other beats.
    pub best: Vec<String>,
    /// The rivals that any of the best beat.
    pub beats: BTreeMap<String, Lead>,
    /// Beaten rivals that fail fewer requests than a protocol that beat them, which may explain it.
    pub fails_more_than: Vec<String>,
    /// The same for missing readings.
    pub misses_more_than: Vec<String>,
    /// The same for the mean error of readings.
    pub errs_more_than: Vec<String>,
    /// The same for stale answers.
    pub staler_than: Vec<String>,
    /// The same for lost reports.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub loses_more_reports_than: Vec<String>,
    /// The same for nodes that were left without an update.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub updates_fewer_than: Vec<String>,
    /// For a metric that depends on time: beaten rivals that carried more requests per second.
    pub lighter_load_than: Vec<String>,
    /// The protocols that left so much unanswered that they are neither best nor beaten.
    pub not_judged: Vec<String>,
    /// Why there is no verdict, and so no `best`.
    pub withheld: Option<Withheld>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize)]
#[serde(rename_all = "kebab-case")]
pub(super) enum Withheld {
    /// The metric is a total, and the runs differ in length or work.
    UnequalRuns,
    /// Some run had nothing to measure. Its protocol could not be beaten, and would count as best.
    Undefined,
    /// Fewer than two protocols answered enough to be judged.
    Failures,
}

/// How far the best are ahead of one rival.
#[derive(Debug, Clone, Serialize)]
pub(super) struct Lead {
    /// Those of the best that beat the rival.
    pub by: Vec<String>,
    /// The nearest of them minus the rival, at [`winner_confidence`].
    #[serde(flatten)]
    pub estimate: Estimate,
    /// That difference divided by the rival's mean, unless the mean is zero.
    pub ratio: Option<f64>,
    /// The ends of the ratio's interval, at the same confidence.
    pub ratio_low: Option<f64>,
    pub ratio_high: Option<f64>,
}

/// The Bonferroni-corrected level for a lead over every rival. With k protocols, each one-sided test
/// errs at most 2.5% / (k - 1) of the time. So a protocol that none truly beats is excluded from the
/// best at most 2.5% of the time, and the probability of naming a wrong winner is at most 5%.
pub(super) fn winner_confidence(protocols: usize) -> f64 {
    1.0 - (1.0 - CONFIDENCE) / (protocols.max(2) - 1) as f64
}

impl Verdict {
    pub fn of(metric: &Metric, all: &[Contender]) -> Self {
        let (failing, contenders): (Vec<&Contender>, Vec<&Contender>) =
            all.iter().partition(|(_, runs)| is_biased_by_failures(metric, runs));
        let points: Vec<&[Run]> = contenders.iter().map(|(_, runs)| *runs).collect();
        let withheld = if contenders.len() < 2 && !failing.is_empty() {
            Some(Withheld::Failures)
        } else if metric.basis == Basis::Total && !totals_are_comparable(&points) {
            Some(Withheld::UnequalRuns)
        } else {
            let is_undefined = points.iter().any(|runs| metric.lower_bounds(runs).is_none());
            is_undefined.then_some(Withheld::Undefined)
        };
        let mut verdict = Self { not_judged: names(&failing), withheld, ..Self::default() };
        if withheld.is_some() {
            return verdict;
        }
        let confidence = winner_confidence(all.len());
        let beats = |own: &Contender, rival: &Contender| lead(metric, own.1, rival.1, confidence);
        let is_best = |own: &&Contender| contenders.iter().all(|rival| beats(rival, own).is_none());
        let best: Vec<&Contender> = contenders.iter().copied().filter(is_best).collect();
        verdict.best = names(&best);
        for rival in &contenders {
            let (ahead, leads): (Vec<&Contender>, Vec<Lead>) =
                best.iter().filter_map(|own| Some((*own, beats(own, rival)?))).unzip();
            let size = |lead: &Lead| lead.estimate.mean.abs();
            if let Some(smallest) = leads.into_iter().min_by(|a, b| size(a).total_cmp(&size(b))) {
                verdict.beats.insert(rival.0.clone(), Lead { by: names(&ahead), ..smallest });
                verdict.record_trade_offs(metric, &ahead, rival);
            }
        }
        if all.len() > 1 && verdict.beats.len() == all.len() - 1 {
            verdict.winner = verdict.best.first().cloned();
            let leads = verdict.beats.iter().map(|(rival, lead)| (rival.clone(), lead.estimate));
            verdict.leads = leads.collect();
        }
        verdict
    }

    /// Whether the best are worse in `quality` than a rival that they beat.
    pub fn is_worse_in(&self, quality: &Metric) -> bool {
        let rivals = [
            &self.fails_more_than,
            &self.misses_more_than,
            &self.errs_more_than,
            &self.staler_than,
            &self.loses_more_reports_than,
            &self.updates_fewer_than,
        ];
        Metric::QUALITY.iter().zip(rivals).any(|(own, rivals)| own == quality && !rivals.is_empty())
    }

    fn record_trade_offs(&mut self, metric: &Metric, ahead: &[&Contender], rival: &Contender) {
        let (name, rival) = rival;
        let if_worse = |quality: Metric| {
            let mut extras =
                ahead.iter().filter_map(|own| paired_difference(&quality, own.1, rival));
            let is_worse = extras.any(|extra| extra.scaled(quality.goal.sign()).is_negative());
            (is_worse && quality.applies_to(rival)).then(|| name.clone())
        };
        self.fails_more_than.extend(if_worse(Metric::FAILED));
        self.misses_more_than.extend(if_worse(Metric::MISSING));
        self.errs_more_than.extend(if_worse(Metric::ERROR));
        self.staler_than.extend(if_worse(Metric::STALE));
        self.loses_more_reports_than.extend(if_worse(Metric::REPORTS_DELIVERED));
        self.updates_fewer_than.extend(if_worse(Metric::COMPLETE));
        if metric.basis == Basis::Time && ahead.iter().any(|own| has_lighter_load(own.1, rival)) {
            self.lighter_load_than.push(name.clone());
        }
    }
}

fn names(contenders: &[&Contender]) -> Vec<String> {
    contenders.iter().map(|(name, _)| name.clone()).collect()
}

/// `first` minus `second`, if every run has a value and the values are comparable.
pub(super) fn paired_difference(
    metric: &Metric,
    first: &[Run],
    second: &[Run],
) -> Option<Estimate> {
    if metric.basis == Basis::Total && !totals_are_comparable(&[first, second]) {
        return None;
    }
    Estimate::of(&differences(&metric.values(first)?, &metric.values(second)?))
}

/// `own` minus `rival`, if `own` beats it significantly and by at least [`TIE_MARGIN`].
fn lead(metric: &Metric, own: &[Run], rival: &[Run], confidence: f64) -> Option<Lead> {
    // A censored lifetime of `own` understates the lead. One of the rival would overstate it.
    let (mut ours, theirs) = (metric.lower_bounds(own)?, metric.values(rival)?);
    let significant_lead = |ours: &[f64]| {
        let estimate = Estimate::at(confidence, &differences(ours, &theirs))?;
        let ratio = linearised_change(ours, &theirs).and_then(|own| Estimate::at(confidence, &own));
        let is_significant = estimate.scaled(metric.goal.sign()).is_positive();
        let is_tie = ratio.is_some_and(|ratio| ratio.mean.abs() < TIE_MARGIN);
        (is_significant && !is_tie).then(|| Lead {
            by: Vec::new(),
            estimate,
            ratio: ratio.map(|ratio| ratio.mean),
            ratio_low: ratio.and_then(|ratio| ratio.low),
            ratio_high: ratio.and_then(|ratio| ratio.high),
        })
    };
    let lead = significant_lead(&ours)?;
    if metric.basis == Basis::Total {
        // The lead must survive a correction for the small differences in length and work.
        for (total, (run, other)) in ours.iter_mut().zip(own.iter().zip(rival)) {
            *total *= size_advantage(&run.summary, &other.summary);
        }
        significant_lead(&ours)?;
    }
    Some(lead)
}

/// A protocol gets fewer requests if it is slow in a closed loop, or if its nodes have died.
fn has_lighter_load(own: &[Run], rival: &[Run]) -> bool {
    paired_difference(&Metric::LOAD, own, rival).is_some_and(|extra| extra.is_negative())
        && mean_share(&Metric::LOAD, own) * (1.0 + TOLERANCE) < mean_share(&Metric::LOAD, rival)
}
