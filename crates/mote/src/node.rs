//! The state of a node, apart from its protocol.

use std::collections::BTreeMap;

use crate::content::{Content, Header};
use crate::machine::{Action, Record};
use crate::renewal::Renewals;
use crate::requests::Requests;
use crate::stack::Stack;
use crate::{
    Application, Duty, Energy, LinkCosts, Message, NodeId, NodeInfo, RequestId, Setup, Span,
    Stream, Time,
};

pub(crate) struct Node {
    pub info: NodeInfo,
    pub stack: Stack,
    pub application: Box<dyn Application>,
    pub requests: Requests,
    pub renewals: Renewals,
    pub item_ttl: Span,
    pub costs: LinkCosts,
    pub random: Stream,
    pub battery: Energy,
    pub duty: Duty,
    /// When the workload is next due. Cached, as it is read after every input and seldom changes.
    pub next_task: Time,
    pub events: BTreeMap<&'static str, u64>,
}

impl Node {
    pub fn new(setup: &Setup, stack: Stack, application: Box<dyn Application>) -> Self {
        let info = setup.node.clone();
        Self {
            stack,
            application,
            requests: Requests::new(info.request_timeout, info.request_attempts),
            renewals: Renewals::new(info.id, info.request_timeout),
            item_ttl: setup.stack.item_ttl,
            costs: LinkCosts::new(setup),
            random: Stream::new(setup.seed, "protocol", info.id.0.into()),
            battery: info.full_battery,
            duty: Duty::None,
            next_task: Time::NEVER,
            events: BTreeMap::new(),
            info,
        }
    }

    /// Reboots onto `stack`. Only the application keeps its state.
    pub fn reset(&mut self, setup: &Setup, stack: Stack) {
        let application = std::mem::replace(&mut self.application, Box::new(Placeholder));
        *self = Self::new(setup, stack, application);
        let now = self.now();
        if let Some(workload) = self.application.workload() {
            workload.boot(now);
            self.next_task = workload.next_due();
        }
    }

    pub fn now(&self) -> Time {
        self.stack.link.now
    }

    pub fn battery_level(&self) -> f32 {
        (self.battery.as_joules() / self.info.full_battery.as_joules()).min(1.0) as f32
    }

    pub fn count(&mut self, event: &'static str) {
        *self.events.entry(event).or_default() += 1;
    }

    pub fn record(&mut self, record: Record) {
        self.stack.link.actions.push(Action::Record(record));
    }

    /// Encodes `message` on behalf of `requester`, with the notice of any expired copy.
    pub fn encode<M: Message>(&self, requester: NodeId, message: &M) -> Content {
        let wanted = message.asks_for().filter(|_| self.info.renews);
        let notice = wanted.map(|item| self.renewals.header(requester, item, self.now()));
        Content::with_header(notice.unwrap_or(Header::Nothing), message)
    }

    /// Closes `request` with the record of how it ended.
    pub fn end(&mut self, request: RequestId, record: Record) {
        self.requests.close(request);
        self.record(record);
        let now = self.now();
        if request < RequestId::FIRST_MANUAL
            && let Some(workload) = self.application.workload()
        {
            workload.request_ended(now);
            self.next_task = workload.next_due();
        }
    }
}

/// A placeholder while the application is moved.
struct Placeholder;

impl Application for Placeholder {
    fn is_genuine(&self, _: &crate::Item) -> bool {
        false
    }
}
