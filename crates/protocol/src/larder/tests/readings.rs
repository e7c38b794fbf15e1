use motecache_mote::{NodeInfo, ReportSchedule, Sources, WorkloadKind};

use super::*;

const PERIOD_S: u64 = 100;

/// Sensor 3 reports through 2 and 1 to the gateway 0. Node 4 is a child of 1, and reads it.
fn site() -> Blueprint {
    Blueprint::linked(&[(0, 1), (1, 2), (2, 3), (1, 4)]).each(|node: &mut NodeInfo| {
        let (first, period) = (Time::from_secs_f64(1.0), Span::from_secs(PERIOD_S));
        let schedule = ReportSchedule { first, period, bytes: 20, item: Some(ItemId(0)) };
        node.reports = (node.id.0 == 3).then_some(schedule);
        node.sources = Sources { first: NodeId(3), count: 1 };
        (node.workload, node.items_expire_on_change) = (WorkloadKind::PeerQuery, true);
        node.cache_bytes = 1000;
    })
}

fn boot(blueprint: Blueprint, settings: Settings) -> TestNet<Larder> {
    let net = start(blueprint, settings);
    (net.world().ttl, net.world().item_bytes) = (Span::from_secs(PERIOD_S), 20);
    net
}

/// Runs one period with a new reading. If `reader` is given, it reads that after the report.
fn period(net: &mut TestNet<Larder>, reader: Option<u32>) -> Option<(Hit, u32)> {
    let end = net.now() + Span::from_secs(PERIOD_S);
    net.world().version += 1;
    net.run_for(10.0);
    let answer = reader.and_then(|node| net.fetch(node, 0));
    net.run_for((end - net.now()).as_secs_f64());
    answer
}

#[test]
fn the_nodes_that_a_report_passes_answer_for_its_sensor() {
    for (keep_reports, servers) in [(true, [0, 1]), (false, [3, 3])] {
        let mut net = boot(site(), Settings { keep_reports, ..eager() });
        assert_eq!([0, 4].map(|reader| period(&mut net, Some(reader)).unwrap().1), servers);
    }
}

#[test]
fn a_node_that_reads_most_readings_has_them_pushed_for_as_long_as_it_does() {
    let mut net = boot(site(), eager());
    let hits: Vec<Hit> = (0..40).map(|_| period(&mut net, Some(4)).unwrap().0).collect();
    assert_eq!(hits, [[Hit::Remote; 5].as_slice(), &[Hit::Local; 35]].concat());
    // The first node on the route that sees the reports pushes them, in leases of 16.
    assert_eq!([1, 2, 3].map(|node| net.events(node, "pushes")), [35, 0, 0]);
    assert_eq!(net.events(4, "subscriptions"), 3);
    (0..30).for_each(|_| _ = period(&mut net, None));
    assert_eq!(net.events(1, "pushes"), 48);
}

#[test]
fn a_node_that_reads_every_other_reading_subscribes_only_if_pushes_drain_no_battery() {
    for is_on_mains in [false, true] {
        let on_mains = |node: &mut NodeInfo| {
            if node.id.0 != 3 && (is_on_mains || node.id.0 != 4) {
                node.full_battery = Energy::MAINS;
            }
        };
        let mut net = boot(site().each(on_mains).polling(Span::from_secs(1)), eager());
        (0..20).for_each(|turn| _ = period(&mut net, (turn % 2 == 0).then_some(4)));
        assert_eq!(net.events(1, "pushes") > 0, is_on_mains);
    }
}

#[test]
fn a_subscription_is_not_renewed_if_its_pushes_expire_before_they_are_read() {
    let mut net = boot(site(), eager());
    (0..6).for_each(|_| _ = period(&mut net, Some(4)));
    net.world().ttl = Span::from_secs(5);
    (0..18).for_each(|_| _ = period(&mut net, Some(4)));
    assert_eq!((net.events(4, "subscriptions"), net.events(1, "pushes")), (1, 16));
}

#[test]
fn a_sensor_reads_its_own_item_without_the_radio() {
    let mut net = boot(site(), eager());
    net.run_for(10.0);
    assert_eq!(net.fetch(3, 0), Some((Hit::Global, 3)));
    assert!(net.story().is_empty());
}

#[test]
fn a_subscriber_asks_again_when_its_pushes_stop() {
    let mut net = boot(site(), eager());
    (0..6).for_each(|_| _ = period(&mut net, Some(4)));
    net.restart(1);
    let hits: Vec<Hit> = (0..4).map(|_| period(&mut net, Some(4)).unwrap().0).collect();
    assert_eq!(hits, [Hit::Remote, Hit::Remote, Hit::Remote, Hit::Local]);
}

#[test]
fn a_report_whose_reading_may_change_before_the_next_is_kept_briefly() {
    let mut net = boot(site().each(|node| node.items_expire_on_change = false), eager());
    (0..10).for_each(|_| _ = period(&mut net, None));
    let expires = net.protocol(0).copies.copy(ItemId(0)).unwrap().expires;
    // The last report came at 901 s.
    assert!((910.0..912.0).contains(&expires.as_secs_f64()), "{expires:?}");
}

#[test]
fn a_newer_version_replaces_a_copy_that_would_expire_later() {
    let mut net = boot(site(), eager());
    for ttl_s in [1000, 100] {
        net.world().ttl = Span::from_secs(ttl_s);
        period(&mut net, None);
    }
    assert_eq!(net.protocol(0).copies.copy(ItemId(0)).unwrap().version, 2);
}
