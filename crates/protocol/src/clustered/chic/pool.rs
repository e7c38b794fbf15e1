//! Admission to a cluster's pooled caches, and replacement in them (sections III-B and III-C).

use motecache_mote::{Context, Item, ItemId, NodeId, Store, Time};

use super::cluster::{Entry, OWN, is_own};
use super::messages::{Label, Message};
use super::{Chic, equations};

impl Chic {
    /// Decides on a reading or a reply that passes. Says whether the cluster now has it.
    pub(super) fn admit(&mut self, cx: &mut Context<'_, Self>, item: &Item, label: Label) -> bool {
        let entry = Entry::of(item, label.distance);
        self.may_hold(cx, item, label)
            && (self.refresh(cx, item, entry)
                || (self.is_best_place(&entry, cx.now())
                    && (self.fill(cx, item, entry) || self.replace(cx, item, entry))))
    }

    /// Takes in another cluster's victim if there is room, so that no eviction causes another.
    pub(super) fn shelter(
        &mut self,
        cx: &mut Context<'_, Self>,
        item: &Item,
        label: Label,
    ) -> bool {
        let entry = Entry::of(item, label.distance);
        self.may_hold(cx, item, label)
            && (self.refresh(cx, item, entry)
                || (self.is_caching_head() && self.fill(cx, item, entry)))
    }

    /// Caches `item` for `head`, in place of the `victims`.
    pub(super) fn keep(
        &mut self,
        cx: &mut Context<'_, Self>,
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
                self.pass_victim_on(cx, &victim, distance);
            } else {
                cx.send_item(head, &Message::Evicted(distance), &victim);
            }
        }
        let id = item.id;
        if !self.cluster.cache.insert_if_room(item, distance.max(1), cx.now()) {
            self.cluster.report(cx, None, vec![id]);
        }
    }

    /// An originator's readings come before what it keeps for its head. Only its newer readings
    /// push them out.
    pub(super) fn keep_own(&mut self, cx: &mut Context<'_, Self>, reading: Item) {
        let evicted = self.cluster.cache.insert_by(reading, OWN, cx.now(), first_to_expire);
        evicted.iter().for_each(|_| cx.count("evictions"));
        let pooled = evicted.iter().filter(|&&(_, distance)| !is_own(distance));
        let dropped: Vec<ItemId> = pooled.map(|(victim, _)| victim.id).collect();
        if !dropped.is_empty() {
            self.cluster.report(cx, None, dropped);
        }
    }

    pub(super) fn pass_victim_on(&self, cx: &mut Context<'_, Self>, victim: &Item, distance: u8) {
        if victim.is_valid(cx.now()) && !self.is_sink {
            cx.count("victims_passed_on");
            self.climb(cx, &Message::Victim(Label { cluster: cx.id(), distance }), victim);
        }
    }

    /// A cluster never caches what it produced or sent off itself.
    fn may_hold(&mut self, cx: &Context<'_, Self>, item: &Item, label: Label) -> bool {
        self.cluster.index.remove_expired(cx.now());
        (self.is_sink || self.cluster.is_head())
            && item.is_valid(cx.now())
            && label.cluster != cx.id()
            && !self.cluster.index.has_member(cx.source_of(item.id))
    }

    fn is_caching_head(&self) -> bool {
        self.is_sink
            || self.chsi().zip(self.scale).is_some_and(|(chsi, scale)| {
                let significance = equations::normalised(chsi, scale.greatest_chsi);
                equations::is_significant(significance, scale.threshold)
            })
    }

    /// Equations 5 and 6. The last head before the sink has no next head to beat.
    fn is_best_place(&self, entry: &Entry, now: Time) -> bool {
        let rivalry = self.chsi().zip(self.scale).zip(super::tree::next_head(&self.tree));
        self.is_caching_head()
            && rivalry.is_none_or(|((chsi, scale), next)| {
                let there = Entry { distance: entry.distance.saturating_add(next.hops), ..*entry };
                let significance = |chsi| equations::normalised(chsi, scale.greatest_chsi);
                equations::beats_next_head(
                    (self.dpi(entry, now), significance(chsi)),
                    (self.dpi(&there, now), significance(next.chsi)),
                )
            })
    }

    fn dpi(&self, entry: &Entry, now: Time) -> f64 {
        let (accesses, all) = (self.popularity.of(entry.item), self.popularity.total());
        let frequency = equations::access_frequency(accesses, all);
        equations::dpi(frequency, entry.expires - now, entry.distance)
    }

    /// Says whether the pool has a copy, and renews that if `item` is fresher.
    fn refresh(&mut self, cx: &mut Context<'_, Self>, item: &Item, entry: Entry) -> bool {
        let Some((holder, held)) = self.cluster.index.find(item.id, cx.now()) else { return false };
        if entry.expires > held.expires {
            cx.count("refreshes");
            self.entrust(cx, holder, item, entry, Vec::new());
        }
        true
    }

    /// Uses free room: the head's own, which takes no frame, or else the emptiest member's.
    fn fill(&mut self, cx: &mut Context<'_, Self>, item: &Item, entry: Entry) -> bool {
        let index = &self.cluster.index;
        let roomy = index.members().filter(|&m| index.room(m) >= entry.bytes.into());
        let Some(holder) = roomy.max_by_key(|&m| (m == cx.id(), index.room(m))) else {
            return false;
        };
        self.entrust(cx, holder, item, entry, Vec::new());
        true
    }

    /// Takes the room of other items, which all lie with one member.
    fn replace(&mut self, cx: &mut Context<'_, Self>, item: &Item, entry: Entry) -> bool {
        let chosen = if self.cluster.index.has_policy() {
            self.cluster.index.evict_for(entry, cx.now())
        } else {
            self.least_popular(entry, cx.now())
        };
        let Some((holder, victims)) = chosen else { return false };
        self.entrust(cx, holder, item, entry, victims);
        true
    }

    /// A newcomer above DPI_max takes the place of the item with DPI_min, and of as many more of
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

    fn entrust(
        &mut self,
        cx: &mut Context<'_, Self>,
        holder: NodeId,
        item: &Item,
        entry: Entry,
        victims: Vec<ItemId>,
    ) {
        victims.iter().for_each(|&victim| self.cluster.index.remove(holder, victim));
        self.cluster.index.add(holder, entry, cx.now());
        if holder == cx.id() {
            self.keep(cx, holder, item.clone(), entry.distance, &victims);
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
