//! Cutting content into fragments, pacing them, and sending lost ones again.

use std::collections::{BTreeMap, VecDeque};

use motecache_units::{NodeId, Span, Time, Traffic};

use super::pace::Pace;
use super::packet::{Fragment, Part};
use super::{Arrival, Content, Header, Stack, Timer, TransportSettings, Upcall};
use crate::machine::Discard;

/// The longest header of a whole routed message: three 5-byte numbers and four single bytes.
const WHOLE_HEADER_BYTES: u32 = 19;
/// A fragment adds a flag and three numbers. Those counting fragments mostly take one byte each.
const SHORT_FRAGMENT_HEADER_BYTES: u32 = WHOLE_HEADER_BYTES + 8;
const LONG_FRAGMENT_HEADER_BYTES: u32 = WHOLE_HEADER_BYTES + 16;
/// The largest number that is encoded in one byte.
const ONE_BYTE: u32 = 250;
const MOST_TRANSFERS: usize = 1024;
/// With more transfers taking turns, each crawls, and its receiver keeps calling for the rest.
const MOST_UNDER_WAY: usize = 2;

struct Transfer {
    target: NodeId,
    traffic: Traffic,
    content: Content,
    chunk: u32,
    count: u32,
    /// The first fragment not yet sent once.
    next: u32,
    again: VecDeque<u32>,
    wants_receipt: bool,
    reminders: u8,
    last_used: Time,
}

impl Transfer {
    fn has_more(&self) -> bool {
        self.next < self.count || !self.again.is_empty()
    }
}

pub(super) struct Sender {
    pacing_hops: u8,
    rounds: u8,
    patience: Span,
    last_id: u32,
    transfers: BTreeMap<u32, Transfer>,
    /// Transfers with fragments to send. They take turns.
    turns: VecDeque<u32>,
    /// Transfers that have not begun, oldest first.
    waiting: VecDeque<u32>,
    /// After this long, whoever asked for a transfer has asked again or given up.
    longest_wait: Span,
    pub pace: Pace,
}

impl Sender {
    pub fn new(
        settings: &TransportSettings,
        patience: Span,
        longest_wait: Span,
        first_id: u32,
    ) -> Self {
        Self {
            pacing_hops: settings.pacing_hops,
            rounds: settings.recovery_rounds,
            patience,
            last_id: first_id,
            transfers: BTreeMap::new(),
            turns: VecDeque::new(),
            waiting: VecDeque::new(),
            longest_wait,
            pace: Pace::new(patience),
        }
    }

    /// The transfer whose turn it is, not counting `held_up` ones that have had theirs in vain.
    /// Of those that wait the newest begins first, so that under overload some are still in time.
    fn next_turn(&mut self, held_up: usize) -> Option<u32> {
        if self.turns.len() < held_up + MOST_UNDER_WAY {
            self.turns.extend(self.waiting.pop_back());
        }
        if held_up < self.turns.len() { self.turns.pop_front() } else { None }
    }

    fn new_id(&mut self) -> u32 {
        self.last_id = self.last_id.wrapping_add(1);
        self.last_id
    }

    /// Forgets the oldest finished transfers once no receiver can still ask for their fragments.
    fn make_room(&mut self, now: Time) -> bool {
        let linger = self.patience * (2 << self.rounds);
        let is_finished = |transfer: &Transfer| !transfer.has_more() && !transfer.wants_receipt;
        self.transfers.retain(|_, t| !is_finished(t) || now < t.last_used + linger);
        if self.transfers.len() >= MOST_TRANSFERS
            && let Some((&oldest, _)) = self.transfers.iter().find(|(_, t)| is_finished(t))
        {
            self.transfers.remove(&oldest);
        }
        self.transfers.len() < MOST_TRANSFERS
    }
}

impl Stack {
    /// The size of each fragment of `content`, and their number.
    fn cut(&self, content: &Content) -> (u32, u32) {
        let cut_for = |header: u32| {
            let chunk = self.link.frame_bytes - header;
            (chunk, content.size().div_ceil(chunk).max(1))
        };
        let (chunk, count) = cut_for(SHORT_FRAGMENT_HEADER_BYTES);
        if count <= ONE_BYTE { (chunk, count) } else { cut_for(LONG_FRAGMENT_HEADER_BYTES) }
    }

    fn fits_one_frame(&self, content: &Content) -> bool {
        content.size() <= self.link.frame_bytes - WHOLE_HEADER_BYTES
    }

    pub fn broadcast(&mut self, traffic: Traffic, content: &Content) {
        self.broadcast_as(Header::Broadcast, None, traffic, content);
    }

    pub fn send_to_neighbour(&mut self, to: NodeId, traffic: Traffic, content: &Content) {
        self.broadcast_as(Header::Broadcast, Some(to), traffic, content);
    }

    pub(super) fn broadcast_as(
        &mut self,
        kind: fn(Part) -> Header,
        to: Option<NodeId>,
        traffic: Traffic,
        content: &Content,
    ) {
        if self.fits_one_frame(content) {
            return self.transmit(kind(Part::Whole).frame(to, traffic, content));
        }
        let (chunk, count) = self.cut(content);
        let transfer = self.sender.new_id();
        for index in 0..count {
            let part = Part::Fragment(Fragment { transfer, index, count, wants_receipt: false });
            self.transmit(kind(part).frame(to, traffic, &content.piece(index, chunk)));
        }
    }

