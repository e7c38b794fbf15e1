use rand::Rng;
use rand_pcg::Pcg64Mcg;
use twox_hash::{XxHash3_64, XxHash3_128};

use crate::units::Span;

/// Hashes two numbers into one, identically on every node and platform.
///
/// ```
/// # use motecache_mote as motecache;
/// use motecache::{ItemId, mix};
///
/// // Any node can work out which of four caches is an item's home, without a message.
/// let home = |item: ItemId| (0..4).max_by_key(|&cache| mix(item.0.into(), cache));
/// let at_cache_0 = (0..1000).filter(|&item| home(ItemId(item)) == Some(0)).count();
/// assert!((200..300).contains(&at_cache_0));
/// ```
pub fn mix(seed: u64, value: u64) -> u64 {
    XxHash3_64::oneshot_with_seed(seed, &value.to_le_bytes())
}

/// A seeded source of randomness for one purpose of one node.
///
/// Draws use only integer arithmetic and `libm`, so they repeat on every platform.
///
/// ```
/// # use motecache_mote as motecache;
/// use motecache::Stream;
///
/// let rolls = |node| {
///     let mut stream = Stream::new(1, "dice", node);
///     [(); 10].map(|()| stream.below(6))
/// };
/// assert_eq!(rolls(7), rolls(7));
/// assert_ne!(rolls(7), rolls(8));
/// ```
#[derive(Debug, Clone)]
pub struct Stream(Pcg64Mcg);

impl Stream {
    /// The stream of run `seed` for `purpose`. `index` distinguishes nodes or items.
    pub fn new(seed: u64, purpose: &str, index: u64) -> Self {
        Self(Pcg64Mcg::new(XxHash3_128::oneshot_with_seed(mix(seed, index), purpose.as_bytes())))
    }

    /// The stream for `purpose` of the node called `name`. Unlike an index, a name stays the same
    /// when other nodes are added or reordered.
    pub fn named(seed: u64, purpose: &str, name: &str) -> Self {
        Self::new(seed, purpose, Self::index_of(name))
    }

    /// The index that [`Stream::named`] uses for `name`.
    pub fn index_of(name: &str) -> u64 {
        XxHash3_64::oneshot(name.as_bytes())
    }

    /// 64 random bits.
    #[inline]
    pub fn bits(&mut self) -> u64 {
        self.0.next_u64()
    }

    /// A number from zero up to, but not including, `bound`; zero if `bound` is zero.
    #[inline]
    pub fn below(&mut self, bound: u64) -> u64 {
        ((u128::from(self.bits()) * u128::from(bound)) >> 64) as u64
    }

    /// A number from 0 up to, but not including, 1.
    #[inline]
    pub fn unit(&mut self) -> f64 {
        (self.bits() >> 11) as f64 / (1u64 << 53) as f64
    }

    /// A number from `low` up to `high`.
    pub fn between(&mut self, low: f64, high: f64) -> f64 {
        low + (high - low) * self.unit()
    }

    /// True with the given `probability`.
    #[inline]
    pub fn chance(&mut self, probability: f64) -> bool {
        self.unit() < probability
    }

    /// A span shorter than `bound`.
    pub fn span_below(&mut self, bound: Span) -> Span {
        Span::from_nanos(self.below(bound.as_nanos()))
    }

    /// The gap between two events of a Poisson process with the given `mean` gap.
    pub fn exponential(&mut self, mean: Span) -> Span {
        mean.scaled(-libm::log(1.0 - self.unit()))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_stream_depends_on_seed_purpose_and_index_alone() {
        let first = |seed, purpose, index| Stream::new(seed, purpose, index).bits();
        assert_eq!(first(1, "backoff", 2), first(1, "backoff", 2));
        assert_ne!(first(1, "backoff", 2), first(2, "backoff", 1));
        assert_ne!(first(1, "backoff", 2), first(1, "backoff", 3));
        assert_ne!(first(1, "backoff", 2), first(1, "loss", 2));
    }

    #[test]
    fn exponential_gaps_have_the_right_mean_and_tail() {
        let mut stream = Stream::new(1, "test", 0);
        let gaps: Vec<f64> =
            (0..100_000).map(|_| stream.exponential(Span::from_secs(2)).as_secs_f64()).collect();
        let mean = gaps.iter().sum::<f64>() / 1e5;
        let beyond_mean = gaps.iter().filter(|&&gap| gap > 2.0).count() as f64 / 1e5;
        assert!((mean - 2.0).abs() < 0.03, "{mean}");
        assert!((beyond_mean - (-1f64).exp()).abs() < 0.01, "{beyond_mean}");
    }
}
