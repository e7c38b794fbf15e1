//! The medium as its owner sees it: frames and faults go in, events come out.

use motecache_mote::{Energy, Frame, NodeId, Span, Time};

use crate::mac::Mac;
use crate::radios::Radios;
use crate::{
    Account, Counters, DropReason, EnergySettings, Ledger, Links, RadioSettings, State, channel,
};

/// What the medium reports from [`Medium::step`].
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Event<'a> {
    /// A frame goes on the air.
    Transmitted {
        /// Its sender.
        from: NodeId,
        /// The frame.
        frame: &'a Frame,
        /// Counts from 1. The copies that low-power listening strobes share one.
        attempt: u32,
        /// The sender's number for the frame.
        sequence: u8,
        /// The 802.15.4 channel, on a scheme of that standard.
        channel: u8,
    },
    /// An enhanced beacon of TSCH goes on the air. No layer above sees it.
    Beacon {
        /// Its sender.
        from: NodeId,
        /// The 802.15.4 channel.
        channel: u8,
        /// The absolute slot number.
        slot: u64,
    },
    /// An acknowledgement goes on the air.
    Acknowledged {
        /// The node that received the frame.
        from: NodeId,
        /// The node that sent the frame.
        to: NodeId,
        /// That node's number for the frame.
        sequence: u8,
        /// The 802.15.4 channel, on a scheme of that standard.
        channel: u8,
    },
    /// A frame has reached a node that it was meant for, for the first time.
    Delivered {
        /// Its sender.
        from: NodeId,
        /// Its receiver.
        to: NodeId,
        /// The frame.
        frame: &'a Frame,
        /// The link quality that the receiver's radio reports, from 0 to 100.
        quality: u8,
    },
    /// A radio tells its node how a unicast frame has fared.
    Reported {
        /// Its sender.
        from: NodeId,
        /// Its receiver.
        to: NodeId,
        /// How many attempts were made.
        attempts: u32,
        /// Whether the last was acknowledged.
        acknowledged: bool,
    },
    /// A unicast frame was given up unacknowledged. It may have been delivered all the same.
    Undelivered {
        /// Its sender.
        from: NodeId,
        /// The frame.
        frame: &'a Frame,
    },
    /// A battery is empty, and its node has been silenced for good.
    Exhausted(NodeId),
}

/// The radio medium: a channel, medium access over it, and every node's battery.
///
/// No `now` passed in may be earlier than the last event or later than [`Medium::next_time`].
/// Events due together run in this order: empty batteries, ends of frames and of waits for an
/// acknowledgement, starts of frames; and within each by the node whose frame it is. A fault may
/// strike in the middle of a frame.
#[derive(Debug)]
pub struct Medium {
    mac: Box<dyn Mac>,
    radios: Radios,
}

impl Medium {
    /// A quiet medium with every node switched on. `mains` marks the nodes that never run out.
    ///
    /// # Panics
    /// If the settings are invalid, or `mains` does not have one entry for each node.
    pub fn new(
        radio: &RadioSettings,
        energy: &EnergySettings,
        links: Links,
        mains: &[bool],
        seed: u64,
    ) -> Self {
        let nodes = links.node_count();
        assert_eq!(mains.len(), nodes, "`mains` needs one entry for each node");
        assert_eq!(radio.validate().and(energy.validate()), Ok(()));
        let mut mac = channel::with_mac(radio, &links, seed);
        let mut radios = Radios::new(energy, radio, links, mains);
        (0..nodes as u32).for_each(|node| mac.switched_on(&mut radios, Time::ZERO, NodeId(node)));
        Self { mac, radios }
    }

    /// Queues `frame` at node `from`. One that cannot be queued is dropped and counted.
    pub fn send(&mut self, now: Time, from: NodeId, frame: Frame) {
        debug_assert!(now <= self.next_time(), "an earlier event has not been run");
        self.radios.counters.offered_by_traffic[frame.traffic.index()] += 1;
        if self.is_on(from) {
            self.mac.send(&mut self.radios, now, from, frame);
        } else {
            self.radios.counters.count_drops(DropReason::NodeOff, 1);
        }
    }

    /// When [`Medium::step`] should next be called; [`Time::NEVER`] if nothing is pending.
    #[inline]
    pub fn next_time(&self) -> Time {
        let Radios { exhausted, timers, batteries, .. } = &self.radios;
        match exhausted.front() {
            Some(&(time, _)) => time,
            None => timers.next_time().min(batteries.deaths().next_time()),
        }
    }