    pub fn send(
        &mut self,
        target: NodeId,
        traffic: Traffic,
        content: Content,
        wants_receipt: bool,
    ) {
        if target == self.id {
            let arrival = Arrival { from: target, to: Some(target), via: target, hops: 0, content };
            return self.upcalls.push_back(Upcall::Arrived(arrival));
        }
        if !wants_receipt && self.fits_one_frame(&content) {
            return self.originate(target, Part::Whole, traffic, content);
        }
        if !self.sender.make_room(self.now) {
            return self.discard(Discard::BufferFull);
        }
        let (chunk, count) = self.cut(&content);
        let transfer = Transfer {
            target,
            traffic,
            content,
            chunk,
            count,
            next: 0,
            again: VecDeque::new(),
            wants_receipt,
            reminders: 0,
            last_used: self.now,
        };
        let id = self.sender.new_id();
        self.sender.transfers.insert(id, transfer);
        let line = if wants_receipt { &mut self.sender.turns } else { &mut self.sender.waiting };
        line.push_back(id);
        self.send_next_fragments();
    }

    fn shed_overdue_transfers(&mut self) {
        while let Some(oldest) = self.sender.waiting.front()
            && self
                .sender
                .transfers
                .get(oldest)
                .is_none_or(|transfer| self.now - transfer.last_used > self.sender.longest_wait)
        {
            self.sender.transfers.remove(oldest);
            self.sender.waiting.pop_front();
            self.count("transfers_shed");
        }
    }

    /// Sends what the pace allows. A fragment sent while the one before is within three hops would
    /// collide with it at a node that the sender cannot hear.
    pub(super) fn send_next_fragments(&mut self) {
        self.shed_overdue_transfers();
        let mut held_up = 0;
        while self.sender.pace.next_slot() <= self.now
            && let Some(id) = self.sender.next_turn(held_up)
        {
            let Some(target) = self.sender.transfers.get(&id).map(|t| t.target) else { continue };
            let hops = self.hops_to(target);
            if hops.is_none() && self.discovery.has_given_up_on(target, self.now) {
                self.discard(Discard::NoRoute);
                self.abandon(id);
            } else if hops.is_none() && self.discovery.is_seeking(target) {
                self.sender.turns.push_back(id);
                held_up += 1;
            } else {
                self.send_fragment(id, hops.unwrap_or(0));
            }
        }
        if !self.sender.turns.is_empty() || !self.sender.waiting.is_empty() {
            let slot = self.sender.pace.next_slot();
            let at = if slot > self.now { slot } else { self.now + self.discovery.traversal };
            self.timers.set(Timer::Pace, at);
        }
    }

    fn send_fragment(&mut self, id: u32, hops: u8) {
        let sender = &mut self.sender;
        let Some(transfer) = sender.transfers.get_mut(&id) else { return };
        let index = transfer.again.pop_front().unwrap_or_else(|| {
            transfer.next += 1;
            transfer.next - 1
        });
        transfer.last_used = self.now;
        let Transfer { target, traffic, count, wants_receipt, .. } = *transfer;
        let piece = transfer.content.piece(index, transfer.chunk);
        let hop_time = self.link.hop_time(piece.size() + SHORT_FRAGMENT_HEADER_BYTES);
        sender.pace.take_slot(hop_time * hops.min(sender.pacing_hops).into(), self.now);
        if transfer.has_more() {
            sender.turns.push_back(id);
        } else if wants_receipt {
            let there_and_back = self.link.full_frame_time() * (2 * u64::from(hops));
            let wait = (sender.patience + there_and_back) * (1 << transfer.reminders);
            let at = self.now + wait.scaled(self.random.between(1.0, 1.5));
            self.timers.set(Timer::Receipt(id), at);
        }
        let part = Part::Fragment(Fragment { transfer: id, index, count, wants_receipt });
        self.originate(target, part, traffic, piece);
    }

    /// A call that comes while fragments are still leaving, or just after, may have crossed them.
    pub(super) fn hear_missing(&mut self, asker: NodeId, id: u32, missing: &[u32]) {
        let Sender { transfers, patience, pace, .. } = &mut self.sender;
        let Some(transfer) = transfers.get(&id).filter(|t| t.target == asker) else { return };
        let has_settled = !transfer.has_more() && self.now - transfer.last_used >= *patience;
        if has_settled || transfer.wants_receipt {
            pace.note_loss(self.now);
            self.send_again(id, missing);
        }
    }

    fn send_again(&mut self, id: u32, missing: &[u32]) {
        let Some(transfer) = self.sender.transfers.get_mut(&id) else { return };
        let was_idle = !transfer.has_more();
        for &index in missing {
            if index < transfer.next && !transfer.again.contains(&index) {
                transfer.again.push_back(index);
                *self.events.entry("fragments_resent").or_default() += 1;
            }
        }
        if was_idle && transfer.has_more() {
            self.timers.cancel(&Timer::Receipt(id));
            self.sender.turns.push_back(id);
            self.send_next_fragments();
        }
    }

    pub(super) fn receipt_arrived(&mut self, from: NodeId, id: u32) {
        if self.sender.transfers.get(&id).is_some_and(|transfer| transfer.target == from) {
            self.sender.transfers.remove(&id);
            self.timers.cancel(&Timer::Receipt(id));
        }
    }

    /// The last fragment goes again: it draws either the receipt or a list of what is missing.
    pub(super) fn receipt_overdue(&mut self, id: u32) {
        let Some(transfer) = self.sender.transfers.get_mut(&id) else { return };
        if transfer.reminders >= self.sender.rounds {
            return self.abandon(id);
        }
        transfer.reminders += 1;
        let last = transfer.count - 1;
        self.send_again(id, &[last]);
    }

    fn abandon(&mut self, id: u32) {
        self.timers.cancel(&Timer::Receipt(id));
        if let Some(transfer) = self.sender.transfers.remove(&id).filter(|t| t.wants_receipt) {
            self.upcalls.push_back(Upcall::Unreachable(transfer.target));
        }
    }
}
