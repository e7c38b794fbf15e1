//! Admission to a cluster's pooled caches, and replacement in them (sections III-B and III-C).

use motecache_mote::{Item, ItemId, NodeId, Store, Time};

use super::cluster::{Entry, OWN, is_own};
use super::messages::{Header, Message, Normalisation};
use super::{Chic, Cx, equations};

impl Chic {
    /// Section III-B: admits a passing reading or reply. Returns whether the cluster then has it.
    pub(super) fn admit(&mut self, cx: &mut Cx, item: &Item, header: Header) -> bool {
        let entry = Entry::of(item, header.distance);
        self.may_cache(cx, item, header)
            && (self.refresh(cx, item, entry)
                || (self.is_best_head(&entry, cx.now())
                    && (self.fill(cx, item, entry) || self.replace(cx, item, entry))))
    }

    /// Accepts another cluster's victim only into free space, so that evictions never cascade.
    pub(super) fn handle_victim(&mut self, cx: &mut Cx, from: NodeId, header: Header, item: &Item) {
        let header = self.record_arrival(from, header);
        let entry = Entry::of(item, header.distance);
        let is_cached = self.may_cache(cx, item, header)
            && (self.refresh(cx, item, entry)
                || (self.is_caching_head() && self.fill(cx, item, entry)));
        if !is_cached {
            self.send_up(cx, &Message::Victim(header), item);
        }
    }

    /// Caches `item` for `head`, in place of the `victims`.
    pub(super) fn store(
        &mut self,
        cx: &mut Cx,
        head: NodeId,
        item: Item,
        distance: u8,
        victims: &[ItemId],
    ) {
        self.cluster.cache.remove_expired(cx.now());
        for &victim in victims {
            let Some((victim, distance)) = self.cluster.cache.remove(victim) else { continue };
            cx.count("evictions");
            if head == cx.id() {
                self.forward_victim(cx, &victim, distance);
            } else {
                cx.send_item(head, &Message::Evicted(distance), &victim);
            }
        }
        let id = item.id;
        if !self.cluster.cache.insert_if_room(item, distance.max(1), cx.now()) {
            self.cluster.report(cx, None, vec![id]);
        }
    }

    /// An originator's own readings have priority over what it caches for its head. Only its newer
    /// readings evict them.
    pub(super) fn store_own(&mut self, cx: &mut Cx, reading: Item) {
        let evicted = self.cluster.cache.insert_by(reading, OWN, cx.now(), first_to_expire);
        evicted.iter().for_each(|_| cx.count("evictions"));
        let pooled = evicted.iter().filter(|&&(_, distance)| !is_own(distance));
        let dropped: Vec<ItemId> = pooled.map(|(victim, _)| victim.id).collect();
        if !dropped.is_empty() {
            self.cluster.report(cx, None, dropped);
        }
    }

    pub(super) fn forward_victim(&self, cx: &mut Cx, victim: &Item, distance: u8) {
        if victim.is_valid(cx.now()) && !self.is_sink {
            cx.count("victims_passed_on");
            self.send_up(cx, &Message::Victim(Header { cluster: cx.id(), distance }), victim);
        }
    }

    /// A cluster never caches an item that it produced or first sent.
    fn may_cache(&mut self, cx: &Cx, item: &Item, header: Header) -> bool {
        self.cluster.index.remove_expired(cx.now());
        (self.is_sink || self.cluster.is_head())
            && item.is_valid(cx.now())
            && header.cluster != cx.id()
            && !self.cluster.index.has_member(cx.source_of(item.id))
    }

    /// Equation 5. The sink always caches.
    fn is_caching_head(&self) -> bool {
        let is_significant = |(chsi, norm): (u32, Normalisation)| {
            equations::is_significant(equations::normalised(chsi, norm.max_chsi), norm.threshold)
        };
        self.is_sink || self.chsi().zip(self.norm).is_some_and(is_significant)
    }

