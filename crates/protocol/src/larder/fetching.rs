//! A request's way to the nearest copy.

use motecache_mote::{Hit, ItemId, NodeId, Parcel, Passing, Time};

use super::directory::Pointer;
use super::messages::{Cost, HOP, Leg, Message, NO_WAY, Name, Request};
use super::{Cx, Larder};

/// An open request or search as a mote would pack it.
pub(super) const PENDING_BYTES: u32 = 14;
const MAX_PENDING: usize = 64;

/// Where a request has come from.
#[derive(Debug, Clone, Copy)]
pub(super) struct Client {
    pub asker: NodeId,
    /// The asker, or the last node that has asked on its behalf.
    pub from: NodeId,
    pub via: NodeId,
    pub hops: u8,
    pub request: Request,
}

/// A request that has passed and is not yet answered.
pub(super) struct Pending {
    pub item: ItemId,
    /// `None` if this node is the asker.
    pub client: Option<Client>,
    /// The neighbour that a pointer has sent it to.
    pub asked: Option<NodeId>,
    pub until: Time,
}

impl Larder {
    pub(super) fn request(&mut self, cx: &mut Cx, item: ItemId, attempt: u32) {
        if attempt == 0 {
            self.directory.count_request(Name::of(item));
        }
        if self
            .copies
            .lookup(item, cx.now())
            .is_some_and(|copy| cx.deliver(&copy, Hit::Local, cx.id()))
        {
            return;
        }
        // Either a pointer or the way to the source has failed, so retries take them in turn.
        if attempt % 2 == 1 {
            self.ask_source(cx, item, None, Leg::Direct);
        } else if !self.turn_off(cx, item, None) {
            self.ask_source(cx, item, None, Leg::Source);
        } else if attempt == 0 {
            return;
        }
        self.search_if_cut_off(cx, item, attempt);
    }

    /// Deals with a request that is for this node or passes it.
    pub(super) fn hear_request(
        &mut self,
        cx: &mut Cx,
        parcel: &Parcel<Message>,
    ) -> Passing<Message> {
        let (request, asker) = match parcel.message {
            Message::Request(request) => (request, parcel.from),
            Message::Proxy(request, asker) => (request, asker),
            _ => return Passing::Forward,
        };
        let Request { item, leg, .. } = request;
        let client =
            Client { asker, from: parcel.from, via: parcel.via, hops: parcel.hops, request };
        let (name, now) = (Name::of(item), cx.now());
        if let Some(original) = cx.own_item(item) {
            self.serve(cx, client, &original);
            return Passing::Stop;
        }
        self.directory.count_request(name);
        // Whoever asks this node has no better way itself.
        self.directory.forget(name, parcel.via);
        if let Some(copy) = self.copies.lookup(item, now) {
            self.reward(cx, item, leg, 0);
            self.serve(cx, client, &copy);
            return Passing::Stop;
        }
        if matches!(leg, Leg::Source | Leg::Pointer { .. }) && self.turn_off(cx, item, Some(client))
        {
            return Passing::Stop;
        }
        if let Leg::Pointer { .. } = leg {
            self.turn_back(cx, item, client);
            return Passing::Stop;
        }
        self.expect(cx, item, Some(client), None);
        let mut onward = self.onward(cx, item, Some(client), leg);
        onward.tolls = request.tolls.saturating_add(self.toll(cx));
        onward.renews |= request.renews;
        Passing::Amend(Message::Request(onward))
    }

    fn onward(&self, cx: &Cx, item: ItemId, client: Option<Client>, leg: Leg) -> Request {
        let will_keep = (client.is_none() || self.settings.forwarders_cache)
            && self.would_keep(cx, item, self.copies.mean_bytes(), client.is_none());
        let behind =
            client.and_then(|client| client.request.keeper).map(|hops| hops.saturating_add(1));
        let renews = cx.node().renews && self.copies.copy(item).is_some();
        Request { item, leg, renews, tolls: 0, keeper: if will_keep { Some(0) } else { behind } }
    }

