//! CHIC, from A. Kumar, "Cluster Head Influence based cooperative Caching in Wireless Sensor
//! Networks": readings climb from head to head toward the sink, and the more significant heads
//! keep copies in their members' caches.

mod equations;
mod messages;
mod pool;
mod queries;
mod significance;
#[cfg(test)]
mod tests;
mod tree;

use std::collections::{BTreeMap, BTreeSet};

use messages::{Advert, Label, Message, Scale, Timer};
use motecache_mote::{
    Beacons, CachedItem, Context, Invalid, Item, ItemId, NodeId, NodeInfo, Parcel, Protocol, Role,
    Tunable, WorkloadKind,
};
use serde::{Deserialize, Serialize};

use super::cluster::{
    Cluster, Clustered, Index, {self},
};
use super::popularity::Popularity;

/// The scenario's `[protocols.chic]` table. See docs/protocols/chic.md.
#[derive(Debug, Clone, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct Settings {
    /// The longest side of a grid cell. Left out, it is the radio range over √2. A cell whose nodes
    /// do not all hear each other gets several heads.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub cell_m: Option<f64>,
    /// A head hands over below this share of the energy that it took office with; 0 turns rotation
    /// off.
    pub rotate_below: f64,
    /// The least normalised CHSI of a head that caches. The paper gives none.
    pub chsi_threshold: f64,
    /// Whether a new reading ends its climb at the first head that caches it.
    pub stop_when_cached: bool,
    /// Access counts halve this often. It is the paper's T.
    pub popularity_period_s: f64,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            cell_m: None,
            rotate_below: 0.5,
            chsi_threshold: 0.25,
            stop_when_cached: false,
            popularity_period_s: 3600.0,
        }
    }
}

impl motecache_mote::Settings for Settings {
    fn validate(&self) -> Result<(), Invalid> {
        cluster::validate(self.cell_m, self.rotate_below, self.popularity_period_s)?;
        Invalid::unless_within("chsi_threshold", self.chsi_threshold, 0.0..=1.0)
    }
}

/// No table has more entries than the network has nodes.
pub(crate) struct Chic {
    settings: Settings,
    is_sink: bool,
    cluster: Cluster,
    tree: tree::Tree,
    popularity: Popularity,
    queries: queries::Queries,
    heads_in_range: BTreeSet<NodeId>,
    /// The relay table: the heads whose data came through here, and from which neighbour.
    relayed: BTreeMap<NodeId, NodeId>,
    scale: Option<Scale>,
    /// What the neighbours were last told, or are about to be.
    advert: Advert,
    /// At the sink: each sensor's head.
    head_of: BTreeMap<NodeId, NodeId>,
    /// At the sink: each head's CHSI.
    reports: BTreeMap<NodeId, u32>,
}

impl Clustered for Chic {}

impl Protocol for Chic {
    const NAME: &'static str = "chic";
    const SUMMARY: &'static str =
        "readings climb to the sink, and significant cluster heads cache them on the way";
    const WORKLOADS: &'static [WorkloadKind] = &[WorkloadKind::SinkQuery];
    const BEACONS: Beacons = Beacons::OneHop;
    const FOLLOWS_POLICY: bool = true;
    const RENEWS: bool = true;
    const TUNABLE: &'static [Tunable] = &[Tunable { key: "chsi_threshold", values: &["0"] }];

    type Settings = Settings;
    type Message = Message;
    type Timer = Timer;

    fn new(settings: &Settings, node: &NodeInfo) -> Self {
        let mut cluster = Cluster::new(node, settings.cell_m, settings.rotate_below);
        cluster.index = Index::pooled(node);
        Self {
            settings: settings.clone(),
            is_sink: node.role == Role::Sink,
            cluster,
            tree: tree::Tree::new(node),
            popularity: Popularity::new(settings.popularity_period_s),
            queries: queries::Queries::default(),
            heads_in_range: BTreeSet::new(),
            relayed: BTreeMap::new(),
            scale: None,
            advert: Advert::default(),
            head_of: BTreeMap::new(),
            reports: BTreeMap::new(),
        }
    }

    fn on_start(&mut self, cx: &mut Context<'_, Self>) {
        if self.is_sink {
            // A pool of one.
            self.cluster.reserve(cx.id(), 0);
            // The tree prefers heads, so it waits for the first elections to end.
            cx.set_timer(Timer::Root, cluster::until_setup_share(cx, 0.5));
        } else if cx.node().role.is_mote() {
            self.cluster.take_part(cx);
            await_next_reading(cx);
        }
    }

    fn on_request(&mut self, cx: &mut Context<'_, Self>, item: ItemId, attempt: u32) {
        self.begin(cx, item, attempt);
    }

    fn on_message(&mut self, cx: &mut Context<'_, Self>, parcel: Parcel<Message>) {
        let from = parcel.from;
        match (parcel.message, parcel.item) {
            (Message::Advert(advert), _) => self.hear_advert(cx, from, advert),
            (Message::Report(report), _) => self.hear_report(cx, from, report),
            (Message::Below { heads, hops }, _) => self.hear_below(cx, from, heads, hops),
            (Message::Query(query, depth), _) => {
                self.hear_query(cx, from, query, parcel.to.is_none().then_some(depth));
            }
            (Message::Fetch(query), _) => self.hear_fetch(cx, from, query),
            (Message::Gone(query), _) => self.hear_gone(cx, from, query),
            (Message::Request(item), _) => self.hear_request(cx, from, item),
            (Message::Cluster(message), _) => self.cluster.on_message(cx, from, message),
            (message, Some(item)) => self.hear_item(cx, from, parcel.hops, message, item),
            (_, None) => {}
        }
        self.cluster.rotate_if_weak(cx);
        self.follow_cluster(cx);
    }

