//! Path costs: the links, and the penalties of nodes with low batteries.

use motecache_mote::{ItemId, NodeId, Time};

use super::messages::{Cost, Digest, HOP, NO_ROUTE};
use super::{Cx, Larder};

/// An id and the cost of the link.
pub(super) const NEIGHBOUR_BYTES: u32 = 3;
const MAX_NEIGHBOURS: usize = 32;
/// The size of the table of sources. Further sources share its slots.
pub(super) const SOURCE_SLOTS: usize = 4;
/// An id, the penalties and three times.
pub(super) const SOURCE_BYTES: u32 = 9;
/// The squared length of a typical hop, as a fraction of the squared range.
const TYPICAL_HOP: f64 = 0.6;
/// Below this link quality, a frame is assumed to need proportionally more attempts.
const GOOD_QUALITY: f64 = 0.5;
/// The low-battery penalty at half charge and its maximum, in hops.
const PENALTY_AT_HALF: f64 = 2.0;
const MAX_PENALTY: f64 = 10.0;

/// Ordered by the cost of the link, then by id.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Neighbour {
    link: Cost,
    id: NodeId,
}

/// What is known of one source.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Source {
    pub id: NodeId,
    /// The low-battery penalties on the path of its latest reply.
    pub penalties: Cost,
    pub heard: Time,
    /// It is presumed unreachable until then.
    pub lost_until: Time,
    /// Until then its silence is attributed to overload, because its replies have been slow.
    pub busy_until: Time,
}

fn in_eighths(hops: f64) -> Cost {
    (hops * f64::from(HOP)).round() as Cost
}

pub(super) fn hops(count: u8) -> Cost {
    count.saturating_mul(HOP)
}

impl Larder {
    /// The low-battery penalty that this node adds to every path through it.
    pub(super) fn penalty(&self, cx: &Cx) -> Cost {
        let drained = 1.0 / f64::from(cx.battery_level()).max(0.01) - 1.0;
        let hops = (drained * PENALTY_AT_HALF).min(MAX_PENALTY);
        if self.settings.relief { in_eighths(hops) } else { 0 }
    }

    pub(super) fn link_cost(&self, neighbour: NodeId) -> Cost {
        self.neighbours.iter().find(|known| known.id == neighbour).map_or(HOP, |known| known.link)
    }

    pub(super) fn source(&self, id: NodeId) -> Source {
        let known = self.sources[id.index() % self.sources.len()];
        if known.id == id { known } else { Source { id, ..Source::default() } }
    }

    pub(super) fn record_source(&mut self, source: Source) {
        let slot = source.id.index() % self.sources.len();
        self.sources[slot] = source;
    }

    pub(super) fn source_cost(&self, cx: &Cx, item: ItemId) -> Cost {
        let source = cx.source_of(item);
        let penalties = self.source(source).penalties;
        cx.hops_to(source).map_or(NO_ROUTE, |count| hops(count).saturating_add(penalties))
    }

    /// The cost of the link on which `digest` has arrived.
    pub(super) fn measure_link(&self, cx: &Cx, digest: &Digest, quality: f32) -> Cost {
        let node = cx.node();
        let per_bit = |m2: f64| 2.0 * node.electronics_j_per_bit + node.amplifier_j_per_bit_m2 * m2;
        let energy = digest.position.map_or(1.0, |[x, y]| {
            let (dx, dy) = (f64::from(x) - node.position.x, f64::from(y) - node.position.y);
            per_bit(dx * dx + dy * dy) / per_bit(TYPICAL_HOP * node.range_m * node.range_m)
        });
        let attempts = (GOOD_QUALITY / f64::from(quality).max(0.1)).max(1.0);
        let weighted = in_eighths(energy * attempts).max(HOP / 2);
        if self.settings.weigh_links { weighted } else { HOP }
    }

    /// Records a neighbour, and returns whether the table has room for it.
    pub(super) fn record_neighbour(&mut self, id: NodeId, link: Cost) -> bool {
        let new = Neighbour { link, id };
        self.neighbours.retain(|known| known.id != id);
        self.neighbours.insert(self.neighbours.partition_point(|known| *known < new), new);
        if self.neighbours.len() > MAX_NEIGHBOURS
            && let Some(last) = self.neighbours.pop()
        {
            if last.id == id {
                return false;
            }
            self.directory.forget_neighbour(last.id);
        }
        true
    }

    pub(super) fn lose_neighbour(&mut self, id: NodeId) {
        self.neighbours.retain(|known| known.id != id);
        self.directory.forget_neighbour(id);
    }
}
