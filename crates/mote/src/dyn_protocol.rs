//! A protocol as a trait object, so that the rest of a node is compiled once for all protocols.

use std::any::Any;

use crate::content::{Content, EMPTY_HEADER_BYTES, Header};
use crate::machine::{Discard, Query, Record};
use crate::node::Node;
use crate::timers::Timers;
use crate::upcall::{Arrival, Upcall};
use crate::wire::Datagram;
use crate::{
    Beacons, CachedItem, Context, Frame, Item, ItemId, Message, NodeInfo, Parcel, Passing,
    Protocol, RequestId, Time, Watch,
};

/// [`Protocol`] with its types erased.
pub(crate) trait DynProtocol: Any + Send {
    /// Discards all state, and starts the protocol again.
    fn boot(&mut self, node: &mut Node);
    fn on_query(&mut self, node: &mut Node, request: RequestId, query: &Query, attempt: u32);
    fn on_upcall(&mut self, node: &mut Node, upcall: Upcall);
    fn on_report(&mut self, node: &mut Node, reading: Item, hops: u8);
    /// Lets the protocol piggyback a message on the router's broadcast in `frame`.
    fn add_piggyback(&mut self, node: &mut Node, frame: &mut Frame);
    fn fire_timers(&mut self, node: &mut Node);
    fn next_due(&self) -> Time;
    fn cached(&self) -> Vec<CachedItem>;
    /// Whether it caches a valid copy.
    fn holds(&self, item: ItemId, now: Time) -> bool;
}

/// A node's protocol, with its type erased.
pub struct ErasedProtocol {
    pub(crate) protocol: Box<dyn DynProtocol>,
    pub(crate) beacons: Beacons,
    pub(crate) watch: Watch,
    pub(crate) disseminates: bool,
}

impl ErasedProtocol {
    /// Starts `P` on `node`. `watch` is [`Protocol::WATCH`], unless that is known only at run time.
    pub fn new<P: Protocol>(settings: P::Settings, watch: Watch, node: &NodeInfo) -> Self {
        let typed = Typed { protocol: P::new(&settings, node), timers: Timers::new(), settings };
        Self {
            protocol: Box::new(typed),
            beacons: P::BEACONS,
            watch,
            disseminates: P::DISSEMINATES,
        }
    }

    /// Replaces [`Protocol::BEACONS`], where that is known only at run time.
    #[must_use]
    pub fn with_beacons(self, beacons: Beacons) -> Self {
        Self { beacons, ..self }
    }
}

pub(crate) struct Typed<P: Protocol> {
    pub protocol: P,
    timers: Timers<P::Timer>,
    settings: P::Settings,
}

impl<P: Protocol> Typed<P> {
    fn parts<'a>(&'a mut self, node: &'a mut Node) -> (&'a mut P, Context<'a, P>) {
        (&mut self.protocol, Context { node, timers: &mut self.timers })
    }

    fn remember_copy(&self, node: &mut Node, item: Option<ItemId>) {
        if let Some(item) = item.filter(|_| node.info.renews) {
            node.renewals.note_copy(item, self.protocol.copy(item), node.now());
        }
    }

    /// Decodes an arrival. A renewal becomes the whole item, addressed to the requester.
    fn decode(&self, node: &mut Node, arrival: &Arrival) -> Option<Parcel<P::Message>> {
        let decoded = arrival.content.open::<P::Message>();
        let (header, message, mut item) =
            decoded.map_err(|_| node.record(Record::Discarded(Discard::Malformed))).ok()?;
        let Arrival { from, mut to, via, hops, .. } = *arrival;
        match header {
            Header::CopyNotice(notice) => node.renewals.hear(notice, node.now()),
            Header::Renewal(metadata, requester) => {
                let renewed = node.renewals.restore(metadata, self.protocol.copy(metadata.id))?;
                node.count("renewals");
                (item, to) = (Some(renewed), to.map(|_| requester));
            }
            Header::Nothing | Header::Item(_) | Header::Report { .. } => {}
        }
        self.remember_copy(node, message.asks_for());
        let link_quality = f32::from(node.stack.link.quality) / 100.0;
        Some(Parcel { from, to, via, hops, link_quality, message, item })
    }

    fn arrived(&mut self, node: &mut Node, parcel: Parcel<P::Message>) {
        let (protocol, mut cx) = self.parts(node);
        let own_id = cx.id();
        // A packet that ends here is addressed to another node only if it is a renewal for that
        // node.
        let Some((requester, item)) =
            parcel.to.filter(|&to| to != own_id).zip(parcel.item.as_ref())
        else {
            return protocol.on_message(&mut cx, parcel);
        };
        cx.send_item(requester, &parcel.message, item);
        if cx.node.stack.watch == Watch::Everything {
            protocol.on_passed(&mut cx, parcel);
        }
    }

    fn passing(&mut self, node: &mut Node, parcel: &Parcel<P::Message>, datagram: Datagram) {
        let (protocol, mut cx) = self.parts(node);
        let passing = protocol.on_passing(&mut cx, parcel);
        let reencode = |message: &P::Message, datagram| Datagram {
            traffic: message.traffic(),
            content: node.encode(parcel.from, message),
            ..datagram
        };
        let datagram = match passing {
            Passing::Stop => return,
            Passing::Redirect(target, message) => {
                let datagram = Datagram { target, ..reencode(&message, datagram) };
                return node.stack.redirect(datagram);
            }
            Passing::Amend(message) => reencode(&message, datagram),
            Passing::Forward if node.info.renews => reencode(&parcel.message, datagram),
            Passing::Forward => datagram,
        };
        node.stack.forward(datagram, parcel.via);
    }
}

