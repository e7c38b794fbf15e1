//! Links that follow from distance.

use motecache_mote::{NodeId, Stream};

use super::list::LinkParams;
use crate::RadioSettings;
use crate::channel::log_distance::receiver::DeliveryCurve;
use crate::channel::log_distance::settings::{normal, ratio_of};

/// How the distance between two nodes decides their link.
#[derive(Debug, Clone)]
pub enum Rule {
    /// By a range.
    Disc(Disc),
    /// By the link budget.
    PathLoss(Box<PathLoss>),
}

/// A range, with the losses and the interference of Cooja's unit disk graph.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Disc {
    /// How far a frame carries, in three dimensions.
    pub range_m: f64,
    /// How far it interferes.
    pub interference_range_m: f64,
    /// The share of frames that arrive at zero distance.
    pub success_tx: f64,
    /// The share of those that arrive at the edge of the range.
    pub success_rx: f64,
}

/// Path loss and shadowing.
#[derive(Debug, Clone)]
pub struct PathLoss {
    radio: RadioSettings,
    seed: u64,
    /// Each node's key for seeding its shadowing.
    keys: Vec<u64>,
    curve: DeliveryCurve,
}

impl Disc {
    /// Perfect links within `range_m`, and nothing beyond.
    pub fn perfect(range_m: f64) -> Self {
        Self { range_m, interference_range_m: range_m, success_tx: 1.0, success_rx: 1.0 }
    }

    /// tx · (1 − d²/R² · (1 − rx)).
    fn delivery(&self, distance_m: f64) -> f64 {
        if distance_m > self.range_m {
            return 0.0;
        }
        let share = if distance_m > 0.0 { distance_m / self.range_m } else { 0.0 };
        self.success_tx * (1.0 - share * share * (1.0 - self.success_rx))
    }
}

impl PathLoss {
    fn snr(&self, a: NodeId, b: NodeId, distance_m: f64) -> Option<f64> {
        let (radio, a, b) = (&self.radio, self.keys[a.index()], self.keys[b.index()]);
        let pair = a.min(b).rotate_left(32) ^ a.max(b);
        let shadow = normal(&mut Stream::new(self.seed, "shadowing", pair));
        let snr_db = radio.median_snr_db(distance_m) - shadow * radio.path_loss.shadowing_db;
        (snr_db >= -radio.log_distance.cutoff_db).then(|| ratio_of(snr_db))
    }
}

impl Rule {
    /// Links every two nodes whose signals arrive above the cut-off. Only those that arrive above
    /// the receiver's sensitivity are neighbours. A link's shadowing depends only on `seed` and
    /// the `keys` of its two nodes.
    pub fn path_loss(radio: &RadioSettings, seed: u64, keys: Vec<u64>) -> Self {
        let curve = DeliveryCurve::new(radio);
        Self::PathLoss(Box::new(PathLoss { radio: radio.clone(), seed, keys, curve }))
    }

    /// The distance beyond which there is no link.
    pub fn reach_m(&self) -> f64 {
        match self {
            Self::Disc(disc) => disc.range_m.max(disc.interference_range_m),
            Self::PathLoss(loss) => loss.radio.farthest_reach_m(),
        }
    }

    pub(super) fn range_m(&self) -> f64 {
        match self {
            Self::Disc(disc) => disc.range_m,
            Self::PathLoss(loss) => loss.radio.nominal_range_m(),
        }
    }

    /// The link between `a` and `b`, which is the same both ways.
    pub(super) fn params(&self, a: NodeId, b: NodeId, distance_m: f64) -> Option<LinkParams> {
        match self {
            Self::Disc(disc) => (distance_m <= self.reach_m())
                .then(|| LinkParams { delivery: disc.delivery(distance_m), snr: None }),
            Self::PathLoss(loss) => loss
                .snr(a, b, distance_m)
                .map(|snr| LinkParams { delivery: loss.curve.at(snr), snr: Some(snr as f32) }),
        }
    }

    /// The same for one signal. With signal strength, the channel does not need the delivery.
    pub(super) fn signal_params(
        &self,
        a: NodeId,
        b: NodeId,
        distance_m: f64,
    ) -> Option<LinkParams> {
        match self {
            Self::Disc(_) => self.params(a, b, distance_m),
            Self::PathLoss(loss) => loss
                .snr(a, b, distance_m)
                .map(|snr| LinkParams { snr: Some(snr as f32), ..LinkParams::PERFECT }),
        }
    }
}
