//! A small network for tests that read as stories: place nodes, ask, and see which frames flew.
//!
//! Its radio is ideal: each frame takes a millisecond, and is lost only where a test says so.

use std::collections::BTreeMap;
use std::sync::{Arc, Mutex};

use bytes::Bytes;
use motecache_units::{Energy, Frame, ItemId, NodeId, Position, Rectangle, Role, Span, Time};

use crate::machine::{Action, Answer, Input, Machine, Question, Record, Stimulus};
use crate::mote::Mote;
use crate::stack::{self, Fragment, Header, Part};
use crate::*;

const AIRTIME: Span = Span::from_millis(1);
const FULL_BATTERY_J: f64 = 100.0;
/// Nodes this close to each other are linked.
pub const RANGE_M: f64 = 10.0;

/// The world outside the radio, which a test may change at any time.
#[derive(Debug)]
pub struct World {
    /// The size of an item.
    pub item_bytes: u32,
    /// Sizes that differ from `item_bytes`.
    pub sizes: BTreeMap<ItemId, u32>,
    /// How long a copy stays valid.
    pub ttl: Span,
    /// The version of all items.
    pub version: u32,
    /// When sources produce their items, by rising time.
    pub productions: Vec<(Time, ItemId)>,
    /// What each sensor reads.
    pub readings: BTreeMap<(NodeId, Attribute), f32>,
}

struct TestApplication {
    id: NodeId,
    sources: Sources,
    world: Arc<Mutex<World>>,
}

fn body(id: ItemId, version: u32, size: u32) -> Body {
    Body::Bytes((0..size).map(|at| (at % 251 + id.0 + version) as u8).collect::<Bytes>())
}

impl Application for TestApplication {
    fn own_item(&self, id: ItemId, now: Time) -> Option<Item> {
        let world = self.world.lock().unwrap();
        let size = world.sizes.get(&id).copied().unwrap_or(world.item_bytes);
        let (version, expires) = (world.version, now + world.ttl);
        (self.sources.of(id) == self.id).then(|| Item {
            id,
            version,
            expires,
            body: body(id, version, size),
        })
    }

    fn next_production(&self, now: Time) -> Option<(Time, ItemId)> {
        let world = self.world.lock().unwrap();
        world
            .productions
            .iter()
            .copied()
            .find(|&(at, id)| at > now && self.sources.of(id) == self.id)
    }

    fn is_genuine(&self, item: &Item) -> bool {
        item.body == body(item.id, item.version, item.size())
    }

    fn sense(&self, attribute: Attribute, _now: Time) -> Option<f32> {
        self.world.lock().unwrap().readings.get(&(self.id, attribute)).copied()
    }
}

/// One transmission.
#[derive(Debug, Clone)]
pub struct Flight {
    /// When it left.
    pub at: Time,
    /// Its sender.
    pub from: u32,
    /// `None` for a broadcast.
    pub to: Option<u32>,
    /// The message's variant, or the stack's name for the frame, such as `RouteRequest`.
    pub name: String,
    /// What flew.
    pub frame: Frame,
}

impl Flight {
    /// The protocol's message, if this frame starts one.
    pub fn message<M: Message>(&self) -> Option<M> {
        let (header, content) = Header::read(self.frame.clone()).ok()?;
        let part = match header {
            Header::Broadcast(part) => part,
            Header::Routed(routed) => routed.part,
            _ => return None,
        };
        let first = matches!(part, Part::Whole | Part::Fragment(Fragment { index: 0, .. }));
        content.message().ok().filter(|_| first)
    }
}

