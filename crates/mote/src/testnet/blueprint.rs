//! Laying out a test network.

use std::collections::BTreeMap;
use std::sync::{Arc, Mutex};

use super::world::{TestApplication, World};
use super::{AIRTIME, FULL_BATTERY_J, RANGE_M, TestNet, TestNode};
use crate::machine::Input;
use crate::routing::Router;
use crate::{
    BeaconSettings, Duty, Energy, ErasedProtocol, ForwardingSettings, FrameDecoder, Graph,
    LinkCapabilities, Mote, NodeId, NodeInfo, Policy, Position, Protocol, Rectangle,
    RegisterRouter, Role, RouterFactory, Settings, Setup, Sources, Span, StackSettings, Time,
    TransportSettings, register_routers,
};

const TTL: Span = Span::from_secs(1000);

/// Describes a network before it boots. By default node 0 is a data center and the source of all
/// items, and the router is AODV. [`Blueprint::each`] changes the nodes.
pub struct Blueprint {
    setups: Vec<Setup>,
    links: Vec<(u32, u32)>,
    router: TestRouter,
}

struct TestRouter {
    name: &'static str,
    sees_true_graph: bool,
    wants_reports: bool,
    decoder: FrameDecoder,
    factory: Box<dyn Fn() -> RouterFactory + Send + Sync>,
}

impl TestRouter {
    fn of<R: Router>(settings: &R::Settings) -> Self {
        let settings = copier(settings);
        Self {
            name: R::NAME,
            sees_true_graph: R::TRUE_GRAPH,
            wants_reports: R::REPORTS,
            decoder: RouterFactory::of::<R>(settings()).decoder,
            factory: Box::new(move || RouterFactory::of::<R>(settings())),
        }
    }

    fn built_in(name: &str) -> Self {
        let mut routers = register_routers(Vec::<Self>::new()).into_iter();
        routers.find(|r| r.name == name).unwrap_or_else(|| panic!("no router is called {name:?}"))
    }
}

impl RegisterRouter for Vec<TestRouter> {
    fn add<R: Router>(mut self) -> Self {
        self.push(TestRouter::of::<R>(&R::Settings::default()));
        self
    }
}

/// Copies `settings` through serde, as each node needs its own and they need not be `Clone`.
fn copier<S: Settings>(settings: &S) -> impl Fn() -> S + Clone + use<S> {
    let value = serde_value::to_value(settings).expect("settings are plain data");
    move || value.clone().deserialize_into().expect("settings are plain data")
}

impl Blueprint {
    /// Nodes with the given links, whatever their positions.
    pub fn linked(links: &[(u32, u32)]) -> Self {
        let count = links.iter().map(|&(a, b)| a.max(b) + 1).max().unwrap_or(1);
        Self { links: links.to_vec(), ..Self::placed(&vec![(0.0, 0.0); count as usize]) }
    }

    /// Nodes in a row, each linked to the next.
    pub fn chain(count: u32) -> Self {
        Self::placed(&(0..count).map(|at| (f64::from(at) * 0.8 * RANGE_M, 0.0)).collect::<Vec<_>>())
    }

    /// Nodes at these points, linked within [`RANGE_M`].
    pub fn placed(points: &[(f64, f64)]) -> Self {
        let positions: Vec<Position> = points.iter().map(|&(x, y)| Position::flat(x, y)).collect();
        let count = positions.len() as u32;
        let in_range =
            |&(a, b): &(u32, u32)| positions[a as usize].distance(positions[b as usize]) <= RANGE_M;
        let links = (0..count).flat_map(|a| (0..a).map(move |b| (a, b))).filter(in_range).collect();
        let setup = |id: u32| Setup {
            seed: 1,
            node: NodeInfo {
                id: NodeId(id),
                role: if id == 0 { Role::Datacenter } else { Role::Sensor },
                position: positions[id as usize],
                field: Rectangle::around(positions.iter().copied()),
                nodes: count,
                range_m: RANGE_M,
                full_battery: Energy::from_joules(FULL_BATTERY_J),
                electronics_j_per_bit: 50e-9,
                amplifier_j_per_bit_m2: 100e-12,
                cache_bytes: if id == 0 { 0 } else { 10_000 },
                gateways: Sources { first: NodeId(0), count: 1 },
                sources: Sources { first: NodeId(0), count: 1 },
                workload_start: Time::from_secs_f64(30.0),
                slot: Span::from_secs(120),
                request_timeout: Span::from_secs(12),
                request_attempts: 3,
                ..NodeInfo::default()
            },
            stack: StackSettings {
                link: LinkCapabilities {
                    frame_bytes: 1500,
                    per_frame: AIRTIME,
                    empty_airtime: AIRTIME,
                    retry_time: AIRTIME,
                    interference: true,
                    ..LinkCapabilities::default()
                },
                forwarding: ForwardingSettings::default(),
                width_hops: 0,
                graph: None,
                beacons: BeaconSettings { interval_s: 10.0, ..BeaconSettings::default() },
                transport: TransportSettings::default(),
                item_ttl: TTL,
            },
        };
        Self {
            setups: (0..count).map(setup).collect(),
            links,
            router: TestRouter::built_in("aodv"),
        }
    }