    /// Runs the earliest internal event, which may give `sink` any number of [`Event`]s.
    pub fn step(&mut self, sink: &mut impl FnMut(Time, Event<'_>)) {
        if self.radios.exhausted.is_empty() && self.next_time() < Time::NEVER {
            let radios = &mut self.radios;
            match (radios.batteries.deaths().first(), radios.timers.first()) {
                (Some((now, node)), _) if now <= radios.timers.next_time() => {
                    if radios.batteries.has_run_out(now, node) {
                        radios.exhaust(now, node);
                    }
                    self.tell_mac(now);
                }
                (_, Some((now, node))) => {
                    self.mac.handle_timeout(radios, now, node, sink);
                    self.tell_mac(now);
                }
                _ => {}
            }
        }
        while let Some((now, node)) = self.radios.exhausted.pop_front() {
            sink(now, Event::Exhausted(node));
        }
    }

    /// Charges `node`, if it is on, for merging `bytes` of readings.
    pub fn aggregate(&mut self, now: Time, node: NodeId, bytes: u32) {
        if self.is_on(node) {
            self.radios.aggregate(now, node, u64::from(bytes) * 8);
            self.tell_mac(now);
        }
    }

    /// Takes `node` off the air. Its queue is dropped and counted, and its battery is kept.
    pub fn switch_off(&mut self, now: Time, node: NodeId) {
        if self.battery(now, node) == Energy::ZERO {
            self.radios.exhaust(now, node);
        } else {
            self.radios.switch_off(now, node);
        }
        self.tell_mac(now);
    }

    /// Puts `node` back on the air, unless its battery is empty.
    pub fn switch_on(&mut self, now: Time, node: NodeId) {
        if self.radios.switch_on(now, node) {
            self.mac.switched_on(&mut self.radios, now, node);
        }
    }

    /// Takes up to `amount` from the battery of `node`, on or off. Mains power cannot be drained.
    pub fn drain(&mut self, now: Time, node: NodeId, amount: Energy) {
        if self.battery(now, node) != Energy::MAINS {
            self.radios.pay(now, node, Account::Drained, amount, Energy::ZERO);
            self.tell_mac(now);
        }
    }

    /// Starts or ends one jam at `node`, which receives nothing until all have ended.
    pub fn set_jammed(&mut self, now: Time, node: NodeId, jammed: bool) {
        self.radios.set_jammed(now, node, jammed);
    }

    /// Gives each node a side, or with `None` ends the partition. Nodes on different sides neither
    /// hear nor disturb each other.
    ///
    /// # Panics
    /// If `sides` does not have one entry for each node.
    pub fn set_partition(&mut self, now: Time, sides: Option<Vec<bool>>) {
        if let Some(sides) = &sides {
            assert_eq!(
                sides.len(),
                self.radios.each.len(),
                "a partition needs a side for each node"
            );
        }
        self.mac.set_partition(&mut self.radios, now, sides.unwrap_or_default());
    }

    /// The charge that `node` has left; [`Energy::MAINS`] on mains power.
    #[inline]
    pub fn battery(&self, now: Time, node: NodeId) -> Energy {
        self.radios.batteries.left(now, node)
    }

    /// Whether `node` is neither switched off nor exhausted.
    #[inline]
    pub fn is_on(&self, node: NodeId) -> bool {
        self.radios.is_on(node)
    }

    /// The links that the medium was built with.
    pub fn links(&self) -> &Links {
        &self.radios.links
    }

    /// The energy spent up to `now`. Looking does not change the run.
    pub fn ledger(&mut self, now: Time) -> &Ledger {
        self.radios.batteries.ledger(now)
    }

    /// What `node` has spent up to `now`, less what faults have drained.
    #[inline]
    pub fn consumed(&self, now: Time, node: NodeId) -> Energy {
        self.radios.batteries.consumed(now, node)
    }

    /// How long `node` has been switched on.
    pub fn time_on(&self, now: Time, node: NodeId) -> Span {
        self.radios.batteries.time_on(now, node)
    }

    /// How much of that time its radio was on.
    pub fn radio_on(&self, now: Time, node: NodeId) -> Span {
        self.radios.meter.radio_on(node, self.time_on(now, node))
    }

    /// The joules that all nodes have spent in each state. What faults drained is in none.
    pub fn energy_by_state(&mut self, now: Time) -> [(State, f64); State::ALL.len()] {
        let nodes = (0..self.radios.each.len() as u32).map(NodeId);
        let asleep = |node| (self.time_on(now, node) - self.radio_on(now, node)).as_secs_f64();
        let asleep_s = nodes.clone().map(asleep).sum();
        let ledger = self.ledger(now);
        let idle_j = nodes.map(|node| ledger.spent_on(node, Account::Idle).as_joules()).sum();
        self.radios.meter.by_state(idle_j, asleep_s)
    }

    /// The frames counted so far.
    pub fn counters(&self) -> &Counters {
        &self.radios.counters
    }

    /// Tells medium access of the nodes that have just gone off.
    #[inline]
    fn tell_mac(&mut self, now: Time) {
        while let Some(node) = self.radios.gone_off.pop_front() {
            self.mac.switched_off(&mut self.radios, now, node);
        }
    }
}
