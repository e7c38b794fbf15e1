//! Replacing a server that is dead or out of reach, where the router does not choose one.
//!
//! Congestion also makes requests time out, and moving its load to another server would only spread
//! it. So the evidence of a death comes from the backhaul, and the living servers announce it.

use std::collections::BTreeMap;

use super::{Stack, Timer};
use crate::content::Content;
use crate::routing::{Route, Trickle};
use crate::wire::{Announcement, Part};
use crate::{NodeId, Sources, Span, Time, Traffic};

/// Trickle's Imin is the time of this many broadcasts, but at least [`MIN_INTERVAL`].
const IMIN_BROADCASTS: u64 = 8;
const MIN_INTERVAL: Span = Span::from_millis(200);
/// Trickle's Imax, which bounds how long a rebooted node stays uninformed.
const MAX_INTERVAL: Span = Span::from_secs(600);
const REDUNDANCY: u32 = 3;
/// A server is out of reach once the router has had no route to it for this long.
const PATIENCE: Span = Span::from_secs(30);
/// The longest wait between two attempts to find a route to it again.
const MAX_PROBE_INTERVAL: Span = Span::from_secs(600);

/// A server that the router has reported unreachable, with no route to it since.
struct Outage {
    since: Time,
    is_avoided: bool,
}

#[derive(Default)]
pub(super) struct Failover {
    /// The newest announcement. Its version is zero, and nothing is sent, until a server is lost.
    known: Announcement,
    /// `None` while it is stopped.
    trickle: Option<Box<Trickle>>,
    outages: BTreeMap<NodeId, Outage>,
}

impl Failover {
    /// Whether nodes may have turned to another server.
    pub fn has_begun(&self) -> bool {
        self.known.version > 0
    }
}

impl Stack {
    /// `server` and those that can stand in for it, if there are any.
    fn group_of(&self, server: NodeId) -> Option<Sources> {
        let mut groups = [self.link.backhaul.gateways].into_iter().chain(self.servers.sources);
        groups.find(|group| group.count > 1 && group.contains(server))
    }

    /// Whether the stack replaces `server`. The router replaces a border router.
    fn is_announced(&self, server: NodeId) -> bool {
        self.group_of(server).is_some()
            && !(self.servers.has_border_routers && self.link.backhaul.joins(server))
    }

    fn hops_to_server(&self, server: NodeId) -> Option<u8> {
        self.hops_to(server).filter(|&hops| hops == 0 || !self.network.has_lost(server))
    }

    fn is_usable(&self, server: NodeId) -> bool {
        let is_avoided = self.failover.outages.get(&server).is_some_and(|outage| outage.is_avoided);
        !self.link.backhaul.down.contains(&server)
            && (!is_avoided || self.hops_to_server(server).is_some())
    }

    /// The usable server of the same group with the shortest known route, or else the next by id.
    fn stand_in(&self, server: NodeId) -> Option<NodeId> {
        let others = self.group_of(server)?.ids().filter(|&id| id != server && self.is_usable(id));
        others.min_by_key(|&id| (self.hops_to_server(id).unwrap_or(u8::MAX), id < server))
    }

    /// `server`, or a stand-in if it is dead or out of this node's reach.
    pub(super) fn usable_server(&self, server: NodeId) -> NodeId {
        if self.is_usable(server) { server } else { self.stand_in(server).unwrap_or(server) }
    }

    /// `target`, or a stand-in if it is a dead server.
    pub(super) fn living_server(&self, target: NodeId) -> NodeId {
        let is_down = self.link.backhaul.down.contains(&target);
        if is_down { self.stand_in(target).unwrap_or(target) } else { target }
    }

    /// This server has lost or regained the backhaul to `server`, which is itself after a reboot.
    pub fn announce_change(&mut self, server: NodeId) {
        if !self.is_announced(server) {
            return;
        }
        // Clocks agree, so the announcements of different servers are ordered too.
        let now_ms = self.link.now.as_nanos() / 1_000_000;
        let version = now_ms.max(self.failover.known.version.saturating_add(1));
        let down = self.link.backhaul.down.iter().copied().filter(|&id| self.is_announced(id));
        let room = Announcement::room(self.link.capabilities.frame_bytes);
        self.failover.known = Announcement { version, down: down.take(room).collect() };
        self.link.transmit(self.failover.known.frame());
        self.reset_announcements();
    }

