//! CHIC, from A. Kumar, "Cluster Head Influence based cooperative Caching in Wireless Sensor
//! Networks". Readings travel from head to head toward the sink, and the more significant heads
//! store copies in their members' caches.

mod equations;
mod messages;
mod pool;
mod queries;
mod significance;
#[cfg(test)]
mod tests;
mod tree;

use std::collections::{BTreeMap, BTreeSet};

use messages::{Advert, Header, Message, Normalisation, Timer};
use motecache_mote::{
    Beacons, CachedItem, Context, Invalid, Item, ItemId, NodeId, NodeInfo, Parcel, Protocol, Role,
    Tunable, WorkloadKind,
};
use serde::{Deserialize, Serialize};

use super::cluster::{self, Cluster, Clustered, Index};
use super::popularity::Popularity;

type Cx<'a> = Context<'a, Chic>;

/// The scenario's `[protocols.chic]` table. See docs/protocols/chic.md.
#[derive(Debug, Clone, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct Settings {
    /// The longest side of a grid cell. By default it is the radio range divided by √2.
    ///
    /// A cell whose nodes do not all hear each other gets several heads.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub cell_m: Option<f64>,
    /// A head rotates below this fraction of its energy at election. 0 disables rotation.
    pub rotate_below: f64,
    /// The lowest normalised CHSI at which a head caches. The paper gives none.
    pub chsi_threshold: f64,
    /// Whether a new reading stops at the first head that caches it.
    pub stop_when_cached: bool,
    /// The paper's T: access counts halve this often.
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
    /// Each head whose data this node has forwarded, and the neighbour that sent it.
    relay_table: BTreeMap<NodeId, NodeId>,
    norm: Option<Normalisation>,
    /// The latest advertisement, which may not have been sent yet.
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
        "significant cluster heads cache the readings that they forward to the sink";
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
            relay_table: BTreeMap::new(),
            norm: None,
            advert: Advert::default(),
            head_of: BTreeMap::new(),
            reports: BTreeMap::new(),
        }
    }

    fn on_start(&mut self, cx: &mut Cx) {
        if self.is_sink {
            // The sink's pool is its own cache.
            self.cluster.reserve(cx.id(), 0);
            // The tree prefers heads, so it waits for the first elections to end.
            cx.set_timer(Timer::Root, cluster::until_setup(cx, 0.5));
        } else if cx.node().role.is_mote() {
            self.cluster.start(cx);
            schedule_next_reading(cx);
        }
    }

    fn on_request(&mut self, cx: &mut Cx, item: ItemId, attempt: u32) {
        self.request(cx, item, attempt);
    }

    fn on_message(&mut self, cx: &mut Cx, parcel: Parcel<Message>) {
        let from = parcel.from;
        match (parcel.message, parcel.item) {
            (Message::Advert(advert), _) => self.handle_advert(cx, from, advert),
            (Message::Report(report), _) => self.handle_report(cx, from, report),
            (Message::Below { heads, hops }, _) => self.handle_below(cx, from, heads, hops),
            (Message::Query(query, depth), _) => {
                self.handle_query(cx, from, query, parcel.to.is_none().then_some(depth));
            }
            (Message::Fetch(query), _) => self.handle_fetch(cx, from, query),
            (Message::Gone(query), _) => self.handle_gone(cx, from, query),
            (Message::Request(item), _) => self.handle_request(cx, from, item),
            (Message::Cluster(message), _) => self.cluster.on_message(cx, from, message),
            (Message::Sensed { reserved }, Some(item)) => {
                self.handle_sensed(cx, from, reserved, &item)
            }
            (Message::Reading(header), Some(item)) => self.handle_reading(cx, from, header, &item),
            (Message::Victim(header), Some(item)) => self.handle_victim(cx, from, header, &item),
            (Message::Reply(header, reply), Some(item)) => {
                self.handle_reply(cx, from, header, reply, &item)
            }
            (Message::Fetched(query, distance), Some(item)) => {
                self.reply(cx, query, from, distance, &item)
            }
            (Message::Keep { distance, victims }, Some(item)) => {
                self.store(cx, from, item, distance, &victims)
            }
            (Message::Evicted(distance), Some(item)) => self.forward_victim(cx, &item, distance),
            (Message::Original, Some(item)) => self.handle_original(cx, from, parcel.hops, &item),
            (_, None) => {}
        }
        self.cluster.rotate_if_low_battery(cx);
        self.sync_with_cluster(cx);
    }

    fn on_timer(&mut self, cx: &mut Cx, timer: Timer) {
        match timer {
            Timer::Cluster(timer) => self.cluster.on_timer(cx, timer),
            Timer::Root => self.start_tree(cx),
            Timer::Advertise => cx.broadcast(&Message::Advert(self.advert)),
            Timer::Report => self.report(cx),
            Timer::Normalise => self.normalise(cx),
            Timer::Sense(item) => {
                self.sense(cx, item);
                schedule_next_reading(cx);
            }
            Timer::Repeat(serial) => self.repeat_query(cx, serial),
        }
        self.sync_with_cluster(cx);
    }

    fn on_beacon(&mut self, cx: &mut Cx) -> Option<Message> {
        self.cluster.rotate_if_low_battery(cx);
        self.sync_with_cluster(cx);
        (self.advert != Advert::default()).then_some(Message::Advert(self.advert))
    }

    fn on_neighbours_changed(&mut self, cx: &mut Cx) {
        self.cluster.on_neighbours_changed(cx);
        self.sync_with_cluster(cx);
        self.check_neighbours(cx);
    }

    fn on_link_broken(&mut self, cx: &mut Cx, neighbour: NodeId) {
        self.cluster.on_lost(cx, neighbour);
        self.sync_with_cluster(cx);
    }

    fn on_unreachable(&mut self, cx: &mut Cx, node: NodeId) {
        self.on_link_broken(cx, node);
    }

    fn copy(&self, item: ItemId) -> Option<Item> {
        self.cluster.cache.copy(item)
    }

    fn cached(&self) -> Vec<CachedItem> {
        self.cluster.cache.listing()
    }
}

