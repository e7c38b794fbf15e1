//! Rate limiting and duplicate suppression for flooded requests.

use std::collections::VecDeque;
use std::collections::hash_map::Entry;

use rustc_hash::FxHashMap;

use crate::link::DelayId;
use crate::{NodeId, Span, Time};

const MAX_REMEMBERED: usize = 8192;

/// A request's originator and its number there.
pub(super) type RequestKey = (NodeId, u32);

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

/// What a node knows of one request.
#[derive(Debug, Default)]
pub(super) struct SeenRequest {
    /// How often it was heard after the first time.
    pub echoes: u8,
    /// This node's rebroadcast of it, while that is delayed.
    pub delay_id: Option<DelayId>,
    /// The previous hop, for a router that keeps no reverse routes.
    pub previous_hop: Option<NodeId>,
}

/// The recently received requests.
#[derive(Default)]
pub(super) struct SeenRequests {
    known: FxHashMap<RequestKey, SeenRequest>,
    by_age: VecDeque<(Time, RequestKey)>,
}

impl SeenRequests {
    /// Counts a reception of `request`, which is remembered for `memory`.
    pub fn hear(&mut self, request: RequestKey, memory: Span, now: Time) -> &mut SeenRequest {
        while let Some(&(forget_at, oldest)) = self.by_age.front()
            && (forget_at <= now || self.by_age.len() >= MAX_REMEMBERED)
        {
            self.by_age.pop_front();
            self.known.remove(&oldest);
        }
        match self.known.entry(request) {
            Entry::Occupied(entry) => {
                let seen = entry.into_mut();
                seen.echoes = seen.echoes.saturating_add(1);
                seen
            }
            Entry::Vacant(entry) => {
                self.by_age.push_back((now + memory, request));
                entry.insert(SeenRequest::default())
            }
        }
    }

    pub fn get_mut(&mut self, request: RequestKey) -> Option<&mut SeenRequest> {
        self.known.get_mut(&request)
    }
}
