//! The periodic reports that a sensor sends to its gateway, beside any protocol.

use serde::{Deserialize, Serialize};

use crate::content::{Content, Header, Metadata};
use crate::machine::Record;
use crate::node::Node;
use crate::stack::Delivery;
use crate::{Body, Item, ItemId, Span, Time, Traffic};

/// When a sensor reports, and what.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub struct ReportSchedule {
    /// When the report with sequence number 0 is due.
    pub first: Time,
    /// The time between two reports.
    pub period: Span,
    /// The size of a reading.
    pub bytes: u32,
    /// The item that a report carries, where other nodes can request the sensor's reading.
    pub item: Option<ItemId>,
}

impl ReportSchedule {
    /// When the report with this `sequence` number is due.
    pub fn time_of(&self, sequence: u32) -> Time {
        self.first + self.period * sequence.into()
    }

    /// The first report that is due at `now` or later.
    fn next_from(&self, now: Time) -> u32 {
        let elapsed = now.max(self.first) - self.first;
        elapsed.as_nanos().div_ceil(self.period.as_nanos()) as u32
    }
}

/// A sensor's position in its schedule.
pub(crate) struct Reporter {
    schedule: ReportSchedule,
    next: u32,
}

impl Reporter {
    /// Skips the reports that fell due while the node was off.
    pub fn new(schedule: ReportSchedule, now: Time) -> Self {
        Self { schedule, next: schedule.next_from(now) }
    }

    pub fn next_due(&self) -> Time {
        self.schedule.time_of(self.next)
    }
}

/// A report as a forwarding node or a gateway reads it.
pub(crate) struct Report {
    pub sequence: u32,
    pub reading: Option<Item>,
}

impl Report {
    /// `None` if `content` is a protocol's message.
    pub fn read(content: &Content) -> Option<Self> {
        if !content.is_report() {
            return None;
        }
        let (Header::Report { sequence, reading }, rest) = content.clone().split().ok()? else {
            return None;
        };
        let body =
            if rest.padding > 0 { Body::Size(rest.padding) } else { Body::Bytes(rest.bytes) };
        Some(Self { sequence, reading: reading.map(|metadata| metadata.with_body(body)) })
    }
}

impl Node {
    /// Sends the reports that are due. Only each hop acknowledges them, as with non-confirmable CoAP.
    pub fn send_due_reports(&mut self) {
        let now = self.now();
        while let Some(reporter) = self.reporter.as_mut().filter(|own| own.next_due() <= now) {
            let (sequence, ReportSchedule { bytes, item, .. }) = (reporter.next, reporter.schedule);
            reporter.next += 1;
            let reading = item.and_then(|item| self.application.own_item(item, now));
            let header = Header::Report { sequence, reading: reading.as_ref().map(Metadata::of) };
            let body = reading.map_or(Body::Size(bytes), |reading| reading.body);
            self.record(Record::ReportGenerated(sequence));
            let content = Content::with_body(&header, &body);
            self.stack.send(self.stack.gateway(), Traffic::Report, content, Delivery::Routed);
        }
    }
}
