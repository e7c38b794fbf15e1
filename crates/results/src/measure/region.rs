//! Checks the answers of region queries against the true readings.

use std::collections::BTreeMap;

use motecache_mote::{Attribute, Hit, NodeId, Reading, RegionQuery, Time};
use motecache_scenario::Plan;

use crate::{Hits, RegionSummary, ratio};

#[derive(Debug, Default)]
struct Errors {
    name: String,
    count: u64,
    sum: f64,
    max: f64,
}

#[derive(Debug, Default)]
pub(super) struct RegionTally {
    missing: u64,
    stray: u64,
    pub hits: Hits,
    errors: BTreeMap<Attribute, Errors>,
}

/// The result of checking one answer.
#[derive(Debug, Default, PartialEq)]
pub(super) struct Verdict {
    /// The farthest kind among its readings. An answer without any is no hit.
    pub hit: Option<Hit>,
    /// A cache gave a reading that had since changed.
    pub is_stale: bool,
}

impl RegionTally {
    /// Counts an answer.
    pub fn check(
        &mut self,
        plan: &Plan,
        query: &RegionQuery,
        readings: &[Reading],
        issued: Time,
        answered: Time,
    ) -> Verdict {
        let mut verdict = Verdict::default();
        let Some(sensing) = plan.sensing() else { return verdict };
        let mut unchecked: BTreeMap<(NodeId, Attribute), &Reading> =
            readings.iter().map(|reading| ((reading.sensor, reading.attribute), reading)).collect();
        self.stray += readings.len() as u64;
        let nodes = plan.field().ids().zip(plan.field().nodes());
        for (sensor, _) in nodes.filter(|(_, node)| query.area.contains(node.position)) {
            for &attribute in &query.attributes {
                // A change while the query was under way does not make its answer wrong.
                let truths = [issued, answered].map(|at| sensing.read(sensor, attribute, at));
                let Some(reading) = unchecked.remove(&(sensor, attribute)) else {
                    self.missing += u64::from(truths[0].is_some());
                    continue;
                };
                let off = |truth: f32| (f64::from(reading.value) - f64::from(truth)).abs();
                let Some(error) = truths.into_iter().flatten().map(off).reduce(f64::min) else {
                    continue;
                };
                self.stray -= 1;
                self.hits.add(reading.hit);
                verdict.hit = verdict.hit.max(Some(reading.hit));
                verdict.is_stale |= reading.hit != Hit::Global && error > 0.0;
                let errors = self.errors.entry(attribute).or_insert_with(|| Errors {
                    name: sensing.name(attribute).unwrap_or_default().to_owned(),
                    ..Errors::default()
                });
                errors.count += 1;
                errors.sum += error;
                errors.max = errors.max.max(error);
            }
        }
        verdict
    }

    pub fn summary(&self) -> RegionSummary {
        let errors = || self.errors.values();
        let readings = errors().map(|errors| errors.count).sum();
        let mean = |errors: &Errors| (errors.name.clone(), errors.sum / errors.count as f64);
        RegionSummary {
            readings,
            missing: self.missing,
            stray: self.stray,
            hits: self.hits,
            sink_hit_rate: ratio(self.hits.local as f64, readings + self.missing),
            mean_error: ratio(errors().map(|errors| errors.sum).sum(), readings),
            max_error: errors().map(|errors| errors.max).reduce(f64::max),
            mean_error_by_attribute: errors().map(mean).collect(),
        }
    }
}

#[cfg(test)]
mod tests {
    use std::path::Path;

    use motecache_mote::Rectangle;
    use motecache_scenario::{Registry, ScenarioBuilder};

    use super::*;

    #[test]
    fn an_answer_is_checked_against_the_true_readings_of_its_area() {
        let folder = tempfile::tempdir().unwrap();
        let layout = "id,x,y\na,0,0\nb,10,0\nc,20,0\nd,30,0\n";
        let trace = "time,node,heat\n0,a,10\n0,b,20\n5,b,25\n0,c,30\n0,d,40\n";
        std::fs::write(folder.path().join("layout.csv"), layout).unwrap();
        std::fs::write(folder.path().join("trace.csv"), trace).unwrap();
        let text = "preset = 'pcc'\ntopology.layout = 'layout.csv'\nsensing.trace = 'trace.csv'\n\
                    workload.start_s = 0";
        let builder = ScenarioBuilder::parse(text, "test", Path::new(folder.path())).unwrap();
        let plan = Plan::new(builder.scenario(&Registry::default()).unwrap()).unwrap();

        let attribute = Attribute(0);
        let area = Rectangle { max_x: 20.0, ..Rectangle::default() };
        let query = RegionQuery { area, attributes: vec![attribute] };
        let readings = [(0, 11.5, Hit::Local), (1, 25.0, Hit::Remote), (3, 40.0, Hit::Local)]
            .map(|(sensor, value, hit)| Reading { sensor: NodeId(sensor), attribute, value, hit });
        let mut tally = RegionTally::default();
        let verdict = tally.check(&plan, &query, &readings, Time::ZERO, Time::from_secs_f64(6.0));

        assert_eq!(verdict, Verdict { hit: Some(Hit::Remote), is_stale: true });
        let summary = tally.summary();
        assert_eq!((summary.readings, summary.missing, summary.stray), (2, 1, 1));
        assert_eq!(summary.sink_hit_rate, Some(1.0 / 3.0));
        assert_eq!((summary.mean_error, summary.max_error), (Some(0.75), Some(1.5)));
        assert_eq!(tally.summary().mean_error_by_attribute["heat"], 0.75);

        let mut check =
            |readings| tally.check(&plan, &query, readings, Time::ZERO, Time::from_secs_f64(6.0));
        assert_eq!(check(&readings[1..2]), Verdict { hit: Some(Hit::Remote), is_stale: false });
        assert_eq!(check(&readings[2..]).hit, None, "a stray reading is no answer");
        assert_eq!(check(&[]).hit, None);
    }
}
