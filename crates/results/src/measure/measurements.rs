//! Passes the events of a run to each observer. `report` turns their counters into results.

use motecache_mote::machine::{Failure, Input, Record};
use motecache_mote::{Duty, MacEvent, NodeId, Span, Time};
use motecache_radio::Event;
use motecache_scenario::Plan;

use super::cut_off::CutOffObserver;
use super::diagnosis::Diagnosis;
use super::digest::Digest;
use super::dissemination::DisseminationMeter;
use super::network::Network;
use super::power::PowerMeter;
use super::settling::SettlingTest;
use super::steady_state::SteadyState;
use super::tally::Tally;
use super::timeline::Timeline;
use super::totals;
use crate::{Lifetime, Window};

/// Watches a run without being able to change it: captures, the live map, tests.
#[allow(unused_variables)]
pub trait Observer: Send {
    /// An event on the radio medium.
    fn radio(&mut self, at: Time, event: &Event<'_>) {}

    /// A node's report. Requests that a death or a stop ends are reported here too.
    fn record(&mut self, at: Time, node: NodeId, record: &Record) {}
}

/// All observers of a run. The built-in ones are called directly, as they see every frame.
pub struct Measurements {
    pub(super) digest: Digest,
    pub(super) tally: Tally,
    pub(super) timeline: Timeline,
    pub(super) power: PowerMeter,
    pub(super) dissemination: DisseminationMeter,
    pub(super) settling: SettlingTest,
    pub(super) steady_state: SteadyState,
    pub(super) diagnosis: Diagnosis,
    pub(super) cut_off: CutOffObserver,
    /// The totals of the warm-up, once it is over.
    pub(super) warmup: Option<Window>,
    others: Vec<Box<dyn Observer>>,
}

impl Measurements {
    /// The observers for a run of `plan`, at time zero.
    pub fn new(plan: &Plan) -> Self {
        let tally = Tally::new(plan);
        Self {
            digest: Digest::default(),
            timeline: Timeline::new(Span::from_secs_f64(plan.scenario().run.sample_interval_s)),
            power: PowerMeter::new(plan),
            dissemination: DisseminationMeter::new(plan.scenario()),
            settling: SettlingTest::for_run(plan, &tally),
            tally,
            steady_state: SteadyState::new(plan),
            diagnosis: Diagnosis::default(),
            cut_off: CutOffObserver::default(),
            warmup: None,
            others: Vec::new(),
        }
    }

    /// Shows `observer` all later events.
    pub fn add_observer(&mut self, observer: Box<dyn Observer>) {
        self.others.push(observer);
    }

    /// An event on the radio medium.
    #[inline]
    pub fn on_radio(&mut self, at: Time, event: &Event<'_>) {
        self.digest.radio(at, event);
        self.others.iter_mut().for_each(|observer| observer.radio(at, event));
        match *event {
            Event::Delivered { frame, .. } => self.tally.on_delivery(at, frame.item_bytes),
            Event::Mac(node, MacEvent::Associated { .. }) => self.power.on_joined(at, node),
            // A frame without a payload is a poll, which needs a parent.
            Event::Transmitted { from, frame, .. } if frame.payload.is_empty() => {
                self.power.on_joined(at, from);
            }
            _ => {}
        }
    }

    /// One gateway's message has reached another over the backhaul.
    pub fn on_backhaul(&mut self, at: Time, from: NodeId, to: NodeId, payload: &[u8]) {
        self.digest.backhaul(at, from, to, payload);
    }

    /// A frame was never acknowledged.
    pub fn on_undelivered(&mut self, network: &Network, from: NodeId, to: Option<NodeId>) {
        self.diagnosis.totals.count_undelivered(network, from, to);
    }

    /// A node's reaction took effect `delay` later than it should have.
    #[inline]
    pub fn on_reaction(&mut self, delay: Span) {
        self.diagnosis.totals.count_reaction(delay);
    }

    /// A node's report on a request, its duty or a discarded packet.
    pub fn on_record(&mut self, network: &Network, at: Time, node: NodeId, record: &Record) {
        self.digest.record(at, node, record);
        self.others.iter_mut().for_each(|observer| observer.record(at, node, record));
        self.tally.on_record(&network.plan, at, node, record);
        self.diagnosis.on_record(network, self.tally.measured_from, at, node, record);
        self.cut_off.on_record(network, self.tally.measured_from, at, node, record);
        if matches!(record, Record::WorkloadDone) {
            self.power.on_workload_done(network);
        }
        if self.settling.is_due(self.tally.measured().counts.ended()) {
            self.sample_settling(network);
        }
    }

