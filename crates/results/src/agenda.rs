//! When each node wants to be woken.

use std::cmp::Reverse;

use dary_heap::QuaternaryHeap;
use motecache_mote::{NodeId, Time};

/// One alarm per node. Alarms that ring together ring by rising node id.
///
/// Nodes put their alarms off far more often than they ring, so an entry stays in the heap at its
/// old time and is moved only when it comes to the top.
#[derive(Debug)]
pub(crate) struct Agenda {
    wanted: Vec<Time>,
    /// The time of each node's entry in `heap`; its other entries are outdated.
    queued: Vec<Time>,
    heap: QuaternaryHeap<Reverse<(Time, NodeId)>>,
}

impl Agenda {
    pub fn new(nodes: usize) -> Self {
        Self {
            wanted: vec![Time::NEVER; nodes],
            queued: vec![Time::NEVER; nodes],
            heap: QuaternaryHeap::new(),
        }
    }

    #[inline]
    pub fn next_time(&self) -> Time {
        self.heap.peek().map_or(Time::NEVER, |Reverse((at, _))| *at)
    }

    #[inline]
    pub fn set(&mut self, node: NodeId, at: Time) {
        if std::mem::replace(&mut self.wanted[node.index()], at) != at {
            self.enqueue(node);
            self.tidy();
        }
    }

    /// Takes the alarm at [`Agenda::next_time`].
    pub fn pop(&mut self) -> Option<NodeId> {
        let Reverse((_, node)) = self.heap.pop()?;
        (self.wanted[node.index()], self.queued[node.index()]) = (Time::NEVER, Time::NEVER);
        self.tidy();
        Some(node)
    }

    fn enqueue(&mut self, node: NodeId) {
        let at = self.wanted[node.index()];
        if at < self.queued[node.index()] {
            self.queued[node.index()] = at;
            self.heap.push(Reverse((at, node)));
        }
    }

    /// Leaves a real alarm at the top, and keeps outdated entries from piling up.
    fn tidy(&mut self) {
        if self.heap.len() > 4 * self.wanted.len() {
            self.queued.clone_from(&self.wanted);
            let alarms = self.wanted.iter().zip(0..).filter(|(at, _)| **at != Time::NEVER);
            self.heap = alarms.map(|(at, node)| Reverse((*at, NodeId(node)))).collect();
        }
        while let Some(&Reverse((at, node))) = self.heap.peek() {
            let current = at == self.queued[node.index()];
            if current && at == self.wanted[node.index()] {
                return;
            }
            self.heap.pop();
            if current {
                self.queued[node.index()] = Time::NEVER;
                self.enqueue(node);
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use motecache_mote::Stream;

    use super::*;

    #[test]
    fn it_agrees_with_scanning_a_plain_list() {
        let (mut agenda, mut plain) = (Agenda::new(5), [Time::NEVER; 5]);
        let mut random = Stream::new(1, "test", 0);
        for _ in 0..20_000 {
            let (earliest, first) = plain.iter().copied().zip(0..).min().unwrap();
            assert_eq!(agenda.next_time(), earliest);
            if random.chance(0.1) && earliest != Time::NEVER {
                assert_eq!(agenda.pop(), Some(NodeId(first)));
                plain[first as usize] = Time::NEVER;
            } else {
                let node = random.below(5) as usize;
                plain[node] = if random.chance(0.1) {
                    Time::NEVER
                } else {
                    Time::from_nanos(random.below(50))
                };
                agenda.set(NodeId(node as u32), plain[node]);
            }
        }
    }
}
