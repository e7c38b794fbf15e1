//! A small network for scenario tests: place nodes, make requests, and check the frames sent.
//!
//! Its radio is ideal: each frame takes a millisecond, and is lost only if the test drops it.
//!
//! ```
//! # use motecache_mote as motecache;
//! use motecache::testnet::Blueprint;
//! use motecache::{Hit, Protocol};
//!
//! fn fetches_from_the_source<P: Protocol>() {
//!     let mut net = Blueprint::chain(3).routing("static").start::<P>();
//!     assert_eq!(net.fetch(2, 7), Some((Hit::Global, 0)));
//!     assert_eq!(net.story()[..2], ["2>1 Request", "1>0 Request"]);
//! }
//! # use motecache::no_cache::NoCache as Mine;
//! fetches_from_the_source::<Mine>();
//! ```

mod blueprint;
mod world;

use std::any::Any;
use std::collections::BTreeMap;
use std::marker::PhantomData;
use std::sync::{Arc, Mutex};

pub use blueprint::Blueprint;
pub use world::World;

use crate::content::Content;
use crate::describer::{Decoded, FrameDecoder};
use crate::dyn_protocol::Typed;
use crate::machine::{Action, Input, Machine, Query, Record, Response, Stimulus};
use crate::mote::Mote;
use crate::wire::{Local, Part};
use crate::{
    Duty, Energy, Frame, Hit, ItemId, Message, NodeId, Protocol, Reading, RegionQuery, RequestId,
    Span, Time,
};

const AIRTIME: Span = Span::from_millis(1);
const FULL_BATTERY_J: f64 = 100.0;
/// Nodes this close to each other are linked.
pub const RANGE_M: f64 = 10.0;

/// One transmission.
#[derive(Debug, Clone)]
pub struct Flight {
    /// When it was sent.
    pub at: Time,
    /// Its sender.
    pub from: u32,
    /// `None` for a broadcast.
    pub to: Option<u32>,
    /// The message's variant, or the stack's name for the frame, such as `RouteRequest`.
    pub name: String,
    pub(crate) frame: Frame,
    decoder: FrameDecoder,
}

impl Flight {
    /// The protocol's message, if this frame starts one.
    pub fn message<M: Message>(&self) -> Option<M> {
        self.decoded().message()
    }

    fn decoded(&self) -> Decoded {
        self.decoder.0(&self.frame)
    }
}

struct TestNode {
    mote: Mote,
    level: f64,
    alive: bool,
    jammed: bool,
    wake: Time,
    duty: Duty,
}

impl TestNode {
    fn can_hear(&self) -> bool {
        self.alive && !self.jammed
    }
}

/// A running network of protocol `P`.
pub struct TestNet<P: Protocol> {
    nodes: Vec<TestNode>,
    protocol: PhantomData<P>,
    decoder: FrameDecoder,
    gives_reports: bool,
    links: Vec<(u32, u32)>,
    world: Arc<Mutex<World>>,
    start: Time,
    now: Time,
    in_flight: BTreeMap<(Time, u32), (u32, Input)>,
    serial: u32,
    lose: Box<dyn FnMut(&Flight) -> bool>,
    /// Every transmission since the last [`TestNet::fetch`] began.
    pub flights: Vec<Flight>,
    /// Each node's records, with their times.
    pub(crate) records: Vec<(Time, u32, Record)>,
    /// The bytes that all nodes have aggregated.
    pub aggregated_bytes: u64,
    /// Frames from the first node to the second arrive, but with a poor link quality.
    pub weak_links: Vec<(u32, u32)>,
}

impl<P: Protocol> TestNet<P> {
    /// The time.
    pub fn now(&self) -> Time {
        self.now
    }

