//! The links of a network.

mod disjoint_sets;
mod grid;
mod list;
mod movement;
mod per_signal;
mod recording;
mod rule;
mod spanning_tree;

use std::collections::BTreeMap;
use std::ops::{ControlFlow, Range};
use std::sync::Arc;

use disjoint_sets::DisjointSets;
pub use grid::range_for_degree;
pub(crate) use list::LinkList;
use list::LinkParams;
use motecache_mote::{NodeId, Position, Time};
pub use movement::Movement;
pub(crate) use per_signal::SignalLinks;
pub use recording::{Measurement, Recording};
pub use rule::{Disc, Rule};
pub use spanning_tree::joining_range;

use crate::RadioSettings;
use crate::channel::log_distance::receiver;

/// The directed links of a network. A signal reaches a node only over a link, however poor.
///
/// Where they change, [`Links::at`] gives those of one moment. The other methods then describe the
/// start of a movement, or the mean of a recording.
#[derive(Debug, Clone)]
pub struct Links {
    positions: Vec<Position>,
    range_m: f64,
    /// Node `n`'s links are those from `starts[n]` up to `starts[n + 1]`.
    starts: Vec<usize>,
    list: LinkList,
    snr_mode: SnrMode,
    source: Source,
}

/// The role of signal strength in a set of links.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum SnrMode {
    Absent,
    DecidesDelivery,
    /// Delivery was measured too, so strengths only decide interference.
    InterferenceOnly,
}

/// Where the links of each signal come from.
#[derive(Debug, Clone)]
enum Source {
    Fixed,
    Moving(Arc<Movement>, Rule),
    Recorded(Arc<Recording>),
}

impl Links {
    /// Links every two nodes that are at most `range_m` apart, in three dimensions.
    pub fn disc(positions: &[Position], range_m: f64) -> Self {
        let mut pairs = Vec::new();
        let _ = grid::for_pairs_within(positions, range_m, |a, b, _| {
            pairs.extend([(a, b), (b, a)]);
            ControlFlow::Continue(())
        });
        pairs.sort_unstable();
        let rows = pairs.into_iter().map(|(from, to)| (from, to, LinkParams::PERFECT));
        Self::from_sorted(positions, range_m, SnrMode::Absent, rows)
    }

    /// The links of [`Rule::path_loss`], for nodes that have no names.
    pub fn log_distance(positions: &[Position], radio: &RadioSettings, seed: u64) -> Self {
        let keys = (0..positions.len() as u64).collect();
        Self::by_rule(positions, &Rule::path_loss(radio, seed, keys))
    }

    /// The links that `rule` gives static nodes.
    pub fn by_rule(positions: &[Position], rule: &Rule) -> Self {
        let snr_mode = match rule {
            Rule::Disc(disc) if *disc == Disc::perfect(disc.range_m) => {
                return Self::disc(positions, disc.range_m);
            }
            Rule::Disc(_) => SnrMode::Absent,
            Rule::PathLoss(_) => SnrMode::DecidesDelivery,
        };
        let mut rows = Vec::new();
        let _ = grid::for_pairs_within(positions, rule.reach_m(), |a, b, distance_m| {
            if let Some(params) = rule.params(a, b, distance_m) {
                rows.extend([(a, b, params), (b, a, params)]);
            }
            ControlFlow::Continue(())
        });
        rows.sort_unstable_by_key(|&(from, to, _)| (from, to));
        Self::from_sorted(positions, rule.range_m(), snr_mode, rows)
    }

    /// The links that `rule` gives nodes that move.
    pub fn moving(movement: Movement, rule: Rule) -> Self {
        let start = Self::by_rule(&movement.positions(Time::ZERO), &rule);
        Self { source: Source::Moving(Arc::new(movement), rule), ..start }
    }

    /// Links from a table of sender, receiver and delivery probability. Zero means no link, and the
    /// last row for a pair wins. `range_m` only sets the energy cost of a broadcast.
    ///
    /// # Panics
    /// If a row names a node that has no position.
    pub fn measured(
        positions: &[Position],
        range_m: f64,
        table: impl IntoIterator<Item = (NodeId, NodeId, f64)>,
    ) -> Self {
        let rows: BTreeMap<_, _> = table.into_iter().map(|(a, b, share)| ((a, b), share)).collect();
        let rows = rows.into_iter().filter(|&((from, to), delivery)| from != to && delivery > 0.0);
        let rows =
            rows.map(|((from, to), delivery)| (from, to, LinkParams { delivery, snr: None }));
        Self::from_sorted(positions, range_m, SnrMode::Absent, rows)
    }

