//! C3S, from N. Chand, "Energy Efficient Cooperative Caching in WSN": grid clusters whose heads
//! index their members' caches.

mod admission;
mod discovery;
mod gateways;
mod policy;
mod rounds;
#[cfg(test)]
mod tests;

use motecache_mote::{
    Beacons, CachedItem, Caveat, Context, Hit, Invalid, Item, ItemId, NodeId, NodeInfo, Parcel,
    Passing, Protocol, Role, Traffic, Tunable, Watch, WorkloadKind,
};
use serde::{Deserialize, Serialize};

use super::cluster::{self, Claim, Cluster, Clustered};
use super::popularity::Popularity;

type Cx<'a> = Context<'a, C3s>;

/// The scenario's `[protocols.c3s]` table. See docs/protocols/c3s.md.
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
    /// Δ: an item that has travelled fewer hops is not cached.
    pub delta_hops: u8,
    /// The initial Ω: only nodes fewer hops than this from the requester cache the item.
    pub omega_hops: u8,
    /// A cache with less than this fraction free counts as full, which makes Ω grow.
    ///
    /// So does one that has no room for the last item that it saw.
    pub full_below: f64,
    /// Access counts halve this often.
    pub popularity_period_s: f64,
    /// Whether heads index their members' caches.
    ///
    /// With `false`, clusters, gateways and rounds remain, and nodes on a request's route still
    /// answer from their own caches.
    pub cooperate: bool,
    /// The length of a data collection round. 0 disables rounds. By default it is 60 s, or 20 hop
    /// times per node if that is longer.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub round_s: Option<f64>,
    /// The size of a round's reading, and of an aggregate.
    ///
    /// With its headers, the default fits the paper's 100-byte packet under every router.
    pub reading_bytes: u32,
}

impl Default for Settings {
    fn default() -> Self {
        Self {
            cell_m: None,
            rotate_below: 0.5,
            delta_hops: 2,
            omega_hops: 1,
            full_below: 0.1,
            popularity_period_s: 3600.0,
            cooperate: true,
            round_s: None,
            reading_bytes: 64,
        }
    }
}

impl Settings {
    /// Only in the sink-query workload do sensors produce data for a sink.
    fn has_rounds(&self, workload: WorkloadKind) -> bool {
        workload == WorkloadKind::SinkQuery && self.round_s != Some(0.0)
    }
}

impl motecache_mote::Settings for Settings {
    fn validate(&self) -> Result<(), Invalid> {
        cluster::validate(self.cell_m, self.rotate_below, self.popularity_period_s)?;
        Invalid::unless_within("delta_hops", self.delta_hops, 1..=250)?;
        Invalid::unless_within("omega_hops", self.omega_hops, 1..=250)?;
        if let Some(round_s) = self.round_s.filter(|&round_s| round_s != 0.0) {
            Invalid::unless_within("round_s", round_s, 0.1..=1e9)?;
        }
        Invalid::unless_within("reading_bytes", self.reading_bytes, 1..=10_000)?;
        Invalid::unless_within("full_below", self.full_below, 0.0..=1.0)
    }
}

/// A request, as it is forwarded from cluster to cluster.
#[derive(Debug, Clone, Copy, PartialEq, Serialize, Deserialize)]
pub(crate) struct Query {
    item: ItemId,
    requester: NodeId,
    omega: u8,
    /// The head whose index was searched last.
    searched: Option<NodeId>,
}

