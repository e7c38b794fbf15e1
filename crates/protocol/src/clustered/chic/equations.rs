//! The paper's equations, by number.

use motecache_mote::Span;

/// Equation 1: CHSI = ⌊CHII · NII / LII⌋.
pub(super) fn chsi(heads_in_range: u32, cluster_size: u32, hops_to_sink: u8) -> u32 {
    heads_in_range.saturating_mul(cluster_size) / u32::from(hops_to_sink.max(1))
}

/// Equation 2: f_i = a_i / Σ a_k. One is added above and below, which gives the paper's f = 1
/// before the first query, and keeps a new reading's index above zero afterwards.
pub(super) fn access_frequency(accesses: u64, all_accesses: u64) -> f64 {
    (accesses + 1) as f64 / (all_accesses + 1) as f64
}

/// Equation 3: DPI_i = f_i · TTL_i · d_i.
pub(super) fn dpi(frequency: f64, ttl_left: Span, hops_from_source: u8) -> f64 {
    frequency * ttl_left.as_secs_f64() * f64::from(hops_from_source)
}

/// Equation 4: CHSI / CHSI_max. If the maximum is zero, every head counts as the best.
pub(super) fn normalised(chsi: u32, max: u32) -> f64 {
    if max == 0 { 1.0 } else { f64::from(chsi) / f64::from(max) }
}

/// Equation 5: whether a head may cache at all.
pub(super) fn is_significant(normalised_chsi: f64, threshold: f64) -> bool {
    normalised_chsi >= threshold
}

/// Equation 6, with ∩ read as a product. Each pair is a head's DPI and normalised CHSI.
pub(super) fn beats_next_head(here: (f64, f64), next: (f64, f64)) -> bool {
    here.0 * here.1 >= next.0 * next.1
}

/// Section III-C: a newcomer enters a full pool only if this holds against every item in it.
pub(super) fn outranks(newcomers_dpi: f64, held_dpi: f64) -> bool {
    newcomers_dpi > held_dpi
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn equation_1_rounds_down() {
        assert_eq!(chsi(5, 4, 3), 6);
    }

    #[test]
    fn equation_2_is_one_before_any_query() {
        assert_eq!(access_frequency(0, 0), 1.0);
        assert_eq!(access_frequency(4, 19), 0.25);
    }

    #[test]
    fn equation_3_multiplies_frequency_ttl_and_distance() {
        assert_eq!(dpi(0.25, Span::from_secs(200), 3), 150.0);
    }

    #[test]
    fn equation_4_divides_by_the_maximum() {
        assert_eq!(normalised(6, 24), 0.25);
        assert_eq!(normalised(0, 0), 1.0);
    }

    #[test]
    fn equation_5_includes_the_threshold() {
        assert!(is_significant(0.25, 0.25) && !is_significant(0.24, 0.25));
    }

    #[test]
    fn equation_6_compares_products_and_keeps_a_tie() {
        assert!(beats_next_head((150.0, 0.5), (300.0, 0.25)));
        assert!(!beats_next_head((150.0, 0.5), (200.0, 0.5)));
    }
}
