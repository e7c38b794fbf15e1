//! The recommendation in a few sentences.

use std::ops::RangeInclusive;

use motecache_results::NOTABLE_FAILED_RATIO;

use super::criteria::{Objective, Requirement};
use super::evaluation::Evaluation;
use super::recommendation::Recommendation;
use super::sensitivity::CaseOutcome;
use crate::report::{applicable, distinct, list, number, percent, row, sentence};
use crate::statistics::{
    Estimate, Metric, NOTABLE_SHARE, TIE_MARGIN, TOLERANCE, estimate_text, failure_causes,
    is_biased_by_failures, is_unsettled, min_max, reason_not_judged,
};

/// Another protocol is named as a runner-up if it is at most this far behind the choice.
const RUNNER_UP_MARGIN: f64 = 0.05;
/// A rejected candidate is named if its gain is at least this, and its excess is in the range below.
const NEAR_MISS_GAIN: f64 = 0.1;
const NEAR_BOUND: RangeInclusive<f64> = -0.15..=0.05;

impl Recommendation {
    /// What to deploy, how long it lasts, what a cache gains, and the caveats.
    pub fn answer(&self) -> Vec<String> {
        let findings = row!(self.failures(), [self.decision()], self.lifetime(), self.gain());
        let details = row!(self.runners_up(), self.near_miss(), self.robustness(), self.caveats());
        findings.iter().chain(&details).map(|text| sentence(text)).collect()
    }

    fn failures(&self) -> Option<String> {
        let failed =
            self.choice.mean(&Metric::FAILED).filter(|share| *share >= NOTABLE_FAILED_RATIO)?;
        let (share, causes) = (percent(failed), failure_causes(&self.choice.runs));
        Some(format!("even with the best candidate, {share} of requests fail, owing to {causes}"))
    }

    fn decision(&self) -> String {
        let (choice, criteria) = (&self.choice, &self.criteria);
        let (what, violations) = (choice.describe(), choice.violations(criteria));
        if choice.meets(criteria) {
            let limits = choice.against_limits(criteria.requirements.iter().collect());
            format!("use {what}. It meets the requirements: {limits}")
        } else if self.was_feasible_in_search {
            format!(
                "the search chose {what}, but on fresh seeds it misses the requirements: {violations}. \
                 Search again with tighter ones"
            )
        } else {
            format!(
                "nothing that was tried meets the requirements. The nearest is {what}: {violations}"
            )
        }
    }

    fn lifetime(&self) -> Option<String> {
        let metric = Metric::PROJECTED_LIFETIME;
        let estimate = self.choice.aggregate(&metric).estimate()?;
        let in_days = |seconds: f64| number(seconds * metric.unit.scale);
        // Seeds may agree to more digits than are meaningful for a battery.
        let days = match estimate.margin().is_some_and(|margin| margin > estimate.mean / 1e3) {
            true => estimate_text(&estimate, metric.unit, ""),
            false => in_days(estimate.mean),
        };
        // The interval is that of the mean, but a deployment is a single sample.
        let (min, max) = min_max(metric.defined_values(&self.choice.runs))?;
        let [min, max] = [min, max].map(in_days);
        let mut text = format!(
            "the first battery is projected to run out after {days} days; single seeds give {min} to {max}"
        );
        if let Some(latency) = self.choice.mean(&Metric::LATENCY) {
            text += &format!(". An answer takes {} on average", Metric::LATENCY.text(latency));
        }
        Some(text)
    }

    fn gain(&self) -> Option<String> {
        let (with, without) = self.with_and_without()?;
        let (choice, rival, criteria) = (&self.choice, self.rival.as_ref()?, &self.criteria);
        let schedule = Some(rival.schedule()).filter(|own| *own != choice.schedule());
        let other = match (rival.caches(), schedule) {
            (true, None) => format!("the best cache ({})", rival.protocol),
            (true, Some(schedule)) => format!("the best cache ({} on {schedule})", rival.protocol),
            (false, None) => "the best without a cache".to_owned(),
            (false, Some(schedule)) => format!("the best without a cache (on {schedule})"),
        };
        let (goal, gain) = (criteria.objective.metric(), self.cache_gain());
        let is_biased = self.finalists().any(|own| is_biased_by_failures(&goal, &own.runs));
        let mut text = match gain {
            _ if is_biased => {
                format!("the choice is not compared with {other}, as {}", reason_not_judged())
            }
            Some(gain) if gain.mean.abs() < TIE_MARGIN => {
                format!("the choice ties with {other}: they differ by {}", gain_text(&gain))
            }
            Some(gain) if choice.caches() => {
                format!("the choice {} than {other}", self.better_by(&gain))
            }
            Some(gain) => format!("{other} {} than the choice", self.better_by(&gain)),
            None => format!(
                "the choice cannot be compared with {other}, as some runs had nothing to measure"
            ),
        };
        let is_clear = gain.is_some_and(|gain| gain.is_clear_gain());
        let violations =
            format!(". The rival misses the requirements: {}", rival.violations(criteria));
        text += match (choice.caches(), is_clear) {
            _ if !rival.meets(criteria) => &violations,
            _ if !choice.meets(criteria) => ". On these seeds, the rival meets the requirements",
            _ if is_biased => "",
            (true, true) => "",
            (true, false) => {
                ". The gain is not significant on fresh seeds, so not caching may be as good"
            }
            (false, true) => {
                ". On the search's seeds, that gain was not significant enough to choose it"
            }
            (false, false) => {
                ". That is no clear gain, and on a tie the recommendation is not to cache"
            }
        };
        let loads = with.mean(&Metric::LOAD).zip(without.mean(&Metric::LOAD));
        if loads.is_some_and(|(with, without)| (with - without).abs() > TOLERANCE * without) {
            text += ". The two carried different loads, as slow answers delay requests in a closed loop";
        }
        Some(text)
    }

