//! Which batteries run out first.

use motecache_results::NodeRow;

use super::evaluation::Evaluation;

const MAX_NAMED: usize = 5;

/// The nodes of a candidate, each with its means over the seeds.
pub(super) struct Deaths<'a> {
    /// At the first seed.
    pub nodes: &'a [NodeRow],
    /// Only the first seed counts where each seed has a field of its own.
    pub seeds: &'a [Vec<NodeRow>],
}

impl<'a> Deaths<'a> {
    pub fn of(choice: &'a Evaluation) -> Self {
        let nodes = &choice.nodes[0];
        let positions = |nodes: &'a [NodeRow]| nodes.iter().map(|node| (&node.id, node.x, node.y));
        let is_one_site = choice.nodes.iter().all(|others| positions(others).eq(positions(nodes)));
        Self { nodes, seeds: if is_one_site { &choice.nodes } else { &choice.nodes[..1] } }
    }

    pub fn mean(&self, node: usize, figure: fn(&NodeRow) -> Option<f64>) -> Option<f64> {
        let sum: Option<f64> = self.seeds.iter().map(|nodes| figure(&nodes[node])).sum();
        Some(sum? / self.seeds.len() as f64)
    }

    /// The first to die and when, soonest first.
    pub fn first(&self) -> Vec<(usize, f64)> {
        let death = |node| Some((node, self.mean(node, |row| row.projected_death_s)?));
        let mut deaths: Vec<(usize, f64)> = (0..self.nodes.len()).filter_map(death).collect();
        deaths.sort_by(|a, b| a.1.total_cmp(&b.1));
        deaths.truncate(MAX_NAMED);
        deaths
    }

    /// A note on how reliable [`Deaths::first`] is.
    pub fn remark(&self) -> &'static str {
        let times_first: usize =
            self.first().iter().map(|(node, _)| self.times_first(*node)).max().unwrap_or(0);
        if self.seeds.len() == 1 {
            "Each seed has a different field, and this is the first seed's. Use --layout for your own."
        } else if 2 * times_first > self.seeds.len() {
            "These are means over the seeds. One node dies first at most of them."
        } else {
            "These are means over the seeds. No node dies first at most of them, so the network's \
             lifetime is shorter than any node's mean."
        }
    }

    /// At how many seeds no node dies before `node`.
    pub fn times_first(&self, node: usize) -> usize {
        let is_first = |nodes: &&Vec<NodeRow>| {
            let first = nodes.iter().filter_map(|row| row.projected_death_s).reduce(f64::min);
            first.is_some() && nodes[node].projected_death_s == first
        };
        self.seeds.iter().filter(is_first).count()
    }
}
