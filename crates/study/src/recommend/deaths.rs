//! Which batteries run out first.

use std::cmp::Reverse;

use motecache_results::NodeRow;

use super::evaluation::Evaluation;
use super::risks::is_one_site;

const MAX_NAMED: usize = 5;

/// The nodes of a candidate, each with its means over the seeds.
pub(super) struct Deaths<'a> {
    /// At the first seed.
    pub nodes: &'a [NodeRow],
    /// Only the first seed counts where each seed has a field of its own.
    pub seeds: &'a [Vec<NodeRow>],
    /// When the first battery runs out at each of them.
    ends_s: Vec<Option<f64>>,
}

impl<'a> Deaths<'a> {
    pub fn of(choice: &'a Evaluation) -> Self {
        let seeds = if is_one_site(choice) { &choice.nodes[..] } else { &choice.nodes[..1] };
        let end_s = |nodes: &Vec<NodeRow>| {
            nodes.iter().filter_map(|row| row.projected_death_s).reduce(f64::min)
        };
        Self { nodes: &choice.nodes[0], seeds, ends_s: seeds.iter().map(end_s).collect() }
    }

    pub fn mean(&self, node: usize, figure: fn(&NodeRow) -> Option<f64>) -> Option<f64> {
        let sum: Option<f64> = self.seeds.iter().map(|nodes| figure(&nodes[node])).sum();
        Some(sum? / self.seeds.len() as f64)
    }

    /// The nodes that die first at some seed, and their mean lives; the most often first.
    pub fn first(&self) -> Vec<(usize, f64)> {
        let death = |node| Some((node, self.mean(node, |row| row.projected_death_s)?));
        let mut deaths: Vec<(usize, f64)> = (0..self.nodes.len()).filter_map(death).collect();
        deaths.retain(|(node, _)| self.times_first(*node) > 0);
        deaths.sort_by(|a, b| a.1.total_cmp(&b.1));
        deaths.sort_by_cached_key(|(node, _)| Reverse(self.times_first(*node)));
        deaths.truncate(MAX_NAMED);
        deaths
    }

    /// A note on how reliable [`Deaths::first`] is.
    pub fn remark(&self) -> &'static str {
        let times_first = self.first().first().map_or(0, |(node, _)| self.times_first(*node));
        if self.seeds.len() == 1 {
            "Each seed has a different field, and this is the first seed's. Use --layout for your own."
        } else if times_first == self.seeds.len() {
            "These are means over the seeds."
        } else {
            "These are means over the seeds. Which node dies first depends on the seed, so the \
             network's lifetime is shorter than any node's mean."
        }
    }

    /// At how many seeds no node dies before `node`.
    pub fn times_first(&self, node: usize) -> usize {
        let seeds = self.seeds.iter().zip(&self.ends_s);
        seeds
            .filter(|(nodes, end_s)| end_s.is_some() && nodes[node].projected_death_s == **end_s)
            .count()
    }
}
