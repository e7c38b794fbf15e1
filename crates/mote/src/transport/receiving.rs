//! Putting fragments together, and asking for those that never came.

use std::collections::VecDeque;
use std::collections::hash_map::Entry;

use rustc_hash::{FxHashMap, FxHashSet};

use super::{RECOVERY_ROUNDS, Timer, Transport};
use crate::content::Content;
use crate::link::Link;
use crate::machine::Discard;
use crate::upcall::{Arrival, Upcall};
use crate::wire::{Datagram, Fragment, Part};
use crate::{ItemId, NodeId, Span, Time, Traffic, codec};

/// Enough for the largest item in the smallest frames.
const MAX_FRAGMENTS: u32 = 1 << 22;
const USUAL_FRAGMENTS: u32 = 16;
/// What a call for missing fragments adds to the header, with some to spare.
const MISSING_BYTES: u32 = 13;
const MAX_ASSEMBLIES: usize = 1024;
const MAX_REMEMBERED: usize = 512;

/// A transfer's origin and its number there.
type Key = (NodeId, u32);

struct Assembly {
    /// By index, up to the last that has come.
    pieces: Vec<Option<Content>>,
    received: u32,
    count: u32,
    last_progress: Time,
    /// Calls for missing fragments since the last progress; `None` if the transfer is not ours.
    calls: Option<u8>,
}

impl Assembly {
    fn piece(&self, index: u32) -> Option<&Content> {
        self.pieces.get(index as usize)?.as_ref()
    }

    /// Says whether the piece is new.
    fn put(&mut self, index: u32, piece: Content) -> bool {
        self.pieces.resize(self.pieces.len().max(index as usize + 1), None);
        let is_new = self.pieces[index as usize].replace(piece).is_none();
        self.received += u32::from(is_new);
        is_new
    }
}

#[derive(Default)]
pub(super) struct Receiver {
    patience: Span,
    assemblies: FxHashMap<Key, Assembly>,
    /// Transfers lately completed, whose late duplicates must not start them anew.
    completed: FxHashSet<Key>,
    /// The same, oldest first, and when each may be forgotten.
    by_age: VecDeque<(Time, Key)>,
    next_sweep: Time,
}

impl Receiver {
    pub fn new(patience: Span) -> Self {
        Self { patience, ..Self::default() }
    }

    /// Longer than any sender keeps repeating itself.
    fn memory(&self) -> Span {
        self.patience * (8 << RECOVERY_ROUNDS)
    }

    /// Forgets what stopped arriving long ago. In a crowd that is much, so it is done seldom.
    fn sweep(&mut self, now: Time) {
        if now >= self.next_sweep {
            let memory = self.memory();
            self.assemblies.retain(|_, assembly| now < assembly.last_progress + memory);
            self.next_sweep = now + self.patience * 8;
        }
    }

    fn note_completed(&mut self, key: Key, now: Time) {
        while let Some(&(forget_at, oldest)) = self.by_age.front()
            && (forget_at <= now || self.by_age.len() >= MAX_REMEMBERED)
        {
            self.by_age.pop_front();
            self.completed.remove(&oldest);
        }
        self.by_age.push_back((now + self.memory(), key));
        self.completed.insert(key);
    }

    /// Adds a fragment, and returns the whole content if it was the last one missing.
    fn collect(
        &mut self,
        origin: NodeId,
        at: Fragment,
        piece: Content,
        ours: bool,
        now: Time,
    ) -> Option<Content> {
        let key = (origin, at.transfer);
        if at.index >= at.count || at.count > MAX_FRAGMENTS {
            return None;
        }
        if !self.assemblies.contains_key(&key) {
            if self.completed.contains(&key) {
                return None;
            }
            self.sweep(now);
            if self.assemblies.len() >= MAX_ASSEMBLIES {
                return None;
            }
        }
        let mut entry = match self.assemblies.entry(key) {
            Entry::Occupied(entry) => entry,
            Entry::Vacant(entry) => entry.insert_entry(Assembly {
                pieces: Vec::with_capacity(at.count.min(USUAL_FRAGMENTS) as usize),
                received: 0,
                count: at.count,
                last_progress: now,
                calls: None,
            }),
        };
        let assembly = entry.get_mut();
        if at.count == assembly.count && assembly.put(at.index, piece) {
            (assembly.last_progress, assembly.calls) = (now, ours.then_some(0));
        }
        if assembly.received < assembly.count {
            return None;
        }
        let whole = Content::joined(entry.remove().pieces.iter().flatten());
        self.note_completed(key, now);
        Some(whole)
    }
}

