//! Counts the requests that can reach no source, and those that a reachable copy could answer.

use std::collections::BTreeMap;

use motecache_mote::machine::{Failure, Input, Query, Record};
use motecache_mote::{NodeId, RequestId, Span, Time};

use super::connectivity::Components;
use super::network::Network;
use crate::CutOff;

/// The time that a protocol is given to detect a fault.
const GRACE_PERIOD: Span = Span::from_secs(10);
/// In a larger component only a sample of the requests is inspected, which bounds the cost.
const NODES_PER_REQUEST: usize = 200;

#[derive(Debug, Default)]
pub(super) struct CutOffObserver {
    pub counts: CutOff,
    /// Queries of nodes' caches that the event loop has yet to deliver.
    pub inspections: Vec<(NodeId, Input)>,
    /// When the grace period after the latest outage ends; `None` before the first outage.
    grace_end: Option<Time>,
    components: Components,
    seen: u64,
    /// The number of each open request's inspection.
    open: BTreeMap<(NodeId, RequestId), u64>,
    /// Whether each inspection has found a copy.
    found: BTreeMap<u64, bool>,
}

impl CutOffObserver {
    pub fn on_outage(&mut self, now: Time) {
        self.grace_end = Some(now + GRACE_PERIOD);
        self.components.invalidate();
    }

    pub fn on_inspected(&mut self, number: u64, has_copy: bool) {
        self.found.entry(number).and_modify(|found| *found |= has_copy);
    }

    pub fn on_record(
        &mut self,
        network: &Network,
        warmup_end: Time,
        at: Time,
        node: NodeId,
        record: &Record,
    ) {
        let Some(grace_end) = self.grace_end else { return };
        match *record {
            Record::Issued(request, Query::Item(item)) if at >= grace_end.max(warmup_end) => {
                let links = network.plan.field().links();
                if self.components.reaches_source(at, network, links, node, item) {
                    return;
                }
                let component = self.components.component_of(node);
                self.seen += 1;
                if self.seen.is_multiple_of(component.len().div_ceil(NODES_PER_REQUEST) as u64) {
                    let number = self.seen;
                    self.open.insert((node, request), number);
                    self.found.insert(number, false);
                    let inspect = |id| (id, Input::Inspect(item, number));
                    self.inspections.extend(component.into_iter().map(inspect));
                }
            }
            Record::Completed(request, _) => self.end((node, request), None),
            Record::Failed(request, cause) => self.end((node, request), Some(cause)),
            _ => {}
        }
    }

    fn end(&mut self, request: (NodeId, RequestId), failure: Option<Failure>) {
        let found = self.open.remove(&request).and_then(|number| self.found.remove(&number));
        if let (Some(found), None | Some(Failure::TimedOut | Failure::Overloaded)) =
            (found, failure)
        {
            self.counts.requests += 1;
            self.counts.with_copy += u64::from(found || failure.is_none());
            self.counts.answered += u64::from(failure.is_none());
        }
    }
}
