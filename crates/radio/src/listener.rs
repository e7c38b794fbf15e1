//! What a medium access scheme is asked and told as signals come and go.

use motecache_mote::{NodeId, Time};

use crate::radios::Radios;
use crate::signal::Signal;
use crate::timers::Timers;

/// The ear of a medium access scheme. One that senses nothing keeps the empty methods.
pub(crate) trait Listener {
    /// Whether radios are off unless [`Listener::listens`] says otherwise.
    const SLEEPS: bool = false;
    /// Whether a frame is repeated until its receivers wake, so that most copies find them asleep.
    const STROBES: bool = false;
    /// Whether it knows beforehand that a signal means nothing to most of the nodes in reach.
    const SCHEDULED: bool = false;

    /// Under a schedule, whether `signal` could make any difference to `node`. It is asked as the
    /// signal begins, which then passes the other nodes by.
    fn attends(&mut self, _node: NodeId, _signal: &Signal) -> bool {
        true
    }

    /// Whether overlap and half duplex destroy frames.
    fn collisions(&self) -> bool {
        true
    }

    /// Whether the radio of `node` was on and tuned to `signal` when that began. It is asked whenever
    /// the signal comes to the node or leaves it, before any carrier does.
    fn listens(&mut self, _now: Time, _node: NodeId, _signal: &Signal) -> bool {
        true
    }

    /// Where radios sleep, charges the time that they were on for a `signal` that has ended. Each
    /// of the `listeners` comes with whether it decoded the signal.
    fn pay_for_listening(
        &mut self,
        _: &mut Radios,
        _signal: &Signal,
        _listeners: &[(NodeId, bool)],
    ) {
    }

    /// `node` begins to sense a carrier, or to transmit. The two may overlap.
    fn sense_start(&mut self, _timers: &mut Timers, _now: Time, _node: NodeId) {}

    /// One of those ends. It is `garbled` if the node could not make out the last frame.
    fn sense_end(&mut self, _timers: &mut Timers, _now: Time, _node: NodeId, _garbled: bool) {}

    /// `node` has decoded `signal`, whoever it was for. Comes before the carrier ends.
    fn decoded(&mut self, _node: NodeId, _signal: &Signal) {}
}
