//! What happened from the end of the warm-up to the end of the run.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use crate::Simulation;
use crate::settling::Progress;

/// What went on the air and what was spent after the warm-up.
#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Window {
    /// When the warm-up ended.
    pub start_s: f64,
    /// How long the run went on from then.
    pub length_s: f64,
    /// Frames that nodes handed to their radios: each hop once.
    pub messages: u64,
    /// Transmissions, repeats and acknowledgements too.
    pub frames_sent: u64,
    /// Spent by all nodes.
    pub energy_j: f64,
    /// That by kind of message or other cause.
    pub energy_by_kind: BTreeMap<String, f64>,
}

impl Simulation {
    pub(crate) fn end_warmup(&mut self) {
        self.mark_warmup();
        self.warmup = Some(self.whole_run());
        self.progress = Progress::new();
        self.sample_progress();
    }

    /// `None` until some time has passed since the warm-up.
    pub(crate) fn window(&mut self) -> Option<Window> {
        let (whole, warmup) = (self.whole_run(), self.warmup.as_ref()?);
        let kinds = whole.energy_by_kind.into_iter().zip(warmup.energy_by_kind.values());
        (whole.length_s > warmup.length_s).then(|| Window {
            start_s: warmup.length_s,
            length_s: whole.length_s - warmup.length_s,
            messages: whole.messages - warmup.messages,
            frames_sent: whole.frames_sent - warmup.frames_sent,
            energy_j: whole.energy_j - warmup.energy_j,
            energy_by_kind: kinds.map(|((kind, all), early)| (kind, all - early)).collect(),
        })
    }

    fn whole_run(&mut self) -> Window {
        let (frames, energy) = (self.frames(), self.energy_spent());
        Window {
            start_s: 0.0,
            length_s: self.now.as_secs_f64(),
            messages: frames.messages,
            frames_sent: frames.sent,
            energy_j: energy.total,
            energy_by_kind: energy.by_kind,
        }
    }
}
