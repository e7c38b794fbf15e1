//! What a node has learned of its links from frames that failed or came twice.

use std::collections::BTreeMap;
use std::hash::BuildHasher;

use motecache_units::{Frame, NodeId, Span, Time};
use rustc_hash::FxBuildHasher;

use super::RoutingSettings;
use super::flooding::RateLimit;
use super::packet::Routed;

/// The budget of second chances: how many can be saved up, and how they are earned.
const MOST_CHANCES: f64 = 40.0;
const CHANCES_PER_SECOND: f64 = 0.1;
const CHANCES_PER_PACKET: f64 = 0.05;
const REMEMBERED_PACKETS: usize = 16;
/// A packet's origin, its serial there, and the hops it has come.
type PacketKey = (NodeId, u8, u8);

/// Behind a long queue one frame is slow to use up its retries, so this many may share the count.
const DOUBTFUL_FRAMES: usize = 8;
/// A neighbour that is heard may yet be deaf to this node, so its link breaks after so many pardons.
const MOST_PARDONS: u8 = 8;

/// A neighbour that has failed to acknowledge.
#[derive(Default)]
struct Doubt {
    /// One fingerprint for each recent failure.
    failed_frames: Vec<u64>,
    last_failure: Time,
    /// When it was last heard, if that was after its first failure.
    last_heard: Option<Time>,
    pardons: u8,
    /// Its route requests are ignored before this time (section 6.8).
    one_way_until: Time,
}

/// How well this node's outgoing links work.
pub(super) struct Links {
    /// In percent.
    pub least_quality: u8,
    retries: u8,
    doubts: BTreeMap<NodeId, Doubt>,
    pub error_limit: RateLimit,
    /// Nodes lately found or reported unreachable, and until when that is held against them.
    suspects: BTreeMap<NodeId, Time>,
    received: [(Time, PacketKey); REMEMBERED_PACKETS],
    next_received: usize,
    chances: f64,
    chances_counted: Time,
}

impl Links {
    pub fn new(settings: &RoutingSettings) -> Self {
        Self {
            least_quality: (settings.min_link_quality * 100.0).round() as u8,
            retries: settings.link_retries,
            doubts: BTreeMap::new(),
            suspects: BTreeMap::new(),
            received: Default::default(),
            next_received: 0,
            chances: MOST_CHANCES,
            chances_counted: Time::ZERO,
            error_limit: RateLimit::new(settings.rate_limit_per_s),
        }
    }

    pub fn count_packet(&mut self) {
        self.chances += CHANCES_PER_PACKET;
    }

    /// Whether an unacknowledged frame may be sent again. It may well have arrived, so without a
    /// budget the copies keep a congested channel congested long after the load has gone.
    pub fn take_second_chance(&mut self, now: Time) -> bool {
        let waited = now - std::mem::replace(&mut self.chances_counted, now);
        self.chances = (self.chances + waited.as_secs_f64() * CHANCES_PER_SECOND).min(MOST_CHANCES);
        let granted = self.chances >= 1.0;
        self.chances -= f64::from(granted);
        granted
    }

    pub fn heard(&mut self, neighbour: NodeId, now: Time) {
        if let Some(doubt) = self.doubts.get_mut(&neighbour) {
            doubt.last_heard = Some(now);
        }
    }

    /// Whether a link that has used up its retries is kept all the same. A neighbour heard within
    /// `memory` is alive, so the channel is crowded, and floods for a new route would crowd it more.
    pub fn pardon(&mut self, neighbour: NodeId, memory: Span, now: Time) -> bool {
        let doubt = self.doubts.entry(neighbour).or_default();
        let granted =
            doubt.pardons < MOST_PARDONS && doubt.last_heard.is_some_and(|at| now - at < memory);
        doubt.pardons = if granted { doubt.pardons + 1 } else { 0 };
        granted
    }

    pub fn suspect(&mut self, node: NodeId, until: Time) {
        self.suspects.insert(node, until);
    }

    pub fn is_suspect(&self, node: NodeId, now: Time) -> bool {
        self.suspects.get(&node).is_some_and(|until| now < *until)
    }

    /// Whether this very packet came within the last `memory`. A frame that arrived but whose
    /// acknowledgements were all lost is offered again, and would otherwise double at every hop.
    pub fn is_repeat(&mut self, header: &Routed, memory: Span, now: Time) -> bool {
        let key = (header.origin, header.serial, header.hops);
        if self.received.iter().any(|(until, seen)| *seen == key && now < *until) {
            return true;
        }
        self.received[self.next_received] = (now + memory, key);
        self.next_received = (self.next_received + 1) % REMEMBERED_PACKETS;
        false
    }

    pub fn mark_one_way(&mut self, neighbour: NodeId, until: Time) {
        self.doubts.entry(neighbour).or_default().one_way_until = until;
    }

    pub fn is_one_way(&self, neighbour: NodeId, now: Time) -> bool {
        self.doubts.get(&neighbour).is_some_and(|doubt| now < doubt.one_way_until)
    }

    /// Counts a failure of `frame`, and says how often it has been offered if it should be again.
    /// Failures more than `memory` apart are unrelated.
    pub fn fail(
        &mut self,
        neighbour: NodeId,
        frame: &Frame,
        memory: Span,
        now: Time,
    ) -> Option<u64> {
        let doubt = self.doubts.entry(neighbour).or_default();
        if now - std::mem::replace(&mut doubt.last_failure, now) > memory {
            doubt.failed_frames.clear();
        }
        let fingerprint = FxBuildHasher.hash_one(&frame.payload);
        doubt.failed_frames.push(fingerprint);
        let offers = doubt.failed_frames.iter().filter(|failed| **failed == fingerprint).count();
        let retries = usize::from(self.retries);
        // With no chances left no frame fails twice, and the link would never be given up.
        let retries = if self.chances < 1.0 { retries.min(1) } else { retries };
        if offers <= retries && doubt.failed_frames.len() <= retries * DOUBTFUL_FRAMES {
            return Some(offers as u64);
        }
        doubt.failed_frames.clear();
        None
    }
}
