//! A map for per-neighbour state.

use smallvec::SmallVec;

use crate::NodeId;

const GUESS_WINDOW: usize = 16;

/// A map ordered by node id. Every received frame looks up an entry, and in a large field the
/// node's state is not in the CPU cache by then. So the ids of a typical neighbourhood are stored
/// inline, apart from the values.
///
/// ```
/// # use motecache_mote as motecache;
/// use motecache::{NodeId, NodeMap};
///
/// let mut frames_heard = NodeMap::default();
/// for sender in [9, 4, 9] {
///     *frames_heard.get_or_insert_with(NodeId(sender), || 0) += 1;
/// }
/// assert_eq!(frames_heard.iter().collect::<Vec<_>>(), [(NodeId(4), &1), (NodeId(9), &2)]);
/// ```
pub struct NodeMap<V> {
    ids: SmallVec<[NodeId; 20]>,
    values: Vec<V>,
}

impl<V> Default for NodeMap<V> {
    fn default() -> Self {
        Self { ids: SmallVec::new(), values: Vec::new() }
    }
}

impl<V> NodeMap<V> {
    /// The values, in ascending id order.
    pub fn values(&self) -> &[V] {
        &self.values
    }

    /// The entries, in ascending id order.
    pub fn iter(&self) -> impl Iterator<Item = (NodeId, &V)> {
        self.ids.iter().copied().zip(&self.values)
    }

    /// The value for `id`.
    pub fn get(&self, id: NodeId) -> Option<&V> {
        find(&self.ids, id).ok().map(|index| &self.values[index])
    }

    /// The value for `id`, mutably.
    pub fn get_mut(&mut self, id: NodeId) -> Option<&mut V> {
        find(&self.ids, id).ok().map(|index| &mut self.values[index])
    }

    /// The value for `id`, inserting the result of `make` if there is none.
    pub fn get_or_insert_with(&mut self, id: NodeId, make: impl FnOnce() -> V) -> &mut V {
        let index = find(&self.ids, id).unwrap_or_else(|index| {
            self.ids.insert(index, id);
            self.values.insert(index, make());
            index
        });
        &mut self.values[index]
    }

    /// Sets the value for `id`.
    pub fn insert(&mut self, id: NodeId, value: V)
    where
        V: Copy,
    {
        *self.get_or_insert_with(id, || value) = value;
    }

    /// Removes and returns the value for `id`.
    pub fn remove(&mut self, id: NodeId) -> Option<V> {
        let index = find(&self.ids, id).ok()?;
        self.ids.remove(index);
        Some(self.values.remove(index))
    }

    /// Keeps only the entries for which `keep` is true.
    pub fn retain(&mut self, keep: impl Fn(NodeId, &V) -> bool) {
        for index in (0..self.ids.len()).rev() {
            if !keep(self.ids[index], &self.values[index]) {
                self.ids.remove(index);
                self.values.remove(index);
            }
        }
    }
}

/// Binary search in the sorted `ids`. A long list is first tried at an interpolated index.
#[inline]
pub(crate) fn find(ids: &[NodeId], id: NodeId) -> Result<usize, usize> {
    if let [first, .., last] = *ids
        && ids.len() > 4 * GUESS_WINDOW
        && (first..last).contains(&id)
    {
        let guess = (id.0 - first.0) as usize * (ids.len() - 1) / (last.0 - first.0) as usize;
        let start = guess.saturating_sub(GUESS_WINDOW / 2).min(ids.len() - GUESS_WINDOW);
        if let Ok(index) = ids[start..start + GUESS_WINDOW].binary_search(&id) {
            return Ok(start + index);
        }
    }
    ids.binary_search(&id)
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeMap;

    use super::*;
    use crate::Stream;

    #[test]
    fn behaves_like_a_btree_map() {
        let (mut map, mut model) = (NodeMap::default(), BTreeMap::new());
        let mut random = Stream::new(1, "test", 0);
        for step in 0..5_000 {
            let id = NodeId(random.below(if step < 2_000 { 60 } else { 2_000 }) as u32);
            match random.below(40) {
                0 if step % 5 == 0 => {
                    map.retain(|id, value| (id.0 + value) % 3 != 1);
                    model.retain(|id: &NodeId, value: &mut u32| (id.0 + *value) % 3 != 1);
                }
                1..10 => assert_eq!(map.remove(id), model.remove(&id)),
                10..20 => assert_eq!(map.get_mut(id), model.get_mut(&id)),
                _ => {
                    map.insert(id, step);
                    model.insert(id, step);
                }
            }
            assert_eq!(map.get(id), model.get(&id));
            assert!(map.iter().eq(model.iter().map(|(&id, value)| (id, value))));
        }
    }
}
