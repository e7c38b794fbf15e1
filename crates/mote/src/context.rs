//! A protocol's interface to its node.

use crate::content::Content;
use crate::machine::{Action, Discard, Query, Record, Response};
use crate::node::Node;
use crate::stack::{Delivery, Stack};
use crate::timers::Timers;
use crate::wire::Local;
use crate::{
    Attribute, Duty, Energy, Hit, Item, ItemId, LinkCosts, Message, Neighbour, NodeId, NodeInfo,
    Position, Protocol, Reading, RequestId, Span, Stream, Time,
};

/// What a protocol can see and do while it handles one event.
///
/// This example uses the random stream, a timer, the neighbour table and a broadcast:
///
/// ```
/// # use motecache_mote as motecache;
/// use motecache::testnet::Blueprint;
/// use motecache::{Beacons, Context, Duty, NoSettings, NodeInfo, Parcel, Protocol, Span, Traffic};
///
/// #[derive(Debug, serde::Serialize, serde::Deserialize)]
/// struct Claim;
///
/// impl motecache::Message for Claim {
///     fn traffic(&self) -> Traffic {
///         Traffic::Election
///     }
/// }
///
/// struct Hubs;
///
/// impl Protocol for Hubs {
///     const NAME: &'static str = "hubs";
///     const SUMMARY: &'static str = "a node with two neighbours makes itself head";
///     const BEACONS: Beacons = Beacons::OneHop;
///     type Settings = NoSettings;
///     type Message = Claim;
///     type Timer = ();
///
///     fn new(_: &NoSettings, _: &NodeInfo) -> Self {
///         Self
///     }
///
///     fn on_start(&mut self, cx: &mut Context<'_, Self>) {
///         let jitter = cx.random().span_below(Span::from_secs(1));
///         cx.set_timer((), Span::from_secs(20) + jitter);
///     }
///
///     fn on_timer(&mut self, cx: &mut Context<'_, Self>, _: ()) {
///         if cx.neighbours().count() >= 2 {
///             cx.set_duty(Duty::Head);
///             cx.broadcast(&Claim);
///         }
///     }
///
///     fn on_message(&mut self, cx: &mut Context<'_, Self>, _: Parcel<Claim>) {
///         cx.count("claims_heard");
///     }
/// }
///
/// let net = Blueprint::chain(3).start::<Hubs>();
/// assert_eq!([0, 1, 2].map(|node| net.duty(node)), [Duty::None, Duty::Head, Duty::None]);
/// assert_eq!([0, 1, 2].map(|node| net.events(node, "claims_heard")), [1, 0, 1]);
/// ```
pub struct Context<'a, P: Protocol> {
    pub(crate) node: &'a mut Node,
    pub(crate) timers: &'a mut Timers<P::Timer>,
}

