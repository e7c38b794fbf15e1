use motecache_mote::testnet::{Blueprint, TestNet};
use motecache_mote::{
    Hit, ItemId, NodeId, Protocol, ReportSchedule, Sources, Span, Time, WorkloadKind,
};

use super::FORK;
use crate::baselines::en_route::EnRoute;
use crate::baselines::proxy::{GatewayCache, ParentCache};
use crate::baselines::rules::Hybrid;

/// Item `n` is the reading of sensor `n + 1`. Sensor 6 reports 10 s after the start, if at all.
fn sensors<P: Protocol>(reports: bool) -> TestNet<P> {
    let first = Time::from_secs_f64(40.0);
    let schedule =
        ReportSchedule { first, period: Span::from_secs(1000), bytes: 1000, item: Some(ItemId(5)) };
    let blueprint = Blueprint::linked(FORK).routing("static").each(|node| {
        (node.workload, node.cache_bytes) = (WorkloadKind::PeerQuery, 10_000);
        node.sources = Sources { first: NodeId(1), count: 6 };
        node.reports = (reports && node.id == NodeId(6)).then_some(schedule);
    });
    let mut net = blueprint.boot(P::Settings::default);
    net.world().productions = vec![(first, ItemId(5))];
    // The protocol asks for the next production when it starts.
    net.kill(6);
    net.restart(6);
    net.run_for(60.0);
    net
}

fn holders<P: Protocol>(net: &TestNet<P>, item: &str) -> Vec<u32> {
    (0..7).filter(|&node| net.cached(node).iter().any(|held| held == item)).collect()
}

#[test]
fn the_gateway_answers_from_a_report_or_a_push_and_fetches_what_it_lacks() {
    for reports in [true, false] {
        let mut net = sensors::<GatewayCache>(reports);
        assert_eq!(net.flights_named("Push").is_empty(), reports);
        assert_eq!(holders(&net, "5"), [0]);
        assert_eq!(net.fetch(4, 5), Some((Hit::Remote, 0)));
        assert_eq!(net.fetch(2, 0), Some((Hit::Global, 0)));
        assert_eq!(
            net.story(),
            ["2>1 Request", "1>0 Request", "0>1 Request", "1>0 Reply", "0>1 Reply", "1>2 Reply"]
        );
    }
}

#[test]
fn a_request_goes_round_a_dead_gateway() {
    let mut net = sensors::<GatewayCache>(true);
    net.set_jammed(0, true);
    assert_eq!(net.fetch(4, 5), Some((Hit::Global, 6)));
}

#[test]
fn a_parent_answers_for_its_child_and_keeps_what_its_child_asked_for() {
    for reports in [true, false] {
        let mut net = sensors::<ParentCache>(reports);
        assert_eq!(holders(&net, "5"), [5]);
        assert_eq!(net.fetch(1, 5), Some((Hit::Remote, 5)));
        assert_eq!(holders(&net, "5"), [1, 2, 5]);
    }
}

#[test]
fn an_on_path_cache_keeps_the_reports_that_it_forwards() {
    let mut net = sensors::<EnRoute<Hybrid>>(true);
    assert_eq!(holders(&net, "5"), [0, 1, 2, 3, 5]);
    assert_eq!(net.fetch(4, 5), Some((Hit::Remote, 3)));
}
