//! The rules of `lcd`, `bernoulli`, `prob-cache`, `betweenness` and `pcasting`.

use std::collections::BTreeMap;
use std::fmt::Debug;

use motecache_mote::{Hit, Invalid, NoSettings, NodeId, NodeInfo, Settings, Span, Time, Tunable};
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

/// What a node knows when it sends or forwards a request.
pub(super) struct RequestInfo<N> {
    /// As it arrived. At the requester it has its default value.
    pub header: N,
    pub source: NodeId,
    /// The previous hop. `None` at the requester.
    pub via: Option<NodeId>,
    pub hops: u8,
    pub now: Time,
}

/// What a node knows when a reply reaches it.
pub(super) struct ReplyInfo<N> {
    pub header: N,
    pub hit: Hit,
    /// The hops that the request made.
    pub request_hops: u8,
    /// The hops that the reply has made.
    pub hops: u8,
    /// How long the copy stays valid.
    pub lifetime: Span,
    pub battery_level: f64,
    pub free_fraction: f64,
}

impl<N> ReplyInfo<N> {
    /// 1 at the node that is `distance` hops from the requester, and 0 elsewhere. Counting from the
    /// server selects a node even if the reply takes another route.
    fn only_at(&self, distance: u8) -> f64 {
        f64::from(self.hops == self.request_hops.saturating_sub(distance))
    }
}

pub(super) trait Placement: Send + 'static {
    const NAME: &'static str;
    const SUMMARY: &'static str;
    const TUNABLE: &'static [Tunable] = &[];
    type Settings: Settings;
    /// Its own fields, which a request collects on its path and the reply carries back.
    type Header: Copy + Default + Debug + Send + Serialize + DeserializeOwned;

    fn new(settings: &Self::Settings) -> Self;

    /// Returns the header with which this node sends or forwards a request.
    fn update_header(&mut self, _: &NodeInfo, request: RequestInfo<Self::Header>) -> Self::Header {
        request.header
    }

    /// The probability that this node caches the item.
    fn probability(&mut self, reply: &ReplyInfo<Self::Header>) -> f64;
}

/// Leave copy down (Laoutaris, Che and Stavrakakis, 2006).
pub(super) struct Lcd;

impl Placement for Lcd {
    const NAME: &'static str = "lcd";
    const SUMMARY: &'static str = "only the cache one level below the hit stores the item";
    type Settings = NoSettings;
    /// The distance from the requester to the last cache passed.
    type Header = u8;

    fn new(_: &NoSettings) -> Self {
        Self
    }

    fn update_header(&mut self, node: &NodeInfo, request: RequestInfo<u8>) -> u8 {
        if node.cache_bytes > 0 { request.hops } else { request.header }
    }

    fn probability(&mut self, reply: &ReplyInfo<u8>) -> f64 {
        reply.only_at(reply.header)
    }
}

/// The scenario's `[protocols.bernoulli]` table. See
/// docs/protocols/baselines.md#from-information-centric-networking.
#[derive(Debug, Clone, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(super) struct Bernoulli {
    /// The probability that a node caches a passing item. 1 is "leave copy everywhere".
    pub probability: f64,
}

impl Default for Bernoulli {
    fn default() -> Self {
        Self { probability: 0.2 }
    }
}

impl Settings for Bernoulli {
    fn validate(&self) -> Result<(), Invalid> {
        Invalid::unless_within("probability", self.probability, 0.0..=1.0)
    }
}

impl Placement for Bernoulli {
    const NAME: &'static str = "bernoulli";
    const SUMMARY: &'static str = "each node on the path caches the item with a fixed probability";
    const TUNABLE: &'static [Tunable] = &[Tunable { key: "probability", values: &["1"] }];
    type Settings = Self;
    type Header = ();

    fn new(settings: &Self) -> Self {
        settings.clone()
    }

    fn probability(&mut self, _: &ReplyInfo<()>) -> f64 {
        self.probability
    }
}

/// ProbCache (Psaras, Chai and Pavlou, 2014), for caches of one size. See
/// docs/protocols/baselines.md#from-information-centric-networking.
#[derive(Debug, Clone, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(super) struct ProbCache {
    /// The paper's T_tw, which divides the caching probability.
    pub time_window: f64,
}

impl Default for ProbCache {
    fn default() -> Self {
        Self { time_window: 10.0 }
    }
}

impl Settings for ProbCache {
    fn validate(&self) -> Result<(), Invalid> {
        Invalid::unless_within("time_window", self.time_window, 0.001..=1e6)
    }
}

impl Placement for ProbCache {
    const NAME: &'static str = "prob-cache";
    const SUMMARY: &'static str = "nodes nearer to the requester are more likely to cache the item";
    type Settings = Self;
    /// How many caches the request has passed.
    type Header = u8;

    fn new(settings: &Self) -> Self {
        settings.clone()
    }

    fn update_header(&mut self, node: &NodeInfo, request: RequestInfo<u8>) -> u8 {
        request.header.saturating_add(u8::from(node.cache_bytes > 0))
    }