    /// Each searched candidate with its gain over the choice, the best first.
    fn alternatives(&self) -> Vec<(&Evaluation, Estimate)> {
        let gains = self.searched.iter().filter_map(|own| Some((own, self.gain_over_choice(own)?)));
        let mut all = Vec::from_iter(gains);
        all.sort_by(|a, b| b.1.mean.total_cmp(&a.1.mean));
        all
    }

    /// The other caching protocols that are about as good.
    fn runners_up(&self) -> Option<String> {
        let mut close = self.alternatives();
        close.retain(|(own, _)| own.caches() && own.protocol != self.choice.protocol);
        close.retain(|(own, gain)| gain.mean >= -RUNNER_UP_MARGIN && own.meets(&self.criteria));
        let names = list(distinct(close.iter().map(|(own, _)| &own.protocol)));
        let margin = 100.0 * RUNNER_UP_MARGIN;
        let text = format!("on the search's seeds, {names} came within {margin:.0}% of the choice");
        (self.choice.caches() && !names.is_empty()).then_some(text)
    }

    /// The best candidate that was rejected for being too near a bound. Requirements are seldom
    /// exact, so the user may prefer it.
    fn near_miss(&self) -> Option<String> {
        self.alternatives().into_iter().find_map(|(other, gain)| {
            let excess = |own: &Requirement| own.mean_excess(&other.runs);
            let mut near = Vec::from_iter(&self.criteria.requirements);
            near.retain(|own| excess(own) >= *NEAR_BOUND.start());
            let is_near = !near.is_empty() && near.iter().all(|own| NEAR_BOUND.contains(&excess(own)));
            (is_near && gain.is_positive() && gain.mean >= NEAR_MISS_GAIN).then(|| {
                let (what, gain, limits) = (other.describe(), self.better_by(&gain), other.against_limits(near));
                format!(
                    "on the search's seeds, another candidate {gain}: {what}. But it is too near the \
                     limit to be safe: {limits}"
                )
            })
        })
    }

    /// Such as `lasts 12% ± 3% longer`.
    fn better_by(&self, gain: &Estimate) -> String {
        let (verb, better, worse) = match self.criteria.objective {
            Objective::Lifetime => ("lasts", "longer", "less"),
            Objective::Latency => ("answers", "sooner", "later"),
        };
        format!("{verb} {} {}", gain_text(gain), if gain.mean < 0.0 { worse } else { better })
    }

    /// The outcomes of the sensitivity cases.
    fn robustness(&self) -> Option<String> {
        let beaten = format!("is beaten by {}", self.rival.as_ref().map_or("", Evaluation::name));
        let outcomes = [
            (CaseOutcome::Holds, "holds"),
            (CaseOutcome::MissesRequirements, "misses the requirements"),
            (CaseOutcome::Beaten, &beaten),
            (CaseOutcome::NotChecked, "was not checked"),
        ];
        let clauses = row!(outcomes.into_iter().filter_map(|(outcome, verb)| {
            let cases =
                self.sensitivity.iter().filter(|case| case.outcome(&self.criteria) == outcome);
            let names = list(cases.map(|case| case.name));
            (!names.is_empty()).then(|| format!("{verb} with {names}"))
        }));
        (!clauses.is_empty()).then(|| format!("the choice {}", clauses.join("; it ")))
    }

    fn caveats(&self) -> Option<String> {
        let (choice, runs) = (&self.choice, self.choice.runs.len());
        let overloaded = choice.runs.iter().filter(|run| run.summary.overload.is_some()).count();
        let unsettled = choice.runs.iter().filter(|run| is_unsettled(&run.summary)).count();
        let [stale, error] = [Metric::STALE, Metric::ERROR].map(|m| choice.mean(&m).unwrap_or(0.0));
        let mean_error = Metric::ERROR.text(error);
        let partial =
            "time ran out before every setting had been tried (repeat the command to continue)";
        let settling = format!(
            "{unsettled} of {runs} runs had not settled, so longer runs may give other figures"
        );
        let ideal = "the firmware is ideal, so this advice is not for real firmware";
        let caveats = applicable([
            (choice.runs[0].summary.stack.firmware == "ideal", ideal),
            (!self.complete, partial),
            (stale >= NOTABLE_SHARE, &format!("{} of the answers are stale", percent(stale))),
            (error > 0.0, &format!("the readings have a mean error of {mean_error}")),
            (overloaded > 0, &format!("{overloaded} of {runs} runs overloaded the channel")),
            (3 * unsettled >= runs, &settling),
        ]);
        (!caveats.is_empty()).then(|| format!("note that {}", caveats.join("; ")))
    }
}

/// Such as `12% ± 3%`.
fn gain_text(gain: &Estimate) -> String {
    row!([percent(gain.mean)], gain.margin().map(percent)).join(" ± ")
}
