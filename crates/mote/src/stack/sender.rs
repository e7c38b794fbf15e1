//! Fragmentation, pacing and retransmission.

use std::collections::{BTreeMap, VecDeque};

use super::pace::Pace;
use super::{Path, RECOVERY_ROUNDS, Stack, Timer};
use crate::content::Content;
use crate::link::Link;
use crate::machine::Discard;
use crate::routing::Route;
use crate::upcall::{Arrival, Upcall};
use crate::wire::{Fragment, LOCAL_HEADER_BYTES, Local, Part, RELAYED_BYTES, ROUTED_HEADER_BYTES};
use crate::{NodeId, Setup, Span, Time, Traffic, codec, lowpan};

/// A fragment adds a flag and three numbers to the header. Its index and count usually take one
/// byte each.
const SHORT_FRAGMENT_BYTES: u32 = 8;
const LONG_FRAGMENT_BYTES: u32 = 16;
/// With less content in each fragment, the largest item would take too many.
const MIN_CHUNK_BYTES: u32 = 17;
/// The largest number that is encoded in one byte.
const ONE_BYTE: u32 = 250;
const MAX_TRANSFERS: usize = 1024;
/// With more interleaved transfers each is slow, and its receiver keeps sending NACKs.
const MAX_ACTIVE: usize = 2;

/// The smallest usable frame size under a router whose label takes `label_bytes`.
pub fn min_frame_bytes(label_bytes: u32) -> u32 {
    label_bytes.saturating_add(ROUTED_HEADER_BYTES + LONG_FRAGMENT_BYTES + MIN_CHUNK_BYTES)
}

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Delivery {
    Routed,
    /// Routed, and retransmitted until the target confirms it.
    Confirmed,
    /// The target is in range.
    OneHop,
}

struct Transfer {
    target: NodeId,
    traffic: Traffic,
    content: Content,
    chunk: u32,
    count: u32,
    /// The first fragment not yet sent once.
    next: u32,
    lost: VecDeque<u32>,
    delivery: Delivery,
    receipt_retries: u8,
    last_used: Time,
}

impl Transfer {
    fn wants_receipt(&self) -> bool {
        self.delivery == Delivery::Confirmed
    }

    fn has_more(&self) -> bool {
        self.next < self.count || !self.lost.is_empty()
    }
}

pub(super) struct Sender {
    pacing_hops: u8,
    recovery_wait: Span,
    last_id: u32,
    transfers: BTreeMap<u32, Transfer>,
    /// Transfers with fragments to send, served round-robin.
    active: VecDeque<u32>,
    /// Transfers that have not begun, oldest first.
    waiting: VecDeque<u32>,
    /// A transfer that waited longer might not arrive before its request is retried or times out.
    max_wait: Span,
    pub pace: Pace,
}

impl Sender {
    pub fn new(setup: &Setup, link: &Link, recovery_wait: Span) -> Self {
        let attempt_time = setup.node.request_timeout / setup.node.request_attempts.max(1).into();
        // Without interference between hops, a fragment waits only for the previous one to be sent.
        let max_hops = if link.capabilities.interference { u8::MAX } else { 1 };
        Self {
            pacing_hops: setup.stack.transport.pacing_hops.min(max_hops),
            recovery_wait,
            last_id: link.first_serial(),
            transfers: BTreeMap::new(),
            active: VecDeque::new(),
            waiting: VecDeque::new(),
            // Under overload every reply waits this long, and needs the rest of the attempt to
            // travel.
            max_wait: attempt_time / 2,
            pace: Pace::new(recovery_wait),
        }
    }

    /// The next transfer to serve, skipping the `blocked` ones that are waiting for a route. New
    /// transfers begin in FIFO order.
    fn next_transfer(&mut self, blocked: usize) -> Option<u32> {
        let may_begin_another = self.active.len() < blocked + MAX_ACTIVE;
        if may_begin_another {
            let oldest = self.waiting.pop_front();
            self.active.extend(oldest);
        }
        if blocked < self.active.len() { self.active.pop_front() } else { None }
    }

