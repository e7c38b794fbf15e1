//! The rules of `lcd`, `bernoulli`, `prob-cache`, `betweenness` and `pcasting`.

use std::collections::BTreeMap;
use std::fmt::Debug;

use motecache_mote::{
    Context, Hit, Invalid, ItemId, NoSettings, NodeId, Protocol, Settings, Span, Time, Tunable,
};
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

/// What a request gathers on its way, and its answer brings back.
pub(super) trait Note: Copy + Default + Debug + Send + Serialize + DeserializeOwned {}
impl<N: Copy + Default + Debug + Send + Serialize + DeserializeOwned> Note for N {}

/// The neighbour that has handed a request over, and the hops it has made; `None` at its asker.
pub(super) type Step = Option<(NodeId, u8)>;

/// What a node knows when an answer reaches it.
pub(super) struct Sighting<N> {
    pub note: N,
    pub hit: Hit,
    /// The hops that the request made.
    pub length: u8,
    /// The hops that the answer has made.
    pub hops: u8,
    /// How long the copy stays valid.
    pub life: Span,
    pub battery_level: f64,
    pub free_share: f64,
}

impl<N> Sighting<N> {
    /// 1 at the node that is `place` hops from the asker, and 0 elsewhere. Counting from the
    /// server finds a node even if the answer takes another way.
    fn only_at(&self, place: u8) -> f64 {
        f64::from(self.hops == self.length.saturating_sub(place))
    }
}

pub(super) trait Placement: Send + 'static {
    const NAME: &'static str;
    const SUMMARY: &'static str;
    const TUNABLE: &'static [Tunable] = &[];
    type Settings: Settings;
    type Note: Note;

    fn new(settings: &Self::Settings) -> Self;

    /// A request for `item` goes on from this node.
    fn note<P: Protocol>(
        &mut self,
        _: &Context<'_, P>,
        _item: ItemId,
        _: Step,
        note: Self::Note,
    ) -> Self::Note {
        note
    }

    /// The chance that this node keeps a copy.
    fn chance(&mut self, sighting: &Sighting<Self::Note>) -> f64;
}

fn place(step: Step) -> u8 {
    step.map_or(0, |(_, hops)| hops)
}

/// Leave copy down (Laoutaris, Che and Stavrakakis, 2006).
pub(super) struct Lcd;

impl Placement for Lcd {
    const NAME: &'static str = "lcd";
    const SUMMARY: &'static str = "only the first cache below the one that answered keeps a copy";
    type Settings = NoSettings;
    /// The place of the last cache.
    type Note = u8;

    fn new(_: &NoSettings) -> Self {
        Self
    }

    fn note<P: Protocol>(&mut self, cx: &Context<'_, P>, _: ItemId, step: Step, last: u8) -> u8 {
        if cx.node().cache_bytes > 0 { place(step) } else { last }
    }

    fn chance(&mut self, sighting: &Sighting<u8>) -> f64 {
        sighting.only_at(sighting.note)
    }
}

/// The scenario's `[protocols.bernoulli]` table. See
/// docs/protocols/baselines.md#from-information-centric-networking.
#[derive(Debug, Clone, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(super) struct Bernoulli {
    /// The chance that a node keeps a passing item. With 1 it is "leave copy everywhere".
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
    const SUMMARY: &'static str = "each node on the way keeps a copy with a fixed probability";
    const TUNABLE: &'static [Tunable] = &[Tunable { key: "probability", values: &["1"] }];
    type Settings = Self;
    type Note = ();

    fn new(settings: &Self) -> Self {
        settings.clone()
    }

    fn chance(&mut self, _: &Sighting<()>) -> f64 {
        self.probability
    }
}

/// ProbCache (Psaras, Chai and Pavlou, 2014), for caches of one size. See
/// docs/protocols/baselines.md#from-information-centric-networking.
#[derive(Debug, Clone, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(super) struct ProbCache {
    /// T, the paper's T_tw, by which the chance of keeping a copy is divided.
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
    const SUMMARY: &'static str = "the nearer a node is to the asker, the likelier it keeps a copy";
    type Settings = Self;
    /// How many caches the request has passed.
    type Note = u8;

    fn new(settings: &Self) -> Self {
        settings.clone()
    }

    fn note<P: Protocol>(&mut self, cx: &Context<'_, P>, _: ItemId, _: Step, caches: u8) -> u8 {
        caches.saturating_add(u8::from(cx.node().cache_bytes > 0))
    }

    fn chance(&mut self, sighting: &Sighting<u8>) -> f64 {
        let (below, server) =
            (f64::from(sighting.note.max(1)), f64::from(sighting.hit != Hit::Global));
        let (x, c) = (f64::from(sighting.hops).min(below), below + server);
        let from_previous = below - x + 1.0 + if x > 1.0 { 1.0 } else { server };
        from_previous / self.time_window * libm::pow(x / c, c)
    }
}

