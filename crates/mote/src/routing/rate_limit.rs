use std::collections::VecDeque;

use crate::{Span, Time};

/// Allows at most `per_second` messages in any second.
pub(super) struct RateLimit {
    per_second: usize,
    sent: VecDeque<Time>,
}

impl RateLimit {
    pub fn new(per_second: u32) -> Self {
        Self { per_second: per_second as usize, sent: VecDeque::new() }
    }

    /// Counts a message, or returns when the next one is allowed.
    pub fn take(&mut self, now: Time) -> Result<(), Time> {
        if self.sent.len() >= self.per_second {
            let free = self.sent[0] + Span::from_secs(1);
            if now < free {
                return Err(free);
            }
            self.sent.pop_front();
        }
        self.sent.push_back(now);
        Ok(())
    }
}
