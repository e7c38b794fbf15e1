//! Which protocols are best by one metric, what they beat, and what they may have paid for it.

use std::collections::BTreeMap;

use serde::Serialize;

use crate::analysis::comparison::{Contender, paired};
use crate::analysis::estimate::{CONFIDENCE, differences, linearised_change};
use crate::analysis::evenness::{TOLERANCE, are_even, head_start};
use crate::analysis::failures::distorts;
use crate::analysis::figure::{lower_bounds, values};
use crate::analysis::metric::{Basis, Goal};
use crate::analysis::{Estimate, Metric, Run};

/// A lead of less than this share of the rival's mean is a tie, however surely the seeds show it.
/// The models are not that exact, and no such gain is worth a protocol's code and memory.
pub const TIE_MARGIN: f64 = 0.01;

#[derive(Debug, Clone, Default, Serialize)]
pub(crate) struct Verdict {
    /// It beats every rival.
    pub winner: Option<String>,
    /// The winner minus each rival, at [`winner_confidence`].
    pub leads: BTreeMap<String, Estimate>,
    /// The protocols that no other beats.
    pub best: Vec<String>,
    /// The rivals that any of those beat.
    pub beats: BTreeMap<String, Lead>,
    /// Beaten rivals that fail fewer requests than one that beat them, which may be why it did.
    pub fails_more_than: Vec<String>,
    /// The same for missing readings.
    pub misses_more_than: Vec<String>,
    /// For the mean error of readings.
    pub errs_more_than: Vec<String>,
    /// For stale answers.
    pub staler_than: Vec<String>,
    /// For a metric that goes by the second: those that carried more requests a second.
    pub lighter_load_than: Vec<String>,
    /// The protocols that left so much unanswered that they are neither best nor beaten.
    pub not_judged: Vec<String>,
    /// Why there is no verdict, and so no `best`.
    pub withheld: Option<Withheld>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum Withheld {
    /// The metric is a total, and the runs differ in length or work.
    UnequalRuns,
    /// Some run had nothing to measure.
    Undefined,
    /// Fewer than two protocols answered enough to be judged.
    Failures,
}

/// How far the best are ahead of one rival.
#[derive(Debug, Clone, Serialize)]
pub(crate) struct Lead {
    /// Those of the best that beat it.
    pub by: Vec<String>,
    /// The nearest of them minus the rival, at [`winner_confidence`].
    #[serde(flatten)]
    pub estimate: Estimate,
    /// That over the rival's mean, unless it is zero.
    pub ratio: Option<f64>,
    /// The ends of that ratio's interval, at the same confidence.
    pub ratio_low: Option<f64>,
    pub ratio_high: Option<f64>,
}

/// Bonferroni's level for a lead over every rival. Each test errs on one side, at most
/// 2.5% / (k - 1) of the time. So a protocol that none truly beats is left out of the best at most
/// 2.5% of the time, and the chance of naming a winner that is not the best stays within 5%.
pub(crate) fn winner_confidence(protocols: usize) -> f64 {
    1.0 - (1.0 - CONFIDENCE) / (protocols.max(2) - 1) as f64
}

impl Verdict {
    pub fn of(metric: &Metric, all: &[Contender]) -> Self {
        let (failing, contenders): (Vec<&Contender>, Vec<&Contender>) =
            all.iter().partition(|(_, runs)| distorts(metric, runs));
        let mut verdict = Self { not_judged: names(&failing), ..Self::default() };
        verdict.withheld = match contenders.len() < 2 && !failing.is_empty() {
            true => Some(Withheld::Failures),
            false => reason_to_withhold(metric, &contenders),
        };
        if verdict.withheld.is_some() {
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
            let Some(least) = leads.into_iter().min_by(|a, b| size(a).total_cmp(&size(b))) else {
                continue;
            };
            verdict.beats.insert(rival.0.clone(), Lead { by: names(&ahead), ..least });
            verdict.note_caveats(metric, &ahead, rival);
        }
        if all.len() > 1 && verdict.beats.len() == all.len() - 1 {
            verdict.winner = verdict.best.first().cloned();
            let leads = verdict.beats.iter().map(|(rival, lead)| (rival.clone(), lead.estimate));
            verdict.leads = leads.collect();
        }
        verdict
    }

