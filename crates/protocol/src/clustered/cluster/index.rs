//! A head's record of its members and of what they cache.

use std::collections::{BTreeMap, BTreeSet};

use motecache_mote::{Evictor, Item, ItemId, NodeId, NodeInfo, Time};
use serde::{Deserialize, Serialize};

const MAX_ENTRIES: usize = 1 << 18;

/// What a head knows of one cached copy.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub(crate) struct Entry {
    pub item: ItemId,
    pub expires: Time,
    pub bytes: u32,
    /// The hops that the copy had travelled when it was cached.
    pub distance: u8,
}

impl Entry {
    pub fn of(item: &Item, distance: u8) -> Self {
        Self { item: item.id, expires: item.expires, bytes: item.size(), distance }
    }
}

/// All that a head knows of one member.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub(crate) struct MemberCache {
    /// The bytes that its own readings take.
    pub reserved: u64,
    pub entries: Vec<Entry>,
}

/// An index in the form in which a head sends it to its successor.
pub(crate) type PackedIndex = BTreeMap<NodeId, MemberCache>;

type Entries = BTreeMap<(ItemId, NodeId), Entry>;

fn copies(entries: &Entries, item: ItemId) -> impl Iterator<Item = (NodeId, &Entry)> {
    let copies = entries.range((item, NodeId(0))..=(item, NodeId(u32::MAX)));
    copies.map(|(&(_, holder), entry)| (holder, entry))
}

#[derive(Default)]
struct Member {
    reserved: u64,
    used: u64,
}

impl Member {
    /// The bytes of its cache that are available to the pool.
    fn share(&self, cache_bytes: u64) -> u64 {
        cache_bytes.saturating_sub(self.reserved)
    }
}

/// The head is listed like any other member.
#[derive(Default)]
pub(crate) struct Index {
    members: BTreeMap<NodeId, Member>,
    entries: Entries,
    by_expiry: BTreeSet<(Time, ItemId, NodeId)>,
    /// Ranks the listed items, where the head chooses its members' victims by `cache.policy`.
    evictor: Option<Evictor>,
    /// The size of each member's cache.
    cache_bytes: u64,
}

impl Index {
    /// The index of a head that evicts for its members, whose caches are as large as its own.
    pub fn pooled(head: &NodeInfo) -> Self {
        Self { evictor: Evictor::new(head), cache_bytes: head.cache_bytes, ..Self::default() }
    }

    pub fn has_policy(&self) -> bool {
        self.evictor.is_some()
    }

    pub fn members(&self) -> impl ExactSizeIterator<Item = NodeId> {
        self.members.keys().copied()
    }

    pub fn has_member(&self, node: NodeId) -> bool {
        self.members.contains_key(&node)
    }

    /// The bytes of `member`'s cache that are free.
    pub fn room(&self, member: NodeId) -> u64 {
        let member = self.members.get(&member);
        member.map_or(0, |member| member.share(self.cache_bytes).saturating_sub(member.used))
    }

    pub fn reserve(&mut self, member: NodeId, bytes: u64) {
        self.members.entry(member).or_default().reserved = bytes;
    }

    /// Adds `member`, replacing any earlier record of it.
    pub fn add_member(&mut self, member: NodeId, member_cache: MemberCache, now: Time) {
        self.remove_member(member);
        self.reserve(member, member_cache.reserved);
        member_cache.entries.into_iter().for_each(|entry| self.add(member, entry, now));
    }

    pub fn remove_member(&mut self, member: NodeId) {
        if self.members.remove(&member).is_some_and(|member| member.used > 0) {
            let held = self.entries.keys().filter(|&&(_, holder)| holder == member);
            let held: Vec<ItemId> = held.map(|&(item, _)| item).collect();
            held.into_iter().for_each(|item| self.remove(member, item));
        }
    }

    pub fn clear(&mut self) {
        while let Some(&(item, holder)) = self.entries.keys().next() {
            self.remove(holder, item);
        }
        self.members.clear();
    }

    pub fn add(&mut self, holder: NodeId, entry: Entry, now: Time) {
        self.remove_expired(now);
        let was_listed = self.is_listed(entry.item);
        self.unlist(holder, entry.item);
        if self.entries.len() < MAX_ENTRIES {
            self.members.entry(holder).or_default().used += u64::from(entry.bytes);
            self.entries.insert((entry.item, holder), entry);
            self.by_expiry.insert((entry.expires, entry.item, holder));
            if let Some(evictor) = self.resized_evictor().filter(|_| !was_listed) {
                evictor.on_insert(entry.item, entry.bytes);
            }
        }
    }