    /// Renews this node's own copy, or follows a pointer that beats the source, if it can.
    fn turn_off(&mut self, cx: &mut Cx, item: ItemId, client: Option<Client>) -> bool {
        let leg = client.map_or(Leg::Source, |client| client.request.leg);
        if self.copies.kept_until(item, cx.now()).is_some() {
            self.reward(cx, item, leg, 0);
            self.ask_source(cx, item, client, Leg::Direct);
            return true;
        }
        let (limit, is_first) = match leg {
            Leg::Pointer { limit, .. } => (limit, false),
            _ => (self.source_cost(cx, item), true),
        };
        // A request that comes by again has gone in a circle.
        let is_again = is_first
            && client.is_some()
            && self
                .pending
                .iter()
                .any(|p| p.item == item && p.asked.is_some() && cx.now() < p.until);
        let pointer = self.directory.pointer(Name::of(item), cx.now()).filter(|_| !is_again);
        // The way to the source may meet a copy too, so a pointer has to be clearly shorter.
        let most = limit.saturating_sub(if is_first { HOP / 2 } else { 0 });
        let Some(Pointer { via, cost, .. }) = pointer.filter(|pointer| pointer.cost <= most) else {
            return false;
        };
        // Every step lowers the limit, so a request cannot circle for long.
        let limit = limit.saturating_sub(self.link_cost(via));
        self.reward(cx, item, leg, cost);
        self.expect(cx, item, client, Some(via));
        let request = self.onward(cx, item, client, Leg::Pointer { limit, is_first });
        let proxy = client.map(|client| Message::Proxy(request, client.asker));
        cx.send_to_neighbour(via, &proxy.unwrap_or(Message::Request(request)));
        true
    }

    /// Follows the pointer that a search has found, whatever the router believes of the source.
    pub(super) fn follow(&mut self, cx: &mut Cx, item: ItemId, via: NodeId) {
        self.expect(cx, item, None, Some(via));
        let leg = Leg::Pointer { limit: NO_WAY, is_first: false };
        cx.send_to_neighbour(via, &Message::Request(self.onward(cx, item, None, leg)));
    }

    /// Books what a digest has saved a neighbour, if that is why it has come to this node, which is
    /// `cost` from a copy.
    fn reward(&mut self, cx: &Cx, item: ItemId, leg: Leg, cost: Cost) {
        if let Leg::Pointer { limit, is_first: true } = leg
            && self.directory.get(Name::of(item)).is_some_and(|entry| entry.is_told)
        {
            let bytes = self.copies.mean_bytes();
            self.budget(cx).book_saving(limit.saturating_sub(cost), bytes);
        }
    }

    fn ask_source(&mut self, cx: &mut Cx, item: ItemId, client: Option<Client>, leg: Leg) {
        self.expect(cx, item, client, None);
        cx.send(cx.source_of(item), &Message::Request(self.onward(cx, item, client, leg)));
    }

    fn turn_back(&mut self, cx: &mut Cx, item: ItemId, client: Client) {
        cx.count("stale_pointers");
        // Going on brings the item over the link that a miss would cross, which for a small item
        // costs no more. A search's request has no real limit, and no way to the source.
        let costs = cx.link_costs();
        let is_small = costs.unicast(self.copies.mean_bytes()) < costs.unicast(0) * 4;
        let detour = self.source_cost(cx, item).saturating_sub(if is_small { HOP } else { 0 });
        match client.request.leg {
            Leg::Pointer { limit, .. } if detour <= limit && limit < NO_WAY / 2 => {
                self.ask_source(cx, item, Some(client), Leg::Source);
            }
            _ => cx.send_to_neighbour(client.via, &Message::Miss(item)),
        }
    }

    fn expect(&mut self, cx: &Cx, item: ItemId, client: Option<Client>, asked: Option<NodeId>) {
        let (now, from) = (cx.now(), client.map(|client| client.from));
        let is_same = |p: &Pending| p.item == item && p.client.map(|client| client.from) == from;
        self.pending.retain(|pending| !is_same(pending));
        if self.pending.len() >= MAX_PENDING {
            self.pending.remove(0);
        }
        self.pending.push(Pending { item, client, asked, until: now + cx.node().request_timeout });
    }

    /// `neighbour` has no way to `item`, or with `None` to anything.
    pub(super) fn ask_elsewhere(&mut self, cx: &mut Cx, neighbour: NodeId, item: Option<ItemId>) {
        let is_stuck =
            |p: &mut Pending| p.asked == Some(neighbour) && item.is_none_or(|id| id == p.item);
        for Pending { item, client, .. } in
            self.pending.extract_if(.., is_stuck).collect::<Vec<_>>()
        {
            match client {
                Some(client) if matches!(client.request.leg, Leg::Pointer { .. }) => {
                    self.turn_back(cx, item, client)
                }
                Some(_) => self.ask_source(cx, item, client, Leg::Direct),
                None if cx.is_waiting_for(item) => self.ask_source(cx, item, None, Leg::Source),
                None => {}
            }
        }
    }
}
