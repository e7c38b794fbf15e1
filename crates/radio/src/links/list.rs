//! Links as a structure of arrays, for the channel's inner loops.

use std::sync::LazyLock;

use motecache_mote::NodeId;

use crate::channel::log_distance::settings::{SENSITIVITY_SNR_DB, ratio_of};

/// The delivery and strength of one link.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) struct LinkParams {
    /// The share of full frames that arrive on a quiet channel. At zero, a signal only interferes.
    pub delivery: f64,
    /// The signal-to-noise ratio, linear, on a channel with signal strength.
    pub snr: Option<f32>,
}

impl LinkParams {
    pub const PERFECT: Self = Self { delivery: 1.0, snr: None };
}

/// The links of one sender, or of several one after another.
#[derive(Debug, Clone, Default, PartialEq)]
pub(crate) struct LinkList {
    pub receivers: Vec<NodeId>,
    /// Ends with the last link that is not perfect.
    deliveries: Vec<f64>,
    /// Empty on a channel without signal strength.
    snrs: Vec<f32>,
    /// Added to a link's index, this gives a key that is unique across senders.
    pub first_key: u64,
}

impl LinkList {
    /// Empties it for the links of `sender`.
    pub fn restart(&mut self, sender: NodeId) {
        self.receivers.clear();
        self.deliveries.clear();
        self.snrs.clear();
        self.first_key = u64::from(sender.0) << 32;
    }

    pub fn push(&mut self, to: NodeId, params: LinkParams) {
        if params.delivery != 1.0 {
            self.deliveries.resize(self.receivers.len(), 1.0);
            self.deliveries.push(params.delivery);
        }
        self.snrs.extend(params.snr);
        self.receivers.push(to);
    }

    #[inline]
    pub fn delivery(&self, link: usize) -> f64 {
        self.deliveries.get(link).copied().unwrap_or(1.0)
    }

    #[inline]
    pub fn snr(&self, link: usize) -> f64 {
        self.snrs[link].into()
    }

    pub fn is_perfect(&self) -> bool {
        self.deliveries.is_empty()
    }

    /// Whether the link is above the receiver's sensitivity.
    pub fn is_heard(&self, link: usize) -> bool {
        match self.snrs.get(link) {
            Some(&snr) => snr >= sensitivity(),
            None => self.delivery(link) > 0.0,
        }
    }
}

pub(super) fn sensitivity() -> f32 {
    static RATIO: LazyLock<f32> = LazyLock::new(|| ratio_of(SENSITIVITY_SNR_DB) as f32);
    *RATIO
}