impl Transport {
    /// Whether fragments of `item` are arriving for this node.
    pub fn is_receiving(&self, item: ItemId) -> bool {
        self.receiver.assemblies.values().any(|assembly| {
            assembly.calls.is_some_and(|calls| calls <= 1)
                && assembly.piece(0).is_some_and(|first| first.item_id() == Some(item))
        })
    }

    /// Puts together a broadcast, or a message that passes. One lost fragment loses the whole.
    pub fn collect(
        &mut self,
        link: &Link,
        from: NodeId,
        part: Part,
        content: Content,
    ) -> Option<Content> {
        match part {
            Part::Whole => Some(content),
            Part::Fragment(at) => self.receiver.collect(from, at, content, false, link.now),
            Part::Missing { .. } | Part::Receipt { .. } => None,
        }
    }

    /// Takes a packet that is for this node.
    pub fn receive(&mut self, link: &mut Link, via: NodeId, packet: Datagram) {
        let Datagram { origin, hops, part, .. } = packet;
        let whole = match part {
            Part::Whole => Some(packet.content),
            Part::Fragment(at) => self.receive_fragment(link, origin, at, packet.content),
            Part::Missing { transfer } => {
                match codec::decode::<Vec<u32>>(&packet.content.bytes) {
                    Ok(missing) => self.hear_missing(link, origin, transfer, &missing),
                    Err(_) => link.discard(Discard::Malformed),
                }
                None
            }
            Part::Receipt { transfer } => {
                self.receipt_arrived(origin, transfer);
                None
            }
        };
        if let Some(content) = whole {
            let arrival = Arrival { from: origin, to: Some(link.id), via, hops, content };
            link.upcalls.push_back(Upcall::Arrived(arrival));
        }
    }

    fn receive_fragment(
        &mut self,
        link: &mut Link,
        origin: NodeId,
        at: Fragment,
        piece: Content,
    ) -> Option<Content> {
        let Fragment { transfer, .. } = at;
        let whole = self.receiver.collect(origin, at, piece, true, link.now);
        let stall = Timer::Stall(origin, transfer);
        if self.receiver.assemblies.contains_key(&(origin, transfer)) {
            if self.timers.due_at(&stall).is_none() {
                self.timers.set(stall, link.now + self.receiver.patience);
            }
            return None;
        }
        self.timers.cancel(&stall);
        if at.wants_receipt && self.receiver.completed.contains(&(origin, transfer)) {
            let receipt = Part::Receipt { transfer };
            self.originate(link, origin, receipt, Traffic::Recovery, Content::default());
        }
        whole
    }

    pub(super) fn ask_for_missing(&mut self, link: &mut Link, origin: NodeId, transfer: u32) {
        let Receiver { patience, assemblies, .. } = &mut self.receiver;
        let Some(assembly) = assemblies.get_mut(&(origin, transfer)) else { return };
        let stall = Timer::Stall(origin, transfer);
        let calls = assembly.calls.unwrap_or(0);
        if calls == 0 && link.now < assembly.last_progress + *patience {
            return self.timers.set(stall, assembly.last_progress + *patience);
        }
        if calls >= RECOVERY_ROUNDS {
            assemblies.remove(&(origin, transfer));
            return link.count("transfers_abandoned");
        }
        assembly.calls = Some(calls + 1);
        self.timers.set(stall, link.now + *patience * (1 << calls));
        // An index takes up to five bytes.
        let room = (link.capabilities.frame_bytes - self.header_bytes - MISSING_BYTES) as usize / 5;
        let gaps = (0..assembly.count).filter(|&index| assembly.piece(index).is_none());
        let list = Content::carrying(codec::encode(&gaps.take(room).collect::<Vec<u32>>()), 0);
        self.originate(link, origin, Part::Missing { transfer }, Traffic::Recovery, list);
    }
}
