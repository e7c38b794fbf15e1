//! The bound that small caches set for a protocol that cannot foresee its requests.
//!
//! Give each asker and item a price in hops, at most the distance to the source. A request costs
//! at least its price, less what each cached copy is nearer than that. No cache can expect to save
//! more than its best filling would, which is a knapsack. Any prices give a bound, and a
//! subgradient method raises it: this is the Lagrangian dual of the placement problem.

const ROUNDS: u32 = 60;
const FIRST_STEP: f32 = 0.8;
const LAST_STEP: f32 = 0.02;
const MOMENTUM: f32 = 0.6;
const FIRST_PRICE: f32 = 3.0;

/// One node that asks.
pub(crate) struct Asker {
    /// By item.
    pub chances: Vec<f32>,
    /// By item; 0 if the source is out of reach.
    pub source_hops: Vec<f32>,
    /// From each node.
    pub hops: Vec<f32>,
}

pub(crate) struct Problem {
    pub askers: Vec<Asker>,
    pub item_bytes: Vec<f32>,
    pub cache_bytes: Vec<f64>,
    /// The share of the askers' time in which they still have requests to make.
    pub activity: f32,
}

pub(crate) struct Prices {
    /// By asker and item.
    pub hops: Vec<Vec<f32>>,
    /// The most that all caches can expect to save on one request of each asker.
    pub savings: f64,
    /// The bound on one request of each asker, scaled by the activity.
    pub expected: f64,
}

impl Problem {
    /// The best prices found. They depend on the chances, and on no request that was drawn.
    pub fn solve(&self) -> Prices {
        let highest: Vec<Vec<f32>> = self.askers.iter().map(|a| a.source_hops.clone()).collect();
        let mut fillings = vec![vec![0.0; self.item_bytes.len()]; self.cache_bytes.len()];
        let mut best = self.weigh(&highest, &mut fillings);
        let mut prices = highest;
        prices.iter_mut().flatten().for_each(|price| *price = price.min(FIRST_PRICE));
        let mut pushes = vec![vec![0.0; self.item_bytes.len()]; self.askers.len()];
        for round in 0..ROUNDS {
            let weighed = self.weigh(&prices, &mut fillings);
            if weighed.expected > best.expected {
                best = weighed;
            }
            let step =
                FIRST_STEP * libm::powf(LAST_STEP / FIRST_STEP, round as f32 / ROUNDS as f32);
            for ((asker, prices), pushes) in self.askers.iter().zip(&mut prices).zip(&mut pushes) {
                self.adjust(asker, prices, pushes, &fillings, step);
            }
        }
        best
    }

    /// Works out the bound at these prices, and the share of each item in each cache's best filling.
    fn weigh(&self, prices: &[Vec<f32>], fillings: &mut [Vec<f32>]) -> Prices {
        let highest: Vec<f32> = prices.iter().map(|prices| highest(prices)).collect();
        let mut savings = 0.0;
        for (node, filling) in fillings.iter_mut().enumerate() {
            let mut profits = vec![0.0; self.item_bytes.len()];
            for ((asker, prices), &highest) in self.askers.iter().zip(prices).zip(&highest) {
                let hops = asker.hops[node];
                if hops < highest {
                    for ((profit, chance), price) in
                        profits.iter_mut().zip(&asker.chances).zip(prices)
                    {
                        *profit += chance * (price - hops).max(0.0);
                    }
                }
            }
            savings += self.fill(self.cache_bytes[node], &profits, filling);
        }
        let paid = self.askers.iter().zip(prices).flat_map(|(asker, prices)| {
            let each = asker.chances.iter().zip(prices).zip(&self.item_bytes);
            each.map(|((chance, price), bytes)| f64::from(chance * price * bytes))
        });
        let expected = paid.sum::<f64>() * f64::from(self.activity) - savings;
        Prices { hops: prices.to_vec(), savings, expected }
    }

    /// The knapsack, with parts of items allowed. `profits` are per byte.
    fn fill(&self, mut room: f64, profits: &[f32], filling: &mut [f32]) -> f64 {
        filling.fill(0.0);
        // The bits of a positive float are in the order of its value.
        let profitable = profits.iter().enumerate().filter(|(_, profit)| **profit > 0.0);
        let mut ranked: std::collections::BinaryHeap<_> =
            profitable.map(|(item, p)| (p.to_bits(), item)).collect();
        let mut saved = 0.0;
        while room > 0.0
            && let Some((_, item)) = ranked.pop()
        {
            let bytes = f64::from(self.item_bytes[item]);
            filling[item] = (room / bytes).min(1.0) as f32;
            saved += bytes.min(room) * f64::from(profits[item]);
            room -= bytes;
        }
        saved
    }

    /// Raises the prices that no copy undercuts, and lowers those that several do.
    fn adjust(
        &self,
        asker: &Asker,
        prices: &mut [f32],
        pushes: &mut [f32],
        fillings: &[Vec<f32>],
        step: f32,
    ) {
        let (mut copies, highest) = (vec![0.0; prices.len()], highest(prices));
        for (&hops, filling) in asker.hops.iter().zip(fillings).filter(|(hops, _)| **hops < highest)
        {
            for ((copies, &share), &price) in copies.iter_mut().zip(filling).zip(&*prices) {
                *copies += if hops < price { share } else { 0.0 };
            }
        }
        for (item, (price, push)) in prices.iter_mut().zip(pushes).enumerate() {
            let slope = (self.activity - copies[item]).max(-2.0);
            *push = MOMENTUM * *push + (1.0 - MOMENTUM) * slope;
            *price = (*price + step * *push).clamp(0.0, asker.source_hops[item]);
        }
    }
}

fn highest(prices: &[f32]) -> f32 {
    prices.iter().copied().fold(0.0, f32::max)
}
