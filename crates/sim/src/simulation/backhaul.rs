//! The wired network between the servers. It loses nothing and costs no energy.

use std::collections::VecDeque;

use bytes::Bytes;
use motecache_mote::machine::{BACKHAUL_TIMEOUT, Input};
use motecache_mote::{NodeId, Span, Time};
use motecache_results::Network;
use motecache_scenario::Field;

/// The one-way delay of a local network.
const DELAY: Span = Span::from_millis(1);

pub(super) struct Message {
    pub from: NodeId,
    pub to: NodeId,
    pub payload: Bytes,
}

pub(super) struct Backhaul {
    servers: Vec<NodeId>,
    /// By rising time of arrival.
    in_flight: VecDeque<(Time, Message)>,
    /// The servers whose keep-alives have yet to time out, by rising time of death. Keep-alives
    /// always arrive between living servers, so only their timeout is an event.
    silent: VecDeque<(Time, NodeId)>,
}

impl Backhaul {
    pub fn new(field: &Field) -> Self {
        let servers = field.ids().filter(|node| !field.nodes()[node.index()].role.is_mote());
        Self { servers: servers.collect(), in_flight: VecDeque::new(), silent: VecDeque::new() }
    }

    #[inline]
    pub fn next_time(&self) -> Time {
        let arrival = self.in_flight.front().map_or(Time::NEVER, |(at, _)| *at);
        self.silent.front().map_or(arrival, |(died, _)| arrival.min(*died + BACKHAUL_TIMEOUT))
    }

    pub fn send(&mut self, network: &Network, message: Message) {
        if self.servers.contains(&message.to) && network.nodes[message.to.index()].alive {
            self.in_flight.push_back((network.now + DELAY, message));
        }
    }

    /// The next message, if it arrives `now`.
    pub fn take_arrival(&mut self, now: Time) -> Option<Message> {
        self.in_flight.front().filter(|(at, _)| *at <= now)?;
        self.in_flight.pop_front().map(|(_, message)| message)
    }

    /// The inputs for the other servers, when the longest silence has timed out.
    pub fn time_out(&mut self, network: &Network) -> Vec<(NodeId, Input)> {
        let Some((since, server)) = self.silent.pop_front() else { return Vec::new() };
        self.others(network, server).map(|to| (to, Input::BackhaulDown { server, since })).collect()
    }

    pub fn on_death(&mut self, now: Time, node: NodeId) {
        if self.servers.len() > 1 && self.servers.contains(&node) {
            self.in_flight.retain(|(_, message)| message.from != node && message.to != node);
            self.silent.push_back((now, node));
        }
    }

    /// The inputs that follow the boot of `server`. The others learn of a reboot however short.
    pub fn on_revival(&mut self, network: &Network, server: NodeId) -> Vec<(NodeId, Input)> {
        if !self.servers.contains(&server) {
            return Vec::new();
        }
        let unnoticed = self.silent.iter().position(|(_, silent)| *silent == server);
        let unnoticed = unnoticed.and_then(|index| self.silent.remove(index));
        let down = unnoticed.map(|(since, _)| Input::BackhaulDown { server, since });
        let changes = || down.clone().into_iter().chain([Input::BackhaulUp(server)]);
        let to_others = self.others(network, server).flat_map(|to| changes().map(move |c| (to, c)));
        let dead = self.servers.iter().filter(|other| !network.nodes[other.index()].alive);
        let since = network.now;
        let to_booted = dead.map(|&dead| (server, Input::BackhaulDown { server: dead, since }));
        to_others.chain(to_booted).collect()
    }

    /// The living servers other than `server`.
    fn others(&self, network: &Network, server: NodeId) -> impl Iterator<Item = NodeId> {
        let servers = self.servers.iter().copied();
        servers.filter(move |&other| other != server && network.nodes[other.index()].alive)
    }
}
