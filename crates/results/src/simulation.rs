//! The clock, the medium and the order of events.

use std::collections::VecDeque;
use std::sync::Arc;

use motecache_mote::machine::{Action, Failure, Input, Question, Record, Stimulus};
use motecache_mote::{Duty, Energy, NodeId, RequestId, Span, Time};
use motecache_radio::{Event, Medium};
use motecache_scenario::{Plan, StopWhen};

use crate::agenda::Agenda;
use crate::cut_off::CutOffWatch;
use crate::digest::Digest;
use crate::faults::Faults;
use crate::outages::GraphWatch;
use crate::overload::Watch;
use crate::power::Marks;
use crate::settling::Progress;
use crate::steady::Steady;
use crate::tally::Tally;
use crate::timeline::Timeline;
use crate::{Observer, Window};

/// Whether a node takes part, and if not, why.
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Presence {
    pub alive: bool,
    pub booted: Time,
    /// Its process is gone.
    pub lost: bool,
    /// How many faults hold it down.
    pub kills: u32,
    /// How many jams cover it.
    pub jams: u32,
    pub cut_off: bool,
}

/// One node as the experimenter sees it.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub struct NodeState {
    /// Whether it is on the air.
    pub alive: bool,
    /// What its battery holds; [`Energy::MAINS`] for a server.
    pub battery: Energy,
    /// The office it last reported.
    pub duty: Duty,
    /// Whether a jam keeps it from receiving.
    pub jammed: bool,
    /// Whether a partition has put it on the far side.
    pub cut_off: bool,
}

/// The failure of a node's protocol, which leaves a run without results.
#[derive(Debug, Clone, thiserror::Error)]
#[error("{0}")]
pub struct Aborted(String);

/// A run in progress.
///
/// Events at one instant happen in this order: the medium's; nodes' actions, in the order of their
/// causes; alarms, by node id; faults; static routing's look at the links; the end of the warm-up, or of a
/// steady run's period; the timeline's sample.
pub struct Simulation {
    pub(crate) plan: Arc<Plan>,
    pub(crate) now: Time,
    pub(crate) medium: Medium,
    pub(crate) tally: Tally,
    pub(crate) timeline: Timeline,
    pub(crate) marks: Marks,
    /// What the warm-up took, once it is over.
    pub(crate) warmup: Option<Window>,
    pub(crate) progress: Progress,
    pub(crate) steady: Steady,
    pub(crate) watch: Watch,
    pub(crate) cut_off: CutOffWatch,
    pub(crate) digest: Digest,
    pub(crate) faults: Faults,
    pub(crate) presence: Vec<Presence>,
    delay: Span,
    /// Actions waiting out the processing delay, by rising time.
    actions: VecDeque<(Time, NodeId, Action)>,
    agenda: Agenda,
    /// Stimuli not yet handed out. Their batteries are read when they are.
    pub(crate) ready: Vec<(NodeId, Time, Input)>,
    pub(crate) has_untold_outages: bool,
    pub(crate) graph_watch: Option<GraphWatch>,
    exhausted: Vec<NodeId>,
    next_manual: u32,
    observers: Vec<Box<dyn Observer>>,
    aborted: Option<Aborted>,
}

impl Simulation {
    /// A run at time zero, with every node about to boot.
    pub fn new(plan: Arc<Plan>) -> Self {
        let (scenario, field) = (plan.scenario(), plan.field());
        let mains: Vec<bool> = field.nodes().iter().map(|node| !node.role.is_mote()).collect();
        let links = field.links().clone();
        Self {
            steady: Steady::new(scenario),
            now: Time::ZERO,
            medium: Medium::new(&scenario.radio, &scenario.energy, links, &mains, scenario.seed),
            tally: Tally::new(&plan),
            timeline: Timeline::new(Span::from_secs_f64(scenario.run.sample_interval_s)),
            marks: Marks::new(&plan),
            warmup: None,
            progress: Progress::new(),
            watch: Watch::default(),
            cut_off: CutOffWatch::default(),
            digest: Digest::default(),
            faults: Faults::new(scenario),
            presence: vec![Presence { alive: true, ..Presence::default() }; mains.len()],
            delay: Span::from_micros(scenario.run.processing_delay_us.into()),
            actions: VecDeque::new(),
            agenda: Agenda::new(mains.len()),
            ready: field.ids().map(|node| (node, Time::ZERO, Input::Boot)).collect(),
            has_untold_outages: false,
            graph_watch: GraphWatch::new(&plan),
            exhausted: Vec::new(),
            next_manual: RequestId::FIRST_MANUAL.0,
            observers: Vec::new(),
            aborted: None,
            plan,
        }
    }

