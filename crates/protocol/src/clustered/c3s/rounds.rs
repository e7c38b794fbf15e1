//! Rounds of data collection (section I): each sensor sends a reading to its head, which
//! aggregates them into one packet for the sink.
//!
//! The paper never says what is measured, and no query reads it, so a reading has only a size.

use std::collections::{BTreeMap, BTreeSet};
use std::ops::Range;

use motecache_mote::{NodeId, Role, Span, Time};

use super::{C3s, Cx, Message, Settings, Timer};

/// The phases of a round in which sensors, and then heads, send at a random time.
const SENSING: Range<f64> = 0.0..0.5;
const FORWARDING: Range<f64> = 0.6..0.9;
/// By default a round lasts the longer of this and `HOP_TIMES_PER_NODE` hop times per node.
const MIN_DEFAULT_ROUND: Span = Span::from_secs(60);
const HOP_TIMES_PER_NODE: u64 = 20;

pub(super) struct Rounds {
    sink: NodeId,
    first: Time,
    length: Span,
    /// The sensors whose readings wait here to be aggregated.
    gathered: BTreeSet<NodeId>,
    /// At the sink: the last round that each head has reported.
    reported: BTreeMap<NodeId, u32>,
}

impl Rounds {
    /// `None` where there are no rounds.
    pub fn start(cx: &mut Cx, settings: &Settings) -> Option<Self> {
        let node = cx.node();
        let sink = node.sink.filter(|_| settings.has_rounds(node.workload))?;
        let length = match settings.round_s {
            Some(round_s) => Span::from_secs_f64(round_s),
            None => {
                let hops = HOP_TIMES_PER_NODE * u64::from(node.nodes);
                (cx.hop_time(settings.reading_bytes) * hops).max(MIN_DEFAULT_ROUND)
            }
        };
        let (gathered, reported) = Default::default();
        let rounds = Self { sink, first: node.workload_start, length, gathered, reported };
        if node.role == Role::Sensor {
            let next = if cx.now() <= rounds.first { 0 } else { rounds.number(cx.now()) + 1 };
            rounds.schedule(cx, Timer::Sense, next, SENSING);
        }
        Some(rounds)
    }

    fn number(&self, now: Time) -> u64 {
        (now - self.first).as_nanos() / self.length.as_nanos()
    }

    fn schedule(&self, cx: &mut Cx, timer: Timer, round: u64, part: Range<f64>) {
        let within = self.length.scaled(cx.random().between(part.start, part.end));
        cx.set_timer(timer, self.first + self.length * round + within - cx.now());
    }

    /// A node that receives a reading forwards it, even if it has stepped down by then.
    fn gather(&mut self, cx: &mut Cx, sensor: NodeId) {
        if self.gathered.is_empty() {
            // A reading that arrives after the forwarding phase has begun goes with the next round.
            let round = self.number(cx.now() + self.length.scaled(1.0 - FORWARDING.start));
            self.schedule(cx, Timer::Aggregate, round, FORWARDING);
        }
        if sensor.0 < cx.node().nodes {
            self.gathered.insert(sensor);
        }
    }
}

impl C3s {
    /// A sensor with no head sends its reading to the sink itself.
    pub(super) fn sense(&mut self, cx: &mut Cx) {
        let Some(rounds) = &mut self.rounds else { return };
        cx.count("readings_taken");
        rounds.schedule(cx, Timer::Sense, rounds.number(cx.now()) + 1, SENSING);
        match self.cluster.head().filter(|&head| head != cx.id()) {
            Some(head) => cx.send(head, &Message::Reading(self.payload())),
            None => rounds.gather(cx, cx.id()),
        }
    }

    pub(super) fn handle_reading(&mut self, cx: &mut Cx, member: NodeId) {
        if let Some(rounds) = &mut self.rounds {
            rounds.gather(cx, member);
            // A member that has missed a change of head learns of it here.
            self.cluster.check_is_head(cx, member);
        }
    }

    pub(super) fn send_aggregate(&mut self, cx: &mut Cx) {
        let data = self.payload();
        let Some(rounds) = &mut self.rounds else { return };
        let readings = std::mem::take(&mut rounds.gathered).len() as u32;
        cx.aggregate(readings.saturating_mul(self.settings.reading_bytes));
        cx.count("aggregates_sent");
        let round = rounds.number(cx.now()) as u32;
        cx.send(rounds.sink, &Message::Aggregate { round, readings, data });
    }

    pub(super) fn handle_aggregate(
        &mut self,
        cx: &mut Cx,
        head: NodeId,
        round: u32,
        readings: u32,
    ) {
        let nodes = cx.node().nodes;
        let Some(rounds) = self.rounds.as_mut().filter(|_| head.0 < nodes) else { return };
        if rounds.reported.insert(head, round) != Some(round) {
            (0..readings.min(nodes)).for_each(|_| cx.count("readings_collected"));
        }
    }

    fn payload(&self) -> Vec<u8> {
        vec![0; self.settings.reading_bytes as usize]
    }
}