    fn new_id(&mut self) -> u32 {
        self.last_id = self.last_id.wrapping_add(1);
        self.last_id
    }

    /// Removes finished transfers once no receiver can still request their fragments.
    fn make_room(&mut self, now: Time) -> bool {
        let linger = self.recovery_wait * (2 << RECOVERY_ROUNDS);
        let is_finished = |transfer: &Transfer| !transfer.has_more() && !transfer.wants_receipt();
        self.transfers.retain(|_, t| !is_finished(t) || now < t.last_used + linger);
        if self.transfers.len() >= MAX_TRANSFERS
            && let Some((&oldest, _)) = self.transfers.iter().find(|(_, t)| is_finished(t))
        {
            self.transfers.remove(&oldest);
        }
        self.transfers.len() < MAX_TRANSFERS
    }
}

impl Stack {
    /// The largest content of one frame on `path`. Under headers that leave
    /// too little, 6LoWPAN fragments the frame.
    pub(super) fn room(&self, path: Path) -> u32 {
        let link_local = lowpan::link_local_udp(true) + LOCAL_HEADER_BYTES;
        let header_bytes = match path {
            Path::OneHop if self.link.is_ipv6 => link_local,
            Path::Through(_) if self.link.is_ipv6 => link_local + RELAYED_BYTES,
            _ => self.header_bytes,
        };
        let room = self.link.capabilities.frame_bytes.saturating_sub(header_bytes);
        room.max(LONG_FRAGMENT_BYTES + MIN_CHUNK_BYTES)
    }

    pub fn neighbour_room(&self) -> u32 {
        self.room(Path::OneHop)
    }

    fn path_for(&self, delivery: Delivery, target: NodeId) -> Path {
        if delivery == Delivery::OneHop { Path::OneHop } else { self.path_to(target) }
    }

    /// The size of each fragment of `content`, and their number.
    fn fragmentation(&self, content: &Content, path: Path) -> (u32, u32) {
        let with_extra = |extra: u32| {
            let chunk = self.room(path) - extra;
            (chunk, content.size().div_ceil(chunk).max(1))
        };
        let (chunk, count) = with_extra(SHORT_FRAGMENT_BYTES);
        if count <= ONE_BYTE { (chunk, count) } else { with_extra(LONG_FRAGMENT_BYTES) }
    }

    /// Sends `content` over one hop, to one neighbour or to all.
    pub fn send_local(
        &mut self,
        kind: Local,
        to: Option<NodeId>,
        traffic: Traffic,
        content: &Content,
    ) {
        if let Some(to) = to.filter(|&to| !self.network.is_on_link(&self.link, to)) {
            return self.link.break_link(to);
        }
        if content.size() <= self.room(Path::OneHop) {
            return self.link.transmit(kind.frame(Part::Whole, to, traffic, content));
        }
        let (chunk, count) = self.fragmentation(content, Path::OneHop);
        let transfer = self.sender.new_id();
        for index in 0..count {
            let part = Part::Fragment(Fragment { transfer, index, count, wants_receipt: false });
            self.link.transmit(kind.frame(part, to, traffic, &content.piece(index, chunk)));
        }
    }

    /// Sends an item to a neighbour, without routing.
    pub fn send_over_one_hop(&mut self, to: NodeId, traffic: Traffic, content: Content) {
        let fits = content.size() <= self.link.capabilities.frame_bytes - LOCAL_HEADER_BYTES;
        if !self.network.is_on_link(&self.link, to) {
            self.link.break_link(to);
        } else if fits && !self.link.is_ipv6 {
            self.link.transmit(Local::Broadcast.frame(Part::Whole, Some(to), traffic, &content));
        } else if self.fragmentation(&content, Path::OneHop).1
            <= self.link.capabilities.burst_frames()
        {
            self.send_local(Local::Broadcast, Some(to), traffic, &content);
        } else {
            self.begin_transfer(to, traffic, content, Delivery::OneHop);
        }
    }

