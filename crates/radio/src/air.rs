//! A signal's way to the nodes around its sender, and what each makes of it.
//!
//! This is what every medium access scheme sends through. It asks the channel, and adds what holds
//! on any channel: faults, half duplex, the cost in energy and the counting of drops.

use motecache_mote::{NodeId, Time};

use crate::audience::Audiences;
use crate::channel::{Arrival, Channel};
use crate::energy::ReceiveCost;
use crate::listener::Listener;
use crate::radios::{Radio, Radios};
use crate::signal::Signal;
use crate::timers::Timers;
use crate::{DropReason, Links, State};

#[derive(Debug)]
pub(crate) struct Air<C> {
    channel: C,
    /// The signals on the air, by their owner.
    signals: Vec<Option<Signal>>,
    audiences: Audiences,
    /// Each node's side of the partition; empty if there is none.
    sides: Vec<bool>,
    /// Links, by owner and receiver, that a partition gave back part-way through a signal.
    rejoined: Vec<(NodeId, NodeId)>,
    /// For the signal finished last: the link quality at a node, or why it got nothing.
    outcomes: Vec<(NodeId, Result<u8, DropReason>)>,
    receptions: Vec<(NodeId, u8)>,
    listeners: Vec<(NodeId, bool)>,
}

impl<C: Channel> Air<C> {
    pub fn new<L: Listener>(channel: C, links: &Links) -> Self {
        let (sides, rejoined, outcomes, receptions, listeners) = Default::default();
        let (signals, audiences) = (vec![None; links.node_count()], Audiences::new::<L>(links));
        Self { channel, signals, audiences, sides, rejoined, outcomes, receptions, listeners }
    }

    /// Puts `signal` on the air, unless paying for it empties the sender's battery. An owner has
    /// one signal at a time.
    pub fn start<L: Listener>(
        &mut self,
        radios: &mut Radios,
        mac: &mut L,
        signal: &Signal,
    ) -> bool {
        let Signal { from, start: now, .. } = *signal;
        if !radios.transmit(signal) {
            return false;
        }
        self.signals[signal.owner.index()] = Some(*signal);
        let (signal, sides) = (&{ *signal }, &self.sides[..]);
        // What a partition keeps from a node is counted, whether or not that listens.
        let attends = |node| mac.attends(node, signal) || !sides.is_empty();
        self.audiences.gather::<L>(&radios.links, signal, attends);
        self.channel.stop_receiving(signal);
        mac.sense_start(&mut radios.timers, now, from);
        for arrival in self.audiences.of::<L>(&radios.links, signal) {
            if connects(sides, arrival) {
                let is_listening = mac.listens(now, arrival.node, signal)
                    && (!C::SYNCHRONISES || radios.each[arrival.node.index()].sending_until <= now);
                if self.channel.begin(arrival, now, is_listening) {
                    mac.sense_start(&mut radios.timers, now, arrival.node);
                }
            }
        }
        true
    }

    /// Ends the signal of `owner` on time, and charges its receivers.
    pub fn finish<L: Listener>(
        &mut self,
        radios: &mut Radios,
        mac: &mut L,
        owner: NodeId,
    ) -> Signal {
        let signal = self.signals[owner.index()].take().expect("only a signal on the air ends");
        let price = radios.price_reception(&signal);
        let concerns_all = signal.to.is_none() || price.bystander.is_some();
        if concerns_all || !self.sides.is_empty() || !self.rejoined.is_empty() {
            self.leave_air::<L, false>(radios, mac, signal, concerns_all);
        } else {
            self.leave_air::<L, true>(radios, mac, signal, false);
        }
        self.forget::<L>(owner);
        if L::SLEEPS {
            mac.pay_for_listening(radios, &signal, &self.listeners);
        }
        self.charge_listeners::<L>(radios, &signal, price);
        signal
    }

    /// The nodes that the signal finished last was meant for and that got it, and the link quality
    /// that each reports.
    pub fn receptions(&self) -> &[(NodeId, u8)] {
        &self.receptions
    }