    /// What is being run.
    pub fn plan(&self) -> &Arc<Plan> {
        &self.plan
    }

    /// Shows `observer` all that happens from now on.
    pub fn observe(&mut self, observer: Box<dyn Observer>) {
        self.observers.push(observer);
    }

    /// The time on the run's clock.
    pub fn now(&self) -> Time {
        self.now
    }

    /// When something next happens.
    pub fn next_time(&self) -> Time {
        if !self.ready.is_empty() || self.has_untold_outages {
            return self.now;
        }
        self.medium.next_time().min(self.next_above_radio())
    }

    /// Whether every living node has made its requests and all have ended, or `run.stop_when` holds.
    #[inline]
    pub fn is_finished(&self) -> bool {
        let lifetime = &self.tally.lifetime;
        let cut_short = match self.plan.scenario().run.stop_when {
            StopWhen::FirstDeath => lifetime.first_death.is_some(),
            StopWhen::HalfDead => lifetime.half_dead.is_some(),
            _ => false,
        };
        cut_short || (self.tally.is_idle() && self.ready.is_empty() && !self.faults.will_revive())
    }

    /// Fails once a node's protocol has. Whoever drives the run must then give it up.
    #[inline]
    pub fn check(&self) -> Result<(), Aborted> {
        self.aborted.clone().map_or(Ok(()), Err)
    }

    /// How many requests have ended, and about how many there will be.
    pub fn progress(&self) -> (u64, u64) {
        self.tally.progress(self.steady.share_of_longest())
    }

    /// How `node` is doing.
    pub fn node_state(&self, node: NodeId) -> NodeState {
        let Presence { alive, jams, cut_off, .. } = self.presence[node.index()];
        let (battery, duty) =
            (self.medium.battery(self.now, node), self.tally.nodes[node.index()].duty);
        NodeState { alive, battery, duty, jammed: jams > 0, cut_off }
    }

    /// Runs events up to `limit`, and appends the stimuli they cause.
    ///
    /// It stops one processing delay after the first stimulus. No reaction can take effect before
    /// then, so all nodes woken may work at the same time.
    pub fn advance(&mut self, limit: Time, stimuli: &mut Vec<(NodeId, Stimulus)>) {
        // Inspections ride along without opening a window, so that they change no event.
        if !self.cut_off.inspections.is_empty() {
            self.hand_out_inspections(stimuli);
        }
        let (mut window_end, mut above_radio) = (Time::NEVER, self.next_above_radio());
        loop {
            if self.has_untold_outages {
                self.tell_outages();
            }
            if !self.ready.is_empty() {
                for (node, at, input) in self.ready.drain(..) {
                    window_end = window_end.min(at + self.delay);
                    let battery = self.medium.battery(at, node);
                    stimuli.push((node, Stimulus { at, battery, input }));
                }
            }
            let on_radio = self.medium.next_time();
            let next = on_radio.min(above_radio);
            if next > limit && window_end == Time::NEVER {
                self.now = self.now.max(limit);
            }
            if next > limit || next >= window_end {
                return;
            }
            self.now = next;
            let handed_out = stimuli.len();
            let is_routine = if on_radio == next {
                self.step_medium(stimuli)
            } else {
                self.run_above_radio(stimuli)
            };
            if on_radio != next || !is_routine {
                above_radio = self.next_above_radio();
            }
            // A death or a fault may end the run, which the caller must get to see.
            if !is_routine {
                window_end = window_end.min(next);
            } else if stimuli.len() > handed_out {
                window_end = window_end.min(next + self.delay);
            }
        }
    }

