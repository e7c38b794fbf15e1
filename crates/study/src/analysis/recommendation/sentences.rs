//! The decision in plain words.

use motecache_results::Summary;

use super::alternatives::AS_GOOD;
use super::sensitivity::Survival;
use super::{Extent, Objective, Recommendation, Requirement, Tried};
use crate::analysis::answer::NOTABLE_SHARE;
use crate::analysis::evenness::TOLERANCE;
use crate::analysis::failures::{distorts, notable_causes, reason_not_judged};
use crate::analysis::figure::estimate_text;
use crate::analysis::run_notes::UNSETTLED;
use crate::analysis::words::{list, number, percent, sentence};
use crate::analysis::{Estimate, Metric, TIE_MARGIN};

impl Recommendation {
    /// What to deploy, how long it lasts, what a cache gains, and what to beware of.
    pub fn answer(&self) -> Vec<String> {
        let caveats = self.caveats();
        let caveats = (!caveats.is_empty()).then(|| format!("mind that {}", caveats.join("; ")));
        let parts = [
            self.failures(),
            Some(self.decision()),
            self.lifetime(),
            self.gain(),
            self.close_seconds(),
            self.near_miss(),
            self.survival(),
            caveats,
        ];
        parts.into_iter().flatten().map(|text| sentence(&text)).collect()
    }

    fn failures(&self) -> Option<String> {
        let causes = notable_causes(&self.choice.runs)?;
        let share = percent(self.choice.mean(&Metric::FAILED)?);
        Some(format!("under the best that was found, {share} of requests fail, owing to {causes}"))
    }

    fn decision(&self) -> String {
        let (choice, missed) = (&self.choice, self.choice.missed(&self.question));
        let what = describe(choice);
        match (missed.is_empty(), self.looked_fit) {
            (true, _) => {
                let all = Vec::from_iter(&self.question.requirements);
                format!(
                    "deploy {what}. It meets the requirements: {}",
                    against_limits(choice, &all)
                )
            }
            (false, true) => format!(
                "the search chose {what}, but on fresh seeds it misses the requirements: {}. \
                 Ask again with tighter ones",
                against_limits(choice, &missed)
            ),
            (false, false) => format!(
                "nothing that was tried meets the requirements. The nearest is {what}: {}",
                against_limits(choice, &missed)
            ),
        }
    }

    fn lifetime(&self) -> Option<String> {
        let metric = Metric::PROJECTED_LIFETIME;
        let estimate = self.choice.figure(&metric).estimate()?;
        // Seeds may agree to more digits than a battery deserves.
        let days = match estimate.margin().is_some_and(|margin| margin > estimate.mean / 1e3) {
            true => estimate_text(&estimate, &metric, ""),
            false => number(estimate.mean * metric.scale()),
        };
        // The interval is that of a mean, but a site is one draw.
        let each = || self.choice.summaries().filter_map(|run| metric.of(run));
        let [least, most] = [each().reduce(f64::min)?, each().reduce(f64::max)?]
            .map(|s| number(s * metric.scale()));
        let mut text = format!(
            "the first battery is projected to run out after {days} days; single seeds give {least} to {most}"
        );
        if let Some(latency) = self.choice.mean(&Metric::LATENCY) {
            text += &format!(". An answer takes {} on average", Metric::LATENCY.text(latency));
        }
        Some(text)
    }

    fn gain(&self) -> Option<String> {
        let (with, without) = self.with_and_without()?;
        let (rival, gain) = (self.rival.as_ref()?, self.cache_gain());
        let other = match (rival.caches, rival.schedule() == self.choice.schedule()) {
            (true, true) => format!("the best cache, {},", rival.protocol),
            (true, false) => format!("the best cache, {} on {},", rival.protocol, rival.schedule()),
            (false, true) => "the best without a cache".to_owned(),
            (false, false) => format!("the best without a cache, which uses {}", rival.schedule()),
        };
        let goal = self.question.objective.metric();
        let is_distorted = self.finalists().any(|tried| distorts(&goal, &tried.runs));
        let name = other.trim_end_matches(',');
        let mut text = match (gain, self.choice.caches) {
            _ if is_distorted => {
                format!("the choice is not compared with {name}, as {}", reason_not_judged())
            }
            (Some(gain), _) if gain.mean.abs() < TIE_MARGIN => {
                format!("the choice ties with {name}: they differ by {}", size_of_gain(&gain))
            }
            (Some(gain), true) => format!("the choice {} than {other}", self.better_by(&gain)),
            (Some(gain), false) => format!("{other} {} than the choice", self.better_by(&gain)),
            (None, _) => format!(
                "the choice cannot be compared with {name}, as some runs had nothing to measure"
            ),
        };
        let is_clear = gain.is_some_and(|gain| gain.is_positive() && gain.mean >= TIE_MARGIN);
        if !rival.meets(&self.question) {
            let missed = against_limits(rival, &rival.missed(&self.question));
            text += &format!(". That one misses the requirements: {missed}");
        } else if self.choice.meets(&self.question) {
            text += match (self.choice.caches, is_clear) {
                _ if is_distorted => "",
                (true, true) => "",
                (true, false) => {
                    ". The gain that the search saw is not clear on fresh seeds, so no cache may do as well"
                }
                (false, true) => {
                    ". The search's seeds did not show that gain clearly enough to choose it"
                }
                (false, false) => {
                    ". That is no clear gain, and on a tie the recommendation is not to cache"
                }
            };
        } else {
            text += ". On these seeds, that one meets the requirements";
        }
        let loads = with.mean(&Metric::LOAD).zip(without.mean(&Metric::LOAD));
        if loads.is_some_and(|(with, without)| (with - without).abs() > TOLERANCE * without) {
            text += ". The two carried different loads, as slow answers delay requests in a closed loop";
        }
        Some(text)
    }

