//! Turning a simulation's counters into results.

use motecache_mote::machine::{Failure, Status};
use motecache_mote::{Energy, NodeId, Time, Traffic, WorkloadKind};
use motecache_radio::{Account, DropReason};

use crate::requests::{RequestTally, ratio};
use crate::{
    Caches, Circumstances, EnergySpent, Frames, Hits, LatencyRow, Lifetime, NodeRow, Outcome,
    Simulation, Stack, Summary, TimelineRow,
};

/// The rows of `latency.csv` are this many steps apart from 0 to 1.
const QUANTILE_STEPS: u32 = 200;

/// A thousand AA batteries hold more than an [`Energy`] can.
pub(crate) fn joules(amounts: impl Iterator<Item = Energy>) -> f64 {
    amounts.map(|amount| u128::from(amount.as_picojoules())).sum::<u128>() as f64 / 1e12
}

impl Simulation {
    /// Ends the run. Requests still open fail. `statuses` holds each node's, where it could be had.
    pub fn finish(
        mut self,
        statuses: Vec<Option<Status>>,
        circumstances: Circumstances,
    ) -> Outcome {
        for node in self.plan.field().ids() {
            self.fail_open_requests(node, Failure::Interrupted);
        }
        let Circumstances { processes, wall_s, partial, lost, lateness, host } = circumstances;
        self.update_reachability();
        let (window, energy_j) = (self.window(), self.energy_spent());
        let mut summary = Summary {
            processes,
            wall_s,
            partial,
            lost,
            lateness,
            host,
            window,
            settling: self.steady.verdict.take().or_else(|| self.settling()),
            steady_duration_s: self.steady_duration_s(),
            caches: Caches::of(&self.plan, &statuses),
            failure_causes: self.failure_causes(&statuses),
            overload: self.overload(&statuses),
            cut_off: Some(self.cut_off.counts).filter(|counts| counts.requests > 0),
            ..self.summary_of(self.tally.measured(), energy_j)
        };
        if summary.region.is_none() {
            summary.byte_hops = ratio(self.tally.byte_hops as f64, summary.requests.completed);
        }
        summary.requests.in_warmup = self.tally.all.counts.issued - summary.requests.issued;
        summary.requests.not_issued = self.not_issued();
        for (event, count) in statuses.iter().flatten().flat_map(|status| &status.events) {
            *summary.events.entry(event.clone()).or_default() += count;
        }
        let last_row = self.timeline_row();
        let mut timeline = std::mem::take(&mut self.timeline.rows);
        timeline.retain(|row| row.time_s < last_row.time_s);
        timeline.push(last_row);
        let ids = self.plan.field().ids();
        let nodes = ids
            .map(|node| self.node_row(node, statuses.get(node.index()).and_then(Option::as_ref)))
            .collect();
        let quantiles =
            (0..=QUANTILE_STEPS).map(|step| f64::from(step) / f64::from(QUANTILE_STEPS));
        let rows = quantiles.clone().zip(self.tally.measured().latencies_at(quantiles));
        let latency =
            rows.map(|(quantile, latency_s)| LatencyRow { quantile, latency_s }).collect();
        Outcome { summary, scenario: self.plan.scenario().to_toml(), nodes, timeline, latency }
    }

    /// The figures so far, for live counters: requests of the warm-up count too, and open ones
    /// count as issued only. [`Circumstances`], the window, settling and caches are left out.
    pub fn summary(&mut self) -> Summary {
        let energy_j = self.energy_spent();
        self.summary_of(&self.tally.all, energy_j)
    }

    fn summary_of(&self, requests: &RequestTally, energy_j: EnergySpent) -> Summary {
        let (power_mw, radio_on_ratio, projected) = self.power_summary();
        let (scenario, field, tally) = (self.plan.scenario(), self.plan.field(), &self.tally);
        let regional = scenario.workload.kind == WorkloadKind::RegionQuery;
        Summary {
            format: Summary::FORMAT,
            version: env!("CARGO_PKG_VERSION").to_owned(),
            protocol: scenario.protocol.clone(),
            seed: scenario.seed,
            stack: Stack::of(&self.plan),
            digest: self.digest.hex(),
            nodes: field.nodes().len() as u32,
            range_m: field.range_m(),
            mean_degree: field.mean_degree(),
            virtual_s: self.now.as_secs_f64(),
            requests: requests.requests(),
            hits: requests.counts.hits,
            byte_hit_ratio: requests.byte_hit_ratio(),
            latency_s: requests.latency(),
            frames: self.frames(),
            energy_j,
            power_mw,
            radio_on_ratio,
            lifetime_s: Lifetime { projected, ..tally.lifetime.clone() },
            unreachable: self.unreachable(),
            region: regional.then(|| requests.region.summary()),
            ..Summary::default()
        }
    }