    /// Takes `node`'s reaction to its stimulus of time `at`, and leaves `actions` empty.
    #[inline]
    pub fn apply(&mut self, node: NodeId, at: Time, actions: &mut Vec<Action>, wake: Time) {
        if let [Action::Abort(cause)] = &actions[..] {
            self.abort(node, at, cause);
            return actions.clear();
        }
        let Presence { alive, booted, .. } = self.presence[node.index()];
        if !alive || at < booted {
            return actions.clear();
        }
        if let [Action::Inspected(number, has_copy)] = actions[..] {
            self.cut_off.inspected(number, has_copy);
            return actions.clear();
        }
        if let [Action::CacheMeasured(bytes)] = actions[..] {
            self.steady.cached_bytes.late += bytes as f64;
            return actions.clear();
        }
        // Only on the real clock can a reaction come so late that `now` decides.
        let effective = (at + self.delay).max(self.now);
        self.watch.noted.note_reaction(effective - (at + self.delay));
        if !actions.is_empty() {
            self.take_actions(node, at, effective, actions);
        }
        self.agenda.set(node, wake.max(effective));
    }

    /// Has `node` ask `question` now. A dead node's request fails at once.
    pub fn ask(&mut self, node: NodeId, question: Question) -> RequestId {
        let request = RequestId(self.next_manual);
        self.next_manual = self.next_manual.checked_add(1).unwrap_or(RequestId::FIRST_MANUAL.0);
        if self.presence[node.index()].alive {
            self.ready.push((node, self.now, Input::Ask(request, question)));
        } else {
            self.record(self.now, node, &Record::Issued(request, question));
            self.fail_open_requests(node, Failure::NodeDied);
        }
        request
    }

    /// `node`'s process is gone, so the node is dead.
    pub fn lose(&mut self, node: NodeId) {
        self.presence[node.index()].lost = true;
        self.update_presence(node);
    }

    /// `node`'s process has yet to come. It is dead until restored, but has ended no lifetime.
    pub fn withhold(&mut self, node: NodeId) {
        self.tally.nodes[node.index()].awaited |= self.presence[node.index()].alive;
        self.lose(node);
    }

    /// `node`'s process is back. It boots, unless a fault or an empty battery keeps it down.
    pub fn restore(&mut self, node: NodeId) {
        self.presence[node.index()].lost = false;
        self.update_presence(node);
    }

    fn take_actions(&mut self, node: NodeId, at: Time, effective: Time, actions: &mut Vec<Action>) {
        for action in actions.drain(..) {
            match action {
                Action::Note(record) => self.record(at, node, &record),
                action => {
                    let after = self.actions.back().map_or(effective, |(last, ..)| *last);
                    self.actions.push_back((effective.max(after), node, action));
                }
            }
        }
    }

    #[cold]
    fn abort(&mut self, node: NodeId, at: Time, cause: &str) {
        let name = &self.plan.field().nodes()[node.index()].name;
        let alias = if *name == node.to_string() { String::new() } else { format!(" ({name:?})") };
        let text =
            format!("at node {node}{alias}, {:.3} s into the run, {cause}", at.as_secs_f64());
        self.aborted.get_or_insert(Aborted(text));
    }

    #[inline]
    fn next_above_radio(&self) -> Time {
        let action = self.actions.front().map_or(Time::NEVER, |(at, ..)| *at);
        let rare =
            self.faults.next_time().min(self.marks.next_time()).min(self.timeline.next_time());
        let rare = rare.min(self.next_look_at_links()).min(self.steady.next_time());
        action.min(self.agenda.next_time()).min(rare)
    }

