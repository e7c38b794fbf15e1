//! The paper's formulas.

use motecache_mote::NodeInfo;

/// The first-order radio model, in joules per bit.
#[derive(Debug, Clone, Copy)]
pub(super) struct RadioModel {
    pub electronics: f64,
    pub amplifier: f64,
    pub range_m: f64,
}

impl RadioModel {
    pub fn of(node: &NodeInfo) -> Self {
        Self {
            electronics: node.electronics_j_per_bit,
            amplifier: node.amplifier_j_per_bit_m2,
            range_m: node.range_m,
        }
    }

    /// Equation 1, with n = 2.
    pub fn sending(self, distance_m: f64) -> f64 {
        self.electronics + self.amplifier * distance_m * distance_m
    }

    /// Equation 2.
    pub fn receiving(self) -> f64 {
        self.electronics
    }

    /// Equation 3, between two sensors.
    pub fn forwarding(self, distance_m: f64) -> f64 {
        self.sending(distance_m) + self.receiving()
    }

    /// Algorithm 1, line 4: equation 3 summed over the pairs that are in range across a border.
    pub fn border_weight(self, distances_m: impl Iterator<Item = f64>) -> f64 {
        distances_m.filter(|&d| d <= self.range_m).map(|d| self.forwarding(d)).sum()
    }

    /// Whether one broadcast, which every neighbour pays to receive, costs less than a message to
    /// each of `distances_m`. A disc of one range covers π/2 cells of `population` sensors.
    pub fn favours_broadcast(
        self,
        distances_m: impl Iterator<Item = f64>,
        population: u32,
    ) -> bool {
        let listeners = f64::from(population) * std::f64::consts::FRAC_PI_2;
        self.sending(self.range_m) + listeners * self.receiving() < self.border_weight(distances_m)
    }
}

/// Equation 7. `shares` holds f_i / f_all for each slot, the latest first.
pub(super) fn popularity(size: usize, attenuation: f64, shares: impl Iterator<Item = f64>) -> f64 {
    let weights = std::iter::successors(Some(attenuation), |weight| Some(weight * attenuation));
    weights.zip(shares).map(|(weight, share)| weight * share).sum::<f64>() / size.max(1) as f64
}

/// Algorithm 2, lines 2 and 3. A reading that appears or vanishes has changed too.
pub(super) fn has_changed(held: Option<f32>, current: Option<f32>, threshold: f64) -> bool {
    match (held, current) {
        (Some(held), Some(current)) => (f64::from(current) - f64::from(held)).abs() > threshold,
        _ => held.is_some() != current.is_some(),
    }
}

/// Section 4.3: a cell's number.
pub(super) fn cell_id(row: u32, column: u32, columns: u32) -> u32 {
    row * columns + column
}

/// Section 3.1: a sensor's priority to become head, from 0 to 1. `off_centre` is its distance from
/// the cell's centre in radio ranges, which is 1 in a corner.
pub(super) fn head_priority(battery: f64, off_centre: f64, centre_weight: f64) -> f64 {
    (1.0 - centre_weight) * battery + centre_weight * (1.0 - off_centre).max(0.0)
}

#[cfg(test)]
mod tests {
    use super::*;

    const RADIO: RadioModel = RadioModel { electronics: 50.0, amplifier: 0.1, range_m: 50.0 };

    fn assert_near(found: f64, expected: f64) {
        assert!((found - expected).abs() < 1e-9, "{found} is not {expected}");
    }

    #[test]
    fn equations_1_to_3_in_nanojoules_over_30_metres() {
        assert_near(RADIO.sending(30.0), 50.0 + 90.0);
        assert_near(RADIO.receiving(), 50.0);
        assert_near(RADIO.forwarding(30.0), 190.0);
    }

    #[test]
    fn a_border_weighs_the_pairs_in_range() {
        assert_near(RADIO.border_weight([30.0, 50.0, 50.1].into_iter()), 190.0 + 350.0);
    }

    #[test]
    fn a_broadcast_in_a_cell_of_40_pays_from_19_messages_on() {
        // 300 + 62.8 · 50 = 3,442 lies between 18 · 190 and 19 · 190.
        assert!(!RADIO.favours_broadcast([30.0; 18].into_iter(), 40));
        assert!(RADIO.favours_broadcast([30.0; 19].into_iter(), 40));
    }

    #[test]
    fn equation_7_weighs_the_latest_slot_most() {
        // (0.6 · 0.5 + 0.36 · 0 + 0.216 · 0.25 + 0.1296 · 1) / 4
        assert_near(popularity(4, 0.6, [0.5, 0.0, 0.25, 1.0].into_iter()), 0.1209);
    }

    #[test]
    fn only_a_move_beyond_the_threshold_is_a_change() {
        assert!(!has_changed(Some(20.0), Some(20.5), 0.5));
        assert!(has_changed(Some(20.0), Some(19.25), 0.5));
        assert!(has_changed(Some(20.0), None, 0.5));
        assert!(!has_changed(None, None, 0.5));
    }

    #[test]
    fn row_1_column_2_of_5_is_cell_7() {
        assert_eq!(cell_id(1, 2, 5), 7);
    }

    #[test]
    fn priority_mixes_battery_and_nearness() {
        assert_near(head_priority(0.8, 0.4, 0.25), 0.75 * 0.8 + 0.25 * 0.6);
    }
}
