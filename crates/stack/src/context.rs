//! A protocol's only window on the world.

use std::collections::BTreeMap;

use motecache_units::{Energy, ItemId, NodeId, Span, Stream, Time};

use crate::machine::{Action, Answer, Discard, Question, Record};
use crate::requests::Requests;
use crate::stack::{Content, Stack};
use crate::timers::Timers;
use crate::{
    Application, Attribute, Duty, Hit, Item, Message, Neighbour, NodeInfo, Protocol, Reading,
    RequestId, Setup,
};

/// The parts of a node that lie around its protocol.
pub(crate) struct Surroundings<T> {
    pub node: NodeInfo,
    pub stack: Stack,
    pub timers: Timers<T>,
    pub requests: Requests,
    pub random: Stream,
    pub battery: Energy,
    pub duty: Duty,
    /// When the workload is next due. It is wanted after every stimulus, and seldom changes.
    pub next_task: Time,
    pub events: BTreeMap<&'static str, u64>,
}

impl<T: Ord + Clone> Surroundings<T> {
    pub fn new<P: Protocol>(setup: &Setup, now: Time) -> Self {
        let node = setup.node.clone();
        Self {
            stack: Stack::new(setup, P::BEACONS, P::WATCH, now),
            timers: Timers::new(),
            requests: Requests::new(node.request_timeout, node.request_attempts),
            random: Stream::new(setup.seed, "protocol", node.id.0.into()),
            battery: node.full_battery,
            duty: Duty::None,
            next_task: Time::NEVER,
            events: BTreeMap::new(),
            node,
        }
    }

    pub fn battery_level(&self) -> f32 {
        (self.battery.as_joules() / self.node.full_battery.as_joules()).min(1.0) as f32
    }
}

/// What a protocol can see and do while it handles one event.
pub struct Context<'a, P: Protocol> {
    pub(crate) around: &'a mut Surroundings<P::Timer>,
    pub(crate) application: &'a mut dyn Application,
}

