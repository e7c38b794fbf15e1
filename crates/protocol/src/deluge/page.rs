//! A page as packets, each of which fills one frame.

use motecache_mote::{Body, Item, ItemId, Time};
use serde::{Deserialize, Serialize};

use super::{Cx, Message};

/// What [`Message::Data`] and the transport add to a packet's bytes in an 802.15.4 frame.
const HEADER_BYTES: u32 = 7;
/// The largest block then has at most 256 packets.
const MIN_PACKET_BYTES: u32 = 16;

pub(super) fn size(cx: &Cx, page: ItemId) -> u32 {
    cx.node().object.map_or(0, |object| object.size_of(page))
}

fn packet_bytes(cx: &Cx) -> usize {
    cx.neighbour_room().saturating_sub(HEADER_BYTES).max(MIN_PACKET_BYTES) as usize
}

fn packets(cx: &Cx, page: ItemId) -> usize {
    (size(cx, page) as usize).div_ceil(packet_bytes(cx))
}

/// One bit for each packet of a page.
#[derive(Debug, Default, Serialize, Deserialize)]
pub(crate) struct PacketSet(Vec<u8>);

impl PacketSet {
    fn insert(&mut self, index: u8) {
        self.0.resize(self.0.len().max(usize::from(index / 8) + 1), 0);
        self.0[usize::from(index / 8)] |= 1 << (index % 8);
    }

    fn contains(&self, index: u8) -> bool {
        self.0.get(usize::from(index / 8)).is_some_and(|byte| byte & 1 << (index % 8) != 0)
    }

    /// Returns whether it was there.
    fn remove(&mut self, index: u8) -> bool {
        let was_there = self.contains(index);
        if was_there {
            self.0[usize::from(index / 8)] ^= 1 << (index % 8);
        }
        was_there
    }
}

/// The packets received of the first missing page.
#[derive(Debug, Default)]
pub(super) struct Incoming(Vec<Option<Vec<u8>>>);

impl Incoming {
    pub fn missing(&self, cx: &Cx, page: ItemId) -> PacketSet {
        let mut set = PacketSet::default();
        let is_missing = |index: &usize| self.0.get(*index).is_none_or(Option::is_none);
        (0..packets(cx, page)).filter(is_missing).for_each(|index| set.insert(index as u8));
        set
    }

    /// Returns whether the packet is new.
    pub fn add(&mut self, cx: &Cx, page: ItemId, index: u8, bytes: Vec<u8>) -> bool {
        self.0.resize(packets(cx, page), None);
        self.0.get_mut(usize::from(index)).is_some_and(|slot| slot.replace(bytes).is_none())
    }

    pub fn take_if_complete(&mut self, page: ItemId) -> Option<Item> {
        self.0.iter().all(Option::is_some).then(|| {
            let bytes = Vec::from_iter(self.0.drain(..).flatten().flatten());
            Item { id: page, version: 0, expires: Time::NEVER, body: Body::Bytes(bytes.into()) }
        })
    }
}

/// The requested packets of one page, which are sent round-robin.
pub(super) struct Outgoing {
    block: Item,
    requested: PacketSet,
    next: u8,
}

impl Outgoing {
    pub fn new(block: Item, requested: PacketSet) -> Self {
        Self { block, requested, next: 0 }
    }

    pub fn page(&self) -> ItemId {
        self.block.id
    }

    pub fn add(&mut self, requested: &PacketSet) {
        let indexes = (0..=u8::MAX).filter(|&index| requested.contains(index));
        indexes.for_each(|index| self.requested.insert(index));
    }

    pub fn remove(&mut self, index: u8) {
        self.requested.remove(index);
    }

    pub fn next_packet(&mut self, cx: &Cx) -> Option<Message> {
        let mut order = (0..=u8::MAX).map(|step| self.next.wrapping_add(step));
        let index = order.find(|&index| self.requested.remove(index))?;
        self.next = index.wrapping_add(1);
        let Body::Bytes(bytes) = &self.block.body else { return None };
        let bytes = bytes.chunks(packet_bytes(cx)).nth(index.into())?.to_vec();
        Some(Message::Data { page: self.block.id, index, bytes })
    }
}
