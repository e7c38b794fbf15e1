//! How far a dissemination got, and what it cost.

use motecache_mote::{Time, Traffic, WorkloadKind};
use motecache_radio::Account;
use motecache_scenario::Scenario;

use super::network::Network;
use super::tally::{NodeTally, Tally};
use super::totals::joules;
use crate::Dissemination;

/// The background is measured from this share of the time before the update, when nodes have joined.
const BASELINE_FROM: f64 = 2.0 / 3.0;

/// The joules that all batteries have spent so far.
#[derive(Debug, Clone, Copy)]
struct Spent {
    /// On frames of any kind.
    frames: f64,
    /// The idling that those frames have replaced.
    displaced: f64,
    /// On the protocol's own frames.
    protocol: f64,
    // The network has the rest without an update too. An update adds polls, which count as beacons,
    // and its congestion adds routing messages and scans for the network.
    beacons: f64,
    routing: f64,
    /// Including what frames have replaced.
    idling: f64,
}

impl Spent {
    fn of(network: &mut Network) -> Self {
        let field = network.plan.field();
        let on_batteries = || field.ids().filter(|node| !field.nodes()[node.index()].is_on_mains());
        let displaced = joules(on_batteries().map(|node| network.medium.displaced_idling(node)));
        let ledger = network.medium.ledger(network.now);
        let on = |account| joules(on_batteries().map(|node| ledger.spent_on(node, account)));
        let frames = Traffic::ALL.iter().map(|&kind| on(Account::Traffic(kind))).sum();
        let [beacons, routing, reports] = [Traffic::Beacon, Traffic::Routing, Traffic::Report]
            .map(|kind| on(Account::Traffic(kind)));
        let (protocol, idling) =
            (frames - beacons - routing - reports, on(Account::Idle) + displaced);
        Self { frames, displaced, protocol, beacons, routing, idling }
    }
}

#[derive(Debug)]
pub(super) struct DisseminationMeter {
    /// When the baseline begins and when the update does; empty under any other workload.
    times: Vec<Time>,
    /// At those times, as far as they have come.
    samples: Vec<Spent>,
}

impl DisseminationMeter {
    pub fn new(Scenario { workload, .. }: &Scenario) -> Self {
        let times = [BASELINE_FROM, 1.0].map(|share| Time::from_secs_f64(share * workload.start_s));
        let disseminates = workload.kind == WorkloadKind::Dissemination;
        Self { times: if disseminates { times.into() } else { Vec::new() }, samples: Vec::new() }
    }

    #[inline]
    pub fn next_time(&self) -> Time {
        self.times.get(self.samples.len()).copied().unwrap_or(Time::NEVER)
    }

    pub fn sample(&mut self, network: &mut Network) {
        self.samples.push(Spent::of(network));
    }

    /// `None` under any other workload.
    pub fn summary(&self, network: &mut Network, tally: &Tally) -> Option<Dissemination> {
        let start = *self.times.last()?;
        let motes = || tally.nodes.iter().filter(|node| node.is_mote);
        let completions = || motes().filter_map(|node| node.has_object_since);
        let is_awaited = |node: &NodeTally| {
            node.has_object_since.is_none() && node.is_reachable && node.died.is_none()
        };
        let last = completions().max().filter(|_| !motes().any(is_awaited));
        Some(Dissemination {
            complete_ratio: completions().count() as f64 / motes().count() as f64,
            completion_s: last.map(|last| (last - start).as_secs_f64()),
            energy_j: self.added_j(network).unwrap_or(0.0),
        })
    }

    /// `None` before the update has begun.
    fn added_j(&self, network: &mut Network) -> Option<f64> {
        let (&[from, start], &[early, at_start]) = (&self.times[..], &self.samples[..]) else {
            return None;
        };
        let now = Spent::of(network);
        let since_start = |part: fn(&Spent) -> f64| part(&now) - part(&at_start);
        let baselines = (network.now - start).as_secs_f64() / (start - from).as_secs_f64();
        // A young network sends more routing messages than an old one, so a fall is no saving.
        let above_baseline = |part: fn(&Spent) -> f64| match from < start {
            true => (since_start(part) - (part(&at_start) - part(&early)) * baselines).max(0.0),
            false => 0.0,
        };
        let added_frames = since_start(|spent| spent.protocol)
            + above_baseline(|spent| spent.beacons)
            + above_baseline(|spent| spent.routing);
        // Each kind of frame is taken to replace idling in proportion to its cost.
        let frames = Some(since_start(|spent| spent.frames)).filter(|joules| *joules > 0.0)?;
        let net_share = (1.0 - since_start(|spent| spent.displaced) / frames).max(0.0);
        Some(added_frames * net_share + above_baseline(|spent| spent.idling))
    }
}
