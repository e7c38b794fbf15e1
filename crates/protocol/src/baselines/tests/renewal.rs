use motecache_mote::testnet::{Blueprint, TestNet};
use motecache_mote::{Hit, Protocol, Span};

use super::super::Simple;
use super::super::on_path::OnPath;
use super::super::placement::Bernoulli;

/// Node `first` has fetched item 7, of three frames, and every copy has expired since.
fn after_expiry<P: Protocol>(
    blueprint: Blueprint,
    settings: fn() -> P::Settings,
    first: u32,
) -> TestNet<P> {
    let mut net = blueprint.boot(settings);
    (net.world().ttl, net.world().item_bytes) = (Span::from_secs(20), 4000);
    net.fetch(first, 7);
    net.run_for(20.0);
    net
}

fn chain(nodes: u32, renews: bool) -> Blueprint {
    Blueprint::chain(nodes).each(|node| node.renews = renews)
}

fn fragments<P: Protocol>(net: &TestNet<P>) -> Vec<(u32, u32)> {
    let mut links: Vec<_> =
        net.flights_named("Fragment").iter().map(|f| (f.from, f.to.unwrap())).collect();
    links.sort_unstable();
    links.dedup();
    links
}

#[test]
fn an_unchanged_copy_is_renewed_without_its_body_only_if_the_scenario_says_so() {
    for renews in [false, true] {
        let mut net = after_expiry::<Simple>(chain(3, renews), Default::default, 2);
        assert_eq!(net.fetch(2, 7), Some((Hit::Global, 0)));
        assert_eq!(
            (fragments(&net).is_empty(), net.events(2, "renewals")),
            (renews, renews.into())
        );
        assert_eq!(net.fetch(2, 7), Some((Hit::Local, 2)));
    }
}

#[test]
fn a_changed_item_is_sent_whole() {
    let mut net = after_expiry::<Simple>(chain(3, true), Default::default, 2);
    net.world().version = 1;
    assert_eq!(net.fetch(2, 7), Some((Hit::Global, 0)));
    assert_eq!((fragments(&net), net.events(2, "renewals")), (vec![(0, 1), (1, 2)], 0));
}

#[test]
fn a_forwarders_expired_copy_saves_the_transfer_from_the_source() {
    let mut net =
        after_expiry::<OnPath<Bernoulli>>(chain(4, true), || Bernoulli { probability: 1.0 }, 2);
    assert_eq!(net.fetch(3, 7).map(|(hit, _)| hit), Some(Hit::Global));
    assert_eq!(fragments(&net), [(2, 3)]);
    // The label has also renewed the copy that it passed.
    assert_eq!(net.fetch(1, 7), Some((Hit::Local, 1)));
}