fn schedule_next_reading(cx: &mut Cx) {
    if let Some((at, item)) = cx.next_production() {
        cx.set_timer(Timer::Sense(item), at - cx.now());
    }
}

impl Chic {
    fn handle_sensed(&mut self, cx: &mut Cx, member: NodeId, reserved: u64, item: &Item) {
        if self.cluster.check_is_head(cx, member) {
            self.cluster.reserve(member, reserved);
        }
        self.send_up(cx, &Message::Reading(Header { cluster: cx.id(), distance: 1 }), item);
    }

    fn handle_reading(&mut self, cx: &mut Cx, from: NodeId, header: Header, item: &Item) {
        let header = self.record_arrival(from, header);
        if self.is_sink {
            self.head_of.insert(cx.source_of(item.id), header.cluster);
        }
        if !(self.admit(cx, item, header) && self.settings.stop_when_cached) {
            self.send_up(cx, &Message::Reading(header), item);
        }
    }

    /// Takes a reading, caches it, and sends it to the sink through the head.
    fn sense(&mut self, cx: &mut Cx, id: ItemId) {
        let Some(item) = cx.own_item(id) else { return };
        self.store_own(cx, item.clone());
        let reserved = self.cluster.reserved(cx.now());
        match self.cluster.head() {
            Some(head) if head == cx.id() => {
                self.cluster.reserve(head, reserved);
                self.send_up(cx, &Message::Reading(Header { cluster: head, distance: 0 }), &item);
            }
            Some(head) => cx.send_item(head, &Message::Sensed { reserved }, &item),
            None => {}
        }
    }

    /// Enters the data's cluster in the relay table, and counts the hop.
    fn record_arrival(&mut self, from: NodeId, header: Header) -> Header {
        self.relay_table.insert(header.cluster, from);
        Header { distance: header.distance.saturating_add(1), ..header }
    }

    /// Sends an item one hop toward the sink.
    fn send_up(&self, cx: &mut Cx, message: &Message, item: &Item) {
        if let Message::Reading(header) | Message::Victim(header) | Message::Reply(header, _) =
            message
            && let Some(parent) = self.parent_after(header.distance)
        {
            cx.send_item(parent, message, item);
        }
    }

    /// The next hop toward the sink, or `None` if `hops` shows that the message is in a loop.
    fn parent_after(&self, hops: u8) -> Option<NodeId> {
        self.tree.parent().filter(|_| hops < 2 * self.tree.deepest())
    }
}
