//! Saying where runs were overloaded or unequal, had not settled, or never filled a cache.

use motecache_results::Summary;

use crate::analysis::evenness::{
    DELIVERED, LENGTH, TOLERANCE, are_cut_unevenly, are_even, ran_until_steady,
};
use crate::analysis::words::{list, number};
use crate::analysis::{Run, Study};

type Trait = fn(&Summary) -> bool;

pub(crate) const UNSETTLED: Trait = |run| run.settling.as_ref().is_some_and(|found| !found.settled);
const TOO_SHORT: Trait = |run| run.window.is_some() && run.settling.is_none();
const UNFILLED: Trait = |run| run.caches.is_some_and(|caches| !caches.filled);

pub(crate) fn run_notes(study: &Study) -> impl Iterator<Item = String> {
    let unsettled = by_protocol(study, |protocol| count(study, protocol, UNSETTLED)).map(|runs| {
        let found = study.runs.iter().filter_map(|run| run.summary.settling.as_ref());
        let midpoints: Vec<f64> = found.filter(|s| !s.settled).map(|s| s.midpoint_s).collect();
        let midpoint_s = midpoints.iter().sum::<f64>() / midpoints.len() as f64;
        let advice = match study.runs[0].summary.steady_duration_s {
            Some(_) => "Raise workload.requests_per_node or workload.duration_s, and set \
                        run.stop_when=steady"
                .to_owned(),
            None => format!("Try run.warmup_s={midpoint_s:.0} and longer runs"),
        };
        format!("Not settled in {runs}, so the figures depend on the runs' length. {advice}.")
    });
    let too_short = by_protocol(study, |protocol| count(study, protocol, TOO_SHORT))
        .map(|runs| format!("Too few answers to tell whether {runs} had settled."));
    let unfilled = by_protocol(study, |protocol| count(study, protocol, UNFILLED)).map(|runs| {
        format!(
            "No cache filled in {runs}, so eviction played no part there. Lower cache.bytes or \
             cache.sink_bytes, or raise items.ttl_s."
        )
    });
    let others = [warmup_note(&study.runs), unsettled, too_short, unfilled];
    overload_note(study)
        .into_iter()
        .chain(evenness_notes(study))
        .chain(others.into_iter().flatten())
}

pub(crate) fn unsettled_runs(study: &Study) -> usize {
    (0..study.design.protocols.len()).map(|protocol| count(study, protocol, UNSETTLED)).sum()
}

/// How many of a protocol's runs have the trait. A test errs now and then, so they count as none
/// unless they make up a third of the runs at some setting.
fn count(study: &Study, protocol: usize, has: Trait) -> usize {
    let count = |first| study.runs(first + protocol).iter().filter(|run| has(&run.summary)).count();
    let counts: Vec<usize> = study.design.first_points().map(count).collect();
    if counts.iter().any(|count| 3 * count >= study.design.seeds) { counts.iter().sum() } else { 0 }
}

/// Such as `8 of 10 runs of hybrid and 10 of nicoca`.
fn by_protocol(study: &Study, count: impl Fn(usize) -> usize) -> Option<String> {
    let (design, protocols) = (&study.design, study.design.protocols.len());
    let mut parts = Vec::new();
    for protocol in 0..protocols {
        let found = count(protocol);
        if found > 0 {
            let whole = format!(" of {} runs", study.runs.len() / protocols);
            let whole = if parts.is_empty() { &whole } else { "" };
            parts.push(format!("{found}{whole} of {}", design.contender(protocol)));
        }
    }
    (!parts.is_empty()).then(|| list(&parts))
}

pub(crate) fn overloaded_runs(study: &Study) -> usize {
    study.runs.iter().filter(|run| run.summary.overload.is_some()).count()
}

/// Even one overloaded run moves the means, so all of them count.
fn overload_note(study: &Study) -> Option<String> {
    let design = &study.design;
    let at = |point| {
        let summaries = study.runs(point).iter().map(|run| &run.summary);
        summaries.filter_map(move |run| Some((point, run.seed, run.overload.as_ref()?)))
    };
    let runs = by_protocol(study, |protocol| {
        design.first_points().flat_map(|first| at(first + protocol)).count()
    })?;
    let all = (0..design.points()).flat_map(at);
    let (point, seed, worst) = all.max_by(|a, b| a.2.failed_ratio.total_cmp(&b.2.failed_ratio))?;
    Some(format!(
        "Overloaded in {runs}, where latency leaves out the requests that failed. In the worst \
         ({}, seed {seed}), {}.",
        design.describe(point),
        worst.sentences().join("; ")
    ))
}

pub(crate) fn includes_warmup(runs: &[Run]) -> bool {
    runs.iter().all(|run| run.summary.requests.in_warmup == 0)
}

fn warmup_note(runs: &[Run]) -> Option<String> {
    let requests = || runs.iter().map(|run| &run.summary.requests);
    let left_out: u64 = requests().map(|requests| requests.in_warmup).sum();
    let all = left_out + requests().map(|requests| requests.issued).sum::<u64>();
    (left_out > 0).then(|| {
        format!(
            "{left_out} of {all} requests began in the warm-up and are left out. Only totals and \
             lifetimes still hold it."
        )
    })
}

fn evenness_notes(study: &Study) -> Vec<String> {
    let design = &study.design;
    let mut notes = Vec::new();
    if ran_until_steady(&study.runs) {
        return notes;
    }
    if let Some(first) = design.first_points().find(|first| !are_even(&study.rivals(*first))) {
        let describe = |(point, runs): (usize, &[Run])| {
            let mean = |extent: fn(&Summary) -> f64| {
                number(runs.iter().map(|run| extent(&run.summary)).sum::<f64>() / runs.len() as f64)
            };
            let things = if runs[0].summary.region.is_some() { "readings" } else { "answers" };
            let name = design.contender(point);
            format!("{name} gave {} {things} in {} s", mean(DELIVERED), mean(LENGTH))
        };
        let means: Vec<String> = (first..).zip(study.rivals(first)).map(describe).collect();
        let place = match design.axes.is_empty() {
            true => String::new(),
            false => format!(" at {}", design.describe_setting(first)),
        };
        notes.push(format!(
            "Totals are not judged where runs of one seed differ by over {:.0}% in length or work: \
             read the figures per answer, and power. On average{place}, {}.",
            100.0 * TOLERANCE,
            list(&means)
        ));
    }
    if design.first_points().any(|first| are_cut_unevenly(&study.rivals(first))) {
        notes.push(
            "Runs ended at different times, so hits, latency and rates cover different spans, and a \
             longer run has warmer caches. For one span, set a workload.duration_s that all outlive."
                .to_owned(),
        );
    }
    notes
}
