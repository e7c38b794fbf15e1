//! The neighbour table: the one- and two-hop neighbours learned from beacons.

use std::cell::Cell;

use smallvec::SmallVec;

use crate::node_map::{self, NodeMap};
use crate::{Beacons, NodeId, Span, Time};

/// A node in range, as its beacons describe it.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub struct Neighbour {
    /// Its address.
    pub id: NodeId,
    /// Its remaining battery charge, from 0 to 1.
    pub battery_level: f32,
    /// The link quality of its latest beacon, from 0 to 1.
    pub link_quality: f32,
    /// The nodes it hears, in ascending id order. With [`Beacons::OneHop`], only those given to
    /// [`crate::Context::learn_links`].
    pub neighbours: Vec<NodeId>,
    /// Their battery levels, in the same order. Empty without [`Beacons::TwoHopWithEnergy`].
    pub neighbour_levels: Vec<f32>,
    last_heard: Time,
    /// Whether the link is believed to work both ways.
    mutual: bool,
}

impl Neighbour {
    pub(crate) fn hears(&self, node: NodeId) -> bool {
        node_map::find(&self.neighbours, node).is_ok()
    }
}

/// What a beacon changed.
#[derive(Debug, Default)]
pub(crate) struct Change {
    /// This node's own neighbour list has changed.
    pub heard_set: bool,
    /// What the protocol can see has changed.
    pub view: bool,
}

/// A target, and the relay to it if there is one.
type Lookup = (NodeId, Option<NodeId>);

pub(crate) struct Neighbours {
    own_id: NodeId,
    lists_expected: bool,
    pub capacity: Option<usize>,
    heard: NodeMap<Neighbour>,
    /// The latest lookups, as every packet of a transfer repeats them.
    relays: Cell<[Option<Lookup>; 2]>,
}

impl Neighbours {
    pub fn new(own_id: NodeId, scope: Beacons, capacity: Option<u32>) -> Self {
        let capacity = capacity.map(|capacity| capacity as usize);
        let (heard, relays) = Default::default();
        Self { own_id, lists_expected: scope >= Beacons::TwoHop, capacity, heard, relays }
    }

    pub fn iter(&self) -> impl Iterator<Item = &Neighbour> {
        self.all_heard().iter().filter(|neighbour| neighbour.mutual)
    }

    pub fn get(&self, id: NodeId) -> Option<&Neighbour> {
        self.heard.get(id).filter(|neighbour| neighbour.mutual)
    }

    pub fn has_heard(&self, id: NodeId) -> bool {
        self.heard.get(id).is_some()
    }

    /// Includes nodes not yet known to hear this one, as they learn of the link by being listed.
    pub fn all_heard(&self) -> &[Neighbour] {
        self.heard.values()
    }

    /// A neighbour through which `target` is two hops away. The ids of the two ends select it, so
    /// the choice is as arbitrary and as stable as that of a route discovery.
    pub fn relay_to(&self, target: NodeId) -> Option<NodeId> {
        let known = self.relays.get();
        if let Some((_, relay)) = known.into_iter().flatten().find(|(id, _)| *id == target) {
            return relay;
        }
        let relay = self.find_relay(target);
        self.relays.set([Some((target, relay)), known[0]]);
        relay
    }

    fn find_relay(&self, target: NodeId) -> Option<NodeId> {
        let hearing = self.iter().filter(|neighbour| neighbour.hears(target));
        let relays: SmallVec<[NodeId; 16]> = hearing.map(|neighbour| neighbour.id).collect();
        Some(relays[(self.own_id.index() + target.index()).checked_rem(relays.len())?])
    }

    /// Any frame shows that a known neighbour is still there.
    pub fn heard(&mut self, id: NodeId, now: Time) {
        if let Some(neighbour) = self.heard.get_mut(id) {
            neighbour.last_heard = now;
        }
    }

    /// Whether `id`, whose beacon has this `list`, is in the table or can enter it. A full table
    /// gives up only a one-way link, and only for a link that works both ways, so it cannot thrash.
    pub fn make_room(&mut self, id: NodeId, list: Option<&[NodeId]>) -> bool {
        if self.capacity.is_none_or(|capacity| self.all_heard().len() < capacity)
            || self.has_heard(id)
        {
            return true;
        }
        let is_mutual = list.is_some_and(|ids| ids.binary_search(&self.own_id).is_ok());
        let one_way = self.all_heard().iter().filter(|neighbour| is_mutual && !neighbour.mutual);
        let oldest =
            one_way.min_by_key(|neighbour| neighbour.last_heard).map(|neighbour| neighbour.id);
        oldest.is_some_and(|oldest| self.forget(oldest))
    }

    pub fn learn(
        &mut self,
        id: NodeId,
        battery_level: f32,
        link_quality: f32,
        list: Option<(Vec<NodeId>, Vec<f32>)>,
        now: Time,
    ) -> Change {
        let mut change = Change::default();
        let neighbour = self.heard.get_or_insert_with(id, || {
            let mutual = !self.lists_expected;
            change = Change { heard_set: true, view: mutual };
            let (neighbours, neighbour_levels) = Default::default();
            Neighbour {
                id,
                battery_level,
                link_quality,
                neighbours,
                neighbour_levels,
                last_heard: now,
                mutual,
            }
        });
        (neighbour.battery_level, neighbour.link_quality) = (battery_level, link_quality);
        if let Some((ids, levels)) = list {
            let mutual = ids.binary_search(&self.own_id).is_ok();
            change.view |= mutual != neighbour.mutual || (mutual && ids != neighbour.neighbours);
            (neighbour.mutual, neighbour.neighbours, neighbour.neighbour_levels) =
                (mutual, ids, levels);
        }
        if change.view {
            self.relays.take();
        }
        change
    }

    /// Sets the neighbours of `id` as the protocol reports them, where beacons carry no lists.
    pub fn learn_links(&mut self, id: NodeId, mut heard: Vec<NodeId>) {
        if let Some(neighbour) = self.heard.get_mut(id).filter(|_| !self.lists_expected) {
            heard.sort_unstable();
            neighbour.neighbours = heard;
            self.relays.take();
        }
    }

    pub fn forget(&mut self, id: NodeId) -> bool {
        self.relays.take();
        self.heard.remove(id).is_some()
    }

    /// `relay` has reported that it cannot reach `lost`.
    pub fn forget_link(&mut self, relay: NodeId, lost: NodeId) -> bool {
        let Some(neighbour) = self.heard.get_mut(relay) else { return false };
        let Ok(index) = neighbour.neighbours.binary_search(&lost) else { return false };
        neighbour.neighbours.remove(index);
        self.relays.take();
        if index < neighbour.neighbour_levels.len() {
            neighbour.neighbour_levels.remove(index);
        }
        true
    }

    /// Removes the neighbours that have been silent for longer than `hold_time`.
    pub fn forget_silent(&mut self, now: Time, hold_time: Span) -> bool {
        let before = self.all_heard().len();
        self.relays.take();
        self.heard.retain(|_, neighbour| now - neighbour.last_heard <= hold_time);
        self.all_heard().len() < before
    }
}
