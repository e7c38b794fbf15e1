//! The callbacks from the physical layer to a MAC.

use motecache_mote::{NodeId, Time};

use crate::radios::Radios;
use crate::signal::Signal;
use crate::timers::Timers;

/// The queries and notifications that a MAC gets as signals start and end. A MAC without carrier
/// sense keeps the default methods.
pub(crate) trait PhyListener {
    /// Whether radios are off unless [`PhyListener::listens`] says otherwise.
    const SLEEPS: bool = false;
    /// Whether a frame is repeated until its receivers wake, so that most copies find them asleep.
    const STROBES: bool = false;
    /// Whether a schedule shows in advance that a signal cannot affect most nodes in range.
    const SCHEDULED: bool = false;

    /// Under a schedule, whether `signal` can affect `node`. Called as the signal starts, after
    /// which unaffected nodes are skipped.
    fn is_affected(&mut self, _node: NodeId, _signal: &Signal) -> bool {
        true
    }

    /// Whether overlap and half duplex destroy frames.
    fn collisions(&self) -> bool {
        true
    }

    /// Whether the radio of `node` was on and tuned to `signal` when that began. Called whenever
    /// the signal starts or ends at the node, before the carrier changes.
    fn listens(&mut self, _now: Time, _node: NodeId, _signal: &Signal) -> bool {
        true
    }

    /// Where radios sleep, charges the time that they were on for a `signal` that has ended. Each
    /// of the `listeners` comes with whether it decoded the signal.
    fn charge_listening(
        &mut self,
        _: &mut Radios,
        _signal: &Signal,
        _listeners: &[(NodeId, bool)],
    ) {
    }

    /// `node` begins to sense a carrier, or to transmit. The two may overlap.
    fn sense_start(&mut self, _timers: &mut Timers, _now: Time, _node: NodeId) {}

    /// A carrier or transmission ends. It is `garbled` if the node could not decode the last frame.
    fn sense_end(&mut self, _timers: &mut Timers, _now: Time, _node: NodeId, _garbled: bool) {}

    /// `node` has decoded `signal`, whatever its destination. Called before the carrier ends.
    fn decoded(&mut self, _node: NodeId, _signal: &Signal) {}
}