impl<P: Protocol> Context<'_, P> {
    /// The time. All nodes' clocks agree.
    pub fn now(&self) -> Time {
        self.node.now()
    }

    /// This node's address.
    pub fn id(&self) -> NodeId {
        self.node.info.id
    }

    /// This node's configuration.
    pub fn node(&self) -> &NodeInfo {
        &self.node.info
    }

    /// The remaining battery charge, from 0 to 1. Always 1 on mains power.
    pub fn battery_level(&self) -> f32 {
        self.node.battery_level()
    }

    /// This node's random stream for protocol decisions.
    pub fn random(&mut self) -> &mut Stream {
        &mut self.node.random
    }

    /// The neighbours found by beacons, in ascending id order. With two-hop beacons, only those that also
    /// hear this node.
    pub fn neighbours(&self) -> impl Iterator<Item = &Neighbour> {
        self.node.stack.link.neighbours()
    }

    /// One of [`Context::neighbours`].
    pub fn neighbour(&self, id: NodeId) -> Option<&Neighbour> {
        self.node.stack.link.neighbour(id)
    }

    /// The length of the route to `node`, if one is known. Geographic routing can only estimate it.
    pub fn hops_to(&self, node: NodeId) -> Option<u8> {
        self.node.stack.hops_to(node)
    }

    /// Asks the router to prefer these neighbours as next hops, best first, for own and forwarded
    /// packets. The router takes one if it makes progress toward the target on a route about as
    /// good as its own. The list replaces any earlier one, and a neighbour leaves it when its link
    /// breaks. Without `routing.shortcuts`, it only chooses among the relays to a node two hops away.
    pub fn prefer_next_hops(&mut self, neighbours: impl IntoIterator<Item = NodeId>) {
        let Stack { link, network, .. } = &mut self.node.stack;
        network.prefer(link, neighbours.into_iter().collect());
    }

    /// Gives the router the nodes that `neighbour` hears, which one-hop beacons do not carry. It
    /// can then reach them through that neighbour without route discovery. The list replaces any
    /// earlier one.
    pub fn learn_links(&mut self, neighbour: NodeId, heard: Vec<NodeId>) {
        self.node.stack.link.neighbours.learn_links(neighbour, heard);
    }

    /// Gives the router the position of `node`, which may save a location search.
    pub fn locate(&mut self, node: NodeId, position: Position) {
        let Stack { link, network, .. } = &mut self.node.stack;
        network.learn_position(link, node, position);
    }

    /// Whether the first message to a distant node costs a flood, even after [`Context::locate`].
    pub fn routing_floods(&self) -> bool {
        self.node.stack.network.floods()
    }

    /// How long a frame of `bytes` takes over one hop of an idle channel. Scale waits by this,
    /// so that they suit any bit rate.
    pub fn hop_time(&self, bytes: u32) -> Span {
        self.node.costs.hop_time(bytes)
    }

    /// What messages cost on this node's radio.
    pub fn link_costs(&self) -> LinkCosts {
        self.node.costs
    }

    /// The most bytes, counting one for the transport, that a message to a neighbour or a broadcast
    /// can have in one frame.
    pub fn neighbour_room(&self) -> u32 {
        self.node.stack.neighbour_room()
    }

    /// The node to ask for `item`. Among several data centers that can change, as when one dies.
    pub fn source_of(&self, item: ItemId) -> NodeId {
        self.node.source_of(item)
    }

    /// The gateway that this node uses now. On a gateway, that is the node itself.
    pub fn gateway(&self) -> NodeId {
        self.node.stack.gateway()
    }

    /// The next hop toward the gateway, if the router keeps one: the preferred parent under RPL, or
    /// the parent of a Thread child. An on-demand router has one only while its route lasts.
    pub fn parent(&self) -> Option<NodeId> {
        let Stack { link, network, .. } = &self.node.stack;
        network.parent(link, self.gateway())
    }

    /// Whether this node is a sleepy end device, which polls its parent and hears no broadcasts.
    pub fn is_sleepy(&self) -> bool {
        let polls = self.node.stack.link.capabilities.poll_period > Span::ZERO;
        polls && self.node.info.role.is_mote() && self.node.info.full_battery != Energy::MAINS
    }

    /// A block of the disseminated object from this node's flash. A gateway has them all from the
    /// workload's start.
    pub fn block(&self, block: ItemId) -> Option<Item> {
        match &self.node.download {
            Some(download) => download.block(block).cloned(),
            None if self.now() < self.node.info.workload_start => None,
            None => self.node.info.object.and_then(|_| self.own_item(block)),
        }
    }

    /// The first block that this node's flash lacks; `None` on a gateway, and once it has all.
    pub fn missing_block(&self) -> Option<ItemId> {
        self.node.download.as_ref()?.first_missing()
    }

    /// Writes a block to flash, and returns whether it was intact. [`Context::deliver`] does this
    /// for a requested block.
    pub fn store_block(&mut self, block: &Item) -> bool {
        let is_genuine = self.node.application.is_genuine(block);
        match is_genuine {
            true => self.node.store_block(block),
            false => self.node.record(Record::Discarded(Discard::Corrupt)),
        }
        is_genuine
    }

    /// A fresh copy of `item`, if this node is its source.
    pub fn own_item(&self, item: ItemId) -> Option<Item> {
        let is_source = self.source_of(item) == self.id();
        is_source.then(|| self.node.application.own_item(item, self.now()))?
    }

    /// The time at which this node next updates one of its own items, and that item.
    pub fn next_production(&self) -> Option<(Time, ItemId)> {
        self.node.application.next_production(self.now())
    }

    /// Reads this node's sensor for `attribute`.
    pub fn sense(&self, attribute: Attribute) -> Option<f32> {
        self.node.application.sense(attribute, self.now())
    }

    /// Sends `message` to all in range, unacknowledged.
    pub fn broadcast(&mut self, message: &P::Message) {
        self.send_local(None, message);
    }

    /// Sends `message` over one acknowledged hop, without routing. It arrives like a broadcast. On
    /// failure, [`Protocol::on_link_broken`] is called.
    pub fn send_to_neighbour(&mut self, to: NodeId, message: &P::Message) {
        self.send_local(Some(to), message);
    }

    /// Like [`Context::send_to_neighbour`], with an item.
    pub fn send_item_to_neighbour(&mut self, to: NodeId, message: &P::Message, item: &Item) {
        let renewal = self.node.renewal(to, message, item).filter(|(holder, _)| *holder == to);
        let content = renewal.map_or_else(|| Content::new(message, Some(item)), |(_, short)| short);
        self.node.stack.send_over_one_hop(to, message.traffic(), content);
    }

    /// Sends `message` to any node, over as many hops as it takes. Each hop is acknowledged, but
    /// the message can still be lost.
    pub fn send(&mut self, to: NodeId, message: &P::Message) {
        let content = self.node.encode(self.id(), message);
        self.node.stack.send(to, message.traffic(), content, Delivery::Routed);
    }

    /// Like [`Context::send`], with an item. Lost fragments are sent again.
    pub fn send_item(&mut self, to: NodeId, message: &P::Message, item: &Item) {
        let renewal = self.node.renewal(to, message, item);
        let (to, content) = renewal.unwrap_or_else(|| (to, Content::new(message, Some(item))));
        self.node.stack.send(to, message.traffic(), content, Delivery::Routed);
    }

    /// Like [`Context::send`], but retransmitted until `to` confirms it, and delivered only once.
    /// On failure, [`Protocol::on_unreachable`] is called.
    pub fn send_confirmed(&mut self, to: NodeId, message: &P::Message, item: Option<&Item>) {
        let content = match item {
            Some(_) => Content::new(message, item),
            None => self.node.encode(self.id(), message),
        };
        self.node.stack.send(to, message.traffic(), content, Delivery::Confirmed);
    }

    /// Like [`Context::send`] for a message of one frame, but on behalf of `origin`, whose message
    /// reached this node. Nodes on the path learn the route back to `origin`.
    pub fn relay(&mut self, origin: NodeId, to: NodeId, message: &P::Message) {
        let content = self.node.encode(origin, message);
        self.node.stack.relay(origin, to, message.traffic(), content);
    }

    /// Sets `timer` to fire `after` this delay, replacing an earlier setting.
    pub fn set_timer(&mut self, timer: P::Timer, after: Span) {
        self.timers.set_after(timer, self.node.now(), after);
    }

    /// Cancels `timer`.
    pub fn cancel_timer(&mut self, timer: &P::Timer) {
        self.timers.cancel(timer);
    }

    /// When `timer` will fire, if it is set.
    pub fn timer_due(&self, timer: &P::Timer) -> Option<Time> {
        self.timers.due_at(timer)
    }

    /// Whether this node has an unanswered request for `item`.
    pub fn is_waiting_for(&self, item: ItemId) -> bool {
        self.node.requests.oldest_for(item).is_some()
    }

    /// Completes this node's open requests for `item`, and returns whether there were any.
    ///
    /// A reply from the source ([`Hit::Global`]) that expired in transit still completes the
    /// requests that began before it expired. An expired copy from a cache, or a corrupt one,
    /// completes nothing, and the item is requested again.
    pub fn deliver(&mut self, item: &Item, hit: Hit, served_by: NodeId) -> bool {
        if !self.accepts(item) {
            return false;
        }
        let now = self.now();
        let is_usable = hit == Hit::Global || item.is_valid(now);
        let answered =
            is_usable && self.complete_all(item, hit, served_by, |began| item.is_valid(began));
        if let Some(left) = self.node.requests.oldest_for(item.id) {
            self.count("expired_on_arrival");
            self.node.requests.retry_now(left, now);
        }
        answered
    }

    /// Like [`Context::deliver`], for a protocol that never reuses a copy: `item` completes only
    /// the requests that had begun when it left `source`. A later request waits for its own reply.
    pub fn deliver_fresh(&mut self, item: &Item, source: NodeId) -> bool {
        let (ttl, expires_on_change) = (self.node.item_ttl, self.node.info.items_expire_on_change);
        // An expiry that the source has shortened hides when the item left, but rules out staleness.
        let is_in_time =
            |began| began + ttl <= item.expires || expires_on_change && item.is_valid(began);
        self.accepts(item) && self.complete_all(item, Hit::Global, source, is_in_time)
    }

    /// Completes a region query, and returns whether it was still open.
    pub fn deliver_readings(&mut self, request: RequestId, readings: Vec<Reading>) -> bool {
        let open = matches!(self.node.requests.query(request), Some(Query::Region(_)));
        if open {
            self.node.end(request, Ok(Response::Region(readings)));
        }
        open
    }

    /// Spends the energy of aggregating `bytes` of readings.
    pub fn aggregate(&mut self, bytes: u32) {
        self.node.stack.link.actions.push(Action::Aggregate(bytes));
    }

    /// Records this node's role, such as cluster head, in the results. No other node learns of it.
    pub fn set_duty(&mut self, duty: Duty) {
        if std::mem::replace(&mut self.node.duty, duty) != duty {
            self.node.record(Record::Duty(duty));
        }
    }

    /// Counts an `event` for the results and the node's metrics.
    pub fn count(&mut self, event: &'static str) {
        self.node.count(event);
    }

    /// Whether `item` is requested and intact. A corrupt item is requested again.
    fn accepts(&mut self, item: &Item) -> bool {
        let Some(first) = self.node.requests.oldest_for(item.id) else { return false };
        let is_genuine = self.node.application.is_genuine(item);
        if !is_genuine {
            self.node.record(Record::Discarded(Discard::Corrupt));
            self.node.requests.retry_now(first, self.now());
        }
        is_genuine
    }

    /// Completes the requests for `item` whose start `is_in_time`. Returns whether there were any.
    fn complete_all(
        &mut self,
        item: &Item,
        hit: Hit,
        served_by: NodeId,
        is_in_time: impl Fn(Time) -> bool,
    ) -> bool {
        let (version, bytes, expires) = (item.version, item.size(), item.expires);
        let mut any = false;
        while let Some(request) = self.node.requests.oldest_matching(item.id, &is_in_time) {
            self.node.store_block(item);
            self.node.end(request, Ok(Response::Item { version, bytes, expires, hit, served_by }));
            any = true;
        }
        any
    }

    fn send_local(&mut self, to: Option<NodeId>, message: &P::Message) {
        let content = self.node.encode(self.id(), message);
        self.node.stack.send_local(Local::Broadcast, to, message.traffic(), &content);
    }
}