    /// Like [`Links::measured`], with strengths, channels and times.
    pub fn recorded(positions: &[Position], range_m: f64, recording: Recording) -> Self {
        let means = Self::from_sorted(positions, range_m, recording.snr_mode, recording.means());
        match recording.varies() {
            true => Self { source: Source::Recorded(Arc::new(recording)), ..means },
            false => means,
        }
    }

    fn from_sorted(
        positions: &[Position],
        range_m: f64,
        snr_mode: SnrMode,
        rows: impl IntoIterator<Item = (NodeId, NodeId, LinkParams)>,
    ) -> Self {
        let (mut starts, mut list) = (Vec::with_capacity(positions.len() + 1), LinkList::default());
        for (from, to, params) in rows {
            assert!(from.max(to).index() < positions.len(), "link {from} to {to} has no position");
            starts.resize(from.index() + 1, list.receivers.len());
            list.push(to, params);
        }
        starts.resize(positions.len() + 1, list.receivers.len());
        let positions = positions.to_vec();
        Self { positions, range_m, starts, list, snr_mode, source: Source::Fixed }
    }

    /// The links and positions of one moment. A radio that hops gets the mean of its channels.
    pub fn at(&self, time: Time) -> Self {
        match &self.source {
            Source::Fixed => self.clone(),
            Source::Moving(movement, rule) => Self::by_rule(&movement.positions(time), rule),
            Source::Recorded(recording) => {
                Self::from_sorted(&self.positions, self.range_m, self.snr_mode, recording.at(time))
            }
        }
    }

    /// No link or position changes between `after` and this time, which may be `after` itself.
    pub fn next_change(&self, after: Time) -> Time {
        match &self.source {
            Source::Fixed => Time::NEVER,
            Source::Moving(movement, _) => movement.stays_within(0.0, after),
            Source::Recorded(recording) => recording.next_change(after),
        }
    }

    /// Whether they ever change.
    pub fn is_dynamic(&self) -> bool {
        self.next_change(Time::ZERO) < Time::NEVER
    }

    /// The time of their last change, or the period after which they repeat.
    pub fn duration_s(&self) -> f64 {
        match &self.source {
            Source::Fixed => 0.0,
            Source::Moving(movement, _) => movement.duration_s(),
            Source::Recorded(recording) => recording.last_change().as_secs_f64(),
        }
    }

    /// How the nodes move, if any does.
    pub fn movement(&self) -> Option<&Movement> {
        match &self.source {
            Source::Moving(movement, _) => Some(movement),
            _ => None,
        }
    }

    /// Where `node` is at `time`.
    #[inline]
    pub fn position(&self, node: NodeId, time: Time) -> Position {
        match &self.source {
            Source::Moving(movement, _) => movement.position(node, time),
            _ => self.positions[node.index()],
        }
    }

