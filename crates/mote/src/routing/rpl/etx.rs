//! The transmissions that a frame to each neighbour is expected to take, from how past ones fared.

use super::messages::RANK_STEP;
use crate::{NodeId, NodeMap, Span, Time};

/// The weight of a new sample. Until that many have come, they and the guess weigh alike.
const WEIGHT: f32 = 0.1;
/// The weight of each frame heard in the mean link quality.
const QUALITY_WEIGHT: f32 = 0.25;
/// What a frame that was never acknowledged counts, on top of its attempts.
const PENALTY: f32 = 12.0;
/// No guess from the link quality alone is worse.
const WORST_GUESS: f32 = 8.0;
/// The most ETX and least quality of a link that is taken, and of one that is kept.
const TAKE_LIMITS: (f32, f32) = (4.0, 0.4);
const KEEP_LIMITS: (f32, f32) = (8.0, 0.3);
/// An estimate is stale until it has so many samples, and again when the last is so old.
const EARLY_SAMPLES: u32 = 4;
const FRESH_FOR: Span = Span::from_secs(600);

#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Estimate {
    /// Of the frames from the neighbour, from 0 to 1.
    quality: f32,
    /// `None` until a frame has been sent to it.
    learned: Option<f32>,
    samples: u32,
    sampled: Time,
    /// The ETX there and the retries expected on the way back, in parts of [`RANK_STEP`]. Answers
    /// come back in long frames, of which short acknowledgements say little.
    pub cost: u16,
    is_poor_to_take: bool,
    is_poor_to_keep: bool,
}

impl Estimate {
    /// A first guess takes the way there to be as good as the way back.
    fn etx(&self) -> f32 {
        self.learned.unwrap_or_else(|| (1.0 / (self.quality * self.quality)).min(WORST_GUESS))
    }

    /// Each choice of a parent reads every link's verdicts, so they are worked out as it changes.
    fn judge(&mut self) {
        let (etx, retries_back) = (self.etx(), (1.0 / self.quality).min(WORST_GUESS) - 1.0);
        self.cost = ((etx + retries_back) * f32::from(RANK_STEP)) as u16;
        [self.is_poor_to_take, self.is_poor_to_keep] = [TAKE_LIMITS, KEEP_LIMITS]
            .map(|(most_etx, least_quality)| etx > most_etx || self.quality < least_quality);
    }

    /// Whether the link is to be used only if there is no other. One that `is_in_use` gets leeway.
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
        estimate.judge();
    }

    pub fn sample(&mut self, neighbour: NodeId, attempts: u32, acknowledged: bool, now: Time) {
        let sample = attempts as f32 + if acknowledged { 0.0 } else { PENALTY };
        let estimate = self.estimate(neighbour, 0.5);
        let (etx, weight) = (estimate.etx(), WEIGHT.max(1.0 / (estimate.samples as f32 + 2.0)));
        estimate.learned = Some(etx + (sample - etx) * weight);
        (estimate.samples, estimate.sampled) = (estimate.samples.saturating_add(1), now);
        estimate.judge();
    }

    pub fn get(&self, neighbour: NodeId) -> Option<&Estimate> {
        self.0.get(neighbour)
    }

    /// Those of `others` whose links are known, each with its link. Both go by rising id.
    pub fn beside<'a, V>(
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
