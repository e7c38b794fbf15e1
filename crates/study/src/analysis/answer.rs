//! A study's answer in a few sentences: who is fastest, who is thriftiest, and what to beware of.

use std::collections::{BTreeMap, BTreeSet};

use crate::analysis::comparison::Comparison;
use crate::analysis::evenness::{are_cut_unevenly, are_even, ran_until_steady};
use crate::analysis::failures::reason_not_judged;
use crate::analysis::metric::Goal;
use crate::analysis::power_notes::mostly_idles;
use crate::analysis::run_notes::{includes_warmup, overloaded_runs, unsettled_runs};
use crate::analysis::verdict::{Verdict, Withheld};
use crate::analysis::words::{list, percent, sentence};
use crate::analysis::{Figure, Metric, Run, Study, TIE_MARGIN};

/// Stale answers are named from this share on, even if all have them.
pub(crate) const NOTABLE_SHARE: f64 = 0.01;
/// A sweep's sentence names no more outcomes than this.
const MAX_OUTCOMES: usize = 3;

/// Each setting's first point and comparison.
type Settings = [(usize, Comparison)];

impl Study {
    /// What the study found, in a few sentences. Failures come first.
    pub fn answer(&self) -> Vec<String> {
        let settings = self.comparisons();
        let (costs, has_verdicts) = (self.costs(settings), self.has_verdicts());
        let clause = |metric: &Metric| match (settings, has_verdicts) {
            (_, false) => format!("{} {}", metric.name, self.extremes(metric)),
            ([(_, only)], true) => format!("on {}, {}", metric.name, outcome(metric, only)),
            (_, true) => format!("on {}, {}", metric.name, self.outcomes(metric, settings)),
        };
        let mut latency = clause(&Metric::LATENCY);
        if self.design.seeds == 1 && self.design.protocols.len() > 1 {
            latency = format!("one seed cannot show which protocol is best; {latency}");
        }
        let cost = costs.iter().map(clause).collect::<Vec<_>>().join("; ");
        let findings = match settings {
            [(_, only)] if has_verdicts => with_failures(only, [latency, cost]),
            _ => vec![latency, cost],
        };
        let caveats = self.caveats(&[&[Metric::LATENCY], &costs[..]].concat(), settings);
        let caveats = (!caveats.is_empty()).then(|| format!("but {}", caveats.join("; ")));
        let sentences = self.failure_sentences().chain(findings).chain(caveats);
        sentences.map(|text| sentence(&text)).collect()
    }

    /// The measure of energy that suits the runs, and of lifetime if that tells protocols apart.
    fn costs(&self, settings: &Settings) -> Vec<Metric> {
        // Idle listening is paid for by the second, however many answers there are.
        let idles = self.runs.iter().all(|run| mostly_idles(&run.summary));
        let energy = match (idles, self.has_windows()) {
            (true, _) => Metric::POWER,
            (false, true) => Metric::ENERGY_PER_ANSWER,
            (false, false) => Metric::ENERGY,
        };
        let decides = |metric: &Metric| {
            settings.iter().any(|(_, found)| !found.verdicts[metric.key()].beats.is_empty())
        };
        let mut lifetimes =
            [Metric::FIRST_DEATH].into_iter().chain(idles.then_some(Metric::PROJECTED_LIFETIME));
        [energy].into_iter().chain(lifetimes.find(decides)).collect()
    }

    /// Where no protocol can be called best: the lowest and the highest mean.
    fn extremes(&self, metric: &Metric) -> String {
        let design = &self.design;
        let mean = |point| Some((Figure::of(metric, self.runs(point)).estimate()?.mean, point));
        let mut means: Vec<(f64, usize)> = (0..design.points()).filter_map(mean).collect();
        means.sort_by(|a, b| a.0.total_cmp(&b.0));
        let at = |(mean, point): (f64, usize)| {
            format!("{} ({})", metric.text(mean), design.describe(point))
        };
        match means[..] {
            [] => "is undefined, as runs had nothing to measure".to_owned(),
            [only] => format!("is {}", at(only)),
            [low, .., high] => format!("goes from {} to {}", at(low), at(high)),
        }
    }

