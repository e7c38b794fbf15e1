//! The expected transmission count (ETX) of the link to each neighbour.

use super::messages::RANK_STEP;
use crate::{NodeId, NodeMap, Span, Time};

/// The weight of a new sample. The first few are averaged equally with the initial guess.
const WEIGHT: f32 = 0.1;
/// The weight of each frame heard in the mean link quality.
const QUALITY_WEIGHT: f32 = 0.25;
/// The penalty for an unacknowledged frame, added to its attempts.
const PENALTY: f32 = 12.0;
/// The highest ETX that is guessed from link quality alone.
const MAX_GUESS: f32 = 8.0;
/// The maximum ETX and minimum quality for selecting a link, and for keeping one in use.
const TAKE_LIMITS: (f32, f32) = (4.0, 0.4);
const KEEP_LIMITS: (f32, f32) = (8.0, 0.3);
/// An estimate is stale until it has this many samples, and again when the last is this old.
const EARLY_SAMPLES: u32 = 4;
const FRESH_FOR: Span = Span::from_secs(600);

#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Estimate {
    /// The mean link quality of the neighbour's frames, from 0 to 1.
    quality: f32,
    /// `None` until a frame has been sent to it.
    learned: Option<f32>,
    samples: u32,
    sampled: Time,
    /// The forward ETX plus the expected retries on the reverse link, times [`RANK_STEP`]. Replies
    /// are long frames, whose loss rate short acknowledgements do not show.
    pub cost: u16,
    is_poor_to_take: bool,
    is_poor_to_keep: bool,
}

impl Estimate {
    /// The initial guess assumes that the link is symmetric.
    fn etx(&self) -> f32 {
        self.learned.unwrap_or_else(|| (1.0 / (self.quality * self.quality)).min(MAX_GUESS))
    }

    /// Parent selection reads these values for every link, so they are computed once per change.
    fn update_cost(&mut self) {
        let (etx, retries_back) = (self.etx(), (1.0 / self.quality).min(MAX_GUESS) - 1.0);
        self.cost = ((etx + retries_back) * f32::from(RANK_STEP)) as u16;
        [self.is_poor_to_take, self.is_poor_to_keep] = [TAKE_LIMITS, KEEP_LIMITS]
            .map(|(max_etx, min_quality)| etx > max_etx || self.quality < min_quality);
    }

    /// Whether the link is a last resort. The limits are looser for one that `is_in_use`.
    pub fn is_poor(&self, is_in_use: bool) -> bool {
        if is_in_use { self.is_poor_to_keep } else { self.is_poor_to_take }
    }
}

#[derive(Default)]
pub(super) struct Estimates(NodeMap<Estimate>);

impl Estimates {
    pub fn hear(&mut self, neighbour: NodeId, percent: u8) {
        let quality = f32::from(percent) / 100.0;
        let estimate = self.estimate(neighbour, quality);
        estimate.quality += (quality - estimate.quality) * QUALITY_WEIGHT;
        estimate.update_cost();
    }

    pub fn sample(&mut self, neighbour: NodeId, attempts: u32, acknowledged: bool, now: Time) {
        let sample = attempts as f32 + if acknowledged { 0.0 } else { PENALTY };
        let estimate = self.estimate(neighbour, 0.5);
        let (etx, weight) = (estimate.etx(), WEIGHT.max(1.0 / (estimate.samples as f32 + 2.0)));
        estimate.learned = Some(etx + (sample - etx) * weight);
        (estimate.samples, estimate.sampled) = (estimate.samples.saturating_add(1), now);
        estimate.update_cost();
    }

    pub fn get(&self, neighbour: NodeId) -> Option<&Estimate> {
        self.0.get(neighbour)
    }

    /// The entries of `others` whose links are known, each with its estimate. This is a merge join.
    pub fn join<'a, V>(
        &'a self,
        others: &'a NodeMap<V>,
    ) -> impl Iterator<Item = (NodeId, &'a V, &'a Estimate)> {
        let mut links = self.0.iter().peekable();
        others.iter().filter_map(move |(id, other)| {
            while links.next_if(|(known, _)| *known < id).is_some() {}
            Some((id, other, links.next_if(|(known, _)| *known == id)?.1))
        })
    }

    /// When the link was last sampled, unless its estimate is fresh.
    pub fn stale_since(&self, neighbour: NodeId, now: Time) -> Option<Time> {
        let &Estimate { samples, sampled, .. } = self.0.get(neighbour)?;
        (samples < EARLY_SAMPLES || now - sampled > FRESH_FOR).then_some(sampled)
    }

    fn estimate(&mut self, neighbour: NodeId, quality: f32) -> &mut Estimate {
        let new = || Estimate { quality, ..Estimate::default() };
        self.0.get_or_insert_with(neighbour, new)
    }
}