    /// Sends `content` to any node, this one included. Another server replaces a dead one.
    pub fn send(&mut self, target: NodeId, traffic: Traffic, content: Content, delivery: Delivery) {
        let target = self.living_server(target);
        self.check_route(target);
        if target == self.link.id {
            let arrival = Arrival { from: target, to: Some(target), via: target, hops: 0, content };
            return self.link.upcalls.push_back(Upcall::Arrived(arrival));
        }
        let is_whole =
            delivery != Delivery::Confirmed && content.size() <= self.room(self.path_to(target));
        // A small item needs no pacing, but must not overtake items that were requested earlier.
        let is_behind_others = content.item_id().is_some() && !self.sender.waiting.is_empty();
        if is_whole && !is_behind_others {
            return self.originate(target, Part::Whole, traffic, content);
        }
        self.begin_transfer(target, traffic, content, delivery);
    }

    fn begin_transfer(
        &mut self,
        target: NodeId,
        traffic: Traffic,
        content: Content,
        delivery: Delivery,
    ) {
        if !self.sender.make_room(self.link.now) {
            return self.link.discard(Discard::BufferFull);
        }
        let wants_receipt = delivery == Delivery::Confirmed;
        let path = self.path_for(delivery, target);
        let is_whole = !wants_receipt && content.size() <= self.room(path);
        let (chunk, count) =
            if is_whole { (content.size(), 1) } else { self.fragmentation(&content, path) };
        let transfer = Transfer {
            target,
            traffic,
            content,
            chunk,
            count,
            next: 0,
            lost: VecDeque::new(),
            delivery,
            receipt_retries: 0,
            last_used: self.link.now,
        };
        let id = self.sender.new_id();
        self.sender.transfers.insert(id, transfer);
        let queue = if wants_receipt { &mut self.sender.active } else { &mut self.sender.waiting };
        queue.push_back(id);
        self.send_next_fragments();
    }

    fn shed_overdue_transfers(&mut self) {
        let Sender { waiting, transfers, max_wait, .. } = &mut self.sender;
        while let Some(oldest) = waiting.front()
            && transfers.get(oldest).is_none_or(|t| self.link.now - t.last_used > *max_wait)
        {
            transfers.remove(oldest);
            waiting.pop_front();
            self.link.count("transfers_shed");
        }
    }

    /// Sends the fragments that pacing allows. A fragment sent while the previous one is within
    /// three hops would collide with it at a hidden node.
    pub(super) fn send_next_fragments(&mut self) {
        self.shed_overdue_transfers();
        let mut blocked = 0;
        while self.sender.pace.next_slot() <= self.link.now
            && let Some(id) = self.sender.next_transfer(blocked)
        {
            let route = match self.sender.transfers.get(&id) {
                Some(Transfer { delivery: Delivery::OneHop, .. }) => Route::Known { hops: 1 },
                Some(transfer) => self.route_to(transfer.target),
                None => continue,
            };
            match route {
                Route::Known { hops } => self.send_fragment(id, hops),
                Route::Unknown => self.send_fragment(id, 0),
                Route::Searching => {
                    self.sender.active.push_back(id);
                    blocked += 1;
                }
                Route::Unreachable => {
                    self.link.discard(Discard::NoRoute);
                    self.abandon(id);
                }
            }
        }
        if !self.sender.active.is_empty() || !self.sender.waiting.is_empty() {
            let slot = self.sender.pace.next_slot();
            let at = if slot > self.link.now { slot } else { self.link.now + self.link.traversal };
            self.timers.set(Timer::Pace, at);
        }
    }

