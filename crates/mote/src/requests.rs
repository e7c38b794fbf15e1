//! A node's open requests, with their retries and deadlines.

use std::collections::BTreeMap;

use crate::machine::Query;
use crate::timers::Timers;
use crate::{ItemId, RequestId, Span, Time};

const MAX_OPEN: usize = 4096;

struct Open {
    query: Query,
    began: Time,
    attempt: u32,
}

/// What is due for an open request.
pub(crate) enum Due {
    Retry(RequestId, Query, u32),
    TimedOut(RequestId),
}

pub(crate) struct Requests {
    open: BTreeMap<RequestId, Open>,
    timers: Timers<RequestId>,
    timeout: Span,
    attempts: u32,
}

impl Requests {
    pub fn new(timeout: Span, attempts: u32) -> Self {
        Self { open: BTreeMap::new(), timers: Timers::new(), timeout, attempts: attempts.max(1) }
    }

    /// Opens a request, unless too many are open.
    pub fn open(&mut self, request: RequestId, query: Query, now: Time) -> bool {
        if self.open.len() >= MAX_OPEN {
            return false;
        }
        self.open.insert(request, Open { query, began: now, attempt: 0 });
        self.timers.set(request, now + self.timeout / self.attempts.into());
        true
    }

    pub fn close(&mut self, request: RequestId) {
        self.open.remove(&request);
        self.timers.cancel(&request);
    }

    pub fn query(&self, request: RequestId) -> Option<&Query> {
        self.open.get(&request).map(|open| &open.query)
    }

    /// The oldest open request for `item`.
    pub fn oldest_for(&self, item: ItemId) -> Option<RequestId> {
        self.oldest_matching(item, |_| true)
    }

    /// The oldest open request for `item` whose start time `is_in_time`.
    pub fn oldest_matching(
        &self,
        item: ItemId,
        is_in_time: impl Fn(Time) -> bool,
    ) -> Option<RequestId> {
        let matches = |open: &Open| open.query == Query::Item(item) && is_in_time(open.began);
        self.open.iter().find(|(_, open)| matches(open)).map(|(id, _)| *id)
    }

    /// Brings the next attempt forward, if one is left.
    pub fn retry_now(&mut self, request: RequestId, now: Time) {
        if self.open.get(&request).is_some_and(|open| open.attempt + 1 < self.attempts) {
            self.timers.set(request, now + Span::from_nanos(1));
        }
    }

    pub fn next_due(&self) -> Time {
        self.timers.next_due()
    }

    pub fn pop_due(&mut self, now: Time) -> Option<Due> {
        let request = self.timers.pop_due(now)?;
        let open = self.open.get_mut(&request)?;
        let deadline = open.began + self.timeout;
        if now >= deadline || open.attempt + 1 >= self.attempts {
            return Some(Due::TimedOut(request));
        }
        open.attempt += 1;
        let attempts_left = self.attempts - open.attempt;
        self.timers.set(request, now + (deadline - now) / attempts_left.into());
        Some(Due::Retry(request, open.query.clone(), open.attempt))
    }
}