#[derive(Debug, Serialize, Deserialize)]
pub(crate) enum Message {
    /// Travels toward the source, and every cluster on the path may answer it.
    Request(Query),
    /// A repeated request, which only the source answers.
    Retry(Query),
    /// Asks the head who has the item. The request waits at `origin`, which sent the lookup.
    Lookup {
        query: Query,
        origin: NodeId,
    },
    /// From the head to a requester: this member has the item.
    Ack {
        query: Query,
        holder: NodeId,
    },
    /// The cluster does not have the item, so the request continues toward the source.
    Miss(Query),
    /// Makes `holder` answer the requester, or else send a miss to `origin`.
    Confirm {
        query: Query,
        origin: NodeId,
        holder: NodeId,
    },
    /// Carries the item.
    Reply {
        hit: Hit,
        omega: u8,
    },
    /// Piggybacked on beacons: a head's claim, and the sink and data centers that the sender hears.
    Status {
        claim: Option<Claim>,
        servers: Vec<NodeId>,
    },
    Cluster(cluster::Message),
    /// From a gateway: its battery level in tenths, or `None` if it has stepped down as head.
    Gateway(Option<u8>),
    /// A member's reading for its head.
    Reading(Vec<u8>),
    /// A head's aggregate of this many readings, for the sink.
    Aggregate {
        round: u32,
        readings: u32,
        data: Vec<u8>,
    },
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Timer {
    Cluster(cluster::Timer),
    /// This sensor sends its reading.
    Sense,
    /// This head sends the aggregate of the round's readings.
    Aggregate,
}

impl From<cluster::Timer> for Timer {
    fn from(timer: cluster::Timer) -> Self {
        Self::Cluster(timer)
    }
}

impl From<cluster::Message> for Message {
    fn from(message: cluster::Message) -> Self {
        Self::Cluster(message)
    }
}

impl motecache_mote::Message for Message {
    fn traffic(&self) -> Traffic {
        match self {
            Self::Request(_) | Self::Retry(_) | Self::Confirm { .. } => Traffic::Request,
            Self::Lookup { .. } | Self::Ack { .. } | Self::Miss(_) => Traffic::Index,
            Self::Reply { .. } => Traffic::Data,
            Self::Status { .. } | Self::Gateway(_) => Traffic::Election,
            Self::Reading(_) | Self::Aggregate { .. } => Traffic::Sync,
            Self::Cluster(message) => message.traffic(),
        }
    }

