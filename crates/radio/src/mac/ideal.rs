//! Medium access without contention. Nothing is sensed, waited for or destroyed.

use motecache_units::{NodeId, Span, Time};

use super::MacCapabilities;
use super::exchange::{self, Access, Next};
use crate::RadioSettings;
use crate::air::Listener;
use crate::timers::{Edge, Timers};

#[derive(Debug)]
pub(super) struct Ideal;

pub(super) fn capabilities(radio: &RadioSettings) -> MacCapabilities {
    exchange::capabilities(radio, Span::ZERO, false)
}

impl Listener for Ideal {
    fn collisions(&self) -> bool {
        false
    }
}

impl Access for Ideal {
    fn turnaround(&self) -> Span {
        Span::ZERO
    }

    fn request(&mut self, timers: &mut Timers, now: Time, node: NodeId) {
        timers.set(node, now, Edge::Start);
    }

    fn attempt_ended(&mut self, timers: &mut Timers, now: Time, node: NodeId, next: Next) {
        match next {
            Next::Retry | Next::Frame => self.request(timers, now, node),
            Next::Nothing => timers.cancel(node),
        }
    }
}