/// Describes a network before it boots. Node 0 is a data center and the source of all items,
/// until `each` says otherwise.
pub struct Blueprint {
    setups: Vec<Setup>,
    links: Vec<(u32, u32)>,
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
                sources: Sources { first: NodeId(0), count: 1 },
                workload_start: Time::from_secs_f64(30.0),
                slot: Span::from_secs(120),
                request_timeout: Span::from_secs(12),
                request_attempts: 3,
                ..NodeInfo::default()
            },
            stack: StackSettings {
                link: LinkTiming {
                    frame_bytes: 1500,
                    per_frame: AIRTIME,
                    per_byte: Span::ZERO,
                    interference: true,
                },
                routing: RoutingSettings::default(),
                beacons: BeaconSettings { interval_s: 10.0, ..BeaconSettings::default() },
                transport: TransportSettings::default(),
            },
            protocol: String::new(),
            protocol_settings: String::new(),
            policy: NATIVE_POLICY.to_owned(),
            policy_settings: String::new(),
        };
        Self { setups: (0..count).map(setup).collect(), links }
    }

    /// Changes every node's setup.
    pub fn each(mut self, change: impl Fn(&mut Setup)) -> Self {
        self.setups.iter_mut().for_each(change);
        self
    }

    /// Boots the network with default settings and lets it settle until the workload would start.
    pub fn start<P: Protocol>(self) -> TestNet<P> {
        let mut net = self.boot(P::Settings::default);
        net.settle();
        net
    }

    /// Switches the nodes on, at time zero, without letting any time pass.
    pub fn boot<P: Protocol>(self, settings: impl Fn() -> P::Settings) -> TestNet<P> {
        let (sizes, productions, readings) = Default::default();
        let ttl = Span::from_secs(1000);
        let world = World { item_bytes: 1000, sizes, ttl, version: 0, productions, readings };
        let world = Arc::new(Mutex::new(world));
        let start = self.setups[0].node.workload_start;
        let station = |setup: Setup| {
            let (id, sources) = (setup.node.id, setup.node.sources);
            let application = Box::new(TestApplication { id, sources, world: world.clone() });
            let mote = Mote::new(setup, settings(), application);
            Station { mote, level: 1.0, alive: true, wake: Time::NEVER, duty: Duty::None }
        };
        let mut net = TestNet {
            stations: self.setups.into_iter().map(station).collect(),
            links: self.links,
            world,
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
        for node in 0..net.stations.len() as u32 {
            net.restart(node);
        }
        net
    }
}

struct Station<P: Protocol> {
    mote: Mote<P>,
    level: f64,
    alive: bool,
    wake: Time,
    duty: Duty,
}

/// A running network of protocol `P`.
pub struct TestNet<P: Protocol> {
    stations: Vec<Station<P>>,
    links: Vec<(u32, u32)>,
    world: Arc<Mutex<World>>,
    start: Time,
    now: Time,
    in_flight: BTreeMap<(Time, u32), (u32, Input)>,
    serial: u32,
    lose: Box<dyn FnMut(&Flight) -> bool>,
    /// Every transmission since the last question was asked.
    pub flights: Vec<Flight>,
    /// What each node has told the experimenter, and when.
    pub records: Vec<(Time, u32, Record)>,
    /// What the nodes have paid to aggregate.
    pub aggregated_bytes: u64,
    /// Frames from the first node to the second arrive, but with a poor link quality.
    pub weak_links: Vec<(u32, u32)>,
}

impl<P: Protocol> TestNet<P> {
    /// The time.
    pub fn now(&self) -> Time {
        self.now
    }