    /// Ends the signals that `node` is sending early, and returns them. Nobody receives them or
    /// pays for them.
    pub fn cut<L: Listener>(
        &mut self,
        radios: &mut Radios,
        mac: &mut L,
        now: Time,
        node: NodeId,
    ) -> Vec<Signal> {
        if radios.each[node.index()].sending_until < now {
            return Vec::new();
        }
        let take_own = |slot: &mut Option<Signal>| slot.take_if(|signal| signal.from == node);
        let cut: Vec<Signal> = self.signals.iter_mut().filter_map(take_own).collect();
        for signal in &cut {
            mac.sense_end(&mut radios.timers, now, node, false);
            for arrival in self.audiences.of::<L>(&radios.links, signal) {
                if connects(&self.sides, arrival) {
                    break_off(&mut self.channel, &mut radios.timers, mac, now, arrival);
                }
            }
            self.forget::<L>(signal.owner);
        }
        cut
    }

    /// Changes the sides. A signal on the air leaves the nodes that it no longer reaches, and comes
    /// to the others too late to be decoded.
    pub fn set_partition<L: Listener>(
        &mut self,
        radios: &mut Radios,
        mac: &mut L,
        now: Time,
        sides: Vec<bool>,
    ) {
        let before = std::mem::replace(&mut self.sides, sides);
        let on_air = self.signals.iter().flatten();
        let (joined, parted): (Vec<_>, Vec<_>) = on_air
            .flat_map(|signal| self.audiences.of::<L>(&radios.links, signal))
            .filter(|&arrival| connects(&before, arrival) != connects(&self.sides, arrival))
            .partition(|&arrival| connects(&self.sides, arrival));
        for arrival in parted {
            break_off(&mut self.channel, &mut radios.timers, mac, now, arrival);
        }
        for arrival in joined {
            mac.listens(now, arrival.node, arrival.signal);
            if self.channel.begin(arrival, now, false) {
                mac.sense_start(&mut radios.timers, now, arrival.node);
            }
            self.rejoined.push((arrival.signal.owner, arrival.node));
        }
    }

    /// Leaves in `outcomes` what the addressee made of `signal`, and if it `concerns_all` the others.
    /// Most signals are `PLAIN`: they concern one node, and no partition is in their way.
    fn leave_air<L: Listener, const PLAIN: bool>(
        &mut self,
        radios: &mut Radios,
        mac: &mut L,
        signal: Signal,
        concerns_all: bool,
    ) {
        let Radios { each, links, timers, .. } = radios;
        let (signal, each, now, collisions) = (&signal, &each[..], signal.end, mac.collisions());
        let mut at_addressee = None;
        self.outcomes.clear();
        self.listeners.clear();
        mac.sense_end(timers, now, signal.from, false);
        for arrival in self.audiences.of::<L>(links, signal) {
            let (node, connected) = (arrival.node, PLAIN || connects(&self.sides, arrival));
            let is_listening = connected && mac.listens(now, node, signal);
            let outcome = match (self.channel.is_audible(arrival), connected, is_listening) {
                (false, ..) => Err(DropReason::OutOfRange),
                (_, false, _) => Err(DropReason::Partitioned),
                (.., false) if each[node.index()].on_since <= signal.start => {
                    Err(DropReason::Asleep)
                }
                _ if !PLAIN && self.rejoined.contains(&(signal.owner, node)) => {
                    Err(DropReason::Partitioned)
                }
                _ => decode(&mut self.channel, &each[node.index()], arrival, collisions),
            };
            if L::SLEEPS && outcome.err().is_none_or(was_listening) {
                self.listeners.push((node, outcome.is_ok()));
            }
            // Neither a node out of earshot nor one that sleeps has missed a broadcast meant for it.
            let is_unconcerned =
                matches!(outcome, Err(DropReason::OutOfRange | DropReason::Asleep));
            if PLAIN {
                at_addressee = if signal.to == Some(node) {
                    Some((arrival.link, outcome))
                } else {
                    at_addressee
                };
            } else if signal.to == Some(node) || (concerns_all && !is_unconcerned) {
                self.outcomes.push((node, outcome.map(|()| self.channel.quality(arrival))));
            }
            if outcome.is_ok() {
                mac.decoded(node, signal);
            }
            if connected && self.channel.end(arrival, now) {
                mac.sense_end(timers, now, node, outcome.is_err_and(was_listening));
            } else if outcome.is_ok() {
                // A frame too weak to be sensed has still kept the node that decoded it busy.
                mac.sense_start(timers, now, node);
                mac.sense_end(timers, now, node, false);
            }
        }
        if let Some((link, outcome)) = at_addressee {
            let arrival = self.audiences.over(link, links, signal);
            self.outcomes.push((arrival.node, outcome.map(|()| self.channel.quality(arrival))));
        }
    }

