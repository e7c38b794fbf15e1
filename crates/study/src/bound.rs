//! What no caching protocol could beat on a scenario's requests. docs/bound.md has the reasoning.

mod capacity;
mod cuts;
mod graph;
mod requests;
#[cfg(test)]
mod tests;

use motecache_scenario::{Arrivals, Plan};
use requests::{MIN_DELIVERY, Requests};
use serde::Serialize;

/// The work grows with the requests times the nodes.
const MAX_WORK: u64 = 500_000_000;
const MAX_REQUESTS: u64 = 5_000_000;
/// A run is held against the bound only if it has answered this share of the requests.
const MIN_ANSWERED: f64 = 0.99;

/// A lower bound on `byte_hops`. All figures are per request.
#[derive(Debug, Clone, Serialize)]
#[non_exhaustive]
pub struct Bound {
    /// The version of this layout.
    pub format: u32,
    /// The larger of the two bounds.
    pub byte_hops: f64,
    /// The bound that expiry and first fetches set, whatever the size of the caches.
    pub by_cuts: f64,
    /// The bound that the caches' size sets; `None` where it does not apply.
    pub by_capacity: Option<f64>,
    /// The cost if every item came from its source by the shortest way.
    pub without_caches: f64,
    /// How many requests after the warm-up it is about.
    pub requests: u64,
    /// What has to be true of a run for `byte_hops` to hold.
    pub conditions: Vec<String>,
}

/// Why a scenario has no bound.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum NoBound {
    /// Nothing is asked for by id.
    #[error("the bound is about items, and region queries ask for none")]
    NoItems,
    /// There is no one graph.
    #[error("the bound needs links that stay as they are, and here they move or change")]
    LinksChange,
    /// The requests are not known before the run.
    #[error("the bound needs a run of a fixed length, and this one goes on until it is steady")]
    OpenEnded,
    /// There is nothing to divide by.
    #[error("no request after the warm-up can reach its source, so there is nothing to bound")]
    NoRequests,
    /// It would take too long.
    #[error(
        "the bound takes at most {MAX_REQUESTS} requests, and {MAX_WORK} requests times nodes; \
         this scenario has {requests} requests and {nodes} nodes"
    )]
    TooLarge {
        /// About how many the scenario has.
        requests: u64,
        /// Of all roles.
        nodes: u64,
    },
}

impl Bound {
    /// The bound of `plan`. It does not depend on the protocol, the policy or the router.
    pub fn of(plan: &Plan) -> Result<Self, NoBound> {
        if plan.scenario().runs_until_steady() {
            return Err(NoBound::OpenEnded);
        }
        let field = plan.field();
        if plan.sensing().is_some() {
            return Err(NoBound::NoItems);
        }
        if field.links().change() {
            return Err(NoBound::LinksChange);
        }
        let nodes = field.nodes().len() as u64;
        let requests: u64 = field.ids().filter_map(|node| plan.expected_requests(node)).sum();
        if requests > MAX_REQUESTS || requests.max(nodes) * nodes > MAX_WORK {
            return Err(NoBound::TooLarge { requests, nodes });
        }
        let all = Requests::of(plan);
        if all.count == 0 {
            return Err(NoBound::NoRequests);
        }
        let each = |total: f64| total / all.count as f64;
        let (by_cuts, by_capacity) = (each(all.by_cuts()), all.by_capacity().map(each));
        Ok(Self {
            format: 1,
            byte_hops: by_capacity.map_or(by_cuts, |bound| bound.max(by_cuts)),
            by_cuts,
            by_capacity,
            without_caches: each(all.without_caches()),
            requests: all.count as u64,
            conditions: conditions(plan, &all, by_capacity > Some(by_cuts)),
        })
    }

    /// The bound, if a run with so many `answers` can be held against it.
    pub fn for_run(&self, answers: u64) -> Option<f64> {
        (answers as f64 >= MIN_ANSWERED * self.requests as f64).then_some(self.byte_hops)
    }
}

fn conditions(plan: &Plan, requests: &Requests, is_by_capacity: bool) -> Vec<String> {
    let scenario = plan.scenario();
    let mut all = vec![
        "Every request is answered with a valid copy. A run that fails some, or stops early, may need less.".to_owned(),
        format!(
            "Items travel uncompressed, to one neighbour at a time, over links that deliver at least {}% of frames.",
            100.0 * MIN_DELIVERY
        ),
    ];
    let mut add = |holds: bool, text: &str| all.extend(holds.then(|| text.to_owned()));
    add(
        requests.unanswerable > 0,
        &format!(
            "The {} requests that no chain of links carries to their source are left out.",
            requests.unanswerable
        ),
    );
    add(
        !is_by_capacity && !scenario.cache.renew,
        "An expired copy is sent again, as cache.renew is off.",
    );
    add(
        scenario.workload.arrivals == Arrivals::ClosedLoop && scenario.workload.trace.is_none(),
        "Answers take little time beside the think time, as the closed loop is timed without them.",
    );
    add(
        is_by_capacity,
        "The protocol cannot foresee requests, and keeps items only in its caches. Luck beats the bound in under one run in a million.",
    );
    add(is_by_capacity, "Requests that are more than one attempt's time apart share no transfer.");
    all
}
