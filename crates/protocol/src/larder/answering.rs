//! An answer's way back, and what the nodes on it learn.

use motecache_mote::{Hit, Item, Parcel};

use super::directory::Pointer;
use super::fetching::{Client, Pending};
use super::messages::{Message, Name, Reply, tag};
use super::ways::hops;
use super::{Cx, Larder};

/// What a reply and its label add to an item.
const REPLY_BYTES: u32 = 16;

impl Larder {
    pub(super) fn serve(&mut self, cx: &mut Cx, client: Client, item: &Item) {
        let reply = Reply { served_by: cx.id(), cost: 0, holder: tag(cx.id()), tolls: 0 };
        self.answer(cx, self.by_shortcut(cx, client), item, reply);
    }

    /// A request follows the router's tree or a pointer, and often ends next to its asker.
    fn by_shortcut(&self, cx: &Cx, client: Client) -> Client {
        let Client { asker, via, mut request, .. } = client;
        if !self.settings.shortcuts || asker == via || cx.hops_to(asker) != Some(1) {
            return client;
        }
        request.keeper = request.keeper.map(|_| 0);
        Client { via: asker, hops: 1, request, ..client }
    }

    fn answer(&mut self, cx: &mut Cx, client: Client, item: &Item, mut reply: Reply) {
        let costs = cx.link_costs();
        // An asker that sees no fragment for long asks again.
        let patience = cx.node().request_timeout / (4 * u64::from(cx.node().request_attempts));
        let is_routed = client.hops > 1
            && (client.request.renews
                || !self.settings.hop_by_hop
                || costs.is_routing_faster(item.size() + REPLY_BYTES, client.hops)
                || cx.hop_time(item.size()) > patience);
        let tolls = self.toll(cx).saturating_add(if is_routed { client.request.tolls } else { 0 });
        reply.cost = reply.cost.saturating_add(tolls);
        reply.tolls = reply.tolls.saturating_add(tolls);
        if is_routed {
            cx.send_item(client.from, &Message::Reply(reply), item);
        } else {
            cx.send_item_to_neighbour(client.via, &Message::Reply(reply), item);
        }
    }

    /// An item has arrived for this node, or has passed on its way to another.
    pub(super) fn hear_reply(&mut self, cx: &mut Cx, parcel: &Parcel<Message>) {
        let (&Message::Reply(mut reply), Some(item)) = (&parcel.message, &parcel.item) else {
            return;
        };
        let (name, now, source) = (Name::of(item.id), cx.now(), cx.source_of(item.id));
        let way = hops(parcel.hops.saturating_sub(1)).saturating_add(self.link_cost(parcel.via));
        reply.cost = reply.cost.saturating_add(way);
        self.copies.note(item, now);
        self.hear_of_source(cx, item, &reply);
        self.budget(cx).book_allowance(item.size());
        let passed_to = parcel.to.filter(|&to| to != cx.id());
        let is_answered = |pending: &mut Pending| {
            pending.item == item.id
                && (passed_to.is_none() || pending.client.is_none_or(|c| Some(c.from) == passed_to))
        };
        let open = self.pending.extract_if(.., is_answered).filter(|pending| now < pending.until);
        let answered: Vec<Pending> = open.collect();
        // A copy on the way to the source needs no pointer, as requests meet it anyway.
        if reply.holder != tag(source) && answered.iter().any(|pending| pending.asked.is_some()) {
            let Reply { cost, holder, .. } = reply;
            let pointer = Pointer { via: parcel.via, cost, holder, expires: item.expires };
            self.directory.learn(name, pointer, now);
        }
        let hit = match answered.iter().find(|pending| pending.client.is_none()) {
            _ if reply.served_by == source => Hit::Global,
            Some(Pending { asked: Some(_), .. }) => Hit::Proximity,
            _ => Hit::Remote,
        };
        let clients = answered.iter().filter_map(|pending| pending.client);
        let clients: Vec<Client> = clients.map(|client| self.by_shortcut(cx, client)).collect();
        for &Client { via, request, .. } in &clients {
            if let Some(behind) = request.keeper {
                let cost = hops(behind).saturating_add(self.link_cost(via));
                self.directory.learn(
                    name,
                    Pointer { via, cost, holder: tag(via), expires: item.expires },
                    now,
                );
            }
        }
        let is_own = cx.deliver(item, hit, reply.served_by);
        let may_keep =
            (is_own || self.settings.forwarders_cache) && item.is_valid(now) && source != cx.id();
        if may_keep && self.consider(cx, item, is_own) {
            (reply.cost, reply.holder) = (0, tag(cx.id()));
        }
        if passed_to.is_none() {
            clients.into_iter().for_each(|client| self.answer(cx, client, item, reply));
        }
    }
}
