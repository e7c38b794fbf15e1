//! Directing a request to the nearest copy.

use motecache_mote::{Hit, ItemId, NodeId, Parcel, Passing, Time};

use super::directory::Pointer;
use super::messages::{Cost, HOP, Key, Message, NO_ROUTE, Request, Target};
use super::{Cx, Larder};

/// The size of an open request or search, as a mote would pack it.
pub(super) const PENDING_BYTES: u32 = 14;
const MAX_PENDING: usize = 64;

/// Where a request has come from.
#[derive(Debug, Clone, Copy)]
pub(super) struct Client {
    pub requester: NodeId,
    /// The requester, or the last node that sent the request on its behalf.
    pub from: NodeId,
    pub via: NodeId,
    pub hops: u8,
    pub request: Request,
}

/// A request that this node has sent or forwarded, and that is not yet answered.
pub(super) struct Pending {
    pub item: ItemId,
    /// `None` if this node is the requester.
    pub client: Option<Client>,
    /// The neighbour that a pointer has sent it to.
    pub asked: Option<NodeId>,
    pub until: Time,
}

impl Larder {
    pub(super) fn request(&mut self, cx: &mut Cx, item: ItemId, attempt: u32) {
        if let Some(original) = cx.own_item(item) {
            cx.deliver(&original, Hit::Global, cx.id());
            return;
        }
        if attempt == 0 {
            self.directory.count_request(Key::of(item));
        }
        let copy = self.copies.lookup(item, cx.now());
        if let Some(copy) = copy.filter(|copy| cx.deliver(copy, Hit::Local, cx.id())) {
            return self.note_read(cx, &copy);
        }
        // Either a pointer or the route to the source failed, so retries alternate.
        if attempt % 2 == 1 {
            self.ask_source(cx, item, None, Target::Direct);
        } else if !self.try_redirect(cx, item, None) {
            self.ask_source(cx, item, None, Target::Source);
        } else if attempt == 0 {
            return;
        }
        self.search_if_cut_off(cx, item, attempt);
    }

    /// Handles a request that is addressed to this node or passes through it.
    pub(super) fn handle_request(
        &mut self,
        cx: &mut Cx,
        parcel: &Parcel<Message>,
    ) -> Passing<Message> {
        let (request, requester) = match parcel.message {
            Message::Request(request) => (request, parcel.from),
            Message::Proxy(request, requester) => (request, requester),
            _ => return Passing::Forward,
        };
        let Request { item, target, .. } = request;
        let client =
            Client { requester, from: parcel.from, via: parcel.via, hops: parcel.hops, request };
        let (key, now) = (Key::of(item), cx.now());
        if let Some(original) = self.original(cx, item) {
            self.serve(cx, client, &original);
            return Passing::Stop;
        }
        self.directory.count_request(key);
        // The previous hop has no better path, or it would not have sent the request here.
        self.directory.forget(key, parcel.via);
        if let Some(copy) = self.copies.lookup(item, now) {
            self.credit_advert(cx, item, target, 0);
            self.serve(cx, client, &copy);
            return Passing::Stop;
        }
        if target != Target::Direct && self.try_redirect(cx, item, Some(client)) {
            return Passing::Stop;
        }
        if let Target::Pointer { .. } = target {
            self.handle_stale_pointer(cx, item, client);
            return Passing::Stop;
        }
        self.add_pending(cx, item, Some(client), None);
        let mut outgoing = self.outgoing(cx, item, Some(client), target);
        outgoing.penalties = request.penalties.saturating_add(self.penalty(cx));
        outgoing.renews |= request.renews;
        Passing::Amend(Message::Request(outgoing))
    }

    fn outgoing(&self, cx: &Cx, item: ItemId, client: Option<Client>, target: Target) -> Request {
        // Asking a sleepy node for its copy would mean waiting for its poll, and drain its battery.
        let is_reachable = !cx.is_sleepy();
        let will_cache = is_reachable
            && (client.is_none() || self.settings.forwarders_cache)
            && self.would_cache(cx, item, self.copies.mean_bytes(), client.is_none());
        let behind =
            client.and_then(|client| client.request.cacher).map(|hops| hops.saturating_add(1));
        let renews = cx.node().renews && self.copies.copy(item).is_some();
        let cacher = if will_cache { Some(0) } else { behind };
        Request { item, target, renews, penalties: 0, cacher }
    }