    pub(super) fn hear_announcement(&mut self, heard: Announcement) {
        let Failover { known, trickle, .. } = &mut self.failover;
        if heard.version == known.version {
            return trickle.iter_mut().for_each(|trickle| trickle.hear_consistent());
        }
        if heard.version > known.version {
            if !self.servers.is_server {
                self.link.backhaul.down = heard.down.iter().copied().collect();
            }
            // A server that was dead may have returned, and deserves a new route discovery.
            for server in std::mem::replace(known, heard).down {
                self.failover.outages.remove(&server);
            }
        }
        self.reset_announcements();
    }

    fn reset_announcements(&mut self) {
        let link = &mut self.link;
        let shortest = (link.capabilities.broadcast_time() * IMIN_BROADCASTS).max(MIN_INTERVAL);
        let new = || Box::new(Trickle::new(shortest, MAX_INTERVAL, REDUNDANCY));
        let trickle = self.failover.trickle.get_or_insert_with(new);
        if let Some(wait) = trickle.reset(link.now, &mut link.random) {
            self.timers.set_after(Timer::Announcement, link.now, wait);
        }
    }

    /// Announcements end once all servers are up, as a rebooted node assumes that anyway.
    pub(super) fn announcement_due(&mut self) {
        let (Failover { known, trickle, .. }, link) = (&mut self.failover, &mut self.link);
        let Some(running) = trickle else { return };
        let (transmits, wait) = running.fire(link.now, &mut link.random);
        if transmits {
            link.transmit(known.frame());
        }
        if known.down.is_empty() && running.new_interval() >= Some(MAX_INTERVAL) {
            *trickle = None;
        } else {
            self.timers.set_after(Timer::Announcement, link.now, wait);
        }
    }

    /// The router has found no route to `server`.
    pub fn note_unreachable(&mut self, server: NodeId) {
        if !self.is_announced(server) || self.link.backhaul.down.contains(&server) {
            return;
        }
        // A node that reaches no server gains nothing from another.
        let has_alternative = self.stand_in(server).is_some_and(|other| {
            !self.failover.outages.contains_key(&other) || self.hops_to_server(other).is_some()
        });
        let now = self.link.now;
        let outage = Outage { since: now, is_avoided: false };
        let outage = self.failover.outages.entry(server).or_insert(outage);
        if outage.is_avoided || now - outage.since < PATIENCE || !has_alternative {
            return;
        }
        outage.is_avoided = true;
        self.link.count("servers_out_of_reach");
        self.timers.set_after(Timer::Probe(server), now, PATIENCE);
        if !self.failover.has_begun() {
            // Any announcement makes a data center serve the items of the others.
            self.failover.known.version = 1;
            self.reset_announcements();
        }
    }

    /// A message for `target` starts here. A router with a default route would never report a loss.
    pub(super) fn check_route(&mut self, target: NodeId) {
        self.check_outage(target);
        if target != self.link.id && self.is_announced(target) && self.network.has_lost(target) {
            self.note_unreachable(target);
        }
    }

    /// Ends an outage of `server` if there is a route to it again. Returns whether it goes on.
    pub(super) fn check_outage(&mut self, server: NodeId) -> bool {
        if !self.failover.outages.contains_key(&server) {
            return false;
        }
        let has_route = self.hops_to_server(server).is_some();
        if has_route {
            self.failover.outages.remove(&server);
        }
        !has_route
    }

    /// Makes an on-demand router look for `server`, with a packet that its receiver ignores.
    pub(super) fn probe_due(&mut self, server: NodeId) {
        if !self.check_outage(server) {
            return;
        }
        let (now, lasted) = (self.link.now, self.link.now - self.failover.outages[&server].since);
        self.timers.set_after(Timer::Probe(server), now, lasted.min(MAX_PROBE_INTERVAL));
        if self.route_to(server) == Route::Unknown && !self.link.backhaul.down.contains(&server) {
            let probe = Part::Receipt { transfer: 0 };
            self.originate(server, probe, Traffic::Recovery, Content::default());
        }
    }
}
