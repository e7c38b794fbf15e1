//! The carrier history that a clear channel assessment (CCA) needs.

use motecache_mote::Time;

/// When one node has sensed a carrier, its own included.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Carrier {
    sources: u32,
    last_end: Time,
}

impl Carrier {
    #[inline]
    pub fn start(&mut self) {
        self.sources += 1;
    }

    #[inline]
    pub fn end(&mut self, now: Time) {
        self.sources -= 1;
        self.last_end = now;
    }

    #[inline]
    pub fn is_sensed(&self) -> bool {
        self.sources > 0
    }

    pub fn is_clear_since(&self, time: Time) -> bool {
        !self.is_sensed() && self.last_end <= time
    }
}
