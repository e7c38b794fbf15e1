//! Duplicate detection for messages that their origin numbers.

use std::collections::VecDeque;

use rustc_hash::FxHashMap;

use crate::{NodeId, Time};

/// A message's origin and its number there.
pub(crate) type Key = (NodeId, u32);

/// The latest `CAPACITY` keys, each with a value and an expiry time.
#[derive(Default)]
pub(crate) struct Recent<V, const CAPACITY: usize> {
    values: FxHashMap<Key, V>,
    by_age: VecDeque<(Time, Key)>,
}

impl<V: Default, const CAPACITY: usize> Recent<V, CAPACITY> {
    /// The value of `key`. A new key is kept `until` that time. Only this method removes old keys.
    pub fn remember(&mut self, key: Key, until: Time, now: Time) -> &mut V {
        while let Some(&(forget_at, oldest)) = self.by_age.front()
            && (forget_at <= now || self.by_age.len() >= CAPACITY)
        {
            self.by_age.pop_front();
            self.values.remove(&oldest);
        }
        self.values.entry(key).or_insert_with(|| {
            self.by_age.push_back((until, key));
            V::default()
        })
    }

    pub fn contains(&self, key: Key) -> bool {
        self.values.contains_key(&key)
    }

    pub fn get_mut(&mut self, key: Key) -> Option<&mut V> {
        self.values.get_mut(&key)
    }
}
