//! Telling a broken link from a crowded one, by the frames that go unacknowledged.
//!
//! On a busy channel a failure is seldom a broken link, and repairing routes would make the channel
//! busier. So a frame is offered again first, and a neighbour that is still heard keeps its link.

use std::collections::BTreeMap;
use std::hash::BuildHasher;

use rustc_hash::FxBuildHasher;

use super::Link;
use crate::upcall::Upcall;
use crate::{ForwardingSettings, Frame, NodeId, Span, Time};

/// The retry budget is a token bucket: its size, and how tokens are earned.
const MAX_TOKENS: f64 = 40.0;
const TOKENS_PER_SECOND: f64 = 0.1;
const TOKENS_PER_PACKET: f64 = 0.05;
/// Behind a long queue one frame is slow to use up its retries, so this many may share the count.
const FRAMES_COUNTED: usize = 8;
/// A neighbour that is heard may yet be deaf to this node, so its failures are put down to
/// congestion only so many times.
const MAX_CONGESTION_LOSSES: u8 = 8;
/// [`Health::max_gap`] on a fast radio and [`Health::alive_for`], in one hop's delays.
const GAP_TRAVERSALS: u64 = 12;
const ALIVE_TRAVERSALS: u64 = 50;

/// The record of a neighbour that has failed to acknowledge.
#[derive(Default)]
struct Failures {
    /// One fingerprint for each recent failure.
    frames: Vec<u64>,
    /// How many of them have come since it was last heard.
    unheard: usize,
    latest: Time,
    /// When it was last heard, if that was after its first failure.
    last_heard: Option<Time>,
    congestion_losses: u8,
}

/// What an unacknowledged frame has shown of its link.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum LinkState {
    /// The frame has retries left.
    Retrying,
    /// The frame is given up, but the neighbour is alive.
    Congested,
    Broken,
}

/// How well this node's outgoing links work.
pub(crate) struct Health {
    /// In percent.
    pub least_quality: u8,
    /// Fragments sent before this time would only queue behind a hop that is failing.
    pub congested_until: Time,
    retries: u8,
    /// The failures of two frames that lie further apart are unrelated.
    max_gap: Span,
    /// For how long a neighbour that was heard is taken to be alive.
    alive_for: Span,
    /// [`FRAMES_COUNTED`] for a silent neighbour: fewer on a radio that is slow to give a frame up.
    frames_counted_unheard: usize,
    failures: BTreeMap<NodeId, Failures>,
    /// Nodes lately found or reported unreachable, and until when that is held against them.
    suspects: BTreeMap<NodeId, Time>,
    tokens: f64,
    tokens_counted: Time,
}

impl Health {
    /// `traversal` is the estimate of one hop's delay, and `retry_time` is the radio's.
    pub fn new(settings: &ForwardingSettings, traversal: Span, retry_time: Span) -> Self {
        let alive_for = traversal * ALIVE_TRAVERSALS;
        let failures_meanwhile = alive_for.as_nanos() / retry_time.as_nanos().max(1);
        Self {
            least_quality: (settings.min_link_quality * 100.0).round() as u8,
            congested_until: Time::ZERO,
            retries: settings.link_retries,
            max_gap: (traversal * GAP_TRAVERSALS).max(retry_time * 2),
            alive_for,
            frames_counted_unheard: (failures_meanwhile as usize).clamp(1, FRAMES_COUNTED),
            failures: BTreeMap::new(),
            suspects: BTreeMap::new(),
            tokens: MAX_TOKENS,
            tokens_counted: Time::ZERO,
        }
    }

    pub fn count_packet(&mut self) {
        self.tokens += TOKENS_PER_PACKET;
    }

    /// Whether an unacknowledged frame may be sent again. It may well have arrived, so without a
    /// budget the copies keep a congested channel congested long after the load has gone.
    pub fn take_retry_token(&mut self, now: Time) -> bool {
        let waited = now - std::mem::replace(&mut self.tokens_counted, now);
        self.tokens = (self.tokens + waited.as_secs_f64() * TOKENS_PER_SECOND).min(MAX_TOKENS);
        let granted = self.tokens >= 1.0;
        self.tokens -= f64::from(granted);
        granted
    }