/// "Cache less for more" (Chai, He, Psaras and Pavlou, 2012). No node knows the graph, so each
/// works out its betweenness in the tree that requests take to the source.
#[derive(Default)]
pub(super) struct Betweenness {
    /// By source and neighbour, how many nodes send their requests that way, and when one last did.
    branches: BTreeMap<(NodeId, NodeId), (u32, Time)>,
}

/// A branch that is silent for so long has found another way.
const BRANCH_MEMORY: Span = Span::from_secs(3600);

#[derive(Debug, Clone, Copy, Default, Serialize, Deserialize)]
pub(super) struct Centre {
    /// The nodes of the sender's branch, itself included.
    branch: u32,
    /// The highest betweenness of a cache so far, and that cache's place.
    highest: Option<(u64, u8)>,
}

impl Placement for Betweenness {
    const NAME: &'static str = "betweenness";
    const SUMMARY: &'static str = "only the most central node on the way keeps a copy";
    type Settings = NoSettings;
    type Note = Centre;

    fn new(_: &NoSettings) -> Self {
        Self::default()
    }

    fn note<P: Protocol>(
        &mut self,
        cx: &Context<'_, P>,
        item: ItemId,
        step: Step,
        note: Centre,
    ) -> Centre {
        let (source, now, others) = (cx.source_of(item), cx.now(), u64::from(cx.node().nodes) - 1);
        self.branches.retain(|_, (_, heard)| now - *heard < BRANCH_MEMORY);
        self.branches.extend(step.map(|(via, _)| ((source, via), (note.branch, now))));
        let (mut below, mut pairs) = (0, 0);
        for (_, &(nodes, _)) in
            self.branches.range((source, NodeId(0))..=(source, NodeId(u32::MAX)))
        {
            let nodes = u64::from(nodes).min(others - below);
            pairs += below * nodes;
            below += nodes;
        }
        pairs += below * (others - below);
        let is_highest =
            cx.node().cache_bytes > 0 && note.highest.is_none_or(|(best, _)| pairs > best);
        let highest = if is_highest { Some((pairs, place(step))) } else { note.highest };
        Centre { branch: below as u32 + 1, highest }
    }

    fn chance(&mut self, sighting: &Sighting<Centre>) -> f64 {
        sighting.note.highest.map_or(0.0, |(_, place)| sighting.only_at(place))
    }
}

/// The scenario's `[protocols.pcasting]` table. See
/// docs/protocols/baselines.md#from-information-centric-networking.
#[derive(Debug, Clone, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(super) struct PcastingSettings {
    /// The weights of the battery, the free room and the copy's freshness. Only their ratios count.
    pub weights: [f64; 3],
    /// n, the power to which each of those three shares is raised.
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
            return Err(Invalid::new("weights", "are all 0; one has to be more"));
        }
        Invalid::unless_within("exponent", self.exponent, 1.0..=100.0)
    }
}

/// pCASTING (Hail, Amadeo, Molinaro and Fischer, 2015).
pub(super) struct Pcasting {
    settings: PcastingSettings,
    /// The longest life seen stands for the TTL, which no frame tells.
    longest_life: Span,
}

impl Placement for Pcasting {
    const NAME: &'static str = "pcasting";
    const SUMMARY: &'static str =
        "nodes keep a copy by chance: likelier with battery, room and freshness";
    type Settings = PcastingSettings;
    type Note = ();

    fn new(settings: &PcastingSettings) -> Self {
        Self { settings: settings.clone(), longest_life: Span::from_nanos(1) }
    }

    fn chance(&mut self, sighting: &Sighting<()>) -> f64 {
        self.longest_life = self.longest_life.max(sighting.life);
        let freshness = sighting.life.as_secs_f64() / self.longest_life.as_secs_f64();
        let PcastingSettings { weights, exponent } = self.settings;
        let terms =
            [sighting.battery_level, sighting.free_share, freshness].into_iter().zip(weights);
        terms.map(|(term, weight)| weight * libm::pow(term, exponent)).sum::<f64>()
            / weights.iter().sum::<f64>()
    }
}
