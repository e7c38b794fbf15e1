//! What a way costs: its links, and the tolls of the tired nodes on it.

use motecache_mote::{ItemId, NodeId, Time};

use super::messages::{Cost, Digest, HOP, NO_WAY};
use super::{Cx, Larder};

/// An id and the cost of the link.
pub(super) const NEIGHBOUR_BYTES: u32 = 3;
const MAX_NEIGHBOURS: usize = 32;
/// So many sources are told apart; more share their places.
pub(super) const SOURCE_PLACES: usize = 4;
/// An id, the tolls and three times.
pub(super) const SOURCE_BYTES: u32 = 9;
/// The square of a typical hop, as a share of the square of the range.
const TYPICAL_HOP: f64 = 0.6;
/// Below this link quality, frames are taken to need ever more attempts.
const GOOD_QUALITY: f64 = 0.5;
/// In hops.
const TOLL_AT_HALF: f64 = 2.0;
const HIGHEST_TOLL: f64 = 10.0;

#[derive(Debug, Clone, Copy)]
pub(super) struct Neighbour {
    id: NodeId,
    link: Cost,
}

/// What is known of one source.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Source {
    pub id: NodeId,
    /// On the way of its latest answer.
    pub tolls: Cost,
    pub heard: Time,
    /// It is taken to be out of reach until then.
    pub lost_until: Time,
    /// Until then its silence is put down to overload, as its answers have been slow.
    pub busy_until: Time,
}

fn in_eighths(hops: f64) -> Cost {
    (hops * f64::from(HOP)).round() as Cost
}

pub(super) fn hops(count: u8) -> Cost {
    count.saturating_mul(HOP)
}

impl Larder {
    /// What this node adds to every way through it, which grows as its battery drains.
    pub(super) fn toll(&self, cx: &Cx) -> Cost {
        let drained = 1.0 / f64::from(cx.battery_level()).max(0.01) - 1.0;
        if self.settings.relief {
            in_eighths((drained * TOLL_AT_HALF).min(HIGHEST_TOLL))
        } else {
            0
        }
    }

    pub(super) fn link_cost(&self, neighbour: NodeId) -> Cost {
        self.neighbours.iter().find(|known| known.id == neighbour).map_or(HOP, |known| known.link)
    }

    pub(super) fn source(&self, id: NodeId) -> Source {
        let known = self.sources[id.index() % self.sources.len()];
        if known.id == id { known } else { Source { id, ..Source::default() } }
    }

    pub(super) fn note_source(&mut self, source: Source) {
        let place = source.id.index() % self.sources.len();
        self.sources[place] = source;
    }

    pub(super) fn source_cost(&self, cx: &Cx, item: ItemId) -> Cost {
        let source = cx.source_of(item);
        let tolls = self.source(source).tolls;
        cx.hops_to(source).map_or(NO_WAY, |count| hops(count).saturating_add(tolls))
    }

    /// Notes the sender of `digest`, and returns the cost of the link if it is one of the best.
    pub(super) fn meet(
        &mut self,
        cx: &Cx,
        id: NodeId,
        digest: &Digest,
        quality: f32,
    ) -> Option<Cost> {
        let node = cx.node();
        let per_bit = |m2: f64| 2.0 * node.electronics_j_per_bit + node.amplifier_j_per_bit_m2 * m2;
        let energy = digest.position.map_or(1.0, |[x, y]| {
            let (dx, dy) = (f64::from(x) - node.position.x, f64::from(y) - node.position.y);
            per_bit(dx * dx + dy * dy) / per_bit(TYPICAL_HOP * node.range_m * node.range_m)
        });
        let attempts = (GOOD_QUALITY / f64::from(quality).max(0.1)).max(1.0);
        let link = if self.settings.weigh_links {
            in_eighths(energy * attempts).max(HOP / 2)
        } else {
            HOP
        };
        let met = Neighbour { id, link };
        self.neighbours.retain(|known| known.id != id);
        let key = |n: &Neighbour| (n.link, n.id);
        let place = self.neighbours.partition_point(|known| key(known) < key(&met));
        self.neighbours.insert(place, met);
        if self.neighbours.len() > MAX_NEIGHBOURS
            && let Some(last) = self.neighbours.pop()
        {
            if last.id == id {
                return None;
            }
            self.directory.forget_neighbour(last.id);
        }
        Some(link)
    }

    pub(super) fn lose_neighbour(&mut self, id: NodeId) {
        self.neighbours.retain(|known| known.id != id);
        self.directory.forget_neighbour(id);
    }
}
