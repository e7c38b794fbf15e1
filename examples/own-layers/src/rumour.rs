//! A router: a packet takes a random walk until it meets a trail left by its target's packets.

use std::collections::BTreeMap;

use motecache::routing::{Link, Packet, Route, Router, RouterContext};
use motecache::{NodeId, NodeInfo};
use serde::{Deserialize, Serialize};

#[derive(Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Settings {
    /// A packet that has met no trail after this many hops is dropped.
    walk_hops: u8,
}

impl Default for Settings {
    fn default() -> Self {
        Self { walk_hops: 200 }
    }
}

impl motecache::Settings for Settings {}

pub struct Rumour {
    walk_hops: u8,
    /// For each origin, the fewest hops that one of its packets has taken, and the neighbour that
    /// sent it.
    trails: BTreeMap<NodeId, (u8, NodeId)>,
}

impl Rumour {
    fn way_to(&self, link: &Link, target: NodeId) -> Option<(u8, NodeId)> {
        link.neighbour(target).map(|_| (1, target)).or(self.trails.get(&target).copied())
    }
}

impl Router for Rumour {
    const NAME: &'static str = "rumour";
    const SUMMARY: &'static str = "packets walk at random until they meet a trail to their target";
    const BEACONS: bool = true;

    type Settings = Settings;
    type Label = ();
    type Message = ();
    type Timer = ();

    fn new(settings: &Settings, _: &NodeInfo, _: &Link) -> Self {
        Self { walk_hops: settings.walk_hops, trails: BTreeMap::new() }
    }

    fn label(&self, _: &Link, _origin: NodeId) -> Option<()> {
        Some(())
    }

    fn route_to(&self, link: &Link, target: NodeId) -> Route {
        self.way_to(link, target).map_or(Route::Unknown, |(hops, _)| Route::Known { hops })
    }

    fn route(
        &mut self,
        cx: &mut RouterContext<'_, Self>,
        packet: Packet<()>,
        _via: Option<NodeId>,
    ) {
        if let Some((_, next_hop)) = self.way_to(cx, packet.target()) {
            return cx.forward(next_hop, packet);
        }
        let neighbours: Vec<NodeId> = cx.neighbours().map(|neighbour| neighbour.id).collect();
        match neighbours.get(cx.random().below(neighbours.len() as u64) as usize) {
            Some(&next_hop) if packet.hops() < self.walk_hops => cx.forward(next_hop, packet),
            _ => cx.discard(packet),
        }
    }

    fn on_packet(&mut self, _: &mut RouterContext<'_, Self>, packet: &Packet<()>, via: NodeId) {
        let trail = self.trails.entry(packet.origin()).or_insert((packet.hops(), via));
        *trail = (packet.hops(), via).min(*trail);
    }

    fn on_link_broken(&mut self, _: &mut RouterContext<'_, Self>, neighbour: NodeId) {
        self.trails.retain(|_, (_, via)| *via != neighbour);
    }
}
