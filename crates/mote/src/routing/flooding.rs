//! Keeping floods of requests from turning into storms.

use std::collections::VecDeque;
use std::collections::hash_map::Entry;

use rustc_hash::FxHashMap;

use crate::link::Hold;
use crate::{NodeId, Span, Time};

const MAX_REMEMBERED: usize = 8192;

/// A request's originator and its number there.
pub(super) type RequestKey = (NodeId, u32);

/// Allows so many messages in any second.
pub(super) struct RateLimit {
    per_second: usize,
    sent: VecDeque<Time>,
}

impl RateLimit {
    pub fn new(per_second: u32) -> Self {
        Self { per_second: per_second as usize, sent: VecDeque::new() }
    }

    /// Takes a turn, or says when the next one comes.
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
pub(super) struct Sighting {
    /// How often it was heard after the first time.
    pub echoes: u8,
    /// This node's own repeat of it, while that is held back.
    pub hold: Option<Hold>,
    /// The neighbour that a reply is owed to, for a router that keeps no routes back.
    pub way_back: Option<NodeId>,
}

/// The requests heard lately.
#[derive(Default)]
pub(super) struct Sightings {
    known: FxHashMap<RequestKey, Sighting>,
    by_age: VecDeque<(Time, RequestKey)>,
}

impl Sightings {
    /// Counts one more hearing of `request`, which is remembered for `memory`.
    pub fn hear(&mut self, request: RequestKey, memory: Span, now: Time) -> &mut Sighting {
        while let Some(&(forget_at, oldest)) = self.by_age.front()
            && (forget_at <= now || self.by_age.len() >= MAX_REMEMBERED)
        {
            self.by_age.pop_front();
            self.known.remove(&oldest);
        }
        match self.known.entry(request) {
            Entry::Occupied(entry) => {
                let sighting = entry.into_mut();
                sighting.echoes = sighting.echoes.saturating_add(1);
                sighting
            }
            Entry::Vacant(entry) => {
                self.by_age.push_back((now + memory, request));
                entry.insert(Sighting::default())
            }
        }
    }

    pub fn get_mut(&mut self, request: RequestKey) -> Option<&mut Sighting> {
        self.known.get_mut(&request)
    }
}