    /// Equations 5 and 6. The last head before the sink has no next head to compare with.
    fn is_best_head(&self, entry: &Entry, now: Time) -> bool {
        let comparison = self.chsi().zip(self.norm).zip(super::tree::next_head(&self.tree));
        self.is_caching_head()
            && comparison.is_none_or(|((chsi, norm), next)| {
                let there = Entry { distance: entry.distance.saturating_add(next.hops), ..*entry };
                let score = |entry, chsi| {
                    (self.dpi(entry, now), equations::normalised(chsi, norm.max_chsi))
                };
                equations::beats_next_head(score(entry, chsi), score(&there, next.chsi))
            })
    }

    fn dpi(&self, entry: &Entry, now: Time) -> f64 {
        let (accesses, all) = (self.popularity.of(entry.item), self.popularity.total());
        let frequency = equations::access_frequency(accesses, all);
        equations::dpi(frequency, entry.expires - now, entry.distance)
    }

    /// Returns whether the pool has a copy, and replaces that if `item` is fresher.
    fn refresh(&mut self, cx: &mut Cx, item: &Item, entry: Entry) -> bool {
        let Some((holder, held)) = self.cluster.index.find(item.id, cx.now()) else { return false };
        if entry.expires > held.expires {
            cx.count("refreshes");
            self.assign(cx, holder, item, entry, Vec::new());
        }
        true
    }

    /// Uses free space: the head's own, which costs no frame, or else the emptiest member's.
    fn fill(&mut self, cx: &mut Cx, item: &Item, entry: Entry) -> bool {
        let index = &self.cluster.index;
        let with_room = index.members().filter(|&m| index.room(m) >= entry.bytes.into());
        let best = with_room.max_by_key(|&m| (m == cx.id(), index.room(m)));
        let Some(holder) = best else { return false };
        self.assign(cx, holder, item, entry, Vec::new());
        true
    }

    /// Evicts other items, all from one member's cache.
    fn replace(&mut self, cx: &mut Cx, item: &Item, entry: Entry) -> bool {
        let chosen = if self.cluster.index.has_policy() {
            self.cluster.index.evict_for(entry, cx.now())
        } else {
            self.least_popular(entry, cx.now())
        };
        let Some((holder, victims)) = chosen else { return false };
        self.assign(cx, holder, item, entry, victims);
        true
    }

    /// Section III-C: a newcomer above DPI_max replaces the item with DPI_min, and as many more of
    /// the same member's least popular items as it needs.
    fn least_popular(&self, newcomer: Entry, now: Time) -> Option<(NodeId, Vec<ItemId>)> {
        let (index, newcomers_dpi) = (&self.cluster.index, self.dpi(&newcomer, now));
        let mut rated = Vec::new();
        for (holder, held) in index.entries() {
            let dpi = self.dpi(held, now);
            if !equations::outranks(newcomers_dpi, dpi) {
                return None;
            }
            rated.push((dpi, holder, *held));
        }
        rated.sort_by(|a, b| a.0.total_cmp(&b.0));
        let &(_, holder, _) = rated.first()?;
        let (mut room, mut victims) = (index.room(holder), Vec::new());
        for (_, _, held) in rated.iter().filter(|(_, other, _)| *other == holder) {
            room += u64::from(held.bytes);
            victims.push(held.item);
            if room >= newcomer.bytes.into() {
                return Some((holder, victims));
            }
        }
        None
    }

    fn assign(
        &mut self,
        cx: &mut Cx,
        holder: NodeId,
        item: &Item,
        entry: Entry,
        victims: Vec<ItemId>,
    ) {
        victims.iter().for_each(|&victim| self.cluster.index.remove(holder, victim));
        self.cluster.index.add(holder, entry, cx.now());
        if holder == cx.id() {
            self.store(cx, holder, item.clone(), entry.distance, &victims);
        } else {
            cx.send_item(holder, &Message::Keep { distance: entry.distance, victims }, item);
        }
    }
}

/// The copy that expires first, and one of the node's own readings only if there is no other.
fn first_to_expire(store: &Store<u8>) -> Option<ItemId> {
    let first = store.iter().min_by_key(|&(item, &distance)| (is_own(distance), item.expires));
    first.map(|(item, _)| item.id)
}
