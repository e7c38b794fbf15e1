//! Gaussian process regression of a quantity, or of the log-odds of an event.

/// The noise of one seed, as a share of the signal's variance. The likeliest is used.
const NOISE_SHARES: [f64; 4] = [0.015, 0.1, 0.4, 1.5];
/// The variance that a seed adds to all nearby candidates alike, as the same share.
const SEED_SHARE: f64 = 0.3;
/// The prior spread counts as this many samples.
const PRIOR_SAMPLES: f64 = 3.0;

/// The steps of Newton's method for log-odds, and the most that one may change them.
const NEWTON_STEPS: usize = 6;
const MAX_STEP: f64 = 2.0;

/// What is assumed of a quantity before any sample.
#[derive(Debug, Clone, Copy)]
pub(super) struct Prior {
    /// Its standard deviation between distant candidates.
    pub spread: f64,
    /// The variance of a shift that all candidates have in common, as a multiple of that variance.
    pub shift: f64,
}

#[derive(Debug, Clone, Copy)]
pub(super) struct Sample {
    pub value: f64,
    /// It is a mean over this many seeds. All samples use the same seeds, as far as they go.
    pub seeds: f64,
    /// An unreliable sample has next to no effect.
    pub is_reliable: bool,
}

/// How often an event occurred at one candidate.
#[derive(Debug, Clone, Copy)]
pub(super) struct Trials {
    pub events: f64,
    pub seeds: f64,
    /// The log-odds that were expected.
    pub expected: f64,
}

pub(super) struct Regression {
    shift: f64,
    /// The rows of the Cholesky factor of the samples' covariance.
    factor: Vec<Vec<f64>>,
    /// The samples, divided by that factor.
    whitened: Vec<f64>,
    variance: f64,
}

fn dot(a: &[f64], b: &[f64]) -> f64 {
    let (mut sum, mut index) = (0.0, 0);
    // Without optimisation, as in tests, iterators take several times as long.
    while index < a.len() {
        sum += a[index] * b[index];
        index += 1;
    }
    sum
}

/// Forward substitution.
fn solve(factor: &[Vec<f64>], right: impl Iterator<Item = f64>) -> Vec<f64> {
    let mut solution = Vec::with_capacity(factor.len() + 1);
    for (row, value) in factor.iter().zip(right) {
        solution.push((value - dot(&solution, row)) / row[solution.len()]);
    }
    solution
}

/// The Cholesky factor of a matrix with this `covariance`, and with `noise` added to its diagonal.
fn factorise(
    count: usize,
    covariance: impl Fn(usize, usize) -> f64,
    noise: impl Fn(usize) -> f64,
) -> Vec<Vec<f64>> {
    let mut factor: Vec<Vec<f64>> = Vec::new();
    for own in 0..count {
        let mut row = solve(&factor, (0..own).map(|other| covariance(own, other)));
        row.push((covariance(own, own) + noise(own) - dot(&row, &row)).max(1e-9).sqrt());
        factor.push(row);
    }
    factor
}

pub(super) fn probability(log_odds: f64) -> f64 {
    1.0 / (1.0 + libm::exp(-log_odds))
}

impl Regression {
    /// The error of the expected log-odds, by Laplace's approximation. `correlations[i][j]` is that
    /// of candidates `i` and `j`.
    pub fn fit_log_odds(prior: Prior, trials: &[Trials], correlations: &[Vec<f64>]) -> Self {
        let (shift, variance) = (prior.shift, prior.spread * prior.spread);
        let mut fitted = Self { shift, factor: Vec::new(), whitened: Vec::new(), variance };
        let mut errors = vec![0.0; trials.len()];
        for _ in 0..NEWTON_STEPS {
            // Each count is replaced by a measurement of the log-odds, and its variance.
            let measurement = |(own, error): (&Trials, &f64)| {
                let chance = probability(own.expected + error);
                let weight = own.seeds * (chance * (1.0 - chance)).max(1e-3);
                (error + (own.events - own.seeds * chance) / weight, 1.0 / weight)
            };
            let measured = Vec::from_iter(trials.iter().zip(&errors).map(measurement));
            let covariance = |a: usize, b: usize| shift + correlations[a][b];
            fitted.factor = factorise(trials.len(), covariance, |own| measured[own].1 / variance);
            fitted.whitened = solve(&fitted.factor, measured.iter().map(|own| own.0));
            for (error, near) in errors.iter_mut().zip(correlations) {
                *error += (fitted.predict(near).0 - *error).clamp(-MAX_STEP, MAX_STEP);
            }
        }
        fitted
    }

    /// `correlations[i][j]` is that of samples `i` and `j`.
    pub fn fit(prior: Prior, samples: &[Sample], correlations: &[Vec<f64>]) -> Self {
        let count = samples.len() as f64;
        let covariance = |a: usize, b: usize| {
            let common_seeds = SEED_SHARE / samples[a].seeds.max(samples[b].seeds);
            (prior.shift + correlations[a][b]) * (1.0 + common_seeds)
        };
        let with_noise = |noise: f64| {
            let of = |own: Sample| if own.is_reliable { noise / own.seeds } else { 1e3 };
            let factor = factorise(samples.len(), covariance, |own| of(samples[own]));
            let whitened = solve(&factor, samples.iter().map(|sample| sample.value));
            let assumed = prior.spread * prior.spread;
            let variance =
                (PRIOR_SAMPLES * assumed + dot(&whitened, &whitened)) / (PRIOR_SAMPLES + count);
            let diagonal = factor.iter().filter_map(|row| row.last()).map(|own| libm::log(*own));
            let surprise =
                diagonal.sum::<f64>() + (PRIOR_SAMPLES + count) / 2.0 * libm::log(variance);
            // Samples that all agree say little about a cliff beyond them.
            let variance = variance.max(assumed / 4.0);
            (Self { shift: prior.shift, factor, whitened, variance }, surprise)
        };
        let mut best = with_noise(NOISE_SHARES[0]);
        for other in NOISE_SHARES[1..].iter().map(|&noise| with_noise(noise)) {
            best = if other.1 < best.1 { other } else { best };
        }
        best.0
    }

    /// The mean and the standard deviation at a point with these `correlations` to the samples.
    pub fn predict(&self, correlations: &[f64]) -> (f64, f64) {
        let weights = solve(&self.factor, correlations.iter().map(|own| self.shift + own));
        let unexplained = (self.shift + 1.0 - dot(&weights, &weights)).max(0.0);
        (dot(&weights, &self.whitened), (self.variance * unexplained).sqrt())
    }
}