    fn close_seconds(&self) -> Option<String> {
        let names = self.runners_up();
        (self.choice.caches && !names.is_empty()).then(|| {
            format!(
                "on the search's seeds, {} came within {:.0}% of it",
                list(&names),
                100.0 * AS_GOOD
            )
        })
    }

    /// A requirement is seldom exact, so the user should hear of what a little leeway would buy.
    fn near_miss(&self) -> Option<String> {
        let (tried, gain, near) = self.passed_over()?;
        Some(format!(
            "on the search's seeds, {} {}, but it is too near the limit to be safe: {}",
            describe(tried),
            self.better_by(&gain),
            against_limits(tried, &near)
        ))
    }

    /// Such as `lasts 12% ± 3% longer`.
    fn better_by(&self, gain: &Estimate) -> String {
        let (verb, better, worse) = match self.question.objective {
            Objective::Lifetime => ("lasts", "longer", "less"),
            Objective::Latency => ("answers", "sooner", "later"),
        };
        format!("{verb} {} {}", size_of_gain(gain), if gain.mean < 0.0 { worse } else { better })
    }

    fn survival(&self) -> Option<String> {
        let named = |outcome| {
            let found = self.variations.iter().filter(|v| v.survival(&self.question) == outcome);
            list(&found.map(|variation| variation.name.clone()).collect::<Vec<_>>())
        };
        let beaten = format!("is beaten by {} with", self.rival.as_ref().map_or("", Tried::name));
        let outcomes = [
            (Survival::Holds, "holds with"),
            (Survival::MissesRequirements, "misses the requirements with"),
            (Survival::Beaten, &beaten),
            (Survival::NotChecked, "was not checked with"),
        ];
        let clauses = outcomes.into_iter().map(|(outcome, words)| (words, named(outcome)));
        let clauses = clauses.filter(|(_, names)| !names.is_empty());
        let clauses: Vec<String> =
            clauses.map(|(words, names)| format!("{words} {names}")).collect();
        (!clauses.is_empty()).then(|| format!("the choice {}", clauses.join("; it ")))
    }

    fn caveats(&self) -> Vec<String> {
        let choice = &self.choice;
        let count =
            |holds: fn(&Summary) -> bool| choice.summaries().filter(|run| holds(run)).count();
        let of_runs = |count: usize| format!("{count} of its {} runs", choice.runs.len());
        let overloaded = count(|run| run.overload.is_some());
        let unsettled = count(UNSETTLED);
        let stale = choice.mean(&Metric::STALE).unwrap_or(0.0);
        let error = choice.mean(&Metric::ERROR).unwrap_or(0.0);
        let caveats = [
            (
                self.extent == Extent::Partial,
                "time ran out before every setting had been tried, and the same command goes on from here".to_owned(),
            ),
            (stale >= NOTABLE_SHARE, format!("{} of its answers are stale", percent(stale))),
            (error > 0.0, format!("its readings are off by {} on average", Metric::ERROR.text(error))),
            (overloaded > 0, format!("{} overloaded the channel", of_runs(overloaded))),
            (
                3 * unsettled >= choice.runs.len(),
                format!("{} had not settled, so longer runs may give other figures", of_runs(unsettled)),
            ),
        ];
        caveats.into_iter().filter(|(applies, _)| *applies).map(|(_, text)| text).collect()
    }
}

/// Such as `12% ± 3%`.
fn size_of_gain(gain: &Estimate) -> String {
    let margin = gain.margin().map(|margin| format!(" ± {}", percent(margin)));
    percent(gain.mean) + &margin.unwrap_or_default()
}

/// The protocol and the schedule in words, and the other settings that are not the scenario's own.
fn describe(tried: &Tried) -> String {
    let text = format!("{} on {}", tried.name(), tried.schedule());
    match tried.changes.is_empty() {
        true => text,
        false => format!("{text}, with {}", list(&tried.changes)),
    }
}

/// Such as `p95 latency 812 ms (at most 2000 ms)`.
pub(super) fn against_limits(tried: &Tried, requirements: &[&Requirement]) -> String {
    let one = |requirement: &&Requirement| {
        let metric = &requirement.metric;
        format!(
            "{} {} ({})",
            metric.name,
            tried.figure(metric).brief(metric),
            requirement.limit_in_words()
        )
    };
    list(&requirements.iter().map(one).collect::<Vec<_>>())
}
