//! How often the interval on a ratio covers the truth, in seeded simulations.

use std::f64::consts::TAU;
use std::ops::RangeInclusive;

use motecache_mote::Stream;

use super::estimate::Estimate;

const TRIALS: u32 = 10_000;
/// The fewest seeds that `recommend` reports on, those of its sensitivity cases, and the default.
const SEEDS: [usize; 3] = [3, 5, 10];
const GAINS: [f64; 2] = [0.05, 1.25];
const ACCEPTED: RangeInclusive<f64> = 0.93..=0.97;

/// One seed's figures for a protocol and its rival, each with a true mean of 1.
type Population = fn(&mut Stream) -> (f64, f64);
type Method = fn(&[f64], &[f64]) -> Estimate;

/// Box and Muller's transform.
fn normal(stream: &mut Stream, deviation: f64) -> f64 {
    deviation * (-2.0 * libm::log(1.0 - stream.unit())).sqrt() * libm::cos(TAU * stream.unit())
}

fn lognormal(stream: &mut Stream, sigma: f64) -> f64 {
    libm::exp(normal(stream, sigma) - sigma * sigma / 2.0)
}

/// The field moves both alike.
const PAIRED: Population = |stream| {
    let field = 1.0 + normal(stream, 0.15);
    (field * (1.0 + normal(stream, 0.05)), field * (1.0 + normal(stream, 0.05)))
};
const PAIRED_AND_SKEWED: Population = |stream| {
    let field = lognormal(stream, 0.3);
    (field * lognormal(stream, 0.15), field * lognormal(stream, 0.15))
};
const INDEPENDENT_AND_SKEWED: Population =
    |stream| (lognormal(stream, 0.3), lognormal(stream, 0.3));
/// As with lifetimes: without a cache, one relay decides.
const NOISY_RIVAL: Population = |stream| (lognormal(stream, 0.05), lognormal(stream, 0.15));

fn coverage(method: Method, population: Population, gain: f64, seeds: usize) -> f64 {
    let mut stream = Stream::new(gain.to_bits(), "coverage", seeds as u64);
    let covers = |_: &u32| {
        let pairs = (0..seeds).map(|_| population(&mut stream));
        let (ours, theirs): (Vec<f64>, Vec<f64>) =
            pairs.map(|(own, rival)| (own * (1.0 + gain), rival)).unzip();
        let estimate = method(&ours, &theirs);
        estimate.low <= Some(gain) && Some(gain) <= estimate.high
    };
    (0..TRIALS).filter(covers).count() as f64 / f64::from(TRIALS)
}

#[test]
fn the_interval_on_a_ratio_covers_the_truth_in_93_to_97_percent_of_trials() {
    let method: Method = |ours, theirs| Estimate::relative_change(ours, theirs).unwrap();
    for (name, population) in [
        ("paired", PAIRED),
        ("paired and skewed", PAIRED_AND_SKEWED),
        ("independent and skewed", INDEPENDENT_AND_SKEWED),
        ("a noisy rival", NOISY_RIVAL),
    ] {
        for gain in GAINS {
            let found = SEEDS.map(|seeds| coverage(method, population, gain, seeds));
            println!("{name}, gain {gain}: {found:?}");
            assert!(
                found.iter().all(|share| ACCEPTED.contains(share)),
                "{name}, {gain}: {found:?}"
            );
        }
    }
}

/// This shows that the test above can fail.
#[test]
fn treating_the_rivals_mean_as_exact_gives_the_wrong_coverage() {
    let method: Method = |ours, theirs| {
        let mean = Estimate::of(theirs).unwrap().mean;
        let gains = ours.iter().zip(theirs).map(|(own, rival)| (own - rival) / mean);
        Estimate::of(&gains.collect::<Vec<_>>()).unwrap()
    };
    let [too_narrow, too_wide] =
        [NOISY_RIVAL, PAIRED].map(|population| coverage(method, population, 1.25, 10));
    println!("a noisy rival: {too_narrow}; paired: {too_wide}");
    assert!(too_narrow < *ACCEPTED.start() && too_wide > *ACCEPTED.end());
}

#[test]
fn a_constant_ratio_is_exact_and_a_baseline_of_zero_gives_none() {
    let doubled = Estimate::relative_change(&[2.0, 8.0, 32.0], &[1.0, 4.0, 16.0]).unwrap();
    assert_eq!((doubled.mean, doubled.margin()), (1.0, Some(0.0)));
    assert_eq!(Estimate::relative_change(&[1.0, 2.0], &[0.0, 0.0]), None);
}
