//! The timer queue of the medium and of the event loop: an indexed heap with one timer per node.

use std::hint::select_unpredictable;

use motecache_mote::{NodeId, Time};

/// Orders timers that are due together, before node numbers do. Ends come first, so that frames
/// that only touch do not overlap.
#[derive(Debug, Clone, Copy)]
pub enum Edge {
    /// The end of a transmission.
    End,
    /// Any other event.
    Start,
}

/// Time, edge and node, packed so that one comparison orders them.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Key(u128);

impl Key {
    fn new(time: Time, edge: Edge, node: NodeId) -> Self {
        Self(u128::from(time.as_nanos()) << 64 | (edge as u128) << 32 | u128::from(node.0))
    }

    fn time(self) -> Time {
        Time::from_nanos((self.0 >> 64) as u64)
    }

    fn node(self) -> NodeId {
        NodeId(self.0 as u32)
    }
}

const UNSET: u32 = u32::MAX;
/// The children of one entry fill a line of the processor's cache.
const ARITY: usize = 4;

/// Holds no stale entries, so the earliest time is always that of a real event.
#[derive(Debug)]
pub struct Timers {
    heap: Vec<Key>,
    /// Each node's index in `heap`.
    positions: Vec<u32>,
}

impl Timers {
    /// A queue for so many nodes, with no timer set.
    pub fn new(nodes: usize) -> Self {
        Self { heap: Vec::with_capacity(nodes), positions: vec![UNSET; nodes] }
    }

    /// The time of the earliest timer.
    #[inline]
    pub fn next_time(&self) -> Time {
        self.heap.first().map_or(Time::NEVER, |key| key.time())
    }

    /// The earliest timer. It stays set until it is moved or cancelled.
    #[inline]
    pub fn first(&self) -> Option<(Time, NodeId)> {
        self.heap.first().map(|key| (key.time(), key.node()))
    }

    /// When the timer of `node` is due.
    pub fn time_of(&self, node: NodeId) -> Time {
        self.heap.get(self.positions[node.index()] as usize).map_or(Time::NEVER, |key| key.time())
    }

    /// Sets or moves the timer of `node`.
    #[inline]
    pub fn set(&mut self, node: NodeId, time: Time, edge: Edge) {
        let key = Key::new(time, edge, node);
        match self.positions[node.index()] {
            // Most often a node moves its own timer, which then is still the first.
            0 if self.heap.iter().skip(1).take(ARITY).all(|&child| key < child) => {
                self.heap[0] = key
            }
            UNSET => {
                self.heap.push(key);
                self.sift_up(self.heap.len() - 1, key);
            }
            index if self.heap[index as usize] == key => {}
            index => self.replace(index as usize, key),
        }
    }

    /// Clears the timer of `node`.
    pub fn cancel(&mut self, node: NodeId) {
        let index = std::mem::replace(&mut self.positions[node.index()], UNSET);
        if index != UNSET
            && let Some(last) = self.heap.pop()
            && last.node() != node
        {
            self.replace(index as usize, last);
        }
    }

    fn replace(&mut self, index: usize, key: Key) {
        if key < self.heap[index] { self.sift_up(index, key) } else { self.sift_down(index, key) }
    }

    fn sift_up(&mut self, mut index: usize, key: Key) {
        while index > 0 {
            let parent = (index - 1) / ARITY;
            if self.heap[parent] < key {
                break;
            }
            self.put(index, self.heap[parent]);
            index = parent;
        }
        self.put(index, key);
    }

    fn sift_down(&mut self, mut index: usize, key: Key) {
        loop {
            let (first, mut earliest) = (ARITY * index + 1, (index, key));
            for child in first..self.heap.len().min(first + ARITY) {
                let is_earlier = self.heap[child] < earliest.1;
                earliest = select_unpredictable(is_earlier, (child, self.heap[child]), earliest);
            }
            self.put(index, earliest.1);
            if earliest.0 == index {
                return;
            }
            index = earliest.0;
        }
    }

    #[inline]
    fn put(&mut self, index: usize, key: Key) {
        self.heap[index] = key;
        self.positions[key.node().index()] = index as u32;
    }
}

#[cfg(test)]
mod tests {
    use motecache_mote::Stream;

    use super::*;

    #[test]
    fn the_first_timer_is_the_least_by_time_edge_and_node() {
        let mut stream = Stream::new(1, "test", 0);
        let mut timers = Timers::new(40);
        let mut plain = [None; 40];
        for _ in 0..20_000 {
            let node = NodeId(stream.below(40) as u32);
            let (time, starts) = (Time::from_nanos(stream.below(20)), stream.chance(0.5));
            if stream.chance(0.4) {
                timers.cancel(node);
                plain[node.index()] = None;
            } else {
                timers.set(node, time, if starts { Edge::Start } else { Edge::End });
                plain[node.index()] = Some((time, starts, node));
            }
            let least = plain.iter().flatten().min().map(|&(time, _, node)| (time, node));
            assert_eq!(timers.first(), least);
        }
    }
}