    /// Runs one event that is due now. Returns false after one that changes who takes part.
    fn run_above_radio(&mut self, stimuli: &mut Vec<(NodeId, Stimulus)>) -> bool {
        let now = self.now;
        if self.actions.front().is_some_and(|(at, ..)| *at == now) {
            match self.actions.pop_front() {
                Some((_, node, Action::Send(frame))) => self.medium.send(now, node, frame),
                Some((_, node, Action::Aggregate(bytes))) => {
                    self.medium.aggregate(now, node, bytes)
                }
                _ => {}
            }
        } else if self.agenda.next_time() == now {
            if let Some(node) = self.agenda.pop() {
                let battery = self.medium.battery(now, node);
                stimuli.push((node, Stimulus { at: now, battery, input: Input::Wake }));
            }
        } else if self.faults.next_time() == now {
            self.run_next_fault();
            return false;
        } else if self.next_look_at_links() == now {
            self.look_at_links();
        } else if self.marks.next_time() == now {
            self.end_warmup();
        } else if self.steady.next_time() == now {
            self.step_steady();
        } else {
            self.update_reachability();
            let row = self.timeline_row();
            self.timeline.add(row);
        }
        true
    }

    /// The same for the medium's next event.
    #[inline]
    fn step_medium(&mut self, stimuli: &mut Vec<(NodeId, Stimulus)>) -> bool {
        let (gives_reports, first) = (self.plan.gives_reports(), stimuli.len());
        let Self { medium, digest, observers, exhausted, tally, .. } = self;
        medium.step(&mut |at, event| {
            digest.radio(at, &event);
            observers.iter_mut().for_each(|observer| observer.radio(at, &event));
            let (node, input) = match event {
                Event::Delivered { from, to, frame, quality } => {
                    tally.carried(at, frame.item_bytes);
                    (to, Input::Heard { from, frame: frame.clone(), quality })
                }
                Event::Undelivered { from, frame } => (from, Input::Undelivered(frame.clone())),
                Event::Reported { from, to, attempts, acknowledged } if gives_reports => {
                    (from, Input::Report { to, attempts, acknowledged })
                }
                Event::Exhausted(node) => return exhausted.push(node),
                _ => return,
            };
            stimuli.push((node, Stimulus { at, battery: Energy::ZERO, input }));
        });
        for (node, stimulus) in &mut stimuli[first..] {
            stimulus.battery = self.medium.battery(stimulus.at, *node);
            if let Input::Undelivered(frame) = &stimulus.input {
                self.note_undelivered(*node, frame.to);
            }
        }
        if self.exhausted.is_empty() {
            return true;
        }
        for node in std::mem::take(&mut self.exhausted) {
            self.update_presence(node);
        }
        false
    }

    /// Switches `node` off or on if the reasons for its being down have changed.
    pub(crate) fn update_presence(&mut self, node: NodeId) {
        let now = self.now;
        let presence = &mut self.presence[node.index()];
        let alive =
            !presence.lost && presence.kills == 0 && self.medium.battery(now, node) > Energy::ZERO;
        if std::mem::replace(&mut presence.alive, alive) == alive {
            return;
        }
        if alive {
            presence.booted = now;
            self.medium.switch_on(now, node);
            self.ready.push((node, now, Input::Boot));
            let graph = self.graph_watch.as_ref().map(|watch| watch.graph.clone());
            self.ready.extend(graph.map(|graph| (node, now, Input::Graph(graph))));
            self.tally.revived(node);
        } else {
            self.medium.switch_off(now, node);
            self.agenda.set(node, Time::NEVER);
            self.actions.retain(|(_, actor, _)| *actor != node);
            self.fail_open_requests(node, Failure::NodeDied);
            self.tally.died(node, now);
        }
        self.note_outage();
    }

    pub(crate) fn fail_open_requests(&mut self, node: NodeId, cause: Failure) {
        for request in self.tally.open_requests(node) {
            self.record(self.now, node, &Record::Failed(request, cause));
        }
    }

    fn record(&mut self, at: Time, node: NodeId, record: &Record) {
        self.digest.record(at, node, record);
        self.observers.iter_mut().for_each(|observer| observer.record(at, node, record));
        self.tally.take(&self.plan, at, node, record);
        self.watch_load(at, node, record);
        self.watch_cut_off(at, node, record);
        if matches!(record, Record::WorkloadDone) {
            self.note_workload_done();
        }
        if self.progress.is_due(self.tally.measured().counts.ended()) {
            self.sample_progress();
        }
    }
}
