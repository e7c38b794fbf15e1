//! Requests whose source is out of reach, and whether a copy within reach could have answered them.

use std::collections::BTreeMap;

use motecache_mote::machine::{Failure, Input, Question, Record, Stimulus};
use motecache_mote::{NodeId, RequestId, Span, Time};
use serde::{Deserialize, Serialize};

use crate::Simulation;
use crate::reach::Reach;

/// The time that a protocol is given to notice a fault.
const GRACE: Span = Span::from_secs(10);
/// Where a part has more nodes, only some requests are looked at, so that the cost stays flat.
const NODES_PER_REQUEST: usize = 200;

/// What became of requests that no chain of working links could carry to their source.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct CutOff {
    /// Those looked at.
    pub requests: u64,
    /// Those for which a valid copy lay in the asker's part of the field.
    pub with_copy: u64,
    /// Those that were answered.
    pub answered: u64,
}

#[derive(Debug, Default)]
pub(crate) struct CutOffWatch {
    pub counts: CutOff,
    /// When the grace after the latest fault or death ends; `None` before the first.
    settled: Option<Time>,
    reach: Reach,
    seen: u64,
    /// The number of each open request's inspection.
    open: BTreeMap<(NodeId, RequestId), u64>,
    /// Whether each has found a copy.
    found: BTreeMap<u64, bool>,
    pub inspections: Vec<(NodeId, Input)>,
}

impl CutOffWatch {
    pub fn note_outage(&mut self, now: Time) {
        self.settled = Some(now + GRACE);
        self.reach.note_outage();
    }

    pub fn inspected(&mut self, number: u64, has_copy: bool) {
        self.found.entry(number).and_modify(|found| *found |= has_copy);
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

impl Simulation {
    pub(crate) fn hand_out_inspections(&mut self, stimuli: &mut Vec<(NodeId, Stimulus)>) {
        for (node, input) in self.cut_off.inspections.drain(..) {
            if self.presence[node.index()].alive {
                let (at, battery) = (self.now, self.medium.battery(self.now, node));
                stimuli.push((node, Stimulus { at, battery, input }));
            }
        }
    }

    pub(crate) fn watch_cut_off(&mut self, at: Time, node: NodeId, record: &Record) {
        let Some(settled) = self.cut_off.settled else { return };
        match *record {
            Record::Issued(request, Question::Item(item))
                if at >= settled.max(self.tally.measured_from) =>
            {
                let source = self.plan.catalog().sources().of(item);
                let field = (self.plan.field().links(), &self.presence[..]);
                if self.cut_off.reach.joins(at, field, node, source) {
                    return;
                }
                let (part, watch) = (self.cut_off.reach.part_of(node), &mut self.cut_off);
                watch.seen += 1;
                if watch.seen.is_multiple_of(part.len().div_ceil(NODES_PER_REQUEST) as u64) {
                    let number = watch.seen;
                    watch.open.insert((node, request), number);
                    watch.found.insert(number, false);
                    let inspections = part.into_iter().map(|id| (id, Input::Inspect(item, number)));
                    watch.inspections.extend(inspections);
                }
            }
            Record::Completed(request, _) => self.cut_off.end((node, request), None),
            Record::Failed(request, cause) => self.cut_off.end((node, request), Some(cause)),
            _ => {}
        }
    }
}
