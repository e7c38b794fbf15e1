//! A head's record of its members and of what they cache.

use std::collections::{BTreeMap, BTreeSet};

use motecache_units::{ItemId, NodeId, Time};
use serde::{Deserialize, Serialize};

use crate::Item;

const MOST_ENTRIES: usize = 1 << 18;

/// What a head knows of one cached copy.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub(crate) struct Entry {
    pub item: ItemId,
    pub expires: Time,
    pub bytes: u32,
    /// The hops that the copy had come when it was cached.
    pub distance: u8,
}

impl Entry {
    pub fn of(item: &Item, distance: u8) -> Self {
        Self { item: item.id, expires: item.expires, bytes: item.size(), distance }
    }
}

/// All that a head knows of one member.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub(crate) struct Holdings {
    /// The bytes that its own readings take.
    pub reserved: u64,
    pub entries: Vec<Entry>,
}

#[derive(Default)]
struct Member {
    reserved: u64,
    used: u64,
}

/// The head is listed like any other member.
#[derive(Default)]
pub(crate) struct Index {
    members: BTreeMap<NodeId, Member>,
    entries: BTreeMap<(ItemId, NodeId), Entry>,
    by_expiry: BTreeSet<(Time, ItemId, NodeId)>,
}

impl Index {
    pub fn members(&self) -> impl ExactSizeIterator<Item = NodeId> {
        self.members.keys().copied()
    }

    pub fn has_member(&self, node: NodeId) -> bool {
        self.members.contains_key(&node)
    }

    /// The bytes of `member`'s cache that are taken.
    pub fn occupied(&self, member: NodeId) -> u64 {
        self.members.get(&member).map_or(0, |member| member.reserved.saturating_add(member.used))
    }

    pub fn reserve(&mut self, member: NodeId, bytes: u64) {
        self.members.entry(member).or_default().reserved = bytes;
    }

    /// Replaces all that was known of `member`.
    pub fn enrol(&mut self, member: NodeId, holdings: Holdings, now: Time) {
        self.dismiss(member);
        self.reserve(member, holdings.reserved);
        holdings.entries.into_iter().for_each(|entry| self.add(member, entry, now));
    }

    pub fn dismiss(&mut self, member: NodeId) {
        if self.members.remove(&member).is_some_and(|member| member.used > 0) {
            self.entries.retain(|&(_, holder), _| holder != member);
            self.by_expiry.retain(|&(_, _, holder)| holder != member);
        }
    }

    pub fn add(&mut self, holder: NodeId, entry: Entry, now: Time) {
        self.remove(holder, entry.item);
        self.remove_expired(now);
        if self.entries.len() < MOST_ENTRIES {
            self.members.entry(holder).or_default().used += u64::from(entry.bytes);
            self.entries.insert((entry.item, holder), entry);
            self.by_expiry.insert((entry.expires, entry.item, holder));
        }
    }

    pub fn remove(&mut self, holder: NodeId, item: ItemId) {
        let Some(entry) = self.entries.remove(&(item, holder)) else { return };
        self.by_expiry.remove(&(entry.expires, item, holder));
        self.members.entry(holder).and_modify(|member| member.used -= u64::from(entry.bytes));
    }

    pub fn remove_expired(&mut self, now: Time) {
        while let Some(&(expires, item, holder)) = self.by_expiry.first()
            && expires <= now
        {
            self.by_expiry.pop_first();
            self.remove(holder, item);
        }
    }

    /// The copy of `item` that stays valid longest, and its holder.
    pub fn find(&self, item: ItemId, now: Time) -> Option<(NodeId, &Entry)> {
        let copies = self.entries.range((item, NodeId(0))..=(item, NodeId(u32::MAX)));
        let (&(_, holder), entry) = copies.max_by_key(|(_, entry)| entry.expires)?;
        (now < entry.expires).then_some((holder, entry))
    }

    pub fn entries(&self) -> impl Iterator<Item = (NodeId, &Entry)> {
        self.entries.iter().map(|(&(_, holder), entry)| (holder, entry))
    }

    /// The form in which the index goes to the next head.
    pub fn pack(mut self, now: Time) -> BTreeMap<NodeId, Holdings> {
        self.remove_expired(now);
        let empty = |member: &Member| Holdings { reserved: member.reserved, entries: Vec::new() };
        let mut packed: BTreeMap<_, _> =
            self.members.iter().map(|(&id, member)| (id, empty(member))).collect();
        for (holder, entry) in self.entries() {
            packed.entry(holder).or_default().entries.push(*entry);
        }
        packed
    }
}
