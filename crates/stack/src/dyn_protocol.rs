//! A protocol as a trait object, so that the rest of a node is compiled once for all protocols.

use std::any::Any;

use motecache_units::{ItemId, Time};

use crate::content::Content;
use crate::machine::{Discard, Record};
use crate::node::Node;
use crate::stack::{Arrival, Upcall};
use crate::timers::Timers;
use crate::wire::Datagram;
use crate::{
    Beacons, CachedItem, Context, Message, NodeInfo, Parcel, Passing, Protocol, RegionQuery,
    RequestId, Watch,
};

/// [`Protocol`] with its types erased and its constants as methods.
pub(crate) trait DynProtocol: Any + Send {
    fn beacons(&self) -> Beacons;
    fn watch(&self) -> Watch;
    /// Forgets all it knew.
    fn reset(&mut self, info: &NodeInfo);
    fn on_start(&mut self, node: &mut Node);
    fn on_request(&mut self, node: &mut Node, item: ItemId, attempt: u32);
    fn on_region_query(
        &mut self,
        node: &mut Node,
        id: RequestId,
        query: &RegionQuery,
        attempt: u32,
    );
    fn on_upcall(&mut self, node: &mut Node, upcall: Upcall);
    fn fire_timers(&mut self, node: &mut Node);
    fn next_due(&self) -> Time;
    fn cached(&self) -> Vec<CachedItem>;
}

pub(crate) struct Typed<P: Protocol> {
    pub protocol: P,
    timers: Timers<P::Timer>,
    settings: P::Settings,
}

impl<P: Protocol> Typed<P> {
    pub fn boxed(settings: P::Settings, info: &NodeInfo) -> Box<dyn DynProtocol> {
        Box::new(Self { protocol: P::new(&settings, info), timers: Timers::new(), settings })
    }

    fn parts<'a>(&'a mut self, node: &'a mut Node) -> (&'a mut P, Context<'a, P>) {
        (&mut self.protocol, Context { node, timers: &mut self.timers })
    }
}

fn unpack<M: Message>(node: &mut Node, arrival: &Arrival) -> Option<Parcel<M>> {
    let opened = arrival.content.open();
    let (message, item) =
        opened.map_err(|_| node.note(Record::Discarded(Discard::Malformed))).ok()?;
    let Arrival { from, to, via, hops, .. } = *arrival;
    Some(Parcel { from, to, via, hops, message, item })
}

impl<P: Protocol> DynProtocol for Typed<P> {
    fn beacons(&self) -> Beacons {
        P::BEACONS
    }

    fn watch(&self) -> Watch {
        P::WATCH
    }

    fn reset(&mut self, info: &NodeInfo) {
        (self.protocol, self.timers) = (P::new(&self.settings, info), Timers::new());
    }

    fn on_start(&mut self, node: &mut Node) {
        let (protocol, mut cx) = self.parts(node);
        protocol.on_start(&mut cx);
    }

    fn on_request(&mut self, node: &mut Node, item: ItemId, attempt: u32) {
        let (protocol, mut cx) = self.parts(node);
        protocol.on_request(&mut cx, item, attempt);
    }

    fn on_region_query(
        &mut self,
        node: &mut Node,
        id: RequestId,
        query: &RegionQuery,
        attempt: u32,
    ) {
        let (protocol, mut cx) = self.parts(node);
        protocol.on_region_query(&mut cx, id, query, attempt);
    }

    fn on_upcall(&mut self, node: &mut Node, upcall: Upcall) {
        let (protocol, mut cx) = self.parts(node);
        match upcall {
            Upcall::Arrived(arrival) => {
                if let Some(parcel) = unpack(cx.node, &arrival) {
                    protocol.on_message(&mut cx, parcel);
                }
            }
            Upcall::Passed(arrival) => {
                if let Some(parcel) = unpack(cx.node, &arrival) {
                    protocol.on_passed(&mut cx, parcel);
                }
            }
            Upcall::Passing(arrival, datagram) => {
                let Some(parcel) = unpack(cx.node, &arrival) else { return };
                match protocol.on_passing(&mut cx, &parcel) {
                    Passing::Forward => node.stack.forward(datagram, arrival.via),
                    Passing::Stop => {}
                    Passing::Redirect(target, message) => {
                        let (traffic, content) = (message.traffic(), Content::new(&message, None));
                        node.stack.redirect(Datagram { target, traffic, content, ..datagram });
                    }
                }
            }
            Upcall::BeaconDue => {
                let rider = protocol.on_beacon(&mut cx).map(|m| Content::new(&m, None));
                node.stack.send_beacon(node.battery_level(), rider);
            }
            Upcall::NeighboursChanged => protocol.on_neighbours_changed(&mut cx),
            Upcall::LinkBroken(neighbour) => protocol.on_link_broken(&mut cx, neighbour),
            Upcall::Unreachable(target) => protocol.on_unreachable(&mut cx, target),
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
}