    fn on_timer(&mut self, cx: &mut Context<'_, Self>, timer: Timer) {
        match timer {
            Timer::Cluster(timer) => self.cluster.on_timer(cx, timer),
            Timer::Root => self.start_tree(cx),
            Timer::Advertise => cx.broadcast(&Message::Advert(self.advert)),
            Timer::Report => self.report(cx),
            Timer::Scale => self.rescale(cx),
            Timer::Sense(item) => {
                self.sense(cx, item);
                await_next_reading(cx);
            }
            Timer::Repeat(serial) => self.repeat_query(cx, serial),
        }
        self.follow_cluster(cx);
    }

    fn on_beacon(&mut self, cx: &mut Context<'_, Self>) -> Option<Message> {
        self.cluster.rotate_if_weak(cx);
        self.follow_cluster(cx);
        (self.advert != Advert::default()).then_some(Message::Advert(self.advert))
    }

    fn on_neighbours_changed(&mut self, cx: &mut Context<'_, Self>) {
        self.cluster.on_neighbours_changed(cx);
        self.follow_cluster(cx);
        self.check_neighbours(cx);
    }

    fn on_link_broken(&mut self, cx: &mut Context<'_, Self>, neighbour: NodeId) {
        self.cluster.on_lost(cx, neighbour);
        self.follow_cluster(cx);
    }

    fn on_unreachable(&mut self, cx: &mut Context<'_, Self>, node: NodeId) {
        self.on_link_broken(cx, node);
    }

    fn copy(&self, item: ItemId) -> Option<Item> {
        self.cluster.cache.copy(item)
    }

    fn cached(&self) -> Vec<CachedItem> {
        self.cluster.cache.listing()
    }
}

fn await_next_reading(cx: &mut Context<'_, Chic>) {
    if let Some((at, item)) = cx.next_production() {
        cx.set_timer(Timer::Sense(item), at - cx.now());
    }
}

impl Chic {
    fn hear_item(
        &mut self,
        cx: &mut Context<'_, Self>,
        from: NodeId,
        hops: u8,
        message: Message,
        item: Item,
    ) {
        match message {
            Message::Sensed { reserved } => {
                if self.cluster.leads(cx, from) {
                    self.cluster.reserve(from, reserved);
                }
                self.climb(cx, &Message::Reading(Label { cluster: cx.id(), distance: 1 }), &item);
            }
            Message::Reading(label) => {
                let label = self.note_arrival(from, label);
                if self.is_sink {
                    self.head_of.insert(cx.source_of(item.id), label.cluster);
                }
                if !(self.admit(cx, &item, label) && self.settings.stop_when_cached) {
                    self.climb(cx, &Message::Reading(label), &item);
                }
            }
            Message::Victim(label) => {
                let label = self.note_arrival(from, label);
                if !self.shelter(cx, &item, label) {
                    self.climb(cx, &Message::Victim(label), &item);
                }
            }
            Message::Reply(label, answer) => {
                let label = self.note_arrival(from, label);
                self.hear_reply(cx, label, answer, &item);
            }
            Message::Fetched(query, distance) => self.reply(cx, query, from, distance, &item),
            Message::Keep { distance, victims } => self.keep(cx, from, item, distance, &victims),
            Message::Evicted(distance) => self.pass_victim_on(cx, &item, distance),
            Message::Original => self.hear_original(cx, from, hops, &item),
            _ => {}
        }
    }

    /// Takes a reading, keeps it, and sends it off through the head.
    fn sense(&mut self, cx: &mut Context<'_, Self>, id: ItemId) {
        let Some(item) = cx.own_item(id) else { return };
        self.keep_own(cx, item.clone());
        let reserved = self.cluster.reserved(cx.now());
        match self.cluster.head() {
            Some(head) if head == cx.id() => {
                self.cluster.reserve(head, reserved);
                self.climb(cx, &Message::Reading(Label { cluster: head, distance: 0 }), &item);
            }
            Some(head) => cx.send_item(head, &Message::Sensed { reserved }, &item),
            None => {}
        }
    }

    /// Enters the data's cluster in the relay table, and counts the hop.
    fn note_arrival(&mut self, from: NodeId, label: Label) -> Label {
        self.relayed.insert(label.cluster, from);
        Label { distance: label.distance.saturating_add(1), ..label }
    }

    /// Sends an item one hop toward the sink, unless it has been going round a loop.
    fn climb(&self, cx: &mut Context<'_, Self>, message: &Message, item: &Item) {
        let (Message::Reading(label) | Message::Victim(label) | Message::Reply(label, _)) = message
        else {
            return;
        };
        if let Some(parent) = self.parent_after(label.distance) {
            cx.send_item(parent, message, item);
        }
    }

    /// The next hop toward the sink for a message that has made `hops` hops.
    fn parent_after(&self, hops: u8) -> Option<NodeId> {
        self.tree.parent().filter(|_| hops < 2 * self.tree.deepest())
    }
}