    /// The nodes that hear `node`, in ascending order.
    pub fn neighbours(&self, node: NodeId) -> impl Iterator<Item = NodeId> + Clone + use<'_> {
        let heard = self.outgoing(node).filter(|&link| self.list.is_heard(link));
        heard.map(|link| self.list.receivers[link])
    }

    /// The nodes that a signal of `node` reaches at all, each with its [`Links::delivery`].
    pub fn deliveries(&self, node: NodeId) -> impl Iterator<Item = (NodeId, f64)> + use<'_> {
        self.outgoing(node).map(|link| (self.list.receivers[link], self.list.delivery(link)))
    }

    /// The number of unordered pairs that are linked both ways.
    pub fn pair_count(&self) -> usize {
        self.mutual_pairs().count()
    }

    /// A label for each node, shared by nodes joined by links that work both ways. Labels count from
    /// zero in the order of each component's first node.
    pub fn components(&self) -> Vec<u32> {
        let mut groups = self.groups();
        let mut labels: Vec<u32> = Vec::with_capacity(self.node_count());
        let mut unused = 0;
        for node in 0..self.node_count() {
            let label = labels.get(groups.find(node)).copied().unwrap_or(unused);
            unused = unused.max(label + 1);
            labels.push(label);
        }
        labels
    }

    /// The number of different labels in [`Links::components`].
    pub fn component_count(&self) -> usize {
        self.groups().count()
    }

    /// For each node, whether it is in the largest component. On a tie, that is the first.
    pub fn in_largest_component(&self) -> Vec<bool> {
        let labels = self.components();
        let mut sizes = vec![0usize; labels.len()];
        labels.iter().for_each(|&label| sizes[label as usize] += 1);
        let largest = (0..sizes.len()).rev().max_by_key(|&label| sizes[label]);
        labels.into_iter().map(|label| Some(label as usize) == largest).collect()
    }

    /// The distance that a broadcast is charged for.
    pub fn range_m(&self) -> f64 {
        self.range_m
    }

    /// The share of `from`'s full frames that reach `to` on a quiet channel, before `radio.loss`.
    #[inline]
    pub fn delivery(&self, from: NodeId, to: NodeId) -> f64 {
        self.find(from, to).map_or(0.0, |link| self.list.delivery(link))
    }

    /// The mean link quality, from 0 to 1, that `to` reports for the frames of `from`.
    pub fn quality(&self, from: NodeId, to: NodeId) -> f64 {
        let snr_db = self.snr_db(from, to).filter(|_| self.snr_mode == SnrMode::DecidesDelivery);
        snr_db.map_or_else(|| self.delivery(from, to), receiver::quality)
    }

    /// The SNR of `from` at `to`, on a channel with signal strength.
    pub fn snr_db(&self, from: NodeId, to: NodeId) -> Option<f64> {
        let link = self.find(from, to).filter(|_| self.snr_mode != SnrMode::Absent)?;
        Some(10.0 * libm::log10(self.list.snr(link)))
    }

    #[inline]
    fn find(&self, from: NodeId, to: NodeId) -> Option<usize> {
        let links = self.outgoing(from);
        self.list.receivers[links.clone()].binary_search(&to).ok().map(|index| links.start + index)
    }

    /// Whether every link delivers every frame, and always will.
    pub(crate) fn are_perfect(&self) -> bool {
        matches!(self.source, Source::Fixed) && self.list.is_perfect()
    }

    pub(crate) fn snr_mode(&self) -> SnrMode {
        self.snr_mode
    }

    #[inline]
    pub(crate) fn node_count(&self) -> usize {
        self.positions.len()
    }

    /// The indices of the links from `node`.
    #[inline]
    fn outgoing(&self, node: NodeId) -> Range<usize> {
        self.starts[node.index()]..self.starts[node.index() + 1]
    }

    /// Whether a frame that `from` sends at `time` could get to `to`.
    #[inline]
    pub(crate) fn reaches(&self, from: NodeId, to: NodeId, time: Time) -> bool {
        let carries = |delivery: f64| delivery > 0.0 || self.snr_mode != SnrMode::Absent;
        match &self.source {
            Source::Moving(_, rule) if to.index() < self.node_count() => rule
                .signal_params(from, to, self.distance_m(from, to, time))
                .is_some_and(|params| carries(params.delivery)),
            _ => self.find(from, to).is_some_and(|link| carries(self.list.delivery(link))),
        }
    }

    #[inline]
    pub(crate) fn distance_m(&self, from: NodeId, to: NodeId, time: Time) -> f64 {
        self.position(from, time).distance(self.position(to, time))
    }

    /// The pairs that hear each other, the lower node first.
    pub fn mutual_pairs(&self) -> impl Iterator<Item = (NodeId, NodeId)> {
        let hears = |from, to| self.find(from, to).is_some_and(|link| self.list.is_heard(link));
        (0..self.node_count() as u32)
            .map(NodeId)
            .flat_map(|from| self.neighbours(from).map(move |to| (from, to)))
            .filter(move |&(from, to)| from < to && hears(to, from))
    }

    fn groups(&self) -> DisjointSets {
        let mut groups = DisjointSets::new(self.node_count());
        for (a, b) in self.mutual_pairs() {
            groups.union(a.index(), b.index());
        }
        groups
    }
}
