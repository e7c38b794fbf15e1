//! Protocols in which mediators index their neighbours' caches.
//!
//! [`Mediated`] is all that NICoCa and EBCCoCa share. Its methods are spread over one file per
//! job: `election`, `discovery`, `admission` and `replacement`. A [`Variant`] holds the rest.

mod admission;
mod centrality;
mod discovery;
mod ebccoca;
mod election;
mod energy_paths;
mod graph;
mod message;
mod nicoca;
mod replacement;
mod table;
#[cfg(test)]
mod tests;
mod view;

use std::collections::BTreeMap;

use message::Message;
use motecache_mote::{
    Beacons, Cache, CachedItem, Context, Item, ItemId, NodeId, NodeInfo, Parcel, Passing, Protocol,
    Span, Tunable, Watch,
};
use view::View;

use crate::Register;

pub(super) fn register<R: Register>(registry: R) -> R {
    registry.with::<Mediated<nicoca::Nicoca>>().with::<Mediated<ebccoca::Ebccoca>>()
}

/// About the size of a search or an answer, with its headers.
const CONTROL_BYTES: u32 = 32;
/// Answers leave within this part of the wait for them, and have the rest to get through.
const JITTER_SHARE: u64 = 3;

/// What sets one mediated protocol apart from another.
trait Variant: Sized + Send + 'static {
    const NAME: &'static str;
    const SUMMARY: &'static str;
    const BEACONS: Beacons;
    /// The settings that only [`Variant::cost`] depends on.
    const COST_KEYS: &'static [&'static str];
    type Settings: motecache_mote::Settings;

    /// Also returns the settings that all variants have.
    fn new(settings: &Self::Settings) -> (Self, nicoca::Settings);

    /// The index that ranks candidates for mediator, for each node of `view`.
    fn centrality(&self, view: &View) -> Vec<f64>;

    /// How far a battery must move to call an election, if batteries matter.
    fn reelection_step(&self) -> Option<f32> {
        None
    }

    /// The latency in seconds to note beside `item`. It is `measured` unless it came unasked.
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
    /// The mediators have had their time to say who holds this item.
    Search(ItemId),
    /// This mediator's turn to tell this client who holds this item.
    Answer(NodeId, ItemId),
    /// The mediators have had their time to say where this victim should go.
    Handover(ItemId),
    /// This mediator's turn to advise this client on its victims.
    Advise(NodeId),
}

struct Mediated<V> {
    variant: V,
    settings: nicoca::Settings,
    office: election::Office,
    cache: Cache<admission::Notes>,
    table: table::ProximityTable,
    fetches: BTreeMap<ItemId, discovery::Fetch>,
    /// Evicted items that wait for the mediators' advice.
    victims: BTreeMap<ItemId, replacement::Departure>,
    /// Clients' victims that this mediator has yet to advise on.
    consultations: BTreeMap<NodeId, Vec<message::Victim>>,
}

type Cx<'a, V> = Context<'a, Mediated<V>>;

impl<V: Variant> Mediated<V> {
    fn answer_wait(&self, cx: &Cx<V>) -> Span {
        cx.hop_time(CONTROL_BYTES) * self.settings.answer_wait_hops.into()
    }

    /// Mediators that hear the same broadcast may be hidden from each other, so each pauses.
    fn set_jittered(&self, cx: &mut Cx<V>, timer: Timer) {
        let longest = self.answer_wait(cx) / JITTER_SHARE;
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
            office: election::Office::default(),
            cache: Cache::new(node).sparing(admission::Notes::is_own),
            table: table::ProximityTable::new(settings.table_entries as usize),
            fetches: BTreeMap::new(),
            victims: BTreeMap::new(),
            consultations: BTreeMap::new(),
            settings,
        }
    }

    /// A router keeps other next hops in mind only once it has been given a preference.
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
                self.hear_mediators(cx, from, &chosen, free_bytes);
            }
            (Message::Search(item), _) => self.hear_search(cx, from, item),
            (Message::Found(item, holder), _) => self.hear_found(cx, item, holder),
            (Message::Request(item, leg), _) => self.hear_request(cx, from, item, leg),
            (Message::Miss(item, leg), _) => self.hear_miss(cx, from, item, leg),
            (Message::Reply(hit), Some(item)) => self.hear_reply(cx, from, item, hit),
            (Message::Index(index), _) => self.hear_index(cx, from, index),
            (Message::Advice(advice), _) => self.hear_advice(cx, &advice),
            (Message::Handover, Some(item)) => self.host(cx, item),
            (Message::Reply(_) | Message::Handover, None) => {}
        }
    }

    fn on_passing(&mut self, cx: &mut Cx<V>, parcel: &Parcel<Message>) -> Passing<Message> {
        match parcel.message {
            Message::Request(item, leg) => self.intercept(cx, parcel, item, leg),
            _ => Passing::Forward,
        }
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
        self.follow_batteries(cx);
        self.settings.mediators.then(|| self.notice(cx))
    }

    fn on_neighbours_changed(&mut self, cx: &mut Cx<V>) {
        if self.settings.mediators {
            self.call_election(cx);
        }
    }

    fn copy(&self, item: ItemId) -> Option<Item> {
        self.cache.copy(item)
    }

    fn cached(&self) -> Vec<CachedItem> {
        self.cache.listing()
    }
}
