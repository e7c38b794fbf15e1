//! Admission to a cluster's pooled caches, and replacement in them (sections III-B and III-C).

use motecache_units::{ItemId, NodeId, Time};

use super::cluster::{Entry, OWN};
use super::messages::{Label, Message};
use super::{Chic, equations};
use crate::{Context, Item};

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
        self.cluster.store.remove_expired(cx.now());
        for &victim in victims {
            let Some((victim, distance)) = self.cluster.store.remove(victim) else { continue };
            cx.count("evictions");
            if head == cx.id() {
                self.pass_victim_on(cx, &victim, distance);
            } else {
                cx.send_item(head, &Message::Evicted(distance), &victim);
            }
        }
        let id = item.id;
        self.cluster.store.remove(id);
        if !self.cluster.store.insert(item, distance.max(1)) {
            self.cluster.report(cx, None, vec![id]);
        }
    }

    /// An originator's readings come before what it keeps for its head. Only its newer readings
    /// push them out.
    pub(super) fn keep_own(&mut self, cx: &mut Context<'_, Self>, reading: Item) {
        let (store, size) = (&mut self.cluster.store, u64::from(reading.size()));
        store.remove(reading.id);
        store.remove_expired(cx.now());
        let mut dropped = Vec::new();
        while (store.free() + 1..=store.capacity()).contains(&size)
            && let Some((_, _, victim)) =
                store.iter().map(|(item, &distance)| (distance == OWN, item.expires, item.id)).min()
        {
            cx.count("evictions");
            dropped.extend(store.remove(victim).filter(|&(_, d)| d != OWN).map(|_| victim));
        }
        store.insert(reading, OWN);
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
        let rivalry = self.chsi().zip(self.scale).zip(self.tree.next_head());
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
        let roomy = self.cluster.index.members().filter(|&m| self.room(m) >= entry.bytes.into());
        let Some(holder) = roomy.max_by_key(|&m| (m == cx.id(), self.room(m))) else {
            return false;
        };
        self.entrust(cx, holder, item, entry, Vec::new());
        true
    }

    /// A newcomer above DPI_max takes the place of the item with DPI_min, and of as many more of
    /// the same member's least popular items as it needs.
    fn replace(&mut self, cx: &mut Context<'_, Self>, item: &Item, entry: Entry) -> bool {
        let (now, index) = (cx.now(), &self.cluster.index);
        let newcomer = self.dpi(&entry, now);
        let mut rated = Vec::new();
        for (holder, held) in index.entries() {
            let dpi = self.dpi(held, now);
            if dpi >= newcomer {
                return false;
            }
            rated.push((dpi, holder, *held));
        }
        rated.sort_by(|a, b| a.0.total_cmp(&b.0));
        let Some(&(_, holder, _)) = rated.first() else { return false };
        let (mut room, mut victims) = (self.room(holder), Vec::new());
        for (_, _, held) in rated.iter().filter(|(_, other, _)| *other == holder) {
            room += u64::from(held.bytes);
            victims.push(held.item);
            if room >= entry.bytes.into() {
                self.entrust(cx, holder, item, entry, victims);
                return true;
            }
        }
        false
    }

    /// All sensors' caches are as large as the head's.
    fn room(&self, member: NodeId) -> u64 {
        self.cluster.store.capacity().saturating_sub(self.cluster.index.occupied(member))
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
