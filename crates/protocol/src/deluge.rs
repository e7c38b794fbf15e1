//! Deluge (Hui and Culler, 2004): nodes advertise how many pages of an object they have, request
//! the next from a neighbour that has it, and broadcast its packets to all who lack them.
//!
//! A page is a block of the dissemination. docs/protocols/baselines.md#deluge lists our departures.

mod page;
#[cfg(test)]
mod tests;
mod trickle;

use std::collections::BTreeMap;

use motecache_mote::{
    Context, Invalid, Item, ItemId, NodeId, NodeInfo, Parcel, Protocol, Span, Time, Traffic,
    Tunable, WorkloadKind,
};
use page::{Incoming, Outgoing, PacketSet};
use serde::{Deserialize, Serialize};
use trickle::Trickle;

/// `DELUGE_MIN_ADV_PERIOD_LOG2` of TinyOS, where radios do not sleep.
const MIN_INTERVAL: Span = Span::from_millis(512);
/// A node stops asking a neighbour after this many requests in a row bring no packet.
const MAX_REQUESTS: u8 = 2;
/// A request is repeated after a silence of this many packet times, and up to as many again.
const SILENT_PACKETS: u64 = 3;

/// The scenario's `[protocols.deluge]` table. See docs/protocols/baselines.md#deluge.
#[derive(Debug, Clone, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct Settings {
    /// The shortest Trickle interval, in the times that one broadcast takes. It is at least 512 ms.
    pub interval_packets: u32,
}

impl Default for Settings {
    fn default() -> Self {
        Self { interval_packets: 16 }
    }
}

impl motecache_mote::Settings for Settings {
    fn validate(&self) -> Result<(), Invalid> {
        Invalid::unless_within("interval_packets", self.interval_packets, 1..=10_000)
    }
}

#[derive(Debug, Serialize, Deserialize)]
pub(crate) enum Message {
    /// The number of pages that the sender has.
    Advertisement(u32),
    Request(ItemId, PacketSet),
    Data {
        page: ItemId,
        index: u8,
        bytes: Vec<u8>,
    },
    /// From a sleepy end device, which hears no broadcasts, to its parent.
    ChildRequest(ItemId),
    /// Carries a whole page to such a child.
    Page,
}

