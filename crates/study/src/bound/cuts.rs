//! The bound that holds even for unlimited caches and requests known in advance.
//!
//! Take a cut that separates a requester from the source. The item must cross it towards the requester
//! while that copy could be valid. Cuts that share no link at the same time need one transfer each,
//! so any packing of such cuts is a lower bound.

use motecache_mote::Time;

use super::graph::Graph;

/// A request, and the span in which the bytes of its answer have to travel.
#[derive(Debug, Clone, Copy)]
pub(super) struct Demand {
    pub requester: usize,
    pub from: Time,
    pub until: Time,
    pub bytes: u32,
}

pub(super) struct CutPacker<'a> {
    graph: &'a Graph,
    /// For each link into each node, the spans in which a cut crosses it.
    taken: Vec<Vec<Vec<(Time, Time)>>>,
    touched: Vec<usize>,
    /// The last cut that had each node inside it.
    inside: Vec<u64>,
    cuts: u64,
}

impl<'a> CutPacker<'a> {
    pub fn new(graph: &'a Graph) -> Self {
        let taken = graph.0.iter().map(|senders| vec![Vec::new(); senders.len()]).collect();
        Self { graph, taken, touched: Vec::new(), inside: vec![0; graph.0.len()], cuts: 0 }
    }

    /// The byte-hops that the `demands` of one item take at least. Each requester can reach `source`.
    pub fn pack(&mut self, source: usize, mut demands: Vec<Demand>) -> f64 {
        let mut byte_hops = 0.0;
        // One cut for each request in turn, as small cuts leave the most links for others.
        while !demands.is_empty() {
            demands.retain(|demand| {
                let is_added = self.add_cut(source, demand);
                byte_hops += if is_added { f64::from(demand.bytes) } else { 0.0 };
                is_added
            });
        }
        for node in self.touched.drain(..) {
            self.taken[node].iter_mut().for_each(Vec::clear);
        }
        byte_hops
    }

    /// Adds the smallest cut that crosses only free links, unless it would enclose the source.
    fn add_cut(&mut self, source: usize, demand: &Demand) -> bool {
        self.cuts += 1;
        let (cut, mut members, mut next) = (self.cuts, vec![demand.requester], 0);
        self.inside[demand.requester] = cut;
        let overlaps = |&(from, until): &(Time, Time)| from <= demand.until && demand.from <= until;
        while let Some(&node) = members.get(next) {
            next += 1;
            for (&sender, spans) in self.graph.0[node].iter().zip(&self.taken[node]) {
                if self.inside[sender] != cut && spans.iter().any(overlaps) {
                    self.inside[sender] = cut;
                    members.push(sender);
                }
            }
            if self.inside[source] == cut {
                return false;
            }
        }
        for &node in &members {
            for (&sender, spans) in self.graph.0[node].iter().zip(&mut self.taken[node]) {
                if self.inside[sender] != cut {
                    spans.push((demand.from, demand.until));
                }
            }
        }
        self.touched.extend(members);
        true
    }
}