    /// The rows of a trace that were due after the warm-up while their node was dead.
    fn not_issued(&self) -> u64 {
        let missed_by = |node: NodeId| {
            let tally = &self.tally.nodes[node.index()];
            let demand = tally.has_died.then(|| self.plan.demand(node))??;
            // A run ends with the last request of a living node, which may be before the dead's.
            let end = if self.tally.is_idle() { Time::NEVER } else { self.now };
            let rows = demand.listed_within(self.tally.measured_from..end);
            Some(rows.saturating_sub(tally.counts.issued))
        };
        self.plan.field().ids().filter_map(missed_by).sum()
    }

    pub(crate) fn timeline_row(&mut self) -> TimelineRow {
        let ledger = self.medium.ledger(self.now);
        let energy_j = joules(self.plan.field().ids().map(|node| ledger.spent(node)));
        let all = &self.tally.all.counts;
        let Hits { local, proximity, remote, global } = all.hits;
        TimelineRow {
            time_s: self.now.as_secs_f64(),
            alive: self.tally.living_motes,
            issued: all.issued,
            completed: all.completed,
            failed: all.failed,
            local,
            proximity,
            remote,
            global,
            latency_sum_s: all.latency_sum_s,
            frames_sent: self.medium.counters().sent,
            energy_j,
        }
    }

    pub(crate) fn frames(&self) -> Frames {
        let counters = self.medium.counters();
        let by_kind =
            Traffic::ALL.iter().map(|kind| (kind.name(), counters.sent_by_traffic[kind.index()]));
        let on_air =
            DropReason::ALL.iter().map(|&reason| (reason.name(), counters.dropped(reason)));
        let in_nodes = self.tally.discards.iter().map(|(reason, count)| (reason.name(), *count));
        let named = |(name, count): (&str, u64)| (name.to_owned(), count);
        Frames {
            sent: counters.sent,
            sent_by_kind: by_kind.chain([("ack", counters.acks)]).map(named).collect(),
            messages: counters.offered_by_traffic.iter().sum(),
            dropped: on_air.chain(in_nodes).map(named).collect(),
        }
    }

    pub(crate) fn energy_spent(&mut self) -> EnergySpent {
        let by_state = self.medium.energy_by_state(self.now);
        let (ledger, field) = (self.medium.ledger(self.now), self.plan.field());
        let motes = field.ids().filter(|node| field.nodes()[node.index()].role.is_mote());
        let on = |account| joules(field.ids().map(|node| ledger.spent_on(node, account)));
        EnergySpent {
            total: joules(field.ids().map(|node| ledger.spent(node))),
            batteries: joules(motes.map(|node| ledger.spent(node))),
            by_kind: Account::all()
                .map(|account| (account.name().to_owned(), on(account)))
                .collect(),
            by_state: by_state.map(|(state, joules)| (state.name().to_owned(), joules)).into(),
        }
    }

    fn node_row(&mut self, node: NodeId, status: Option<&Status>) -> NodeRow {
        let energy_j = self.medium.ledger(self.now).spent(node).as_joules();
        let (field, tally) = (self.plan.field(), &self.tally.nodes[node.index()]);
        let power = self.node_power(node);
        let (placed, counts) = (&field.nodes()[node.index()], &tally.counts);
        NodeRow {
            id: placed.name.clone(),
            role: placed.role,
            x: placed.position.x,
            y: placed.position.y,
            z: placed.position.z,
            degree: field.links().neighbours(node).count() as u32,
            duty: tally.duty,
            issued: counts.issued,
            completed: counts.completed,
            failed: counts.failed,
            local: counts.hits.local,
            proximity: counts.hits.proximity,
            remote: counts.hits.remote,
            global: counts.hits.global,
            latency_mean_s: counts.mean_latency_s(),
            served: tally.served,
            frames_sent: self.medium.counters().sent_by(node),
            energy_j,
            battery_j: placed.role.is_mote().then(|| self.node_state(node).battery.as_joules()),
            died_s: tally.died.map(Time::as_secs_f64),
            cache_items: status.map(|status| status.cache_items),
            cache_bytes: status.map(|status| status.cache_bytes),
            power_mw: power.map(|power| power.power_mw),
            radio_on_ratio: power.map(|power| power.radio_on_ratio),
            projected_death_s: power.and_then(|power| power.projected_death_s),
            latitude: placed.earth.map(|earth| earth.latitude),
            longitude: placed.earth.map(|earth| earth.longitude),
        }
    }
}