    /// Renews this node's own copy, or follows a pointer that is cheaper than the source. Returns
    /// whether it did either.
    fn try_redirect(&mut self, cx: &mut Cx, item: ItemId, client: Option<Client>) -> bool {
        let target = client.map_or(Target::Source, |client| client.request.target);
        if self.copies.available_until(item, cx.now()).is_some() {
            self.credit_advert(cx, item, target, 0);
            self.ask_source(cx, item, client, Target::Direct);
            return true;
        }
        let (limit, is_first) = match target {
            Target::Pointer { limit, .. } => (limit, false),
            _ => (self.source_cost(cx, item), true),
        };
        // A request that passes a second time is in a loop.
        let is_redirected = |p: &Pending| p.item == item && p.asked.is_some() && cx.now() < p.until;
        let is_loop = is_first && client.is_some() && self.pending.iter().any(is_redirected);
        let pointer = self.directory.pointer(Key::of(item), cx.now()).filter(|_| !is_loop);
        // The route to the source may pass a copy too, so a pointer must be clearly cheaper.
        let max = limit.saturating_sub(if is_first { HOP / 2 } else { 0 });
        let Some(Pointer { via, cost, .. }) = pointer.filter(|pointer| pointer.cost <= max) else {
            return false;
        };
        // Every hop lowers the limit, so a request cannot loop for long.
        let limit = limit.saturating_sub(self.link_cost(via));
        self.credit_advert(cx, item, target, cost);
        self.add_pending(cx, item, client, Some(via));
        let request = self.outgoing(cx, item, client, Target::Pointer { limit, is_first });
        let proxy = client.map(|client| Message::Proxy(request, client.requester));
        cx.send_to_neighbour(via, &proxy.unwrap_or(Message::Request(request)));
        true
    }

    /// Follows the pointer that a search has found, even if the router has a route to the source.
    pub(super) fn follow_offer(&mut self, cx: &mut Cx, item: ItemId, via: NodeId) {
        self.add_pending(cx, item, None, Some(via));
        let target = Target::Pointer { limit: NO_ROUTE, is_first: false };
        cx.send_to_neighbour(via, &Message::Request(self.outgoing(cx, item, None, target)));
    }

    /// Credits the budget if this node's advertisement of a copy `cost` away attracted the request.
    fn credit_advert(&mut self, cx: &Cx, item: ItemId, target: Target, cost: Cost) {
        if let Target::Pointer { limit, is_first: true } = target
            && self.directory.get(Key::of(item)).is_some_and(|entry| entry.is_advertised)
        {
            let bytes = self.copies.mean_bytes();
            self.budget(cx).credit_saving(limit.saturating_sub(cost), bytes);
        }
    }

    fn ask_source(&mut self, cx: &mut Cx, item: ItemId, client: Option<Client>, target: Target) {
        self.add_pending(cx, item, client, None);
        cx.send(cx.source_of(item), &Message::Request(self.outgoing(cx, item, client, target)));
    }

    fn handle_stale_pointer(&mut self, cx: &mut Cx, item: ItemId, client: Client) {
        cx.count("stale_pointers");
        // Continuing to the source brings the item over the link that a miss would cross, which for
        // a small item costs no more. A request after a search has no real limit, and no route to
        // the source.
        let costs = cx.link_costs();
        let is_small = costs.unicast(self.copies.mean_bytes()) < costs.unicast(0) * 4;
        let detour = self.source_cost(cx, item).saturating_sub(if is_small { HOP } else { 0 });
        match client.request.target {
            Target::Pointer { limit, .. } if detour <= limit && limit < NO_ROUTE / 2 => {
                self.ask_source(cx, item, Some(client), Target::Source);
            }
            _ => cx.send_to_neighbour(client.via, &Message::Miss(item)),
        }
    }

    fn add_pending(
        &mut self,
        cx: &Cx,
        item: ItemId,
        client: Option<Client>,
        asked: Option<NodeId>,
    ) {
        let (now, from) = (cx.now(), client.map(|client| client.from));
        let is_same = |p: &Pending| p.item == item && p.client.map(|client| client.from) == from;
        self.pending.retain(|pending| !is_same(pending));
        if self.pending.len() >= MAX_PENDING {
            self.pending.remove(0);
        }
        self.pending.push(Pending { item, client, asked, until: now + cx.node().request_timeout });
    }

    /// Reroutes the requests that wait on `neighbour` for `item`, or with `None` for any item.
    pub(super) fn reroute(&mut self, cx: &mut Cx, neighbour: NodeId, item: Option<ItemId>) {
        let is_stuck =
            |p: &mut Pending| p.asked == Some(neighbour) && item.is_none_or(|id| id == p.item);
        let stuck: Vec<_> = self.pending.extract_if(.., is_stuck).collect();
        for Pending { item, client, .. } in stuck {
            match client {
                Some(client) if matches!(client.request.target, Target::Pointer { .. }) => {
                    self.handle_stale_pointer(cx, item, client)
                }
                Some(_) => self.ask_source(cx, item, client, Target::Direct),
                None if cx.is_waiting_for(item) => self.ask_source(cx, item, None, Target::Source),
                None => {}
            }
        }
    }
}
