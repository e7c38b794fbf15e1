use std::iter::Sum;
use std::ops::{Add, AddAssign, Sub};

use serde::{Deserialize, Serialize};

/// An amount of energy in whole picojoules, so that ledgers add up exactly in any order.
/// Arithmetic saturates at zero and at about 18 megajoules.
///
/// ```
/// # use motecache_mote as motecache;
/// use motecache::Energy;
///
/// let battery = Energy::from_joules(2.0);
/// let spent: Energy = [0.5, 0.25].map(Energy::from_joules).into_iter().sum();
/// assert_eq!((battery - spent).as_joules(), 1.25);
/// assert_eq!(spent - battery, Energy::ZERO);
/// ```
#[derive(
    Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize,
)]
pub struct Energy(u64);

impl Energy {
    /// An empty battery.
    pub const ZERO: Self = Self(0);
    /// What a node on mains power has left.
    pub const MAINS: Self = Self(u64::MAX);

    /// An amount in picojoules.
    pub const fn from_picojoules(picojoules: u64) -> Self {
        Self(picojoules)
    }

    /// The nearest amount to `joules`.
    pub fn from_joules(joules: f64) -> Self {
        Self((joules * 1e12 + 0.5) as u64)
    }

    /// The amount in picojoules.
    pub const fn as_picojoules(self) -> u64 {
        self.0
    }

    /// The amount in joules.
    pub fn as_joules(self) -> f64 {
        self.0 as f64 / 1e12
    }
}

impl Add for Energy {
    type Output = Self;
    #[inline]
    fn add(self, other: Self) -> Self {
        Self(self.0.saturating_add(other.0))
    }
}

impl AddAssign for Energy {
    #[inline]
    fn add_assign(&mut self, other: Self) {
        *self = *self + other;
    }
}

impl Sub for Energy {
    type Output = Self;
    #[inline]
    fn sub(self, other: Self) -> Self {
        Self(self.0.saturating_sub(other.0))
    }
}

impl Sum for Energy {
    fn sum<I: Iterator<Item = Self>>(amounts: I) -> Self {
        amounts.fold(Self::ZERO, Add::add)
    }
}
