//! How far a dissemination got, and what it cost.

use motecache_mote::{Time, Traffic, WorkloadKind};
use motecache_radio::Account;
use motecache_scenario::Scenario;

use super::network::Network;
use super::tally::{NodeTally, Tally};
use super::totals::joules;
use crate::Dissemination;

/// What the network spends without an update too. An update adds polls, and its congestion adds
/// routing messages and rejoining.
const BACKGROUND: [Account; 3] =
    [Account::Idle, Account::Traffic(Traffic::Beacon), Account::Traffic(Traffic::Routing)];
/// The background is measured from this share of the time before the update, when nodes have joined.
const BASELINE_FROM: f64 = 2.0 / 3.0;

/// The joules that all batteries have spent on `account`.
fn spent_on(network: &mut Network, account: Account) -> f64 {
    let (ledger, field) = (network.medium.ledger(network.now), network.plan.field());
    let on_batteries = field.ids().filter(|node| !field.nodes()[node.index()].is_on_mains());
    joules(on_batteries.map(|node| ledger.spent_on(node, account)))
}

/// The same for all the traffic of protocols.
fn spent_on_protocol(network: &mut Network) -> f64 {
    let kinds = Traffic::ALL.iter().filter(|&&kind| kind != Traffic::Report);
    let accounts =
        kinds.map(|&kind| Account::Traffic(kind)).filter(|own| !BACKGROUND.contains(own));
    accounts.map(|account| spent_on(network, account)).sum()
}

#[derive(Debug)]
pub(super) struct DisseminationMeter {
    /// When the baseline begins and when the update does; empty under any other workload.
    times: Vec<Time>,
    /// The background accounts at those times, as far as they have come.
    samples: Vec<[f64; BACKGROUND.len()]>,
    /// What the protocol had spent by the latest sample.
    set_up_j: f64,
}

impl DisseminationMeter {
    pub fn new(Scenario { workload, .. }: &Scenario) -> Self {
        let times = [BASELINE_FROM, 1.0].map(|share| Time::from_secs_f64(share * workload.start_s));
        let disseminates = workload.kind == WorkloadKind::Dissemination;
        Self {
            times: if disseminates { times.into() } else { Vec::new() },
            samples: Vec::new(),
            set_up_j: 0.0,
        }
    }

    #[inline]
    pub fn next_time(&self) -> Time {
        self.times.get(self.samples.len()).copied().unwrap_or(Time::NEVER)
    }

    pub fn sample(&mut self, network: &mut Network) {
        self.samples.push(BACKGROUND.map(|account| spent_on(network, account)));
        self.set_up_j = spent_on_protocol(network);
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
            energy_j: spent_on_protocol(network) - self.set_up_j + self.added_background_j(network),
        })
    }

    /// What each background account has taken beyond its rate before the update. A young network
    /// sends more routing messages than an old one, so a fall is no saving and counts as zero.
    fn added_background_j(&self, network: &mut Network) -> f64 {
        let (&[from, start], &[early, at_start]) = (&self.times[..], &self.samples[..]) else {
            return 0.0;
        };
        if from == start {
            return 0.0;
        }
        let baselines = (network.now - start).as_secs_f64() / (start - from).as_secs_f64();
        let added = |(index, account): (usize, Account)| {
            let expected = at_start[index] + (at_start[index] - early[index]) * baselines;
            (spent_on(network, account) - expected).max(0.0)
        };
        BACKGROUND.into_iter().enumerate().map(added).sum()
    }
}
