//! Protocols against each other at one setting.

use std::collections::BTreeMap;

use motecache_engine::Stack;
use serde::Serialize;

use crate::estimate::{CONFIDENCE, differences};
use crate::figure::{lower_bounds, values};
use crate::metric::Goal;
use crate::{Estimate, Figure, Metric, Run};

/// A protocol's name, and its runs by seed.
pub(crate) type Contender<'a> = (String, &'a [Run]);

#[derive(Debug, Serialize)]
pub(crate) struct Comparison {
    pub protocols: Vec<ProtocolFigures>,
    pub differences: Vec<Difference>,
    /// By metric, for those that have a better end.
    pub verdicts: BTreeMap<&'static str, Verdict>,
}

#[derive(Debug, Serialize)]
pub(crate) struct ProtocolFigures {
    pub protocol: String,
    /// The same at every seed.
    pub stack: Stack,
    pub metrics: BTreeMap<&'static str, Figure>,
}

/// `protocol` minus `baseline`, seed by seed.
#[derive(Debug, Serialize)]
pub(crate) struct Difference {
    pub metric: &'static str,
    pub protocol: String,
    pub baseline: String,
    #[serde(flatten)]
    pub estimate: Estimate,
}

#[derive(Debug, Default, Serialize)]
pub(crate) struct Verdict {
    pub winner: Option<String>,
    /// The winner minus each rival, at [`winner_confidence`].
    pub leads: BTreeMap<String, Estimate>,
    /// Rivals that fail fewer requests than the winner, which may be why it won.
    pub fails_more_than: Vec<String>,
}

/// Bonferroni's level for a lead over every rival. It keeps the chance of naming a winner that is
/// not the best within 5%: each of k protocols errs on one side, at most 2.5% / (k - 1) of the time.
pub(crate) fn winner_confidence(protocols: usize) -> f64 {
    1.0 - (1.0 - CONFIDENCE) / (protocols.max(2) - 1) as f64
}

impl Comparison {
    pub fn of(contenders: &[Contender]) -> Self {
        let entry = |(name, runs): &Contender| ProtocolFigures {
            protocol: name.clone(),
            stack: runs[0].summary.stack.clone(),
            metrics: Metric::ALL.iter().map(|m| (m.key(), Figure::of(m, runs))).collect(),
        };
        let mut differences = Vec::new();
        for metric in &Metric::ALL {
            for (place, baseline) in contenders.iter().enumerate() {
                differences.extend(contenders[place + 1..].iter().filter_map(|contender| {
                    Some(Difference {
                        metric: metric.key(),
                        protocol: contender.0.clone(),
                        baseline: baseline.0.clone(),
                        estimate: paired(metric, contender.1, baseline.1)?,
                    })
                }));
            }
        }
        let judged = Metric::ALL.iter().filter(|metric| metric.goal != Goal::Neither);
        let verdict = |metric| {
            (0..contenders.len())
                .find_map(|place| win(metric, contenders, place))
                .unwrap_or_default()
        };
        Self {
            protocols: contenders.iter().map(entry).collect(),
            differences,
            verdicts: judged.map(|metric| (metric.key(), verdict(metric))).collect(),
        }
    }
}

fn paired(metric: &Metric, first: &[Run], second: &[Run]) -> Option<Estimate> {
    Estimate::paired(&values(metric, first)?, &values(metric, second)?)
}

/// The verdict for the contender at `place`, if it beats every rival.
fn win(metric: &Metric, contenders: &[Contender], place: usize) -> Option<Verdict> {
    let (name, runs) = &contenders[place];
    // A lifetime cut short understates the lead. A rival's would overstate it, so those must be whole.
    let own = lower_bounds(metric, runs)?;
    let confidence = winner_confidence(contenders.len());
    let mut verdict = Verdict { winner: Some(name.clone()), ..Verdict::default() };
    for (rival, rival_runs) in contenders.iter().filter(|(other, _)| other != name) {
        let lead = Estimate::at(confidence, &differences(&own, &values(metric, rival_runs)?))?;
        if !(if metric.goal == Goal::Most { lead.is_positive() } else { lead.is_negative() }) {
            return None;
        }
        verdict.leads.insert(rival.clone(), lead);
        if paired(&Metric::FAILED, runs, rival_runs).is_some_and(|extra| extra.is_positive()) {
            verdict.fails_more_than.push(rival.clone());
        }
    }
    (!verdict.leads.is_empty()).then_some(verdict)
}
