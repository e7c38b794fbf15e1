//! Kills, partitions, jamming and battery drain, scheduled or on demand.

use std::collections::BTreeMap;

use motecache_mote::{Duty, Energy, NodeId, Rectangle, Span, Stream, Time};
use motecache_scenario::{Among, Fault, FaultKind, Scenario};

use crate::Simulation;

enum Step {
    Strike(Fault),
    Undo(FaultKind, Vec<NodeId>),
}

pub(crate) struct Faults {
    /// Steps at one instant keep the order in which they were added.
    schedule: BTreeMap<(Time, u64), Step>,
    added: u64,
    next: Time,
    /// The nodes that each partition in force has cut off.
    cut_off: Vec<Vec<NodeId>>,
    random: Stream,
}

impl Faults {
    pub fn new(scenario: &Scenario) -> Self {
        let random = Stream::new(scenario.seed, "faults", 0);
        let mut faults = Self {
            schedule: BTreeMap::new(),
            added: 0,
            next: Time::NEVER,
            cut_off: Vec::new(),
            random,
        };
        for fault in &scenario.faults {
            faults.add(Time::from_secs_f64(fault.at_s), Step::Strike(fault.clone()));
        }
        faults
    }

    pub fn next_time(&self) -> Time {
        self.next
    }

    /// Whether a killed node is still to come back, perhaps with requests to make.
    pub fn will_revive(&self) -> bool {
        self.schedule.values().any(|step| matches!(step, Step::Undo(FaultKind::Kill, _)))
    }

    fn add(&mut self, at: Time, step: Step) {
        self.added += 1;
        self.schedule.insert((at, self.added), step);
        self.next = self.next.min(at);
    }

    fn pop(&mut self) -> Option<Step> {
        let (_, step) = self.schedule.pop_first()?;
        self.next = self.schedule.first_key_value().map_or(Time::NEVER, |((at, _), _)| *at);
        Some(step)
    }
}

impl Simulation {
    /// The living nodes that `fault` would strike now, by rising id. Each call draws anew.
    pub fn victims(&mut self, fault: &Fault) -> Vec<NodeId> {
        let field = self.plan.field();
        let mut victims: Vec<NodeId> = match &fault.nodes {
            Some(names) => names.iter().filter_map(|name| field.find(name)).collect(),
            None => field.ids().filter(|node| field.nodes()[node.index()].role.is_mote()).collect(),
        };
        victims.sort_unstable();
        victims.dedup();
        let duty = fault
            .among
            .map(|among| if among == Among::Heads { Duty::Head } else { Duty::Mediator });
        let area =
            fault.area.map(|[min_x, min_y, max_x, max_y]| Rectangle { min_x, min_y, max_x, max_y });
        victims.retain(|&node| {
            let state = self.node_state(node);
            state.alive
                && duty.is_none_or(|duty| duty == state.duty)
                && area.is_none_or(|area| area.contains(field.links().position(node, self.now)))
        });
        if let Some(count) = fault.count {
            let draw = self.faults.random.bits();
            victims.sort_by_cached_key(|node| {
                Stream::named(draw, "victims", &field.nodes()[node.index()].name).bits()
            });
            victims.truncate(count as usize);
            victims.sort_unstable();
        }
        victims
    }

    /// Lets `fault` strike now, whatever its `at_s`, and returns its victims.
    pub fn strike(&mut self, fault: &Fault) -> Vec<NodeId> {
        let victims = self.victims(fault);
        for &node in &victims {
            match fault.kind {
                FaultKind::Kill => {
                    self.presence[node.index()].kills += 1;
                    self.update_presence(node);
                }
                FaultKind::Jam => self.set_jammed(node, true),
                FaultKind::Drain => {
                    let amount = fault.energy_j.map(Energy::from_joules);
                    let amount = amount.unwrap_or(self.medium.battery(self.now, node));
                    self.medium.drain(self.now, node, amount);
                }
                _ => {}
            }
        }
        if fault.kind == FaultKind::Partition {
            self.faults.cut_off.push(victims.clone());
            self.apply_partitions();
        }
        if let Some(duration_s) = fault.duration_s {
            let at = self.now + Span::from_secs_f64(duration_s);
            self.faults.add(at, Step::Undo(fault.kind, victims.clone()));
        }
        victims
    }

    /// Undoes every kill of `node`. It boots, unless its battery is empty or its process gone.
    pub fn revive(&mut self, node: NodeId) {
        self.presence[node.index()].kills = 0;
        self.update_presence(node);
    }

    pub(crate) fn run_next_fault(&mut self) {
        match self.faults.pop() {
            Some(Step::Strike(fault)) => drop(self.strike(&fault)),
            Some(Step::Undo(FaultKind::Kill, victims)) => {
                victims.into_iter().for_each(|node| self.revive(node))
            }
            Some(Step::Undo(FaultKind::Jam, victims)) => {
                victims.into_iter().for_each(|node| self.set_jammed(node, false));
            }
            Some(Step::Undo(_, victims)) => {
                if let Some(place) = self.faults.cut_off.iter().position(|cut| *cut == victims) {
                    self.faults.cut_off.remove(place);
                }
                self.apply_partitions();
            }
            None => {}
        }
    }

    fn set_jammed(&mut self, node: NodeId, jammed: bool) {
        let jams = &mut self.presence[node.index()].jams;
        *jams = if jammed { *jams + 1 } else { *jams - 1 };
        self.medium.set_jammed(self.now, node, jammed);
        self.note_outage();
    }

    /// The medium knows two sides, so partitions that overlap in time put their victims on one.
    fn apply_partitions(&mut self) {
        let mut sides = vec![false; self.presence.len()];
        self.faults.cut_off.iter().flatten().for_each(|node| sides[node.index()] = true);
        self.presence.iter_mut().zip(&sides).for_each(|(node, &side)| node.cut_off = side);
        let any = !self.faults.cut_off.is_empty();
        self.medium.set_partition(self.now, any.then_some(sides));
        self.note_outage();
    }
}
