//! How long each radio is on, and what each of its states has cost.
//!
//! A node's idle listening is averaged as a duty cycle, and charged as idling. Only the time that
//! frames add to it, or replace in it, is counted frame by frame.

use std::fmt;

use motecache_mote::{Energy, NodeId, Span, Time};
use serde::Serialize;

use crate::energy::Powers;
use crate::{MacKind, RadioSettings};

/// What a node is doing, as far as that decides its current.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum State {
    /// The radio sends.
    Transmit,
    /// The radio receives a frame.
    Receive,
    /// The radio is on and waits.
    Listen,
    /// The radio is off.
    Sleep,
    /// The processor is active, in addition to any radio state.
    Processor,
}

impl State {
    /// Every state.
    pub const ALL: [Self; 5] =
        [Self::Transmit, Self::Receive, Self::Listen, Self::Sleep, Self::Processor];
}

/// Writes its name in results and metrics.
impl fmt::Display for State {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.serialize(f)
    }
}

#[derive(Debug, Clone, Copy, Default)]
struct RadioTime {
    /// Radio-on time that frames added.
    added: Span,
    /// Scheduled listening that frames replaced.
    skipped: Span,
    /// Time before this is counted, so that frames that overlap count once.
    counted_until: Time,
}

/// The cost of a period of radio time.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Price {
    pub radio: Energy,
    pub processor: Energy,
    /// What the node would have spent on idling meanwhile.
    pub idling: Energy,
}

#[derive(Debug)]
pub(crate) struct Meter {
    powers: Powers,
    /// The share of time that an idle radio is on; `None` for one that never sleeps.
    duty_cycle: Option<f64>,
    counts_time: bool,
    /// Empty on `ideal`, where a radio handles many frames at once and is charged for each in full.
    times: Vec<RadioTime>,
    /// All nodes' picojoules by [`State`], less their idling.
    spent: [u128; State::ALL.len()],
}

impl Meter {
    pub fn new(powers: Powers, radio: &RadioSettings, nodes: usize) -> Self {
        let times = vec![RadioTime::default(); if radio.mac != MacKind::Ideal { nodes } else { 0 }];
        let duty_cycle = radio.duty_cycle();
        let counts_time = duty_cycle.is_some() || powers != Powers::default();
        Self { powers, duty_cycle, counts_time, times, spent: Default::default() }
    }

    /// Whether a frame's duration changes any figure.
    #[inline]
    pub fn counts_time(&self) -> bool {
        self.counts_time
    }

    /// The idle power. A duty-cycled radio also needs the processor for each wake-up.
    pub fn idle_mw(&self) -> f64 {
        let Powers { listen_mw, sleep_mw, .. } = self.powers;
        self.duty_cycle.map_or(listen_mw, |duty| duty * self.wake_up_mw() + (1.0 - duty) * sleep_mw)
    }

    /// Counts the radio of `node` as being in `state` from one time to another.
    #[inline]
    pub fn count(&mut self, node: NodeId, state: State, from: Time, to: Time) -> Price {
        let Powers { transmit_mw, receive_mw, listen_mw, sleep_mw, processor_mw } = self.powers;
        let idle_mw = if self.duty_cycle.is_some() { sleep_mw } else { listen_mw };
        let mut span = to - from;
        if let Some(time) = self.times.get_mut(node.index()) {
            span = to - from.max(time.counted_until);
            (time.added, time.counted_until) = (time.added + span, time.counted_until.max(to));
        }
        let radio_mw = match state {
            State::Transmit => transmit_mw,
            State::Receive => receive_mw,
            _ => listen_mw,
        };
        let [radio, processor, idling] = [radio_mw, processor_mw, idle_mw].map(|mw| cost(mw, span));
        Price { radio, processor, idling }
    }

    /// Removes a sleeping node's scheduled listening from `from` for `span`, unless frames have
    /// already replaced it. Returns what it would have cost.
    pub fn skip(&mut self, node: NodeId, from: Time, span: Span) -> Energy {
        let time = &mut self.times[node.index()];
        let span = if time.counted_until > from { Span::ZERO } else { span };
        time.skipped = time.skipped + span;
        cost(self.wake_up_mw() - self.powers.sleep_mw, span)
    }

    #[inline]
    pub fn record(&mut self, state: State, amount: Energy) {
        self.spent[state as usize] += u128::from(amount.as_picojoules());
    }

    /// How long the radio of `node` has been on, given that the node has been on for `time_on`.
    pub fn radio_on(&self, node: NodeId, time_on: Span) -> Span {
        let Some(duty) = self.duty_cycle else { return time_on };
        let RadioTime { added, skipped, .. } = self.times[node.index()];
        (time_on.scaled(duty) + added - skipped).min(time_on)
    }

    /// Joules by state, given that all nodes have spent `idle_j` on idling and slept for `asleep_s`.
    pub fn by_state(&self, idle_j: f64, asleep_s: f64) -> [(State, f64); State::ALL.len()] {
        let sleep_j = (self.powers.sleep_mw / 1e3 * asleep_s).min(idle_j);
        let processor_share = match self.duty_cycle {
            Some(_) if self.wake_up_mw() > 0.0 => self.powers.processor_mw / self.wake_up_mw(),
            _ => 0.0,
        };
        State::ALL.map(|state| {
            let idling = match state {
                State::Transmit | State::Receive => 0.0,
                State::Listen => (idle_j - sleep_j) * (1.0 - processor_share),
                State::Sleep => sleep_j,
                State::Processor => (idle_j - sleep_j) * processor_share,
            };
            (state, self.spent[state as usize] as f64 / 1e12 + idling)
        })
    }

    fn wake_up_mw(&self) -> f64 {
        self.powers.listen_mw + self.powers.processor_mw
    }
}

/// A milliwatt for a nanosecond is a picojoule. Signed numbers convert in fewer steps.
#[inline]
fn cost(milliwatts: f64, span: Span) -> Energy {
    let picojoules = (milliwatts * span.as_nanos() as i64 as f64 + 0.5) as i64;
    Energy::from_picojoules(picojoules.max(0) as u64)
}