impl motecache_mote::Message for Message {
    fn traffic(&self) -> Traffic {
        match self {
            Self::Advertisement(_) => Traffic::Index,
            Self::Request(..) | Self::ChildRequest(_) => Traffic::Request,
            Self::Data { .. } | Self::Page => Traffic::Data,
        }
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Timer {
    Start,
    Trickle,
    Request,
    NextPacket,
}

pub(crate) struct Deluge {
    interval_packets: u32,
    trickle: Trickle,
    incoming: Incoming,
    /// The neighbour that it requests from, and how many more requests it may send in vain.
    source: Option<(NodeId, u8)>,
    outgoing: Option<Outgoing>,
    /// Neighbours were receiving an earlier page, and go first until this time.
    defers_until: Time,
    /// The sleepy children that wait for a page that this node lacks too.
    children: BTreeMap<NodeId, ItemId>,
}

type Cx<'a> = Context<'a, Deluge>;

/// The number of pages in this node's flash. They arrive in order.
fn pages(cx: &Cx) -> u32 {
    cx.missing_block().map_or(cx.node().object.map_or(0, |object| object.blocks()), |page| page.0)
}

fn packet_time(cx: &Cx) -> Span {
    cx.link_costs().broadcast_time()
}

impl Deluge {
    fn shortest_interval(&self, cx: &Cx) -> Span {
        MIN_INTERVAL.max(packet_time(cx) * self.interval_packets.into())
    }

    fn reset_trickle(&mut self, cx: &mut Cx) {
        let shortest = self.shortest_interval(cx);
        if let Some(delay) = self.trickle.reset(shortest, cx.random()) {
            cx.set_timer(Timer::Trickle, delay);
        }
    }

    fn fire_trickle(&mut self, cx: &mut Cx) {
        let (is_due, delay) = self.trickle.fire(self.shortest_interval(cx), cx.random());
        cx.set_timer(Timer::Trickle, delay);
        if is_due && self.source.is_none() && self.outgoing.is_none() {
            cx.broadcast(&Message::Advertisement(pages(cx)));
        }
    }

    fn hear_advertisement(&mut self, cx: &mut Cx, from: NodeId, theirs: u32) {
        if theirs == pages(cx) {
            return self.trickle.suppress();
        }
        self.reset_trickle(cx);
        let is_idle = self.source.is_none() && self.outgoing.is_none();
        if theirs > pages(cx) && is_idle && cx.now() >= self.defers_until {
            self.source = Some((from, MAX_REQUESTS));
            let longest = self.shortest_interval(cx) / 2;
            let delay = cx.random().span_below(longest);
            cx.set_timer(Timer::Request, delay);
        }
    }

    /// Puts off the next request until the neighbourhood has been silent for a while.
    fn await_silence(cx: &mut Cx, first: Span) {
        let silence = packet_time(cx) * SILENT_PACKETS;
        let delay = first + silence + cx.random().span_below(silence);
        cx.set_timer(Timer::Request, delay);
    }

    fn request(&mut self, cx: &mut Cx) {
        match (cx.missing_block(), &mut self.source) {
            (Some(page), _) if cx.is_sleepy() => {
                if let Some(parent) = cx.parent() {
                    cx.send_to_neighbour(parent, &Message::ChildRequest(page));
                }
                let transfer = cx.hop_time(page::size(cx, page));
                cx.set_timer(Timer::Request, cx.node().request_timeout.max(transfer * 2));
            }
            (Some(page), Some((source, left @ 1..))) => {
                *left -= 1;
                cx.send_to_neighbour(
                    *source,
                    &Message::Request(page, self.incoming.missing(cx, page)),
                );
                Self::await_silence(cx, cx.hop_time(0));
            }
            _ => self.source = None,
        }
    }

    /// Merges the request into the page being sent. An earlier page replaces a later one.
    fn hear_request(&mut self, cx: &mut Cx, page: ItemId, packets: PacketSet) {
        self.reset_trickle(cx);
        let Some(block) = cx.block(page) else { return };
        match &mut self.outgoing {
            Some(outgoing) if outgoing.page() == page => outgoing.add(&packets),
            Some(outgoing) if outgoing.page() < page => {}
            _ => self.outgoing = Some(Outgoing::new(block, packets)),
        }
        if cx.timer_due(&Timer::NextPacket).is_none() {
            self.send_packet(cx);
        }
    }

    fn send_packet(&mut self, cx: &mut Cx) {
        match self.outgoing.as_mut().and_then(|outgoing| outgoing.next_packet(cx)) {
            Some(packet) => {
                cx.broadcast(&packet);
                cx.set_timer(Timer::NextPacket, packet_time(cx));
            }
            None => self.outgoing = None,
        }
    }

    fn hear_data(&mut self, cx: &mut Cx, page: ItemId, index: u8, bytes: Vec<u8>) {
        self.reset_trickle(cx);
        // Another sender has just done this packet's work.
        if let Some(outgoing) = self.outgoing.as_mut().filter(|own| own.page() == page) {
            outgoing.remove(index);
        }
        let Some(wanted) = cx.missing_block().filter(|&wanted| page <= wanted) else { return };
        if self.source.is_some() {
            Self::await_silence(cx, Span::ZERO);
        }
        if page < wanted {
            self.defers_until = cx.now() + packet_time(cx) * SILENT_PACKETS;
        } else if self.incoming.add(cx, page, index, bytes) {
            self.source = self.source.map(|(source, _)| (source, MAX_REQUESTS));
            if let Some(block) = self.incoming.take_if_complete(page) {
                self.store(cx, &block);
            }
        }
    }

    fn store(&mut self, cx: &mut Cx, block: &Item) {
        if !cx.store_block(block) {
            return;
        }
        for (&child, _) in self.children.iter().filter(|(_, page)| **page == block.id) {
            cx.send_item_to_neighbour(child, &Message::Page, block);
        }
        self.children.retain(|_, page| *page != block.id);
        self.source = None;
        self.request(cx);
    }
}

impl Protocol for Deluge {
    const NAME: &'static str = "deluge";
    const SUMMARY: &'static str =
        "Trickle advertises an object's pages, and neighbours broadcast them";
    const WORKLOADS: &'static [WorkloadKind] = &[WorkloadKind::Dissemination];
    const DISSEMINATES: bool = true;
    const TUNABLE: &'static [Tunable] =
        &[Tunable { key: "interval_packets", values: &["8", "16", "32", "64"] }];

    type Settings = Settings;
    type Message = Message;
    type Timer = Timer;

    fn new(settings: &Settings, _: &NodeInfo) -> Self {
        Self {
            interval_packets: settings.interval_packets,
            trickle: Trickle::default(),
            incoming: Incoming::default(),
            source: None,
            outgoing: None,
            defers_until: Time::ZERO,
            children: BTreeMap::new(),
        }
    }

    fn on_start(&mut self, cx: &mut Cx) {
        cx.set_timer(Timer::Start, cx.node().workload_start.max(cx.now()) - cx.now());
    }

    fn on_timer(&mut self, cx: &mut Cx, timer: Timer) {
        match timer {
            Timer::Start if cx.is_sleepy() => {
                let delay = cx.random().span_below(MIN_INTERVAL);
                cx.set_timer(Timer::Request, delay);
            }
            Timer::Start => self.reset_trickle(cx),
            Timer::Trickle => self.fire_trickle(cx),
            Timer::Request => self.request(cx),
            Timer::NextPacket => self.send_packet(cx),
        }
    }

    fn on_message(&mut self, cx: &mut Cx, parcel: Parcel<Message>) {
        match (parcel.message, parcel.item) {
            (Message::Page, Some(block)) if cx.missing_block() == Some(block.id) => {
                self.store(cx, &block)
            }
            // It hears a broadcast only by chance, while it waits for its parent.
            _ if cx.is_sleepy() => {}
            (Message::Advertisement(theirs), _) => self.hear_advertisement(cx, parcel.from, theirs),
            (Message::Request(page, packets), _) => self.hear_request(cx, page, packets),
            (Message::Data { page, index, bytes }, _) => self.hear_data(cx, page, index, bytes),
            (Message::ChildRequest(page), _) => match cx.block(page) {
                Some(block) => cx.send_item_to_neighbour(parcel.from, &Message::Page, &block),
                None => _ = self.children.insert(parcel.from, page),
            },
            (Message::Page, _) => {}
        }
    }
}
