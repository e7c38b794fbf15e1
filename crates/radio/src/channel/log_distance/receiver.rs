//! The O-QPSK receiver of IEEE 802.15.4: its bit errors and the link quality that it reports.

use std::sync::LazyLock;

use super::settings::{MAX_DEVIATIONS, ratio_of};
use crate::RadioSettings;

/// From this signal-to-noise ratio on, fewer than one bit in 10¹⁶ is wrong.
const ERROR_FREE_SINR: f64 = 4.0;
const STEPS: usize = 2048;
/// The link quality indicator goes from 0 to 1 between these SNRs, so sensitivity is near 0.25.
pub(super) const QUALITY_DB: (f64, f64) = (-2.0, 8.0);

/// ln(1 − BER) in even steps of the ratio, as the formula takes fifteen exponentials.
static LOG_SURVIVAL: LazyLock<Vec<f64>> = LazyLock::new(|| {
    let at = |step| libm::log1p(-bit_error_rate(ERROR_FREE_SINR * step as f64 / STEPS as f64));
    (0..=STEPS).map(at).collect()
});

/// BER = (8/15)(1/16) Σ (−1)ᵏ C(16,k) exp(20·s·(1/k − 1)) for k from 2 to 16.
fn bit_error_rate(sinr: f64) -> f64 {
    let (mut sum, mut signed_choices) = (0.0, -16.0);
    for k in (2..=16).map(f64::from) {
        signed_choices *= -(17.0 - k) / k;
        sum += signed_choices * libm::exp(20.0 * sinr * (1.0 / k - 1.0));
    }
    sum / 30.0
}

/// The log probability that one bit is correct at the linear ratio `sinr`.
#[inline(always)]
pub(super) fn log_survival(sinr: f64) -> f64 {
    if sinr >= ERROR_FREE_SINR {
        return 0.0;
    }
    let (table, position) = (&LOG_SURVIVAL[..], sinr * (STEPS as f64 / ERROR_FREE_SINR));
    let step = position as u32;
    let (below, above) = (table[step as usize], table[step as usize + 1]);
    below + (above - below) * (position - f64::from(step))
}

/// The share of full frames that get through on a quiet channel, over all draws of fading.
#[derive(Debug, Clone)]
pub(crate) struct DeliveryCurve {
    bits: f64,
    /// The share of frames that meet each gain.
    draws: Vec<(f64, f64)>,
}

impl DeliveryCurve {
    pub fn new(radio: &RadioSettings) -> Self {
        let (framing, fading_db) = (radio.framing(), radio.log_distance.fading_db);
        // Each step takes the draws nearest to it, and the outermost take the clipped tails.
        let steps = (MAX_DEVIATIONS * fading_db * 4.0).ceil() as i32;
        let deviations = |step: f64| MAX_DEVIATIONS * step / f64::from(steps.max(1));
        let share_up_to = |step: i32| match step {
            _ if step < -steps => 0.0,
            _ if step == steps => 1.0,
            _ => libm::erfc(-deviations(f64::from(step) + 0.5) / std::f64::consts::SQRT_2) / 2.0,
        };
        let gain = |step: i32| ratio_of(fading_db * deviations(step.into()));
        let draw = |step: i32| (share_up_to(step) - share_up_to(step - 1), gain(step));
        Self {
            bits: framing.full_airtime().as_secs_f64() * framing.bitrate_bps as f64,
            draws: (-steps..=steps).map(draw).collect(),
        }
    }

    /// At a linear signal-to-noise ratio.
    pub fn at(&self, snr: f64) -> f64 {
        let survival = |gain: f64| libm::exp(self.bits * log_survival(snr * gain));
        self.draws.iter().map(|&(share, gain)| share * survival(gain)).sum()
    }
}

/// The link quality indicator, from 0 to 1, for a frame measured at `snr_db`.
pub(crate) fn quality(snr_db: f64) -> f64 {
    ((snr_db - QUALITY_DB.0) / (QUALITY_DB.1 - QUALITY_DB.0)).clamp(0.0, 1.0)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn bit_errors_follow_the_standards_curve() {
        let expected =
            [(-2.0, 5.197e-3), (-1.0, 1.149e-3), (0.0, 1.615e-4), (1.0, 1.291e-5), (2.0, 5.131e-7)];
        for (snr_db, rate) in expected {
            let from_table = -log_survival(ratio_of(snr_db)).exp_m1();
            assert!((from_table / rate - 1.0).abs() < 1e-3, "{snr_db} dB: {from_table}");
        }
    }
}