impl<P: Protocol> Context<'_, P> {
    /// The time. All nodes' clocks agree.
    pub fn now(&self) -> Time {
        self.around.stack.now()
    }

    /// This node's address.
    pub fn id(&self) -> NodeId {
        self.around.node.id
    }

    /// What this node was told when it was deployed.
    pub fn node(&self) -> &NodeInfo {
        &self.around.node
    }

    /// What is left of the battery, from 0 to 1. Always 1 on mains power.
    pub fn battery_level(&self) -> f32 {
        self.around.battery_level()
    }

    /// This node's random stream for protocol decisions.
    pub fn random(&mut self) -> &mut Stream {
        &mut self.around.random
    }

    /// The neighbours found by beacons, by rising id. With two-hop beacons, only those that also
    /// hear this node.
    pub fn neighbours(&self) -> impl Iterator<Item = &Neighbour> {
        self.around.stack.neighbours().iter()
    }

    /// One of [`Context::neighbours`].
    pub fn neighbour(&self, id: NodeId) -> Option<&Neighbour> {
        self.around.stack.neighbours().get(id)
    }

    /// The length of the route to `node`, if one is known.
    pub fn hops_to(&self, node: NodeId) -> Option<u8> {
        self.around.stack.hops_to(node)
    }

    /// How long a frame of `bytes` takes over one hop of an idle channel. Scale waits by this,
    /// so that they suit any bit rate.
    pub fn hop_time(&self, bytes: u32) -> Span {
        self.around.stack.link().hop_time(bytes)
    }

    /// The node that `item` comes from.
    pub fn source_of(&self, item: ItemId) -> NodeId {
        self.around.node.sources.of(item)
    }

    /// A fresh copy of `item`, if this node is its source.
    pub fn own_item(&self, item: ItemId) -> Option<Item> {
        self.application.own_item(item, self.now())
    }

    /// When this node next produces a new version of one of its own items, and of which.
    pub fn next_production(&self) -> Option<(Time, ItemId)> {
        self.application.next_production(self.now())
    }

    /// Reads this node's sensor for `attribute`.
    pub fn sense(&self, attribute: Attribute) -> Option<f32> {
        self.application.sense(attribute, self.now())
    }

    /// Sends `message` to all in range, unacknowledged.
    pub fn broadcast(&mut self, message: &P::Message) {
        self.around.stack.broadcast(message.traffic(), &Content::new(message, None));
    }

    /// Sends `message` over one acknowledged hop, with no route. It arrives like a broadcast.
    /// Failure ends in [`Protocol::on_link_broken`].
    pub fn send_to_neighbour(&mut self, to: NodeId, message: &P::Message) {
        self.around.stack.send_to_neighbour(to, message.traffic(), &Content::new(message, None));
    }

    /// Sends `message` to any node, over as many hops as it takes. Each hop is acknowledged, but
    /// the message can still be lost.
    pub fn send(&mut self, to: NodeId, message: &P::Message) {
        self.around.stack.send(to, message.traffic(), Content::new(message, None), false);
    }

    /// Like [`Context::send`], with an item. Lost fragments are sent again.
    pub fn send_item(&mut self, to: NodeId, message: &P::Message, item: &Item) {
        self.around.stack.send(to, message.traffic(), Content::new(message, Some(item)), false);
    }

    /// Like [`Context::send`], but repeated until `to` confirms it, and handed over only once.
    /// Failure ends in [`Protocol::on_unreachable`].
    pub fn send_confirmed(&mut self, to: NodeId, message: &P::Message, item: Option<&Item>) {
        self.around.stack.send(to, message.traffic(), Content::new(message, item), true);
    }

    /// Like [`Context::send`] for a message of one frame, but in the name of `origin`, whose
    /// message reached this node: nodes on the way learn the route back to `origin`.
    pub fn relay(&mut self, origin: NodeId, to: NodeId, message: &P::Message) {
        self.around.stack.relay(origin, to, message.traffic(), Content::new(message, None));
    }

    /// Fires `timer` `after` so long, replacing an earlier setting.
    pub fn set_timer(&mut self, timer: P::Timer, after: Span) {
        // Never at this very instant, or a timer that renews itself would stop the clock.
        let at = self.now() + after.max(Span::from_nanos(1));
        self.around.timers.set(timer, at);
    }

    /// Unsets `timer`.
    pub fn cancel_timer(&mut self, timer: &P::Timer) {
        self.around.timers.cancel(timer);
    }

    /// When `timer` will fire, if it is set.
    pub fn timer_due(&self, timer: &P::Timer) -> Option<Time> {
        self.around.timers.due_at(timer)
    }

    /// Whether this node has an unanswered request for `item`.
    pub fn is_waiting_for(&self, item: ItemId) -> bool {
        self.around.requests.asking_for(item).is_some()
    }

    /// Answers this node's open requests for `item`, and says whether there were any.
    /// A copy that has expired or whose bytes are wrong answers nothing, and is asked for again.
    pub fn deliver(&mut self, item: &Item, hit: Hit, served_by: NodeId) -> bool {
        let Some(first) = self.around.requests.asking_for(item.id) else { return false };
        let now = self.now();
        let genuine = self.application.is_genuine(item);
        if !genuine || !item.is_valid(now) {
            if genuine {
                self.count("expired_on_arrival");
            } else {
                self.note(Record::Discarded(Discard::Corrupt));
            }
            self.around.requests.retry_now(first, now);
            return false;
        }
        let (version, bytes, expires) = (item.version, item.size(), item.expires);
        while let Some(request) = self.around.requests.asking_for(item.id) {
            self.complete(request, Answer::Item { version, bytes, expires, hit, served_by });
        }
        true
    }

    /// Answers a region query, and says whether it was still open.
    pub fn deliver_readings(&mut self, request: RequestId, readings: Vec<Reading>) -> bool {
        let open = matches!(self.around.requests.question(request), Some(Question::Region(_)));
        if open {
            self.complete(request, Answer::Region(readings));
        }
        open
    }

    /// Pays for aggregating `bytes` of readings.
    pub fn aggregate(&mut self, bytes: u32) {
        self.around.stack.act(Action::Aggregate(bytes));
    }

    /// Shows the experimenter which office this node holds. No other node learns of it.
    pub fn set_duty(&mut self, duty: Duty) {
        if std::mem::replace(&mut self.around.duty, duty) != duty {
            self.note(Record::Duty(duty));
        }
    }

    /// Counts an `event` for the results and the node's metrics.
    pub fn count(&mut self, event: &'static str) {
        *self.around.events.entry(event).or_default() += 1;
    }

    pub(crate) fn note(&mut self, record: Record) {
        self.around.stack.act(Action::Note(record));
    }

    /// Closes `request` with the record of how it ended.
    pub(crate) fn end(&mut self, request: RequestId, record: Record) {
        self.around.requests.close(request);
        self.note(record);
        let now = self.now();
        if request < RequestId::FIRST_MANUAL
            && let Some(workload) = self.application.workload()
        {
            workload.request_ended(now);
            self.around.next_task = workload.next_due();
        }
    }

    fn complete(&mut self, request: RequestId, answer: Answer) {
        self.end(request, Record::Completed(request, answer));
    }
}