    /// N / T · (x / c)^c at the x-th of c caches. N counts those from the previous node onward.
    fn probability(&mut self, reply: &ReplyInfo<u8>) -> f64 {
        let caches = f64::from(reply.header.max(1));
        // 1 if a cache answered, which then counts as part of the path.
        let server = f64::from(reply.hit != Hit::Global);
        let (x, c) = (f64::from(reply.hops).min(caches), caches + server);
        let n = caches - x + 1.0 + if x > 1.0 { 1.0 } else { server };
        n / self.time_window * libm::pow(x / c, c)
    }
}

/// "Cache less for more" (Chai, He, Psaras and Pavlou, 2012). No node knows the whole graph, so
/// each computes its betweenness in the tree that requests follow to the source.
#[derive(Default)]
pub(super) struct Betweenness {
    /// By source and neighbour: how many nodes send requests through it, and when one last did.
    branches: BTreeMap<(NodeId, NodeId), (u32, Time)>,
}

/// A branch that is silent for this long is assumed to use another route.
const BRANCH_TIMEOUT: Span = Span::from_secs(3600);

#[derive(Debug, Clone, Copy, Default, Serialize, Deserialize)]
pub(super) struct Centrality {
    /// The nodes of the sender's branch, itself included.
    branch: u32,
    /// The highest betweenness of a cache so far, and that cache's distance from the requester.
    highest: Option<(u64, u8)>,
}

/// The pairs whose path in the tree crosses a node with these `branches`, and the nodes below it.
fn tree_betweenness(branches: impl Iterator<Item = u32>, all_nodes: u32) -> (u64, u64) {
    let (others, mut below, mut pairs) = (u64::from(all_nodes) - 1, 0, 0);
    for nodes in branches {
        let nodes = u64::from(nodes).min(others - below);
        pairs += below * nodes;
        below += nodes;
    }
    (pairs + below * (others - below), below)
}

impl Placement for Betweenness {
    const NAME: &'static str = "betweenness";
    const SUMMARY: &'static str = "only the most central node on the path caches the item";
    type Settings = NoSettings;
    type Header = Centrality;

    fn new(_: &NoSettings) -> Self {
        Self::default()
    }

    fn update_header(&mut self, node: &NodeInfo, request: RequestInfo<Centrality>) -> Centrality {
        let RequestInfo { header, source, via, hops, now } = request;
        self.branches.retain(|_, (_, heard)| now - *heard < BRANCH_TIMEOUT);
        self.branches.extend(via.map(|via| ((source, via), (header.branch, now))));
        let branches = self.branches.range((source, NodeId(0))..=(source, NodeId(u32::MAX)));
        let (pairs, below) = tree_betweenness(branches.map(|(_, &(nodes, _))| nodes), node.nodes);
        let is_highest =
            node.cache_bytes > 0 && header.highest.is_none_or(|(best, _)| pairs > best);
        let highest = if is_highest { Some((pairs, hops)) } else { header.highest };
        Centrality { branch: below as u32 + 1, highest }
    }

    fn probability(&mut self, reply: &ReplyInfo<Centrality>) -> f64 {
        reply.header.highest.map_or(0.0, |(_, distance)| reply.only_at(distance))
    }
}

/// The scenario's `[protocols.pcasting]` table. See
/// docs/protocols/baselines.md#from-information-centric-networking.
#[derive(Debug, Clone, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(super) struct PcastingSettings {
    /// The relative weights of battery level, free space and freshness.
    pub weights: [f64; 3],
    /// The power n to which each of the three is raised.
    pub exponent: f64,
}

impl Default for PcastingSettings {
    fn default() -> Self {
        Self { weights: [1.0; 3], exponent: 1.0 }
    }
}

impl Settings for PcastingSettings {
    fn validate(&self) -> Result<(), Invalid> {
        self.weights.iter().try_for_each(|&w| Invalid::unless_within("weights", w, 0.0..=1e6))?;
        if self.weights == [0.0; 3] {
            return Err(Invalid::new("weights", "are all 0; at least one must be positive"));
        }
        Invalid::unless_within("exponent", self.exponent, 1.0..=100.0)
    }
}

/// pCASTING (Hail, Amadeo, Molinaro and Fischer, 2015).
pub(super) struct Pcasting {
    settings: PcastingSettings,
    /// The longest remaining lifetime seen. It approximates the TTL, which frames do not carry.
    longest_lifetime: Span,
}

impl Placement for Pcasting {
    const NAME: &'static str = "pcasting";
    const SUMMARY: &'static str =
        "caching probability grows with battery, free space and freshness";
    type Settings = PcastingSettings;
    type Header = ();

    fn new(settings: &PcastingSettings) -> Self {
        Self { settings: settings.clone(), longest_lifetime: Span::from_nanos(1) }
    }

    fn probability(&mut self, reply: &ReplyInfo<()>) -> f64 {
        self.longest_lifetime = self.longest_lifetime.max(reply.lifetime);
        let freshness = reply.lifetime.as_secs_f64() / self.longest_lifetime.as_secs_f64();
        let PcastingSettings { weights, exponent } = self.settings;
        let terms = [reply.battery_level, reply.free_fraction, freshness].into_iter().zip(weights);
        terms.map(|(term, weight)| weight * libm::pow(term, exponent)).sum::<f64>()
            / weights.iter().sum::<f64>()
    }
}