    /// Who is best at how many of a sweep's settings.
    fn outcomes(&self, metric: &Metric, settings: &Settings) -> String {
        let mut groups: BTreeMap<String, Vec<(usize, &Verdict)>> = BTreeMap::new();
        for (point, comparison) in settings {
            let verdict = &comparison.verdicts[metric.key()];
            let who = match verdict.withheld {
                Some(Withheld::Failures) => "failures leave no verdict".to_owned(),
                Some(_) => "there is no verdict".to_owned(),
                None if verdict.beats.is_empty() => format!("{} tie", list(&verdict.best)),
                None => who_is_best(verdict),
            };
            groups.entry(who).or_default().push((*point, verdict));
        }
        let mut groups = Vec::from_iter(groups);
        groups.sort_by_key(|(_, found)| (std::cmp::Reverse(found.len()), found[0].0));
        let describe = |(who, found): &(String, Vec<(usize, &Verdict)>)| {
            let place = match found[..] {
                _ if found.len() == settings.len() => "every setting".to_owned(),
                [(point, _)] => self.design.describe_setting(point),
                _ => format!("{} of {} settings", found.len(), settings.len()),
            };
            format!("{who} at {place}{}", least_leads(found.iter().map(|(_, verdict)| *verdict)))
        };
        let mut clauses: Vec<String> = groups.iter().take(MAX_OUTCOMES).map(describe).collect();
        if groups.len() > MAX_OUTCOMES {
            clauses.push("the table has the rest".to_owned());
        }
        clauses.join("; ")
    }

    fn caveats(&self, named: &[Metric], settings: &Settings) -> Vec<String> {
        let has_led = |quality: &Metric| {
            [Metric::FAILED.key(), Metric::MISSING.key()].contains(&quality.key())
                && !self.notable_points(quality).is_empty()
        };
        let qualities = Metric::QUALITY.iter().filter(|quality| !has_led(quality));
        let weighed: Vec<String> =
            qualities.filter_map(|quality| price(quality, named, settings)).collect();
        let mut verdicts = settings.iter().flat_map(|(_, found)| found.verdicts_on(named));
        let at_some_setting = |holds: fn(&[&[_]]) -> bool| {
            settings.iter().any(|(point, _)| holds(&self.rivals(*point)))
        };
        let uneven = match at_some_setting(are_cut_unevenly) {
            true => {
                "the runs ended at different times, so totals are not judged and latency covers \
                     different spans"
            }
            false => "the runs differ in length or work, so totals are not judged",
        };
        let (unsettled, erratic) = (unsettled_runs(self), erratic(named, settings));
        let overloaded = overloaded_runs(self);
        let collects = |run: &Run| run.summary.events.contains_key("readings_taken");
        let caveats = [
            (overloaded > 0, format!("{overloaded} of {} runs overloaded the channel", self.runs.len())),
            (
                self.runs.iter().any(collects) && self.design.protocols.len() > 1,
                "only c3s also collected readings in rounds, which protocols.c3s.round_s=0 turns off"
                    .to_owned(),
            ),
            (!erratic.is_empty(), format!("only a wide spread keeps {} among the best", list(&erratic))),
            (!weighed.is_empty(), format!("weigh {}", list(&weighed))),
            (
                verdicts.any(|verdict| !verdict.lighter_load_than.is_empty()),
                "the best also carried fewer requests a second".to_owned(),
            ),
            (!ran_until_steady(&self.runs) && at_some_setting(|rivals| !are_even(rivals)), uneven.to_owned()),
            (unsettled > 0, match includes_warmup(&self.runs) {
                true => "the figures include the warm-up".to_owned(),
                false => format!("{unsettled} of {} runs had not settled", self.runs.len()),
            }),
        ];
        caveats.into_iter().filter(|(applies, _)| *applies).map(|(_, text)| text).collect()
    }
}

/// The `findings` of a comparison, with the protocols that failures keep out of them.
fn with_failures(comparison: &Comparison, findings: [String; 2]) -> Vec<String> {
    let Verdict { not_judged, withheld, .. } = &comparison.verdicts[Metric::LATENCY.key()];
    let reason = format!("{} under {}", reason_not_judged(), list(not_judged));
    if *withheld == Some(Withheld::Failures) {
        return vec![format!("there is no verdict on latency or energy, as {reason}")];
    }
    let left_out =
        (!not_judged.is_empty()).then(|| format!("only the others are judged, as {reason}"));
    left_out.into_iter().chain(findings).collect()
}

fn who_is_best(verdict: &Verdict) -> String {
    let verb = if verdict.best.len() == 1 { "is best" } else { "tie for best" };
    format!("{} {verb}", list(&verdict.best))
}

