//! The report of a recommendation.

use super::deaths::Deaths;
use super::files::SCENARIO_FILE;
use super::{Recommendation, Tried};
use crate::analysis::plot::{Dot, EnergyMap, Scatter};
use crate::analysis::run::MapNode;
use crate::analysis::{Metric, Page, Plot};

/// Past this share of failures, the latency of the rest says nothing.
const MOSTLY_FAILED: f64 = 0.5;

impl Recommendation {
    pub(super) fn page(&self) -> Page {
        let mut page = Page::new("What to deploy");
        self.answer().iter().for_each(|sentence| page.paragraph(sentence));
        page.paragraph(&format!("The search was for {}.", self.question));
        if self.projects_lifetime() {
            let plots = [self.trade_off()].into_iter().chain(self.map()).collect();
            page.plots("The trade-off, and the first nodes to die", "", plots);
        }
        let mut tables = self.tables();
        // The variations come first here, as the answer has just named them.
        tables.rotate_right(1);
        tables.iter().for_each(|table| page.table(table));
        page.paragraph(&format!(
            "Made by motecache {}. All that was tried is in candidates.csv. These figures come again from: \
             motecache compare {SCENARIO_FILE} --protocols {} --seeds {}",
            self.choice.runs[0].summary.version,
            self.choice.protocol,
            self.choice.runs.len(),
        ));
        page.listing(SCENARIO_FILE, &self.scenario);
        page
    }

    fn trade_off(&self) -> Plot {
        let limit = |metric: &Metric| {
            let own = self.question.requirements.iter().find(|r| r.metric.key() == metric.key());
            own.map(|requirement| requirement.bound * metric.scale())
        };
        let (lifetime, tail) = (Metric::PROJECTED_LIFETIME, Metric::LATENCY_P95);
        let latency = if limit(&tail).is_some() { tail } else { Metric::LATENCY };
        // Seeds differ by more than good candidates do, and only the first is common to all.
        let dot = |tried: &Tried| {
            let of = |metric: &Metric| Some(metric.of(&tried.runs[0].summary)? * metric.scale());
            Metric::FAILED.of(&tried.runs[0].summary).filter(|failed| *failed <= MOSTLY_FAILED)?;
            let label = match self.finalists().position(|own| **own == **tried) {
                Some(0) => format!("the choice: {}", tried.name()),
                Some(_) => tried.name().to_owned(),
                None => String::new(),
            };
            Some(Dot {
                at: (of(&latency)?, of(&lifetime)?),
                family: tried.mac().to_owned(),
                is_square: !tried.caches,
                is_hollow: !tried.meets(&self.question),
                label,
            })
        };
        let dots: Vec<Dot> = self.tried.iter().filter_map(dot).collect();
        let left_out = match self.tried.len() - dots.len() {
            0 => String::new(),
            count => {
                format!(" Left out: {count} that failed most requests or had nothing to measure.")
            }
        };
        let scatter = Scatter {
            titles: (latency.label(), lifetime.label()),
            limits: (limit(&latency), limit(&lifetime)),
            square_means: "square: no cache",
            hollow_means: "hollow: misses",
            dots,
        };
        Plot {
            name: "trade-off".to_owned(),
            title: "Lifetime against latency".to_owned(),
            caption: format!(
                "All that was tried, in the search's own runs on its first seed, so figures differ from those \
                 above. Up and to the left is better. Hollow ones miss on the seeds that they ran.{left_out}"
            ),
            svg: scatter.to_svg(),
        }
    }

    fn map(&self) -> Option<Plot> {
        let deaths = Deaths::of(&self.choice);
        let first: Vec<usize> = deaths.first().into_iter().map(|(node, _)| node).collect();
        let nodes: Vec<MapNode> = deaths.nodes.iter().cloned().map(MapNode::from).collect();
        let power = |node: usize| deaths.mean(node, |row| row.power_mw).unwrap_or(0.0);
        let powers = (0..nodes.len()).filter(|node| nodes[*node].role.is_mote()).map(power);
        let (least, most) = (powers.clone().reduce(f64::min)?, powers.reduce(f64::max)?);
        let map = EnergyMap {
            nodes: &nodes,
            spent: &power,
            title: "power (mW)",
            least,
            most,
            first_to_die: &first,
        };
        Some(Plot {
            name: "first-to-die".to_owned(),
            title: "Power under the choice".to_owned(),
            caption: format!("The ringed nodes die first. {}", deaths.remark()),
            svg: map.to_svg(),
        })
    }
}