impl<P: Protocol> DynProtocol for Typed<P> {
    fn boot(&mut self, node: &mut Node) {
        (self.protocol, self.timers) = (P::new(&self.settings, &node.info), Timers::new());
        let (protocol, mut cx) = self.parts(node);
        protocol.on_start(&mut cx);
    }

    fn on_query(&mut self, node: &mut Node, request: RequestId, query: &Query, attempt: u32) {
        if let Query::Item(item) = *query {
            self.remember_copy(node, Some(item));
        }
        let (protocol, mut cx) = self.parts(node);
        match query {
            Query::Item(item) => protocol.on_request(&mut cx, *item, attempt),
            Query::Region(query) => protocol.on_region_query(&mut cx, request, query, attempt),
        }
    }

    fn on_upcall(&mut self, node: &mut Node, upcall: Upcall) {
        let parcel = upcall.arrival().and_then(|arrival| self.decode(node, arrival));
        let (protocol, mut cx) = self.parts(node);
        match (upcall, parcel) {
            (Upcall::Arrived(_), Some(parcel)) => self.arrived(node, parcel),
            (Upcall::Passed(_), Some(parcel)) => protocol.on_passed(&mut cx, parcel),
            (Upcall::Passing(_, datagram), Some(parcel)) => self.passing(node, &parcel, datagram),
            (Upcall::Arrived(_) | Upcall::Passed(_) | Upcall::Passing(..), None) => {}
            (Upcall::SharedReport(_), _) => {}
            (Upcall::BeaconDue, _) => {
                let piggyback = protocol.on_beacon(&mut cx).map(|m| Content::new(&m, None));
                node.stack.send_beacon(node.battery_level(), piggyback);
            }
            (Upcall::NeighboursChanged, _) => protocol.on_neighbours_changed(&mut cx),
            (Upcall::LinkBroken(neighbour), _) => protocol.on_link_broken(&mut cx, neighbour),
            (Upcall::Unreachable(target), _) => protocol.on_unreachable(&mut cx, target),
        }
    }

    fn on_report(&mut self, node: &mut Node, reading: Item, hops: u8) {
        let (protocol, mut cx) = self.parts(node);
        protocol.on_report(&mut cx, reading, hops);
    }

    fn add_piggyback(&mut self, node: &mut Node, frame: &mut Frame) {
        let spare = node.stack.link.capabilities.frame_bytes.saturating_sub(frame.size());
        let (protocol, mut cx) = self.parts(node);
        let room = spare.saturating_sub(EMPTY_HEADER_BYTES);
        let Some(message) = protocol.on_router_broadcast(&mut cx, room) else { return };
        let piggyback = Content::new(&message, None);
        if piggyback.size() <= spare {
            frame.payload = [&frame.payload[..], &piggyback.bytes].concat().into();
        } else {
            cx.broadcast(&message);
        }
    }

    fn fire_timers(&mut self, node: &mut Node) {
        let (protocol, mut cx) = self.parts(node);
        while let Some(timer) = cx.timers.pop_due(cx.now()) {
            protocol.on_timer(&mut cx, timer);
        }
    }

    fn next_due(&self) -> Time {
        self.timers.next_due()
    }

    fn cached(&self) -> Vec<CachedItem> {
        self.protocol.cached()
    }

    fn holds(&self, item: ItemId, now: Time) -> bool {
        if P::RENEWS {
            return self.protocol.copy(item).is_some_and(|copy| copy.is_valid(now));
        }
        let name = item.to_string();
        self.cached().iter().any(|entry| entry.name == name && now < entry.expires)
    }
}
