//! The bound that holds even for endless caches and requests known in advance.
//!
//! Draw a line round an asker that leaves the source outside. The item has to cross it inward while
//! that copy could be valid. Lines that share no link at the same time need one transfer each, so
//! as many such lines as can be packed are a lower bound.

use motecache_mote::Time;

use crate::bound::graph::Graph;

/// A request, and the span in which the bytes of its answer have to travel.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Need {
    pub asker: usize,
    pub from: Time,
    pub until: Time,
    pub bytes: u32,
}

pub(crate) struct Packer<'a> {
    graph: &'a Graph,
    /// For each link into each node, the spans in which a line crosses it.
    taken: Vec<Vec<Vec<(Time, Time)>>>,
    touched: Vec<usize>,
    /// The last line that had each node inside it.
    inside: Vec<u64>,
    lines: u64,
}

impl<'a> Packer<'a> {
    pub fn new(graph: &'a Graph) -> Self {
        let taken = graph.0.iter().map(|senders| vec![Vec::new(); senders.len()]).collect();
        Self { graph, taken, touched: Vec::new(), inside: vec![0; graph.0.len()], lines: 0 }
    }

    /// The byte-hops that the `needs` of one item take at least. Each asker can reach `source`.
    pub fn pack(&mut self, source: usize, mut needs: Vec<Need>) -> f64 {
        let mut byte_hops = 0.0;
        // One line for each request in turn, as narrow lines leave most room for others.
        while !needs.is_empty() {
            needs.retain(|need| {
                let is_drawn = self.draw_line(source, need);
                byte_hops += if is_drawn { f64::from(need.bytes) } else { 0.0 };
                is_drawn
            });
        }
        for node in self.touched.drain(..) {
            self.taken[node].iter_mut().for_each(Vec::clear);
        }
        byte_hops
    }

    /// Draws the narrowest line that crosses only free links, unless it would take in the source.
    fn draw_line(&mut self, source: usize, need: &Need) -> bool {
        self.lines += 1;
        let (line, mut members, mut next) = (self.lines, vec![need.asker], 0);
        self.inside[need.asker] = line;
        let overlaps = |&(from, until): &(Time, Time)| from <= need.until && need.from <= until;
        while let Some(&node) = members.get(next) {
            next += 1;
            for (&sender, spans) in self.graph.0[node].iter().zip(&self.taken[node]) {
                if self.inside[sender] != line && spans.iter().any(overlaps) {
                    self.inside[sender] = line;
                    members.push(sender);
                }
            }
            if self.inside[source] == line {
                return false;
            }
        }
        for &node in &members {
            for (&sender, spans) in self.graph.0[node].iter().zip(&mut self.taken[node]) {
                if self.inside[sender] != line {
                    spans.push((need.from, need.until));
                }
            }
        }
        self.touched.extend(members);
        true
    }
}