    /// Ends all of `node`'s open requests with `cause`.
    pub fn fail_open_requests(&mut self, network: &Network, node: NodeId, cause: Failure) {
        for request in self.tally.open_requests(node) {
            self.on_record(network, network.now, node, &Record::Failed(request, cause));
        }
    }

    /// `node` was switched off.
    pub fn on_death(&mut self, network: &Network, node: NodeId) {
        self.fail_open_requests(network, node, Failure::NodeDied);
        self.tally.on_death(node, network.now);
        self.diagnosis.failover.on_death(&network.plan, node, network.now);
    }

    /// `node` was switched on again.
    pub fn on_revival(&mut self, node: NodeId) {
        self.tally.on_revival(node);
    }

    /// `node`'s process has not joined yet, so its absence is no death.
    pub fn on_awaited(&mut self, node: NodeId) {
        self.tally.nodes[node.index()].awaited = true;
    }

    /// A node died or returned, or a jam or a partition began or ended.
    pub fn on_outage(&mut self, now: Time) {
        self.cut_off.on_outage(now);
        self.diagnosis.components.invalidate();
    }

    /// The queries of nodes' caches that the event loop has yet to deliver.
    #[inline]
    pub fn inspections(&mut self) -> &mut Vec<(NodeId, Input)> {
        &mut self.cut_off.inspections
    }

    /// A node's reply to [`Input::Inspect`].
    pub fn on_inspected(&mut self, number: u64, has_copy: bool) {
        self.cut_off.on_inspected(number, has_copy);
    }

    /// A node's reply to [`Input::MeasureCache`].
    pub fn on_cache_measured(&mut self, bytes: u64) {
        self.steady_state.cached_bytes.late += bytes as f64;
    }

    /// When [`Measurements::on_timer`] is next due.
    #[inline]
    pub fn next_time(&self) -> Time {
        let rare = self.power.next_time().min(self.steady_state.next_time());
        rare.min(self.dissemination.next_time()).min(self.timeline.next_time())
    }

    /// Ends the warm-up or a period, or takes a sample. Returns an input for all living nodes.
    pub fn on_timer(&mut self, network: &mut Network) -> Option<Input> {
        if self.power.restart_joined(network) {
            return None;
        }
        if self.power.next_time() == network.now {
            self.end_warmup(network);
        } else if self.dissemination.next_time() == network.now {
            self.dissemination.sample(network);
        } else if self.steady_state.start_cache_measurement(network.now) {
            return Some(Input::MeasureCache);
        } else if self.steady_state.next_time() == network.now {
            return self.end_period(network).then_some(Input::EndWorkload);
        } else {
            self.tally.update_reachability(&network.plan, network.now);
            self.timeline.sample(network, &self.tally);
        }
        None
    }

    /// Whether every living node has made its requests, and all of them have ended.
    #[inline]
    pub fn is_idle(&self) -> bool {
        self.tally.is_idle()
    }

    /// The deaths so far.
    #[inline]
    pub fn lifetime(&self) -> &Lifetime {
        &self.tally.lifetime
    }

    /// How many requests have ended, and about how many there will be.
    pub fn progress(&self) -> (u64, u64) {
        self.tally.progress(self.steady_state.share_of_longest())
    }

    /// The duty that `node` last reported.
    pub fn duty(&self, node: NodeId) -> Duty {
        self.tally.nodes[node.index()].duty
    }

    fn sample_settling(&mut self, network: &Network) {
        self.settling.sample(network, &self.tally, self.power.is_projecting());
    }

    fn end_warmup(&mut self, network: &mut Network) {
        self.power.on_warmup_end(network);
        self.warmup = Some(totals::window_so_far(network));
        self.settling = SettlingTest::for_run(&network.plan, &self.tally);
        self.sample_settling(network);
    }

    /// Ends a period of a run that goes on until it is steady. Returns whether it was the last.
    fn end_period(&mut self, network: &mut Network) -> bool {
        // A network that loses nodes has no steady state, and a warm-up would hide its best part.
        let is_dying =
            self.tally.lifetime.first_death.is_some() || network.nodes.iter().any(|node| node.lost);
        if self.steady_state.is_period_over(network.now) {
            self.sample_settling(network);
            let settling = self.settling.result(network, &self.tally);
            let requests = self.tally.measured().counts.ended();
            if self.steady_state.end_period(settling, requests, is_dying) {
                return true;
            }
        }
        self.steady_state.start_period();
        if !is_dying {
            self.tally.measure_from(network.now);
            self.diagnosis.restart();
            self.cut_off.counts = Default::default();
            self.end_warmup(network);
        }
        false
    }
}