    pub fn remove(&mut self, holder: NodeId, item: ItemId) {
        if self.unlist(holder, item).is_some()
            && let Some(evictor) = self.evictor_unless_listed(item)
        {
            evictor.on_remove(item);
        }
    }

    fn unlist(&mut self, holder: NodeId, item: ItemId) -> Option<Entry> {
        let entry = self.entries.remove(&(item, holder))?;
        self.by_expiry.remove(&(entry.expires, item, holder));
        self.members.entry(holder).and_modify(|member| member.used -= u64::from(entry.bytes));
        Some(entry)
    }

    fn is_listed(&self, item: ItemId) -> bool {
        copies(&self.entries, item).next().is_some()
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
        let (holder, entry) = copies(&self.entries, item).max_by_key(|(_, entry)| entry.expires)?;
        (now < entry.expires).then_some((holder, entry))
    }

    pub fn entries(&self) -> impl Iterator<Item = (NodeId, &Entry)> {
        self.entries.iter().map(|(&(_, holder), entry)| (holder, entry))
    }

    /// Empties the index, and returns its contents for the next head.
    pub fn pack(&mut self, now: Time) -> PackedIndex {
        self.remove_expired(now);
        let empty =
            |member: &Member| MemberCache { reserved: member.reserved, entries: Vec::new() };
        let mut packed: PackedIndex = self.members.iter().map(|(&id, m)| (id, empty(m))).collect();
        for (holder, entry) in self.entries() {
            packed.entry(holder).or_default().entries.push(*entry);
        }
        self.clear();
        packed
    }
}

/// The policy knows each listed item once, however many members hold it.
impl Index {
    /// Notifies the policy that a request has searched the pool.
    pub fn note_request(&mut self, item: ItemId, now: Time) {
        let is_hit = self.find(item, now).is_some();
        match &mut self.evictor {
            Some(evictor) if is_hit => evictor.on_hit(item),
            Some(evictor) => evictor.on_miss(item),
            None => {}
        }
    }

    /// Unlists the policy's victims until `newcomer` fits in one member's cache, and returns that
    /// member and the victims. The first victim determines the member.
    pub fn evict_for(&mut self, newcomer: Entry, now: Time) -> Option<(NodeId, Vec<ItemId>)> {
        let bytes = u64::from(newcomer.bytes);
        let mut hosts: Vec<NodeId> = self.members().collect();
        hosts.retain(|host| self.members[host].share(self.cache_bytes) >= bytes);
        if hosts.is_empty() || !self.resized_evictor()?.admits(newcomer.item, newcomer.bytes) {
            return None;
        }
        let mut victims = Vec::new();
        while let Some((host, victim)) = self.evict_from(&hosts) {
            victims.push(victim);
            if self.room(host) >= bytes {
                return Some((host, victims.iter().map(|victim| victim.item).collect()));
            }
            hosts = vec![host];
        }
        // The policy ran out of victims, so nothing is evicted and the entries are restored.
        victims.into_iter().for_each(|victim| self.add(hosts[0], victim, now));
        None
    }

    fn evict_from(&mut self, hosts: &[NodeId]) -> Option<(NodeId, Entry)> {
        let host_of = |item| {
            copies(&self.entries, item).map(|(holder, _)| holder).find(|h| hosts.contains(h))
        };
        let item = self.evictor.as_mut()?.victim(|item| host_of(item).is_some())?;
        let host = host_of(item)?;
        let victim = self.unlist(host, item)?;
        if let Some(evictor) = self.evictor_unless_listed(item) {
            evictor.on_evict(item);
        }
        Some((host, victim))
    }

    fn evictor_unless_listed(&mut self, item: ItemId) -> Option<&mut Evictor> {
        let is_gone = self.has_policy() && !self.is_listed(item);
        self.evictor.as_mut().filter(|_| is_gone)
    }

    fn resized_evictor(&mut self) -> Option<&mut Evictor> {
        let evictor = self.evictor.as_mut()?;
        let shares = self.members.values().map(|member| member.share(self.cache_bytes));
        evictor.on_resize(shares.fold(0, u64::saturating_add));
        Some(evictor)
    }
}