    fn asks_for(&self) -> Option<ItemId> {
        match self {
            Self::Request(query)
            | Self::Retry(query)
            | Self::Lookup { query, .. }
            | Self::Confirm { query, .. } => Some(query.item),
            _ => None,
        }
    }
}

pub(crate) struct C3s {
    settings: Settings,
    cluster: Cluster,
    popularity: Popularity,
    gateways: gateways::Gateways,
    /// `None` where there are no rounds.
    rounds: Option<rounds::Rounds>,
    /// The size of the last item seen. A cache without room for another counts as full.
    item_bytes: u64,
}

impl Clustered for C3s {}

impl Protocol for C3s {
    const NAME: &'static str = "c3s";
    const SUMMARY: &'static str = "grid clusters whose heads index their members' caches";
    const BEACONS: Beacons = Beacons::OneHop;
    const WATCH: Watch = Watch::Everything;
    const FOLLOWS_POLICY: bool = true;
    const RENEWS: bool = true;
    const TUNABLE: &'static [Tunable] = &[Tunable { key: "round_s", values: &["0"] }];
    const CAVEATS: &'static [Caveat] = &[Caveat {
        event: "readings_taken",
        text: "only c3s also collected readings in rounds, which protocols.c3s.round_s=0 turns off",
    }];
    const NATIVE_EVICTION_KEYS: &'static [&'static str] = &["popularity_period_s"];

    type Settings = Settings;
    type Message = Message;
    type Timer = Timer;

    fn notice(settings: &Settings, workload: WorkloadKind) -> Option<String> {
        settings.has_rounds(workload).then(|| {
            "c3s also collects readings in rounds, which no query uses and no other protocol \
             collects; `protocols.c3s.round_s=0` gives it the same work as the others"
                .to_owned()
        })
    }

    fn new(settings: &Settings, node: &NodeInfo) -> Self {
        let mut cluster = Cluster::new(node, settings.cell_m, settings.rotate_below);
        cluster.reports_cache = settings.cooperate;
        Self {
            settings: settings.clone(),
            cluster,
            popularity: Popularity::new(settings.popularity_period_s),
            gateways: gateways::Gateways::default(),
            rounds: None,
            item_bytes: 1,
        }
    }

    fn on_start(&mut self, cx: &mut Cx) {
        if cx.node().role != Role::Datacenter {
            self.cluster.start(cx);
            self.rounds = rounds::Rounds::start(cx, &self.settings);
        }
    }

    fn on_request(&mut self, cx: &mut Cx, item: ItemId, attempt: u32) {
        self.request(cx, item, attempt);
    }

    fn on_message(&mut self, cx: &mut Cx, parcel: Parcel<Message>) {
        match parcel.message {
            Message::Request(query) | Message::Retry(query) => self.answer_as_source(cx, query),
            Message::Lookup { query, origin } => self.handle_lookup(cx, query, origin),
            Message::Ack { query, holder } => self.handle_ack(cx, query, holder, parcel.from),
            Message::Miss(query) => self.send_to_source(cx, query),
            Message::Confirm { query, origin, holder } => self.confirm(cx, query, origin, holder),
            Message::Reply { hit, omega } => {
                if let Some(item) = parcel.item
                    && cx.deliver(&item, hit, parcel.from)
                {
                    // The sink caches however near the source is.
                    let exempt = cx.node().role == Role::Sink && hit != Hit::Proximity;
                    let far =
                        exempt || policy::is_far_from_copy(parcel.hops, self.settings.delta_hops);
                    self.admit(cx, item, parcel.hops, far && policy::is_near_sink(0, omega));
                }
            }
            Message::Status { claim, servers } => {
                cx.learn_links(parcel.from, servers);
                self.gateways.handle_claim(cx, parcel.from, claim, None);
                if let Some(claim) = claim {
                    self.cluster.handle_beacon(cx, parcel.from, claim);
                }
            }
            Message::Cluster(message) => {
                if let cluster::Message::Head { claim, replaces, .. } = message {
                    self.gateways.handle_claim(cx, parcel.from, Some(claim), replaces);
                }
                self.cluster.on_message(cx, parcel.from, message);
            }
            Message::Gateway(tenths) => self.gateways.handle_gateway(cx, parcel.from, tenths),
            Message::Reading(_) => self.handle_reading(cx, parcel.from),
            Message::Aggregate { round, readings, .. } => {
                self.handle_aggregate(cx, parcel.from, round, readings);
            }
        }
        self.cluster.rotate_if_low_battery(cx);
    }

    fn on_passing(&mut self, cx: &mut Cx, parcel: &Parcel<Message>) -> Passing<Message> {
        self.gateways.announce_level(cx, &self.cluster, parcel.via);
        match parcel.message {
            Message::Request(query) => self.intercept(cx, query),
            _ => Passing::Forward,
        }
    }

    fn on_passed(&mut self, cx: &mut Cx, parcel: Parcel<Message>) {
        self.gateways.announce_level(cx, &self.cluster, parcel.via);
        if let (Message::Reply { omega, .. }, Some(item)) = (parcel.message, parcel.item) {
            let to_sink = parcel.to.and_then(|requester| cx.hops_to(requester));
            let near_sink = to_sink.is_some_and(|hops| policy::is_near_sink(hops, omega));
            let far = policy::is_far_from_copy(parcel.hops, self.settings.delta_hops);
            self.admit(cx, item, parcel.hops, far && near_sink);
        }
        self.cluster.rotate_if_low_battery(cx);
    }

    fn on_timer(&mut self, cx: &mut Cx, timer: Timer) {
        match timer {
            Timer::Cluster(timer) => self.cluster.on_timer(cx, timer),
            Timer::Sense => self.sense(cx),
            Timer::Aggregate => self.send_aggregate(cx),
        }
    }

    fn on_beacon(&mut self, cx: &mut Cx) -> Option<Message> {
        self.cluster.rotate_if_low_battery(cx);
        let (claim, servers) = (self.cluster.claim(), gateways::servers_in_range(cx));
        (claim.is_some() || !servers.is_empty()).then_some(Message::Status { claim, servers })
    }

    fn on_neighbours_changed(&mut self, cx: &mut Cx) {
        self.cluster.on_neighbours_changed(cx);
        self.gateways.choose(cx);
    }

    fn on_link_broken(&mut self, cx: &mut Cx, neighbour: NodeId) {
        self.cluster.on_lost(cx, neighbour);
    }

    fn on_unreachable(&mut self, cx: &mut Cx, node: NodeId) {
        self.cluster.on_lost(cx, node);
    }

    fn copy(&self, item: ItemId) -> Option<Item> {
        self.cluster.cache.copy(item)
    }

    fn cached(&self) -> Vec<CachedItem> {
        self.cluster.cache.listing()
    }
}
