//! The state of a node, apart from its protocol.

use std::collections::BTreeMap;

use crate::content::{Content, Header, Metadata};
use crate::download::Download;
use crate::machine::{Action, Failure, Record, Response};
use crate::renewal::Renewals;
use crate::reports::Reporter;
use crate::requests::Requests;
use crate::stack::{Stack, StackConfig};
use crate::{
    Application, Duty, Energy, Item, ItemId, LinkCosts, Message, NodeId, NodeInfo, RequestId, Span,
    Stream, Time, Workload, WorkloadKind,
};

pub(crate) struct Node {
    pub info: NodeInfo,
    pub stack: Stack,
    pub application: Box<dyn Application>,
    /// In a dissemination, it replaces the application's workload.
    pub download: Option<Box<Download>>,
    pub reporter: Option<Reporter>,
    pub requests: Requests,
    pub renewals: Renewals,
    pub item_ttl: Span,
    pub costs: LinkCosts,
    pub random: Stream,
    pub battery: Energy,
    pub duty: Duty,
    /// When a task or a report is next due. Cached, as it is read after every input.
    pub next_task: Time,
    pub events: BTreeMap<&'static str, u64>,
}

impl Node {
    pub fn new(config: &StackConfig, now: Time, application: Box<dyn Application>) -> Self {
        let setup = &config.setup;
        let info = setup.node.clone();
        Self {
            stack: Stack::new(config, now),
            application,
            download: None,
            reporter: info.reports.map(|schedule| Reporter::new(schedule, now)),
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

    /// Only the application and the flash keep their state.
    pub fn reboot(&mut self, config: &StackConfig, now: Time) {
        let application = std::mem::replace(&mut self.application, Box::new(Placeholder));
        *self = Self { download: self.download.take(), ..Self::new(config, now, application) };
        self.with_workload(|workload| workload.boot(now));
    }

    /// Calls `change` on the workload, if there is one, and updates [`Node::next_task`].
    pub fn with_workload(&mut self, change: impl FnOnce(&mut dyn Workload)) {
        let next_task = self.workload().map_or(Time::NEVER, |workload| {
            change(workload);
            workload.next_due()
        });
        self.next_task =
            next_task.min(self.reporter.as_ref().map_or(Time::NEVER, Reporter::next_due));
    }

    pub fn workload(&mut self) -> Option<&mut dyn Workload> {
        match &mut self.download {
            Some(download) => Some(download.as_mut()),
            None => self.application.workload(),
        }
    }

    /// The node to ask for `item` now.
    pub fn source_of(&self, item: ItemId) -> NodeId {
        let assigned = self.info.sources.of(item);
        match self.info.workload {
            _ if self.info.object.is_some() => self.stack.gateway(),
            WorkloadKind::Pull => self.stack.data_center(assigned),
            _ => assigned,
        }
    }

    /// Writes an intact block of the disseminated object to flash.
    pub fn store_block(&mut self, block: &Item) {
        if self.download.as_mut().is_some_and(|download| download.store(block)) {
            self.record(Record::ObjectComplete);
            self.with_workload(|_| {});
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

    /// The holder of an expired copy and the content for it, if metadata is enough to renew `item`
    /// for the requester `to`.
    pub fn renewal(
        &mut self,
        to: NodeId,
        message: &impl Message,
        item: &Item,
    ) -> Option<(NodeId, Content)> {
        let holder = self.renewals.take_holder(to, item, self.now())?;
        Some((holder, Content::with_header(Header::Renewal(Metadata::of(item), to), message)))
    }

    /// Closes `request`, and records its outcome.
    pub fn end(&mut self, request: RequestId, outcome: Result<Response, Failure>) {
        self.requests.close(request);
        self.record(match outcome {
            Ok(response) => Record::Completed(request, response),
            Err(failure) => Record::Failed(request, failure),
        });
        if request < RequestId::FIRST_MANUAL {
            let now = self.now();
            self.with_workload(|workload| workload.request_ended(now));
        }
    }
}

/// A placeholder while the application is moved.
struct Placeholder;

impl Application for Placeholder {
    fn is_genuine(&self, _: &Item) -> bool {
        false
    }
}