/// Who is best at one setting, and whom they beat by how much.
fn outcome(metric: &Metric, comparison: &Comparison) -> String {
    let verdict = &comparison.verdicts[metric.key()];
    if verdict.withheld.is_some() {
        return "there is no verdict, as the runs cannot be compared".to_owned();
    }
    let figures = verdict.best.iter().map(|name| comparison.figure(name, metric).brief(metric));
    let figures = list(&figures.collect::<Vec<_>>());
    if verdict.beats.is_empty() {
        return format!(
            "{} tie ({figures}), with no clear lead of {:.0}% or more",
            list(&verdict.best),
            100.0 * TIE_MARGIN
        );
    }
    let mut beaten = Vec::from_iter(&verdict.beats);
    beaten.sort_by(|a, b| a.1.estimate.mean.abs().total_cmp(&b.1.estimate.mean.abs()));
    // Rivals by those that beat them.
    let mut margins: BTreeMap<&[String], Vec<String>> = BTreeMap::new();
    for (rival, lead) in beaten {
        let margin = lead.ratio.map_or_else(|| metric.text(lead.estimate.mean.abs()), percent);
        margins.entry(&lead.by).or_default().push(format!("{rival} by {margin}"));
    }
    let mut text = format!("{} ({figures})", who_is_best(verdict));
    if let Some(margins) = margins.remove(&verdict.best[..]) {
        text += &format!(", beating {}", list(&margins));
    }
    for (some, margins) in margins {
        let verb = if some.len() == 1 { "beats" } else { "beat" };
        text += &format!("; of them, {} {verb} {}", list(some), list(&margins));
    }
    text
}

/// Those of the best whose mean is worse than that of a rival which is beaten.
fn erratic(named: &[Metric], settings: &Settings) -> Vec<String> {
    let mut erratic = BTreeSet::new();
    for (_, comparison) in settings {
        for metric in named {
            let Some(verdict) = comparison.verdicts.get(metric.key()) else { continue };
            let is_behind = |own: &str, rival: &str| {
                let means = comparison.mean(own, metric).zip(comparison.mean(rival, metric));
                means.is_some_and(|(a, b)| if metric.goal == Goal::Most { a < b } else { a > b })
            };
            let trails = |own: &&String| verdict.beats.keys().any(|rival| is_behind(own, rival));
            erratic.extend(verdict.best.iter().filter(trails));
        }
    }
    erratic.into_iter().cloned().collect()
}

/// The range of the leads over the nearest beaten rival, in brackets.
fn least_leads<'a>(verdicts: impl Iterator<Item = &'a Verdict>) -> String {
    let least = |verdict: &Verdict| {
        verdict.beats.values().filter_map(|lead| lead.ratio).map(f64::abs).reduce(f64::min)
    };
    let leads: Vec<f64> = verdicts.filter_map(least).collect();
    let ends = [f64::min, f64::max].map(|end| leads.iter().copied().reduce(end).map(percent));
    match ends {
        [Some(low), Some(high)] if low == high => format!(" ({low} ahead of the next)"),
        [Some(low), Some(high)] => format!(" ({low} to {high} ahead of the next)"),
        _ => String::new(),
    }
}

/// What those that are best by the `named` metrics lose in `quality`, if that is worth a word.
fn price(quality: &Metric, named: &[Metric], settings: &Settings) -> Option<String> {
    let least_notable = if quality.key() == Metric::ERROR.key() { 0.0 } else { NOTABLE_SHARE };
    let mut worst: BTreeMap<&String, f64> = BTreeMap::new();
    for (_, comparison) in settings {
        for verdict in comparison.verdicts_on(named) {
            let is_caveat = verdict.caveats().any(|caveat| caveat.key() == quality.key());
            for name in &verdict.best {
                let mean = comparison.mean(name, quality).unwrap_or(0.0);
                if mean > 0.0 && (is_caveat || mean >= least_notable) {
                    let most = worst.entry(name).or_default();
                    *most = most.max(mean);
                }
            }
        }
    }
    let up_to = if settings.len() > 1 { "up to " } else { "" };
    let figure = |(name, mean): (&&String, &f64)| format!("{name} {up_to}{}", quality.text(*mean));
    let mut figures: Vec<String> = worst.iter().map(figure).collect();
    if let [(_, only)] = settings {
        let others = only.protocols.iter().map(|entry| &entry.protocol);
        let others = others.filter(|name| !worst.contains_key(name));
        let means = others.filter_map(|name| Some((name, only.mean(name, quality)?)));
        let least = means.min_by(|a, b| a.1.total_cmp(&b.1));
        figures.extend(least.map(|(name, mean)| figure((&name, &mean))));
    }
    (!worst.is_empty()).then(|| format!("{} ({})", quality.name, figures.join(", ")))
}