    fn send_fragment(&mut self, id: u32, hops: u8) {
        let sender = &mut self.sender;
        let Some(transfer) = sender.transfers.get_mut(&id) else { return };
        let index = transfer.lost.pop_front().unwrap_or_else(|| {
            transfer.next += 1;
            transfer.next - 1
        });
        transfer.last_used = self.link.now;
        let Transfer { target, traffic, count, delivery, .. } = *transfer;
        let wants_receipt = transfer.wants_receipt();
        let piece = transfer.content.piece(index, transfer.chunk);
        let hop_time = self
            .link
            .capabilities
            .hop_time(piece.size() + self.header_bytes + SHORT_FRAGMENT_BYTES);
        sender.pace.take_slot(hop_time * hops.min(sender.pacing_hops).into(), self.link.now);
        if transfer.has_more() {
            sender.active.push_back(id);
        } else if wants_receipt {
            let round_trip = self.link.capabilities.full_frame_time() * (2 * u64::from(hops));
            let wait = (sender.recovery_wait + round_trip) * (1 << transfer.receipt_retries);
            let at = self.link.now + wait.scaled(self.link.random.between(1.0, 1.5));
            self.timers.set(Timer::Receipt(id), at);
        }
        let fragment = Fragment { transfer: id, index, count, wants_receipt };
        let part =
            if count == 1 && !wants_receipt { Part::Whole } else { Part::Fragment(fragment) };
        let datagram = self.datagram(target, part, traffic, piece);
        self.send_along(self.path_for(delivery, target), datagram);
    }

    /// Ignores a NACK that arrives during or just after sending, as it may have crossed the
    /// fragments.
    pub(super) fn handle_nack(&mut self, from: NodeId, id: u32, nack: &Content) {
        let Ok(missing) = codec::decode::<Vec<u32>>(&nack.bytes) else {
            return self.link.discard(Discard::Malformed);
        };
        let Sender { transfers, recovery_wait, pace, .. } = &mut self.sender;
        let Some(transfer) = transfers.get(&id).filter(|t| t.target == from) else { return };
        let has_settled =
            !transfer.has_more() && self.link.now - transfer.last_used >= *recovery_wait;
        if has_settled || transfer.wants_receipt() {
            pace.note_loss(self.link.now);
            self.retransmit(id, &missing);
        }
    }

    fn retransmit(&mut self, id: u32, missing: &[u32]) {
        let Some(transfer) = self.sender.transfers.get_mut(&id) else { return };
        let was_idle = !transfer.has_more();
        for &index in missing {
            if index < transfer.next && !transfer.lost.contains(&index) {
                transfer.lost.push_back(index);
                self.link.count("fragments_resent");
            }
        }
        if was_idle && transfer.has_more() {
            self.timers.cancel(&Timer::Receipt(id));
            self.sender.active.push_back(id);
            self.send_next_fragments();
        }
    }

    pub(super) fn receipt_arrived(&mut self, from: NodeId, id: u32) {
        if self.sender.transfers.get(&id).is_some_and(|transfer| transfer.target == from) {
            self.sender.transfers.remove(&id);
            self.timers.cancel(&Timer::Receipt(id));
        }
    }

    /// Retransmits the last fragment, which triggers either the receipt or a NACK.
    pub(super) fn receipt_overdue(&mut self, id: u32) {
        let Some(transfer) = self.sender.transfers.get_mut(&id) else { return };
        if transfer.receipt_retries >= RECOVERY_ROUNDS {
            return self.abandon(id);
        }
        transfer.receipt_retries += 1;
        let last = transfer.count - 1;
        self.retransmit(id, &[last]);
    }

    fn abandon(&mut self, id: u32) {
        self.timers.cancel(&Timer::Receipt(id));
        if let Some(transfer) = self.sender.transfers.remove(&id).filter(Transfer::wants_receipt) {
            self.link.upcalls.push_back(Upcall::Unreachable(transfer.target));
        }
    }
}