    /// Changes the configuration of every node.
    #[must_use]
    pub fn each(self, change: impl Fn(&mut NodeInfo)) -> Self {
        self.each_setup(|setup| change(&mut setup.node))
    }

    /// Sets the random seed, which is 1 by default. Call it before [`Blueprint::evicting_by`].
    #[must_use]
    pub fn seeded(self, seed: u64) -> Self {
        self.each_setup(|setup| setup.seed = seed)
    }

    /// Makes the motes on batteries sleepy end devices, as far as their protocol can tell. The
    /// radio stays ideal.
    #[must_use]
    pub fn polling(self, period: Span) -> Self {
        self.each_setup(|setup| setup.stack.link.poll_period = period)
    }

    /// Routes with the built-in router called `name`.
    ///
    /// # Panics
    /// If there is none.
    #[must_use]
    pub fn routing(self, name: &str) -> Self {
        Self { router: TestRouter::built_in(name), ..self }
    }

    /// Routes with `R`.
    ///
    /// # Panics
    /// If `settings` cannot be serialized.
    #[must_use]
    pub fn routed_by<R: Router>(self, settings: &R::Settings) -> Self {
        Self { router: TestRouter::of::<R>(settings), ..self }
    }

    /// Evicts by the policy `P`, and not by the protocol's own rule.
    ///
    /// # Panics
    /// If `P` refuses the `settings`.
    #[must_use]
    pub fn evicting_by<P: Policy>(self, settings: &P::Settings) -> Self {
        settings.validate().unwrap_or_else(|invalid| panic!("policy {}: {invalid}", P::NAME));
        let settings = copier(settings);
        self.each_setup(|setup| setup.set_policy::<P>(settings.clone()))
    }

    pub(crate) fn each_setup(mut self, change: impl Fn(&mut Setup)) -> Self {
        self.setups.iter_mut().for_each(change);
        self
    }

    /// Boots the network with default settings and lets it settle until the workload would start.
    pub fn start<P: Protocol>(self) -> TestNet<P> {
        let mut net = self.boot(P::Settings::default);
        net.settle();
        net
    }

    /// Switches the nodes on at time zero, without advancing the clock.
    pub fn boot<P: Protocol>(self, settings: impl Fn() -> P::Settings) -> TestNet<P> {
        let (sizes, productions, readings) = Default::default();
        let world = World { item_bytes: 1000, sizes, ttl: TTL, version: 0, productions, readings };
        let world = Arc::new(Mutex::new(world));
        let start = self.setups[0].node.workload_start;
        let mut graph = Graph::new(self.setups.len());
        self.links.iter().for_each(|&(a, b)| graph.link(NodeId(a), NodeId(b), 1.0, 1.0));
        let graph = self.router.sees_true_graph.then(|| Arc::new(graph));
        let test_node = |mut setup: Setup| {
            let (id, sources) = (setup.node.id, setup.node.sources);
            let application = Box::new(TestApplication { id, sources, world: world.clone() });
            setup.stack.graph.clone_from(&graph);
            let protocol = ErasedProtocol::new::<P>(settings(), P::WATCH, &setup.node);
            let mote = Mote::new(setup, protocol, (self.router.factory)(), application);
            TestNode {
                mote,
                level: 1.0,
                alive: true,
                jammed: false,
                wake: Time::NEVER,
                duty: Duty::None,
            }
        };
        let mut net = TestNet {
            nodes: self.setups.into_iter().map(test_node).collect(),
            links: self.links,
            world,
            decoder: self.router.decoder,
            gives_reports: self.router.wants_reports,
            protocol: std::marker::PhantomData,
            start,
            now: Time::ZERO,
            in_flight: BTreeMap::new(),
            serial: 0,
            lose: Box::new(|_| false),
            flights: Vec::new(),
            records: Vec::new(),
            aggregated_bytes: 0,
            weak_links: Vec::new(),
        };
        for node in 0..net.nodes.len() as u32 {
            net.dispatch(node, Input::Boot);
        }
        net
    }
}

#[cfg(test)]
mod tests {
    use serde::{Deserialize, Serialize};

    use super::*;

    #[derive(Debug, Default, PartialEq, Serialize, Deserialize)]
    enum Rule {
        #[default]
        Off,
        Above(f64),
    }

    #[derive(Debug, Default, PartialEq, Serialize, Deserialize)]
    #[serde(default)]
    struct Mixed {
        rules: Vec<Rule>,
        #[serde(skip_serializing_if = "Option::is_none")]
        limit: Option<u8>,
        #[serde(flatten)]
        weights: BTreeMap<String, f64>,
    }

    impl Settings for Mixed {}

    #[test]
    fn settings_with_enums_and_skipped_or_flattened_fields_are_copied() {
        let (rules, weights) = (vec![Rule::Off, Rule::Above(0.5)], [("hops".into(), 2.0)].into());
        let settings = Mixed { rules, limit: None, weights };
        assert_eq!(copier(&settings)(), settings);
    }
}
