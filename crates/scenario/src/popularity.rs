//! The distribution from which a node draws the items that it requests.

use libm::{exp, log, pow};
use motecache_mote::{ItemId, Span, Stream, mix};
use serde::{Deserialize, Serialize};

use crate::WorkloadSettings;

const DEFAULT_BURST_LENGTH: f64 = 0.2;
const DEFAULT_BURST_SHARE: f64 = 0.5;

#[derive(Debug, Clone, Copy, Serialize, Deserialize)]
struct Bursts {
    interval: Span,
    length: Span,
    share: f64,
}

/// Zipf popularity over one shuffled ranking of the items.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub(crate) struct Popularity {
    items: u32,
    exponent: f64,
    /// Nodes with the same key rank the items alike.
    ranking: u64,
    drift: Option<Span>,
    bursts: Option<Bursts>,
}

impl Popularity {
    pub fn new(workload: &WorkloadSettings, items: u32, ranking: u64) -> Self {
        let bursts = workload.burst_interval_s.map(|interval_s| Bursts {
            interval: Span::from_secs_f64(interval_s),
            length: Span::from_secs_f64(
                workload.burst_length_s.unwrap_or(interval_s * DEFAULT_BURST_LENGTH),
            ),
            share: workload.burst_share.unwrap_or(DEFAULT_BURST_SHARE),
        });
        let drift = workload.drift_interval_s.map(Span::from_secs_f64);
        Self { items, exponent: workload.zipf, ranking, drift, bursts }
    }

    /// The item of a request made `age` after the workload's start.
    pub fn draw(&self, random: &mut Stream, age: Span) -> ItemId {
        let (items, age) = (u64::from(self.items), age.as_nanos());
        if let Some(Bursts { interval, length, share }) = self.bursts {
            // Each ranking has its bursts at times of its own.
            let shifted = age + self.ranking % interval.as_nanos();
            if shifted % interval.as_nanos() < length.as_nanos() && random.chance(share) {
                return ItemId((mix(!self.ranking, shifted / interval.as_nanos()) % items) as u32);
            }
        }
        let steps = self.drift.map_or(0, |interval| age / interval.as_nanos() % items);
        self.item_at(((u64::from(self.draw_rank(random)) + items - steps) % items) as u32)
    }

    /// Each item's probability, by id, if draws are independent and identically distributed.
    pub fn probabilities(&self) -> Option<Vec<f64>> {
        (self.drift.is_none() && self.bursts.is_none()).then(|| {
            let mut weights = vec![0.0; self.items as usize];
            for rank in 0..self.items {
                weights[self.item_at(rank).0 as usize] = pow(f64::from(rank + 1), -self.exponent);
            }
            let total: f64 = weights.iter().sum();
            weights.into_iter().map(|weight| weight / total).collect()
        })
    }

    /// Rejection sampling under the curve that is 1 up to x = 1 and 1/x^θ from there. `rand_distr`
    /// would do, but takes its powers from the platform, whose last bits differ.
    fn draw_rank(&self, random: &mut Stream) -> u32 {
        let (items, theta) = (f64::from(self.items), self.exponent);
        let rise = 1.0 - theta;
        let logarithmic = rise.abs() < 1e-9;
        let tail = if logarithmic { log(items) } else { (pow(items, rise) - 1.0) / rise };
        loop {
            let x = match random.unit() * (1.0 + tail) - 1.0 {
                area if area < 0.0 => return 0,
                area if logarithmic => exp(area),
                area => pow(area * rise + 1.0, 1.0 / rise),
            };
            let rank = x.floor() + 1.0;
            if rank <= items && random.chance(pow(x / rank, theta)) {
                return rank as u32 - 1;
            }
        }
    }

    /// A Feistel network shuffles without a table, which 10,000 nodes could not each afford.
    /// Results beyond the last item are fed in again until one fits.
    fn item_at(&self, rank: u32) -> ItemId {
        let half = self.items.next_power_of_two().ilog2().div_ceil(2).max(1);
        let mask = (1u64 << half) - 1;
        let mut value = u64::from(rank);
        loop {
            for round in 0..6 {
                let (left, right) = (value >> half, value & mask);
                value = right << half | (left ^ mix(self.ranking, right << 8 | round) & mask);
            }
            if value < u64::from(self.items) {
                return ItemId(value as u32);
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_ranking_holds_every_item_once() {
        for items in [1, 2, 3, 17, 1000] {
            let popularity = Popularity::new(&WorkloadSettings::default(), items, 9);
            let mut ranked: Vec<u32> = (0..items).map(|rank| popularity.item_at(rank).0).collect();
            ranked.sort_unstable();
            assert_eq!(ranked, (0..items).collect::<Vec<_>>());
        }
    }

    #[test]
    fn rank_i_is_drawn_in_proportion_to_one_over_i_to_the_theta() {
        for exponent in [0.0, 0.8, 1.0, 1.5] {
            let popularity =
                Popularity::new(&WorkloadSettings { zipf: exponent, ..Default::default() }, 10, 4);
            let mut random = Stream::new(1, "test", 0);
            let mut drawn = [0.0; 10];
            (0..100_000)
                .for_each(|_| drawn[popularity.draw(&mut random, Span::ZERO).0 as usize] += 1e-5);
            let weight = |rank: u32| f64::from(rank + 1).powf(-exponent);
            let total: f64 = (0..10).map(weight).sum();
            for rank in 0..10 {
                let share = drawn[popularity.item_at(rank).0 as usize];
                assert!((share - weight(rank) / total).abs() < 0.005, "θ {exponent}, rank {rank}");
                let expected =
                    popularity.probabilities().unwrap()[popularity.item_at(rank).0 as usize];
                assert!((share - expected).abs() < 0.005);
            }
        }
    }

    /// The commonest of 1,000 draws at `second`, and how often it came.
    fn favourite(popularity: &Popularity, second: u64) -> (ItemId, usize) {
        let mut random = Stream::new(second, "test", 0);
        let drawn: Vec<_> =
            (0..1000).map(|_| popularity.draw(&mut random, Span::from_secs(second))).collect();
        let counted = (0..popularity.items)
            .map(ItemId)
            .map(|id| (id, drawn.iter().filter(|&&d| d == id).count()));
        counted.max_by_key(|&(_, count)| count).unwrap()
    }

    #[test]
    fn drift_brings_the_last_item_to_the_top_once_in_each_interval() {
        let workload =
            WorkloadSettings { zipf: 2.0, drift_interval_s: Some(10.0), ..Default::default() };
        let popularity = Popularity::new(&workload, 20, 4);
        let tops = [0, 9, 10, 25, 200].map(|second| favourite(&popularity, second).0);
        assert_eq!(tops, [0, 0, 19, 18, 0].map(|rank| popularity.item_at(rank)));
        assert_eq!(popularity.probabilities(), None);
    }

    #[test]
    fn a_burst_gives_one_item_its_share_for_its_length() {
        let workload =
            WorkloadSettings { zipf: 0.0, burst_interval_s: Some(50.0), ..Default::default() };
        let popularity = Popularity::new(&workload, 200, 0);
        let hot: Vec<_> = (0..100)
            .map(|second| favourite(&popularity, second))
            .filter(|(_, count)| *count > 30)
            .collect();
        assert_eq!(hot.len(), 20);
        assert!(hot.iter().all(|(_, count)| count.abs_diff(500) < 60));
        assert!(hot[0].0 == hot[9].0 && hot[9].0 != hot[10].0);
    }
}
