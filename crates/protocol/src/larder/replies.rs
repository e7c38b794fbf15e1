//! Sending and forwarding replies, and what the nodes on their path learn.

use motecache_mote::{Hit, Item, Parcel};

use super::directory::Pointer;
use super::messages::{Key, Message, Reply, tag};
use super::path_cost::hops;
use super::requests::{Client, Pending};
use super::{Cx, Larder};

/// The bytes that a reply's headers add to an item.
const REPLY_BYTES: u32 = 16;

impl Larder {
    pub(super) fn serve(&mut self, cx: &mut Cx, client: Client, item: &Item) {
        let reply = Reply { served_by: cx.id(), cost: 0, holder: tag(cx.id()), penalties: 0 };
        self.send_reply(cx, self.with_shortcut(cx, client), item, reply);
    }

    /// Replies directly to a requester that is a neighbour. A request follows the router's tree or
    /// a pointer, and often ends next to its requester.
    fn with_shortcut(&self, cx: &Cx, client: Client) -> Client {
        let Client { requester, via, mut request, .. } = client;
        if !self.settings.shortcuts || requester == via || cx.hops_to(requester) != Some(1) {
            return client;
        }
        request.cacher = request.cacher.map(|_| 0);
        Client { via: requester, hops: 1, request, ..client }
    }

    fn send_reply(&mut self, cx: &mut Cx, client: Client, item: &Item, mut reply: Reply) {
        let costs = cx.link_costs();
        // A requester retries if it receives no fragment for long.
        let max_gap = cx.node().request_timeout / (4 * u64::from(cx.node().request_attempts));
        let is_routed = client.hops > 1
            && (client.request.renews
                || !self.settings.hop_by_hop
                || costs.is_routing_faster(item.size() + REPLY_BYTES, client.hops)
                || cx.hop_time(item.size()) > max_gap);
        let penalties =
            self.penalty(cx).saturating_add(if is_routed { client.request.penalties } else { 0 });
        reply.cost = reply.cost.saturating_add(penalties);
        reply.penalties = reply.penalties.saturating_add(penalties);
        if is_routed {
            cx.send_item(client.from, &Message::Reply(reply), item);
        } else {
            cx.send_item_to_neighbour(client.via, &Message::Reply(reply), item);
        }
    }

    /// Handles an item that has arrived for this node, or that it has forwarded.
    pub(super) fn handle_reply(&mut self, cx: &mut Cx, parcel: &Parcel<Message>) {
        let (&Message::Reply(mut reply), Some(item)) = (&parcel.message, &parcel.item) else {
            return;
        };
        let (key, now, source) = (Key::of(item.id), cx.now(), cx.source_of(item.id));
        let path = hops(parcel.hops.saturating_sub(1)).saturating_add(self.link_cost(parcel.via));
        reply.cost = reply.cost.saturating_add(path);
        self.copies.observe(item, now);
        self.observe_source(cx, item, &reply);
        self.budget(cx).credit_allowance(item.size());
        let passed_to = parcel.to.filter(|&to| to != cx.id());
        let is_answered = |pending: &mut Pending| {
            pending.item == item.id
                && (passed_to.is_none() || pending.client.is_none_or(|c| Some(c.from) == passed_to))
        };
        let open = self.pending.extract_if(.., is_answered).filter(|pending| now < pending.until);
        let answered: Vec<Pending> = open.collect();
        // A copy on the route to the source needs no pointer, because requests pass it anyway.
        if reply.holder != tag(source) && answered.iter().any(|pending| pending.asked.is_some()) {
            let Reply { cost, holder, .. } = reply;
            let pointer = Pointer { via: parcel.via, cost, holder, expires: item.expires };
            self.directory.learn(key, pointer, now);
        }
        let hit = match answered.iter().find(|pending| pending.client.is_none()) {
            _ if reply.served_by == source => Hit::Global,
            Some(Pending { asked: Some(_), .. }) => Hit::Proximity,
            _ => Hit::Remote,
        };
        let clients = answered.iter().filter_map(|pending| pending.client);
        let clients: Vec<Client> = clients.map(|client| self.with_shortcut(cx, client)).collect();
        for &Client { via, request, .. } in &clients {
            if let Some(behind) = request.cacher {
                let cost = hops(behind).saturating_add(self.link_cost(via));
                let pointer = Pointer { via, cost, holder: tag(via), expires: item.expires };
                self.directory.learn(key, pointer, now);
            }
        }
        let is_own = cx.deliver(item, hit, reply.served_by);
        if is_own {
            self.note_fetch(cx, item);
        }
        let may_cache =
            (is_own || self.settings.forwarders_cache) && item.is_valid(now) && source != cx.id();
        if may_cache && self.admit(cx, item, is_own) {
            (reply.cost, reply.holder) = (0, tag(cx.id()));
        }
        if passed_to.is_none() {
            clients.into_iter().for_each(|client| self.send_reply(cx, client, item, reply));
        }
    }
}
