//! Protocols in which mediators index their neighbours' caches.
//!
//! [`Mediated`] holds what NICoCa and EBCCoCa share, with its methods in `election`, `discovery`,
//! `admission` and `replacement`. A [`Variant`] holds their differences. Section numbers are the
//! NICoCa paper's, unless they are Roman.

mod admission;
mod centrality;
mod discovery;
mod ebccoca;
mod election;
mod energy_paths;
mod graph;
mod messages;
mod nicoca;
mod replacement;
mod table;
#[cfg(test)]
mod tests;
mod view;

use std::collections::BTreeMap;

use messages::Message;
use motecache_mote::{
    Beacons, Cache, CachedItem, Context, Item, ItemId, NodeId, NodeInfo, Parcel, Passing, Protocol,
    Span, Tunable, Watch,
};
use view::View;

use crate::Register;

pub(super) fn register<R: Register>(registry: R) -> R {
    registry.with::<Mediated<nicoca::Nicoca>>().with::<Mediated<ebccoca::Ebccoca>>()
}

/// The approximate size of a search or its response, with headers.
const CONTROL_BYTES: u32 = 32;
/// Mediators respond within the first third of the timeout, which leaves time for delivery.
const JITTER_DIVISOR: u64 = 3;

/// What distinguishes NICoCa from EBCCoCa.
trait Variant: Sized + Send + 'static {
    const NAME: &'static str;
    const SUMMARY: &'static str;
    const BEACONS: Beacons;
    /// The settings that only [`Variant::cost`] depends on.
    const COST_KEYS: &'static [&'static str];
    type Settings: motecache_mote::Settings;

    /// Also returns the settings that all variants have.
    fn new(settings: &Self::Settings) -> (Self, nicoca::Settings);

    /// The centrality of each node of `view`, which ranks the candidates for mediator.
    fn centrality(&self, view: &View) -> Vec<f64>;

    /// The change in a battery level that triggers an election. `None` if batteries are ignored.
    fn reelection_step(&self) -> Option<f32> {
        None
    }

    /// The latency in seconds to record for `item`. `measured` is `None` for a hosted item.
    fn latency_s(&mut self, _item: ItemId, _measured: Option<Span>) -> f64 {
        0.0
    }

    /// Of the cached items, the one with the largest cost is evicted.
    fn cost(usage: &replacement::Usage) -> f64;
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Timer {
    /// The view has changed and had time to settle.
    Elect,
    /// The search for this item times out.
    Search(ItemId),
    /// This mediator answers this client's search for this item.
    Answer(NodeId, ItemId),
    /// The wait for advice on this victim ends.
    Handover(ItemId),
    /// This mediator advises this client on its victims.
    Advise(NodeId),
}

struct Mediated<V> {
    variant: V,
    settings: nicoca::Settings,
    election: election::Election,
    cache: Cache<admission::Metadata>,
    table: table::ProximityTable,
    fetches: BTreeMap<ItemId, discovery::Fetch>,
    /// Evicted items that wait for the mediators' advice.
    victims: BTreeMap<ItemId, replacement::PendingVictim>,
    /// Each client's victims on which this mediator has yet to advise.
    pending_advice: BTreeMap<NodeId, Vec<messages::Victim>>,
}

type Cx<'a, V> = Context<'a, Mediated<V>>;

impl<V: Variant> Mediated<V> {
    fn answer_wait(&self, cx: &Cx<V>) -> Span {
        cx.hop_time(CONTROL_BYTES) * self.settings.answer_wait_hops.into()
    }

    /// Mediators that hear the same broadcast may be hidden from each other, so each adds jitter.
    fn set_jittered(&self, cx: &mut Cx<V>, timer: Timer) {
        let longest = self.answer_wait(cx) / JITTER_DIVISOR;
        let pause = cx.random().span_below(longest);
        cx.set_timer(timer, pause);
    }
}

impl<V: Variant> Protocol for Mediated<V> {
    const NAME: &'static str = V::NAME;
    const SUMMARY: &'static str = V::SUMMARY;
    const BEACONS: Beacons = V::BEACONS;
    const WATCH: Watch = Watch::Messages;
    const FOLLOWS_POLICY: bool = true;
    const RENEWS: bool = true;
    const TUNABLE: &'static [Tunable] = &[Tunable { key: "answer_wait_hops", values: &["3"] }];
    const NATIVE_EVICTION_KEYS: &'static [&'static str] = V::COST_KEYS;

    type Settings = V::Settings;
    type Message = Message;
    type Timer = Timer;

    fn new(settings: &V::Settings, node: &NodeInfo) -> Self {
        let (variant, settings) = V::new(settings);
        Self {
            variant,
            election: election::Election::default(),
            cache: Cache::new(node).sparing(admission::Metadata::is_own),
            table: table::ProximityTable::default(),
            fetches: BTreeMap::new(),
            victims: BTreeMap::new(),
            pending_advice: BTreeMap::new(),
            settings,
        }
    }

    /// A router tracks alternative next hops only after it has been given a preference.
    fn on_start(&mut self, cx: &mut Cx<V>) {
        self.steer(cx, &[]);
    }

    fn on_request(&mut self, cx: &mut Cx<V>, item: ItemId, attempt: u32) {
        self.request(cx, item, attempt);
    }

    fn on_message(&mut self, cx: &mut Cx<V>, parcel: Parcel<Message>) {
        let from = parcel.from;
        match (parcel.message, parcel.item) {
            (Message::Mediators { chosen, free_bytes }, _) => {
                self.handle_mediators(cx, from, &chosen, free_bytes);
            }
            (Message::Search(item), _) => self.handle_search(cx, from, item),
            (Message::Found(item, holder), _) => self.handle_found(cx, item, holder),
            (Message::Request(item, target), _) => self.handle_request(cx, from, item, target),
            (Message::Miss(item, target), _) => self.handle_miss(cx, from, item, target),
            (Message::Reply(hit), Some(item)) => self.handle_reply(cx, from, item, hit),
            (Message::Index(index), _) => self.handle_index(cx, from, index),
            (Message::Advice(advice), _) => self.handle_advice(cx, &advice),
            (Message::Handover, Some(item)) => self.host(cx, item),
            (Message::Reply(_) | Message::Handover, None) => {}
        }
    }

    fn on_passing(&mut self, cx: &mut Cx<V>, parcel: &Parcel<Message>) -> Passing<Message> {
        self.intercept(cx, parcel)
    }

    fn on_timer(&mut self, cx: &mut Cx<V>, timer: Timer) {
        match timer {
            Timer::Elect => self.elect_and_notify(cx),
            Timer::Search(item) => self.end_search(cx, item),
            Timer::Answer(client, item) => self.answer_search(cx, client, item),
            Timer::Handover(item) => self.hand_over(cx, item),
            Timer::Advise(client) => self.advise(cx, client),
        }
    }

    fn on_beacon(&mut self, cx: &mut Cx<V>) -> Option<Message> {
        self.reelect_on_battery_change(cx);
        self.settings.mediators.then(|| self.announcement(cx))
    }

    fn on_neighbours_changed(&mut self, cx: &mut Cx<V>) {
        if self.settings.mediators {
            self.schedule_election(cx);
        }
    }

    fn copy(&self, item: ItemId) -> Option<Item> {
        self.cache.copy(item)
    }

    fn cached(&self) -> Vec<CachedItem> {
        self.cache.listing()
    }
}
