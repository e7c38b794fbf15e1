//! A small map whose entries expire.

use crate::Time;

/// At most `CAPACITY` entries, searched linearly. When it is full, the oldest entry is dropped.
pub(crate) struct ExpiringMap<K, V, const CAPACITY: usize>(Vec<(K, V, Time)>);

impl<K: PartialEq, V, const CAPACITY: usize> ExpiringMap<K, V, CAPACITY> {
    pub fn new() -> Self {
        Self(Vec::new())
    }

    /// Sets the value of `key` for the time from `now` to `until`, and drops expired entries.
    pub fn insert(&mut self, key: K, value: V, now: Time, until: Time) {
        self.0.retain(|(known, _, until)| *known != key && now < *until);
        if self.0.len() >= CAPACITY {
            self.0.remove(0);
        }
        self.0.push((key, value, until));
    }

    pub fn get(&self, key: K, now: Time) -> Option<&V> {
        self.index_of(key, now).map(|index| &self.0[index].1)
    }

    pub fn remove(&mut self, key: K, now: Time) -> Option<V> {
        self.index_of(key, now).map(|index| self.0.remove(index).1)
    }

    /// Includes the expired values that have not been dropped yet.
    pub fn values(&self) -> impl Iterator<Item = &V> {
        self.0.iter().map(|(_, value, _)| value)
    }

    fn index_of(&self, key: K, now: Time) -> Option<usize> {
        self.0.iter().position(|(known, _, until)| *known == key && now < *until)
    }
}
