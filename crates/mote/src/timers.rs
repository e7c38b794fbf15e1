use std::collections::{BTreeMap, BTreeSet};

use crate::{Span, Time};

/// Named timers. Those due at the same instant fire in the order of their names.
#[derive(Debug)]
pub(crate) struct Timers<K> {
    by_time: BTreeSet<(Time, K)>,
    by_name: BTreeMap<K, Time>,
    /// Cached, as it is read after every input.
    earliest: Time,
}

impl<K: Ord + Clone> Timers<K> {
    pub fn new() -> Self {
        Self { by_time: BTreeSet::new(), by_name: BTreeMap::new(), earliest: Time::NEVER }
    }

    /// Sets `timer`, replacing an earlier setting.
    pub fn set(&mut self, timer: K, at: Time) {
        if let Some(before) = self.by_name.insert(timer.clone(), at) {
            self.by_time.remove(&(before, timer.clone()));
        }
        self.by_time.insert((at, timer));
        self.find_earliest();
    }

    /// The delay is at least 1 ns, or a timer that sets itself again would stop the clock.
    pub fn set_after(&mut self, timer: K, now: Time, after: Span) {
        self.set(timer, now + after.max(Span::from_nanos(1)));
    }

    pub fn cancel(&mut self, timer: &K) {
        if let Some(at) = self.by_name.remove(timer) {
            self.by_time.remove(&(at, timer.clone()));
            self.find_earliest();
        }
    }

    pub fn due_at(&self, timer: &K) -> Option<Time> {
        self.by_name.get(timer).copied()
    }

    pub fn next_due(&self) -> Time {
        self.earliest
    }

    /// Removes and returns the earliest timer that is due by `now`.
    pub fn pop_due(&mut self, now: Time) -> Option<K> {
        if self.earliest > now {
            return None;
        }
        let (_, timer) = self.by_time.pop_first()?;
        self.by_name.remove(&timer);
        self.find_earliest();
        Some(timer)
    }

    fn find_earliest(&mut self) {
        self.earliest = self.by_time.first().map_or(Time::NEVER, |(at, _)| *at);
    }
}
