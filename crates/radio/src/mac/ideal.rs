//! A MAC without contention: no carrier sense, backoff or collisions.

use motecache_mote::{LinkCapabilities, NodeId, Span, Time};

use super::access::{self, Access, Attempt, Next};
use super::queue::Queue;
use crate::RadioSettings;
use crate::listener::PhyListener;
use crate::radios::Radios;
use crate::timers::{Edge, Timers};

#[derive(Debug)]
pub(super) struct Ideal;

pub(super) fn capabilities(radio: &RadioSettings) -> LinkCapabilities {
    access::capabilities(radio, Span::ZERO, Span::ZERO, false)
}

impl PhyListener for Ideal {
    fn collisions(&self) -> bool {
        false
    }
}

impl Access for Ideal {
    fn request(&mut self, timers: &mut Timers, now: Time, node: NodeId, _: &Queue) {
        timers.set(node, now, Edge::Start);
    }

    fn attempt_ended(&mut self, radios: &mut Radios, now: Time, node: NodeId, attempt: Attempt) {
        match attempt.next {
            Next::Retry | Next::Frame => self.request(&mut radios.timers, now, node, attempt.queue),
            Next::Nothing => radios.timers.cancel(node),
        }
    }
}