    /// The items and sensor readings, which a test may change.
    pub fn world(&self) -> std::sync::MutexGuard<'_, World> {
        self.world.lock().unwrap()
    }

    /// The state of the protocol at `node`.
    pub fn protocol(&self, node: u32) -> &P {
        let erased: &dyn Any = self.nodes[node as usize].mote.protocol.as_ref();
        &erased.downcast_ref::<Typed<P>>().expect("every node runs P").protocol
    }

    /// The elected role of `node`.
    pub fn duty(&self, node: u32) -> Duty {
        self.nodes[node as usize].duty
    }

    /// The names of what `node` caches.
    pub fn cached(&self, node: u32) -> Vec<String> {
        self.protocol(node).cached().into_iter().map(|entry| entry.name).collect()
    }

    /// How often `node` has counted `event`.
    pub fn events(&self, node: u32, event: &str) -> u64 {
        self.nodes[node as usize].mote.status().events.get(event).copied().unwrap_or(0)
    }

    /// What `node` has recorded for the results, in order.
    pub fn records_of(&self, node: u32) -> impl Iterator<Item = &Record> {
        self.records.iter().filter(move |(_, by, _)| *by == node).map(|(.., record)| record)
    }

    /// The neighbours that the beacons of `node` have found.
    #[cfg(test)]
    pub(crate) fn neighbours(&self, node: u32) -> Vec<u32> {
        let link = &self.nodes[node as usize].mote.node.stack.link;
        link.neighbours().map(|neighbour| neighbour.id.0).collect()
    }

    /// Sets a battery, from 0 to 1. Nothing else drains it.
    pub fn set_battery(&mut self, node: u32, level: f64) {
        self.nodes[node as usize].level = level;
    }

    /// Switches `node` off.
    pub fn kill(&mut self, node: u32) {
        let test_node = &mut self.nodes[node as usize];
        (test_node.alive, test_node.wake, test_node.duty) = (false, Time::NEVER, Duty::None);
        self.notify_outages();
    }

    /// Reboots `node`, which loses its state.
    pub fn restart(&mut self, node: u32) {
        self.nodes[node as usize].alive = true;
        self.dispatch(node, Input::Boot);
        self.notify_outages();
    }

    /// A jammed node receives and acknowledges nothing, but keeps its state.
    pub fn set_jammed(&mut self, node: u32, jammed: bool) {
        self.nodes[node as usize].jammed = jammed;
        self.notify_outages();
    }

    /// Drops each later frame for which `lose` is true, without the sender noticing.
    pub fn lose(&mut self, lose: impl FnMut(&Flight) -> bool + 'static) {
        self.lose = Box::new(lose);
    }

    /// Delivers to `to` a frame that `from` never sent.
    pub(crate) fn inject(&mut self, from: u32, to: u32, frame: Frame) {
        self.dispatch(
            to,
            Input::Received { from: NodeId(from), frame, quality: 100, strength: None },
        );
    }

    /// Delivers to `to` a broadcast that `from` never sent.
    pub fn forge(&mut self, from: u32, to: u32, message: &P::Message) {
        let content = Content::new(message, None);
        let frame = Local::Broadcast.frame(Part::Whole, None, message.traffic(), &content);
        self.inject(from, to, frame);
    }

    /// Runs until the workload would start.
    pub fn settle(&mut self) {
        self.run_for((self.start - self.now).as_secs_f64());
    }

    /// Advances the clock.
    pub fn run_for(&mut self, seconds: f64) {
        let end = self.now + Span::from_secs_f64(seconds);
        while self.step(end) {}
        self.now = end;
    }

    /// Starts a request for `item` at `node`, without advancing the clock.
    pub fn request(&mut self, node: u32, item: u32) -> RequestId {
        self.begin(node, Query::Item(ItemId(item)))
    }

    /// Starts a region query at `node`, without advancing the clock.
    pub fn query(&mut self, node: u32, query: RegionQuery) -> RequestId {
        self.begin(node, Query::Region(query))
    }

    /// Runs until a [`TestNet::query`] ends. `None` means that it failed.
    pub fn readings(&mut self, request: RequestId) -> Option<Vec<Reading>> {
        match self.outcome(request)? {
            Response::Region(readings) => Some(readings),
            Response::Item { .. } => panic!("readings were asked for"),
        }
    }

    fn begin(&mut self, node: u32, query: Query) -> RequestId {
        self.serial += 1;
        let request = RequestId(RequestId::FIRST_MANUAL.0 + self.serial);
        self.dispatch(node, Input::Request(request, query));
        request
    }

    /// Runs until `request` ends. `None` means that it failed.
    fn outcome(&mut self, request: RequestId) -> Option<Response> {
        let mut read = 0;
        loop {
            for (_, _, record) in &self.records[read..] {
                match record {
                    Record::Completed(id, reply) if *id == request => return Some(reply.clone()),
                    Record::Failed(id, _) if *id == request => return None,
                    _ => {}
                }
            }
            read = self.records.len();
            assert!(self.step(Time::NEVER), "the request never ended");
        }
    }

    /// Requests `item` at `node`, and runs until a second after the request ends. Returns the kind
    /// of hit and the node that served it.
    pub fn fetch(&mut self, node: u32, item: u32) -> Option<(Hit, u32)> {
        self.flights.clear();
        let request = self.request(node, item);
        let response = self.outcome(request);
        self.run_for(1.0);
        match response? {
            Response::Item { hit, served_by, .. } => Some((hit, served_by.0)),
            Response::Region(_) => panic!("an item was asked for"),
        }
    }

    /// The transmissions as `1>2 Request` or `1>* Search`, without beacons and routing messages.
    pub fn story(&self) -> Vec<String> {
        let is_carried = |flight: &&Flight| matches!(flight.decoded(), Decoded::Carried(..));
        let describe = |flight: &Flight| {
            let to = flight.to.map_or("*".to_owned(), |to| to.to_string());
            format!("{}>{to} {}", flight.from, flight.name)
        };
        self.flights.iter().filter(is_carried).map(describe).collect()
    }

    /// The transmissions with this [`Flight::name`].
    pub fn flights_named(&self, name: &str) -> Vec<&Flight> {
        self.flights.iter().filter(|flight| flight.name == name).collect()
    }

    /// Only static routing uses this.
    fn notify_outages(&mut self) {
        let nodes = 0..self.nodes.len() as u32;
        let is_lost = |node: &NodeId| !self.nodes[node.index()].can_hear();
        let lost: Arc<[NodeId]> = nodes.clone().map(NodeId).filter(is_lost).collect();
        nodes.for_each(|node| self.dispatch(node, Input::Unreachable(lost.clone())));
    }

    fn step(&mut self, end: Time) -> bool {
        let arrival = self.in_flight.first_key_value().map_or(Time::NEVER, |((at, _), _)| *at);
        let (wake, waking) = self.nodes.iter().zip(0..).map(|(s, id)| (s.wake, id)).min().unwrap();
        let next = arrival.min(wake);
        if next == Time::NEVER || next > end {
            return false;
        }
        self.now = self.now.max(next);
        let (node, input) = if arrival <= wake {
            self.in_flight.pop_first().unwrap().1
        } else {
            (waking, Input::Wake)
        };
        self.dispatch(node, input);
        true
    }

    fn dispatch(&mut self, node: u32, input: Input) {
        let test_node = &mut self.nodes[node as usize];
        if !test_node.alive {
            return;
        }
        let battery = Energy::from_joules(FULL_BATTERY_J * test_node.level);
        let mut actions = Vec::new();
        test_node.wake =
            test_node.mote.react(Stimulus { at: self.now, battery, input }, &mut actions);
        for action in actions {
            match action {
                Action::Send(frame) => self.transmit(node, frame),
                Action::Inspected(..) | Action::CacheMeasured(_) | Action::Mac(_) => {}
                Action::Backhaul { to, payload } => {
                    self.serial += 1;
                    let input = Input::Backhaul { from: NodeId(node), payload };
                    self.in_flight.insert((self.now + AIRTIME, self.serial), (to.0, input));
                }
                Action::Abort(cause) => panic!("{cause}"),
                Action::Aggregate(bytes) => self.aggregated_bytes += u64::from(bytes),
                Action::Record(record) => {
                    if let Record::Duty(duty) = record {
                        self.nodes[node as usize].duty = duty;
                    }
                    self.records.push((self.now, node, record));
                }
            }
        }
    }

    fn transmit(&mut self, from: u32, frame: Frame) {
        let (to, decoder) = (frame.to.map(|to| to.0), self.decoder);
        let name = decoder.0(&frame).name::<P::Message>();
        let flight = Flight { at: self.now, from, to, name, frame: frame.clone(), decoder };
        let lost = (self.lose)(&flight);
        self.flights.push(flight);
        let linked =
            |other: u32| self.links.contains(&(from, other)) || self.links.contains(&(other, from));
        let quality = |to: u32| if self.weak_links.contains(&(from, to)) { 10 } else { 100 };
        let heard = |to| Input::Received {
            from: NodeId(from),
            frame: frame.clone(),
            quality: quality(to),
            strength: None,
        };
        let mut inputs: Vec<(u32, Input)> = (0..self.nodes.len() as u32)
            .filter(|&node| to.is_none_or(|to| to == node) && linked(node))
            .filter(|&node| self.nodes[node as usize].can_hear())
            .map(|node| (node, heard(node)))
            .collect();
        if let Some(to) = frame.to {
            let acknowledged = !inputs.is_empty();
            let report = Input::Report { to, attempts: 1, acknowledged };
            inputs.extend(self.gives_reports.then_some((from, report)));
            inputs.extend((!acknowledged).then_some((from, Input::Undelivered(frame))));
        }
        for input in inputs.into_iter().filter(|_| !lost) {
            self.serial += 1;
            self.in_flight.insert((self.now + AIRTIME, self.serial), input);
        }
    }
}