    /// The measures of quality by which the best do worse than a rival that they beat.
    pub fn caveats(&self) -> impl Iterator<Item = Metric> {
        let rivals = [
            &self.fails_more_than,
            &self.misses_more_than,
            &self.errs_more_than,
            &self.staler_than,
        ];
        let caveats = Metric::QUALITY.into_iter().zip(rivals);
        caveats.filter(|(_, rivals)| !rivals.is_empty()).map(|(quality, _)| quality)
    }

    fn note_caveats(&mut self, metric: &Metric, ahead: &[&Contender], (name, rival): &Contender) {
        let lists = [
            &mut self.fails_more_than,
            &mut self.misses_more_than,
            &mut self.errs_more_than,
            &mut self.staler_than,
        ];
        for (quality, list) in Metric::QUALITY.iter().zip(lists) {
            let mut extras = ahead.iter().filter_map(|own| paired(quality, own.1, rival));
            if extras.any(|extra| extra.is_positive()) {
                list.push(name.clone());
            }
        }
        if metric.basis == Basis::Time && ahead.iter().any(|own| has_lighter_load(own.1, rival)) {
            self.lighter_load_than.push(name.clone());
        }
    }
}

fn names(contenders: &[&Contender]) -> Vec<String> {
    contenders.iter().map(|(name, _)| name.clone()).collect()
}

fn mean(metric: &Metric, runs: &[Run]) -> Option<f64> {
    Some(values(metric, runs)?.iter().sum::<f64>() / runs.len() as f64)
}

/// A protocol that cannot be held against the others is beaten by none, and would pass for best.
fn reason_to_withhold(metric: &Metric, contenders: &[&Contender]) -> Option<Withheld> {
    let points: Vec<&[Run]> = contenders.iter().map(|(_, runs)| *runs).collect();
    if metric.basis == Basis::Total && !are_even(&points) {
        return Some(Withheld::UnequalRuns);
    }
    points.iter().any(|runs| lower_bounds(metric, runs).is_none()).then_some(Withheld::Undefined)
}

/// `own` minus `rival`, if `own` beats it: clearly, and by at least [`TIE_MARGIN`].
fn lead(metric: &Metric, own: &[Run], rival: &[Run], confidence: f64) -> Option<Lead> {
    // A lifetime cut short understates the lead. A rival's would overstate it, so those must be whole.
    let (mut ours, theirs) = (lower_bounds(metric, own)?, values(metric, rival)?);
    let clear_lead = |ours: &[f64]| {
        let estimate = Estimate::at(confidence, &differences(ours, &theirs))?;
        let ratio = linearised_change(ours, &theirs).and_then(|own| Estimate::at(confidence, &own));
        let is_clear =
            if metric.goal == Goal::Most { estimate.is_positive() } else { estimate.is_negative() };
        let is_tie = ratio.is_some_and(|ratio| ratio.mean.abs() < TIE_MARGIN);
        (is_clear && !is_tie).then(|| Lead {
            by: Vec::new(),
            estimate,
            ratio: ratio.map(|ratio| ratio.mean),
            ratio_low: ratio.and_then(|ratio| ratio.low),
            ratio_high: ratio.and_then(|ratio| ratio.high),
        })
    };
    let lead = clear_lead(&ours)?;
    if metric.basis == Basis::Total {
        // What little the runs differ by must not be what makes the lead.
        for (total, (run, other)) in ours.iter_mut().zip(own.iter().zip(rival)) {
            *total *= head_start(&run.summary, &other.summary);
        }
        clear_lead(&ours)?;
    }
    Some(lead)
}

/// A slow protocol in a closed loop is asked less often, and so is one whose nodes have died.
fn has_lighter_load(own: &[Run], rival: &[Run]) -> bool {
    let is_clear = paired(&Metric::LOAD, own, rival).is_some_and(|extra| extra.is_negative());
    let means = mean(&Metric::LOAD, own).zip(mean(&Metric::LOAD, rival));
    is_clear && means.is_some_and(|(own, rival)| own * (1.0 + TOLERANCE) < rival)
}
