//! Random settings, traffic and faults on a crowded field.

use std::collections::BTreeSet;

use motecache_radio::{
    DcfSettings, DropReason, EnergySettings, Ledger, Links, MacKind, Medium, RadioSettings,
};
use motecache_units::{Energy, NodeId, Position, Span, Stream, Time};

use crate::network::{Network, Seen, every_mac};

const NODES: u32 = 12;
const INITIAL_J: f64 = 0.08;

fn random_network(mac: MacKind, seed: u64, dice: &mut Stream) -> Network {
    let mut place = |_| Position::flat(dice.between(0.0, 200.0), dice.between(0.0, 200.0));
    let positions: Vec<Position> = (0..NODES).map(&mut place).collect();
    let links = if dice.chance(0.5) {
        Links::disc(&positions, 100.0)
    } else {
        let row =
            |i| (NodeId(i / NODES), NodeId(i % NODES), dice.between(-1.0, 2.0).clamp(0.0, 1.0));
        Links::measured(&positions, 100.0, (0..NODES * NODES).map(row))
    };
    let radio = RadioSettings {
        mac,
        loss: dice.below(2) as f64 * 0.1,
        dcf: DcfSettings {
            collisions: dice.chance(0.7),
            cw_min: [0, 3, 31][dice.below(3) as usize],
            ..DcfSettings::default()
        },
        queue_frames: 6,
        queue_wait_s: Some(0.05),
        ..RadioSettings::default()
    };
    let mut energy = EnergySettings { initial_j: INITIAL_J, ..EnergySettings::default() };
    energy.first_order.idle_mw = dice.below(2) as f64 * 17.3;
    energy.first_order.overhearing = dice.chance(0.5);
    let mains: Vec<bool> = (0..NODES).map(|node| node < 2).collect();
    Network::around(Medium::new(&radio, &energy, links, &mains, seed))
}

/// Every frame has a size of its own, which names it in the log. `watched` reads the ledger all along.
fn storm(mac: MacKind, seed: u64, watched: bool) -> (Network, Ledger) {
    let mut dice = Stream::new(seed, "storm", 0);
    let mut net = random_network(mac, seed, &mut dice);
    for size in 0..1_520 {
        // Acting at the very time of an event, before or after it, finds the faults in ties.
        let soon = net.now + dice.span_below(Span::from_millis(8));
        match dice.below(4) {
            0 => net.now = soon.min(net.medium.next_time()),
            1 => net.run_to(soon.min(net.medium.next_time())),
            _ => net.run_to(soon),
        }
        let (now, node) = (net.now, NodeId(dice.below(NODES.into()) as u32));
        let to = Some(dice.below(u64::from(NODES) + 1) as u32).filter(|_| dice.chance(0.7));
        net.send(dice.below(NODES.into()) as u32, to, size);
        match dice.below(24) {
            0 => net.medium.switch_off(now, node),
            1..=4 => net.medium.switch_on(now, node),
            5..=7 => net.medium.set_jammed(now, node, dice.chance(0.15)),
            8 => {
                net.medium.set_partition(now, Some((0..NODES).map(|_| dice.chance(0.5)).collect()))
            }
            9..=12 => net.medium.set_partition(now, None),
            13 => net.medium.drain(now, node, Energy::from_joules(0.002)),
            14 => net.medium.aggregate(now, node, 10_000),
            _ => {}
        }
        if watched {
            let spent = net.medium.ledger(now).spent(node);
            let left = net.medium.battery(now, node);
            assert!(node.0 < 2 || left + spent == Energy::from_joules(INITIAL_J), "seed {seed}");
        }
    }
    net.finish();
    let ledger = net.medium.ledger(net.now).clone();
    (net, ledger)
}

#[test]
fn on_dcf_every_frame_ends_exactly_once_and_the_ledger_adds_up() {
    assert_eq!(reasons_unseen_in_sound_storms(MacKind::Dcf), []);
}

#[test]
fn on_ideal_the_same_holds_and_no_frame_disturbs_another() {
    let unseen = reasons_unseen_in_sound_storms(MacKind::Ideal);
    assert_eq!(unseen, [DropReason::Collision, DropReason::HalfDuplex]);
}

/// Checks many storms, and returns the reasons for which none of them dropped a frame.
fn reasons_unseen_in_sound_storms(mac: MacKind) -> Vec<DropReason> {
    let mut reasons_seen = BTreeSet::new();
    for seed in 0..150 {
        let (net, ledger) = storm(mac, seed, true);
        let counters = net.medium.counters();
        let ending = DropReason::ALL.iter().filter(|reason| reason.ends_frame());
        let dropped: u64 = ending.map(|&reason| counters.dropped(reason)).sum();
        assert_eq!(counters.completed + dropped, 1_520, "seed {seed}");
        assert_eq!(counters.sent, counters.sent_by_traffic.iter().sum::<u64>() + counters.acks);
        assert_eq!(counters.sent, (0..NODES).map(|node| counters.sent_by(NodeId(node))).sum());
        reasons_seen.extend(net.drops().into_iter().map(|(name, _)| name));

        let (mut got, mut given_up, mut dead) = (BTreeSet::new(), BTreeSet::new(), BTreeSet::new());
        for &(_, seen) in &net.log {
            let is_sound = match seen {
                Seen::Sent { from, .. } | Seen::Acked { from } => !dead.contains(&from),
                Seen::Got { to, size, .. } => got.insert((to, size)) && !dead.contains(&to),
                Seen::GaveUp { size, .. } => given_up.insert(size),
                Seen::Died(node) => dead.insert(node),
            };
            assert!(is_sound, "seed {seed}: {seen:?}");
        }
        assert_eq!(got.len() as u64, counters.delivered);
        assert_eq!(given_up.len() as u64, counters.dropped(DropReason::RetryLimit));
        for node in (2..NODES).map(NodeId) {
            let left = net.medium.battery(net.now, node);
            assert_eq!(left + ledger.spent(node), Energy::from_joules(INITIAL_J), "seed {seed}");
            assert_eq!(left == Energy::ZERO, dead.contains(&node.0), "seed {seed}");
        }
        assert_eq!(net.medium.next_time(), Time::NEVER);
    }
    DropReason::ALL.iter().copied().filter(|reason| !reasons_seen.contains(reason.name())).collect()
}

#[test]
fn a_run_repeats_whether_or_not_its_ledger_is_watched() {
    for (mac, seed) in every_mac().iter().flat_map(|radio| (0..20).map(|seed| (radio.mac, seed))) {
        let ((watched, first), (unwatched, second)) =
            (storm(mac, seed, true), storm(mac, seed, false));
        assert!(watched.log == unwatched.log && first == second, "seed {seed}");
    }
}