    /// Sorts `outcomes` into receptions and drops, once the listeners have paid.
    fn charge_listeners<L: Listener>(
        &mut self,
        radios: &mut Radios,
        signal: &Signal,
        price: ReceiveCost,
    ) {
        let mut addressee_is_linked = signal.to.is_none();
        self.receptions.clear();
        for &(node, mut outcome) in &self.outcomes {
            let is_addressee = signal.is_for(node);
            if outcome.err().is_none_or(was_listening) {
                let Signal { start, end, traffic, .. } = *signal;
                if let Some(cost) = if is_addressee { price.addressee } else { price.bystander } {
                    radios.pay_for(end, node, traffic, State::Receive, cost);
                }
                if !L::SLEEPS {
                    radios.run(end, node, traffic, State::Receive, start..end);
                }
                if !radios.is_on(node) {
                    outcome = Err(DropReason::ReceiverOff);
                }
            }
            if is_addressee {
                addressee_is_linked = true;
                match outcome {
                    Ok(quality) => self.receptions.push((node, quality)),
                    Err(DropReason::Asleep) if L::STROBES => {}
                    Err(reason) => radios.counters.count_miss(signal, reason),
                }
            }
        }
        if !addressee_is_linked {
            radios.counters.count_miss(signal, DropReason::OutOfRange);
        }
    }

    #[inline]
    fn forget<L: Listener>(&mut self, owner: NodeId) {
        self.audiences.dismiss::<L>(owner);
        self.rejoined.retain(|&(other, _)| other != owner);
    }
}

#[inline(always)]
fn decode(
    channel: &mut impl Channel,
    receiver: &Radio,
    arrival: Arrival,
    collisions: bool,
) -> Result<(), DropReason> {
    let start = arrival.signal.start;
    if receiver.deaf_until > start || (collisions && receiver.sending_until > start) {
        return Err(why_missed(receiver, start, collisions));
    }
    channel.decode(arrival, collisions)
}

/// Takes a signal from a node before its end.
fn break_off(
    channel: &mut impl Channel,
    timers: &mut Timers,
    mac: &mut impl Listener,
    now: Time,
    arrival: Arrival,
) {
    mac.listens(now, arrival.node, arrival.signal);
    if channel.end(arrival, now) {
        mac.sense_end(timers, now, arrival.node, true);
    }
}

/// Whether sender and receiver are on the same side.
#[inline]
fn connects(sides: &[bool], arrival: Arrival) -> bool {
    sides.is_empty() || sides[arrival.signal.from.index()] == sides[arrival.node.index()]
}

/// For a receiver that has not been able to listen ever since `start`.
#[cold]
fn why_missed(receiver: &Radio, start: Time, collisions: bool) -> DropReason {
    if receiver.on_since > start {
        DropReason::ReceiverOff
    } else if collisions && receiver.sending_until > start {
        DropReason::HalfDuplex
    } else {
        DropReason::Jammed
    }
}

/// Whether a receiver that failed for `reason` had its receiver running on the frame.
#[inline]
fn was_listening(reason: DropReason) -> bool {
    matches!(reason, DropReason::Collision | DropReason::Loss | DropReason::Jammed)
}