    pub fn heard(&mut self, neighbour: NodeId, now: Time) {
        if let Some(failures) = self.failures.get_mut(&neighbour) {
            (failures.last_heard, failures.unheard) = (Some(now), 0);
        }
    }

    /// Every neighbour goes on listing a dead node for a while, and trying each costs dearly.
    pub fn is_suspect(&self, node: NodeId, now: Time) -> bool {
        self.suspects.get(&node).is_some_and(|until| now < *until)
    }

    /// Whether a link that has used up its retries is only congested: its neighbour was heard
    /// lately, or between the last failures, and so is alive.
    fn blames_congestion(&mut self, neighbour: NodeId, now: Time) -> bool {
        let failures = self.failures.entry(neighbour).or_default();
        let failed = std::mem::take(&mut failures.frames).len();
        let unheard = std::mem::take(&mut failures.unheard);
        let is_alive = failures.last_heard.is_some_and(|at| now - at < self.alive_for)
            || unheard < failed.min(usize::from(self.retries) + 1);
        let is_congested = is_alive && failures.congestion_losses < MAX_CONGESTION_LOSSES;
        failures.congestion_losses = if is_congested { failures.congestion_losses + 1 } else { 0 };
        is_congested
    }

    /// Counts a failure of `frame`, and says how often it has been offered if it should be again.
    fn fail(&mut self, neighbour: NodeId, frame: &Frame, now: Time) -> Option<u64> {
        let failures = self.failures.entry(neighbour).or_default();
        let fingerprint = FxBuildHasher.hash_one(&frame.payload);
        let offers = 1 + failures.frames.iter().filter(|failed| **failed == fingerprint).count();
        let gap = now - std::mem::replace(&mut failures.latest, now);
        if gap > self.max_gap && offers == 1 {
            failures.frames.clear();
            failures.unheard = 0;
        }
        failures.frames.push(fingerprint);
        failures.unheard += 1;
        let retries = usize::from(self.retries);
        // With no tokens left no frame fails twice, and the link would never be given up.
        let retries = if self.tokens < 1.0 { retries.min(1) } else { retries };
        let has_retries_left = offers <= retries
            && failures.frames.len() <= retries * FRAMES_COUNTED
            && failures.unheard <= retries * self.frames_counted_unheard;
        has_retries_left.then_some(offers as u64)
    }
}

impl Link {
    /// Counts `frame` against the link to `neighbour`. If it has retries left, and `has_token`, it
    /// is offered again.
    pub(crate) fn retry(&mut self, neighbour: NodeId, frame: Frame, has_token: bool) -> LinkState {
        let (now, traversal) = (self.now, self.traversal);
        self.health.congested_until = now + traversal * 2;
        if let Some(offers) = self.health.fail(neighbour, &frame, now) {
            if has_token {
                self.transmit_within(traversal * offers, frame);
            }
            LinkState::Retrying
        } else if self.health.blames_congestion(neighbour, now) {
            LinkState::Congested
        } else {
            self.break_link(neighbour);
            LinkState::Broken
        }
    }

    pub(crate) fn break_link(&mut self, neighbour: NodeId) {
        self.count("link_breaks");
        self.suspect(neighbour);
        self.preferred.iter_mut().for_each(|preferred| preferred.retain(|&id| id != neighbour));
        if self.neighbours.forget(neighbour) {
            self.neighbour_lost();
        }
        self.upcalls.push_back(Upcall::LinkBroken(neighbour));
    }

    /// Keeps `node` from being sought through the neighbours that still list it.
    pub(crate) fn suspect(&mut self, node: NodeId) {
        self.health.suspects.insert(node, self.now + self.beacons.hold_time);
    }
}
