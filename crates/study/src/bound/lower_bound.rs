//! The bound of a plan, and the conditions under which it holds.

use motecache_mote::{Role, WorkloadKind};
use motecache_scenario::{Arrivals, Plan};
use serde::Serialize;

use super::requests::{MIN_DELIVERY, Requests};
use crate::report::applicable;

/// The work grows with the requests times the nodes.
const MAX_WORK: u64 = 500_000_000;
const MAX_REQUESTS: u64 = 5_000_000;
/// A run is compared with the bound only if it has answered this share of the requests.
const MIN_ANSWERED: f64 = 0.99;

/// A lower bound on `byte_hops`. All figures are per request.
#[derive(Debug, Clone, Serialize)]
pub struct Bound {
    /// The version of this layout.
    pub format: u32,
    /// The larger of the two bounds.
    pub byte_hops: f64,
    /// The bound that expiry and first fetches set, whatever the size of the caches.
    pub by_cuts: f64,
    /// The bound that the caches' size sets; `None` where it does not apply.
    pub by_capacity: Option<f64>,
    /// The cost if every item came from its source by the shortest path.
    pub without_caches: f64,
    /// The number of requests after the warm-up that it covers.
    pub requests: u64,
    /// What has to be true of a run for `byte_hops` to hold.
    pub conditions: Vec<String>,
}

impl Bound {
    /// The bound of `plan`. It does not depend on the protocol, the policy or the router.
    /// The error says why the plan has none.
    pub fn of(plan: &Plan) -> Result<Self, String> {
        let refuse = |reason: &str| Err(reason.to_owned());
        if plan.scenario().runs_until_steady() {
            return refuse("the bound needs a run of fixed length, but this one runs until steady");
        }
        let field = plan.field();
        if plan.sensing().is_some() {
            return refuse("the bound is about items, and region queries ask for none");
        }
        if plan.catalog().object().is_some() {
            return refuse("the bound is about requests, which a dissemination does not need");
        }
        if plan.scenario().reports.are_on() && plan.scenario().workload.kind.reads_sensors() {
            return refuse(
                "the bound does not hold where reports bring readings to caches unasked",
            );
        }
        let may_fail_over = plan.scenario().workload.kind != WorkloadKind::Pull
            || !plan.scenario().faults.is_empty();
        let servers = field.nodes().iter().filter(|node| !node.role.is_mote());
        let has_several = |role| servers.clone().filter(|node| node.role == role).count() > 1;
        if plan.has_border_routers()
            || may_fail_over && (has_several(Role::Sink) || has_several(Role::Datacenter))
        {
            return refuse(
                "the bound needs one source for each item, but here gateways stand in for each other",
            );
        }
        if field.links().is_dynamic() {
            return refuse("the bound needs fixed links, but here they move or change");
        }
        let nodes = field.nodes().len() as u64;
        let requests: u64 = field.ids().filter_map(|node| plan.expected_requests(node)).sum();
        if requests > MAX_REQUESTS || requests.max(nodes) * nodes > MAX_WORK {
            return Err(format!(
                "the bound takes at most {MAX_REQUESTS} requests, and {MAX_WORK} requests times nodes; \
                 this scenario has {requests} requests and {nodes} nodes"
            ));
        }
        let all = Requests::of(plan);
        if all.count == 0 {
            return refuse(
                "no request after the warm-up can reach its source, so there is nothing to bound",
            );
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

    /// The bound, if a run with this many `answers` can be compared with it.
    pub(crate) fn for_run(&self, answers: u64) -> Option<f64> {
        (answers as f64 >= MIN_ANSWERED * self.requests as f64).then_some(self.byte_hops)
    }
}

fn conditions(plan: &Plan, requests: &Requests, is_by_capacity: bool) -> Vec<String> {
    let scenario = plan.scenario();
    let is_closed_loop =
        scenario.workload.arrivals == Arrivals::ClosedLoop && scenario.workload.trace.is_none();
    let (delivery, unanswerable) = (100.0 * MIN_DELIVERY, requests.unanswerable);
    let answered = "Every request is answered with a valid copy. A run that fails some, or stops early, may need less.";
    let travel = format!(
        "Items travel uncompressed, to one neighbour at a time, over links that deliver at least {delivery}% of frames."
    );
    let left_out =
        format!("The {unanswerable} requests that have no path to their source are left out.");
    let is_resent = !is_by_capacity && !scenario.cache.renew;
    applicable([
        (true, answered),
        (true, &travel),
        (unanswerable > 0, &left_out),
        (is_resent, "An expired copy is sent again, as cache.renew is off."),
        (
            is_closed_loop,
            "Latency is small compared with the think time, as the closed loop is timed without it.",
        ),
        (
            is_by_capacity,
            "The protocol cannot foresee requests, and keeps items only in its caches. Randomness beats the bound in under one run in a million.",
        ),
        (is_by_capacity, "Requests that are more than one attempt's time apart share no transfer."),
    ])
}
