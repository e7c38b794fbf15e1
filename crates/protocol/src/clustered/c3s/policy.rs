//! The rules and equations of the paper's sections IV-B and IV-D.

use motecache_mote::Span;

/// Section IV-B: an item that has travelled fewer than Δ hops is not cached.
pub(super) fn is_far_from_copy(hops_from_copy: u8, delta: u8) -> bool {
    hops_from_copy >= delta
}

/// Section IV-B: only nodes with H_s < Ω cache.
pub(super) fn is_near_sink(hops_to_sink: u8, omega: u8) -> bool {
    hops_to_sink < omega
}

/// Section IV-B: Ω grows past the outermost node that may cache when that node is full.
pub(super) fn grown_omega(omega: u8, hops_to_sink: u8, is_full: bool) -> u8 {
    omega.saturating_add(u8::from(is_full && hops_to_sink.saturating_add(1) == omega))
}

/// Section IV-D, 1: P_i = a_i / Σ a_k.
pub(super) fn access_probability(accesses: u64, all_accesses: u64) -> f64 {
    accesses as f64 / all_accesses.max(1) as f64
}

/// Section IV-D: utility_i = P_i · δ_i · TTL_i.
pub(super) fn utility(probability: f64, distance: u8, ttl_left: Span) -> f64 {
    probability * f64::from(distance) * ttl_left.as_secs_f64()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn delta_admits_from_delta_hops_on() {
        assert_eq!([1, 2, 3].map(|hops| is_far_from_copy(hops, 2)), [false, true, true]);
    }

    #[test]
    fn omega_admits_below_omega_hops() {
        assert_eq!([0, 1, 2].map(|hops| is_near_sink(hops, 2)), [true, true, false]);
    }

    #[test]
    fn omega_grows_only_past_a_full_node_at_its_edge() {
        assert_eq!(grown_omega(2, 1, true), 3);
        assert_eq!(grown_omega(2, 1, false), 2);
        assert_eq!(grown_omega(2, 3, true), 2);
    }

    #[test]
    fn three_of_twelve_accesses_are_a_quarter() {
        assert_eq!(access_probability(3, 12), 0.25);
        assert_eq!(access_probability(0, 0), 0.0);
    }

    #[test]
    fn a_quarter_at_four_hops_with_150_s_left_is_worth_150() {
        assert_eq!(utility(0.25, 4, Span::from_secs(150)), 150.0);
    }
}