    /// The world outside the radio, open to change.
    pub fn world(&self) -> std::sync::MutexGuard<'_, World> {
        self.world.lock().unwrap()
    }

    /// The state of the protocol at `node`.
    pub fn protocol(&self, node: u32) -> &P {
        &self.stations[node as usize].mote.protocol
    }

    /// The office that `node` holds.
    pub fn duty(&self, node: u32) -> Duty {
        self.stations[node as usize].duty
    }

    /// The names of what `node` caches.
    pub fn cached(&self, node: u32) -> Vec<String> {
        self.protocol(node).cached().into_iter().map(|entry| entry.name).collect()
    }

    /// How often `node` has counted `event`.
    pub fn events(&self, node: u32, event: &str) -> u64 {
        self.stations[node as usize].mote.status().events.get(event).copied().unwrap_or(0)
    }

    /// Sets a battery, from 0 to 1. Nothing else drains it.
    pub fn set_battery(&mut self, node: u32, level: f64) {
        self.stations[node as usize].level = level;
    }

    /// Switches `node` off.
    pub fn kill(&mut self, node: u32) {
        let station = &mut self.stations[node as usize];
        (station.alive, station.wake, station.duty) = (false, Time::NEVER, Duty::None);
    }

    /// Switches `node` on, with all it knew forgotten.
    pub fn restart(&mut self, node: u32) {
        self.stations[node as usize].alive = true;
        self.stimulate(node, Input::Boot);
    }

    /// From now on, frames for which `lose` holds vanish without the sender noticing.
    pub fn lose(&mut self, lose: impl FnMut(&Flight) -> bool + 'static) {
        self.lose = Box::new(lose);
    }

    /// Has `to` hear a frame that `from` never sent.
    pub fn inject(&mut self, from: u32, to: u32, frame: Frame) {
        self.stimulate(to, Input::Heard { from: NodeId(from), frame, quality: 100 });
    }

    /// Has `to` hear a broadcast that `from` never sent.
    pub fn forge(&mut self, from: u32, to: u32, message: &P::Message) {
        let content = stack::Content::new(message, None);
        self.inject(
            from,
            to,
            Header::Broadcast(Part::Whole).frame(None, message.traffic(), &content),
        );
    }

    /// Runs until the workload would start.
    pub fn settle(&mut self) {
        self.run_for((self.start - self.now).as_secs_f64());
    }

    /// Lets time pass.
    pub fn run_for(&mut self, seconds: f64) {
        let end = self.now + Span::from_secs_f64(seconds);
        while self.step(end) {}
        self.now = end;
    }

    /// Starts a request without letting time pass.
    pub fn begin(&mut self, node: u32, question: Question) -> RequestId {
        self.serial += 1;
        let request = RequestId(RequestId::FIRST_MANUAL.0 + self.serial);
        self.stimulate(node, Input::Ask(request, question));
        request
    }

    /// Runs until `request` ends. `None` means that it failed.
    pub fn outcome(&mut self, request: RequestId) -> Option<Answer> {
        let mut read = 0;
        loop {
            for (_, _, record) in &self.records[read..] {
                match record {
                    Record::Completed(id, answer) if *id == request => return Some(answer.clone()),
                    Record::Failed(id, _) if *id == request => return None,
                    _ => {}
                }
            }
            read = self.records.len();
            assert!(self.step(Time::NEVER), "the request never ended");
        }
    }

    /// Has `node` fetch `item` and lets the aftermath play out for a second.
    /// Returns the kind of hit and who served it.
    pub fn fetch(&mut self, node: u32, item: u32) -> Option<(Hit, u32)> {
        self.flights.clear();
        let request = self.begin(node, Question::Item(ItemId(item)));
        let answer = self.outcome(request);
        self.run_for(1.0);
        match answer? {
            Answer::Item { hit, served_by, .. } => Some((hit, served_by.0)),
            Answer::Region(_) => panic!("an item was asked for"),
        }
    }

    /// The flights as `1>2 Request` or `1>* Search`, without beacons and route discovery.
    pub fn story(&self) -> Vec<String> {
        let told =
            self.flights.iter().filter(|f| f.name != "Beacon" && !f.name.starts_with("Route"));
        told.map(|flight| {
            let to = flight.to.map_or("*".to_owned(), |to| to.to_string());
            format!("{}>{to} {}", flight.from, flight.name)
        })
        .collect()
    }

    /// The flights of one [`Flight::name`].
    pub fn flights_named(&self, name: &str) -> Vec<&Flight> {
        self.flights.iter().filter(|flight| flight.name == name).collect()
    }

    fn step(&mut self, end: Time) -> bool {
        let arrival = self.in_flight.first_key_value().map_or(Time::NEVER, |((at, _), _)| *at);
        let (wake, sleeper) =
            self.stations.iter().zip(0..).map(|(s, id)| (s.wake, id)).min().unwrap();
        let next = arrival.min(wake);
        if next == Time::NEVER || next > end {
            return false;
        }
        self.now = self.now.max(next);
        let (node, input) = if arrival <= wake {
            self.in_flight.pop_first().unwrap().1
        } else {
            (sleeper, Input::Wake)
        };
        self.stimulate(node, input);
        true
    }

    fn stimulate(&mut self, node: u32, input: Input) {
        let station = &mut self.stations[node as usize];
        if !station.alive {
            return;
        }
        let battery = Energy::from_joules(FULL_BATTERY_J * station.level);
        let mut actions = Vec::new();
        station.wake = station.mote.react(Stimulus { at: self.now, battery, input }, &mut actions);
        for action in actions {
            match action {
                Action::Send(frame) => self.launch(node, frame),
                Action::Aggregate(bytes) => self.aggregated_bytes += u64::from(bytes),
                Action::Note(record) => {
                    if let Record::Duty(duty) = record {
                        self.stations[node as usize].duty = duty;
                    }
                    self.records.push((self.now, node, record));
                }
            }
        }
    }

    fn launch(&mut self, from: u32, frame: Frame) {
        let (to, name) = (frame.to.map(|to| to.0), stack::describe::<P::Message>(&frame));
        let flight = Flight { at: self.now, from, to, name, frame: frame.clone() };
        let lost = (self.lose)(&flight);
        self.flights.push(flight);
        let linked =
            |other: u32| self.links.contains(&(from, other)) || self.links.contains(&(other, from));
        let quality = |to: u32| if self.weak_links.contains(&(from, to)) { 10 } else { 100 };
        let mut inputs: Vec<(u32, Input)> = (0..self.stations.len() as u32)
            .filter(|&node| to.is_none_or(|to| to == node) && linked(node))
            .filter(|&node| self.stations[node as usize].alive)
            .map(|node| {
                (
                    node,
                    Input::Heard {
                        from: NodeId(from),
                        frame: frame.clone(),
                        quality: quality(node),
                    },
                )
            })
            .collect();
        if to.is_some() && inputs.is_empty() {
            inputs.push((from, Input::Undelivered(frame)));
        }
        for input in inputs.into_iter().filter(|_| !lost) {
            self.serial += 1;
            self.in_flight.insert((self.now + AIRTIME, self.serial), input);
        }
    }
}
