//! The bound that small caches set for a protocol that cannot foresee its requests.
//!
//! Give each requester and item a price in hops, at most the distance to the source. A request costs
//! at least its price, minus the hops by which each cached copy is nearer than that. No cache can
//! expect to save more than its best placement would, which is a knapsack problem. Any prices give a
//! bound, and a subgradient method raises it. This is the Lagrangian dual of the placement problem.

const ROUNDS: u32 = 60;
const FIRST_STEP: f32 = 0.8;
const LAST_STEP: f32 = 0.02;
const MOMENTUM: f32 = 0.6;
const FIRST_PRICE: f32 = 3.0;

pub(super) struct Requester {
    /// By item.
    pub probabilities: Vec<f32>,
    /// By item; 0 if the source is out of reach.
    pub source_hops: Vec<f32>,
    /// From each node.
    pub hops: Vec<f32>,
}

pub(super) struct Problem {
    pub requesters: Vec<Requester>,
    pub item_bytes: Vec<f32>,
    pub cache_bytes: Vec<f64>,
    /// The share of the requesters' time in which they still have requests to make.
    pub activity: f32,
}

pub(super) struct Prices {
    /// By requester and item.
    pub hops: Vec<Vec<f32>>,
    /// The most that all caches can expect to save on one request of each requester.
    pub savings: f64,
    /// The bound on one request of each requester, scaled by the activity.
    pub expected: f64,
}

impl Problem {
    /// The best prices found. They depend on the probabilities, and on no request that was drawn.
    pub fn solve(&self) -> Prices {
        let mut prices = Vec::from_iter(self.requesters.iter().map(|own| own.source_hops.clone()));
        let mut placements = vec![vec![0.0; self.item_bytes.len()]; self.cache_bytes.len()];
        let mut best = self.evaluate(&prices, &mut placements);
        prices.iter_mut().flatten().for_each(|price| *price = price.min(FIRST_PRICE));
        let mut velocities = vec![vec![0.0; self.item_bytes.len()]; self.requesters.len()];
        for round in 0..ROUNDS {
            let evaluated = self.evaluate(&prices, &mut placements);
            if evaluated.expected > best.expected {
                best = evaluated;
            }
            let step =
                FIRST_STEP * libm::powf(LAST_STEP / FIRST_STEP, round as f32 / ROUNDS as f32);
            for ((requester, prices), velocities) in
                self.requesters.iter().zip(&mut prices).zip(&mut velocities)
            {
                self.adjust(requester, prices, velocities, &placements, step);
            }
        }
        best
    }

    /// Computes the bound at these prices, and the share of each item in each cache's best placement.
    fn evaluate(&self, prices: &[Vec<f32>], placements: &mut [Vec<f32>]) -> Prices {
        let highest: Vec<f32> = prices.iter().map(|prices| highest(prices)).collect();
        let mut savings = 0.0;
        for (node, placement) in placements.iter_mut().enumerate() {
            let mut profits = vec![0.0; self.item_bytes.len()];
            for ((requester, prices), &highest) in self.requesters.iter().zip(prices).zip(&highest)
            {
                let hops = requester.hops[node];
                if hops < highest {
                    for ((profit, probability), price) in
                        profits.iter_mut().zip(&requester.probabilities).zip(prices)
                    {
                        *profit += probability * (price - hops).max(0.0);
                    }
                }
            }
            savings += self.fill(self.cache_bytes[node], &profits, placement);
        }
        let paid = self.requesters.iter().zip(prices).flat_map(|(requester, prices)| {
            let each = requester.probabilities.iter().zip(prices).zip(&self.item_bytes);
            each.map(|((probability, price), bytes)| f64::from(probability * price * bytes))
        });
        let expected = paid.sum::<f64>() * f64::from(self.activity) - savings;
        Prices { hops: prices.to_vec(), savings, expected }
    }

    /// The fractional knapsack. `profits` are per byte.
    fn fill(&self, mut capacity: f64, profits: &[f32], placement: &mut [f32]) -> f64 {
        placement.fill(0.0);
        // The bits of a positive float are in the order of its value.
        let profitable = profits.iter().enumerate().filter(|(_, profit)| **profit > 0.0);
        let mut ranked: std::collections::BinaryHeap<_> =
            profitable.map(|(item, p)| (p.to_bits(), item)).collect();
        let mut saved = 0.0;
        while capacity > 0.0
            && let Some((_, item)) = ranked.pop()
        {
            let bytes = f64::from(self.item_bytes[item]);
            placement[item] = (capacity / bytes).min(1.0) as f32;
            saved += bytes.min(capacity) * f64::from(profits[item]);
            capacity -= bytes;
        }
        saved
    }

    /// Raises the prices that no copy undercuts, and lowers those that several do.
    fn adjust(
        &self,
        requester: &Requester,
        prices: &mut [f32],
        velocities: &mut [f32],
        placements: &[Vec<f32>],
        step: f32,
    ) {
        let (mut copies, highest) = (vec![0.0; prices.len()], highest(prices));
        for (&hops, placement) in
            requester.hops.iter().zip(placements).filter(|(hops, _)| **hops < highest)
        {
            for ((copies, &share), &price) in copies.iter_mut().zip(placement).zip(&*prices) {
                *copies += if hops < price { share } else { 0.0 };
            }
        }
        for (item, (price, velocity)) in prices.iter_mut().zip(velocities).enumerate() {
            let slope = (self.activity - copies[item]).max(-2.0);
            *velocity = MOMENTUM * *velocity + (1.0 - MOMENTUM) * slope;
            *price = (*price + step * *velocity).clamp(0.0, requester.source_hops[item]);
        }
    }
}

fn highest(prices: &[f32]) -> f32 {
    prices.iter().copied().fold(0.0, f32::max)
}
