//! A map for what a node keeps about each neighbour.

use smallvec::SmallVec;

use crate::NodeId;

const GUESS_WINDOW: usize = 16;

/// Values by rising id. Every frame heard looks one up, and in a large field the node has left the
/// processor's cache by then. So the ids of a usual neighbourhood are held inline, apart from the values.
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
    /// The values, by rising id.
    pub fn values(&self) -> &[V] {
        &self.values
    }

    /// The entries, by rising id.
    pub fn iter(&self) -> impl Iterator<Item = (NodeId, &V)> {
        self.ids.iter().copied().zip(&self.values)
    }

    /// The value for `id`.
    pub fn get(&self, id: NodeId) -> Option<&V> {
        find(&self.ids, id).ok().map(|place| &self.values[place])
    }

    /// The value for `id`, open to change.
    pub fn get_mut(&mut self, id: NodeId) -> Option<&mut V> {
        find(&self.ids, id).ok().map(|place| &mut self.values[place])
    }

    /// The value for `id`, which `make` gives if there is none.
    pub fn get_or_insert_with(&mut self, id: NodeId, make: impl FnOnce() -> V) -> &mut V {
        let place = find(&self.ids, id).unwrap_or_else(|place| {
            self.ids.insert(place, id);
            self.values.insert(place, make());
            place
        });
        &mut self.values[place]
    }

    /// Sets the value for `id`.
    pub fn insert(&mut self, id: NodeId, value: V)
    where
        V: Copy,
    {
        *self.get_or_insert_with(id, || value) = value;
    }

    /// Takes out the value for `id`.
    pub fn remove(&mut self, id: NodeId) -> Option<V> {
        let place = find(&self.ids, id).ok()?;
        self.ids.remove(place);
        Some(self.values.remove(place))
    }

    /// Takes out the entries for which `keep` does not hold.
    pub fn retain(&mut self, keep: impl Fn(NodeId, &V) -> bool) {
        for place in (0..self.ids.len()).rev() {
            if !keep(self.ids[place], &self.values[place]) {
                self.ids.remove(place);
                self.values.remove(place);
            }
        }
    }
}

/// Where `id` is among the rising `ids`, or would be. In a crowd, its size tells about where to look.
#[inline]
pub(crate) fn find(ids: &[NodeId], id: NodeId) -> Result<usize, usize> {
    if let [first, .., last] = *ids
        && ids.len() > 4 * GUESS_WINDOW
        && (first..last).contains(&id)
    {
        let guess = (id.0 - first.0) as usize * (ids.len() - 1) / (last.0 - first.0) as usize;
        let start = guess.saturating_sub(GUESS_WINDOW / 2).min(ids.len() - GUESS_WINDOW);
        if let Ok(place) = ids[start..start + GUESS_WINDOW].binary_search(&id) {
            return Ok(start + place);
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
    fn it_behaves_as_an_ordered_map() {
        let (mut map, mut model) = (NodeMap::default(), BTreeMap::new());
        let mut dice = Stream::new(1, "test", 0);
        for step in 0..5_000 {
            let id = NodeId(dice.below(if step < 2_000 { 60 } else { 2_000 }) as u32);
            match dice.below(40) {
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
