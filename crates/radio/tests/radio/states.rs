//! Energy by state, on a TelosB at 3 V. A milliwatt for a microsecond is a nanojoule.

use motecache_mote::{NodeId, Span, Time, Traffic};
use motecache_radio::{Account, EnergySettings, Links, MacKind, Schedule, State};

use crate::network::{Network, Seen, compare, line, mac, states, tsch, us};

const TRANSMIT_MW: f64 = 52.2;
const RECEIVE_MW: f64 = 56.4;
const PROCESSOR_MW: f64 = 5.4;
const SLEEP_MW: f64 = 0.0153;

/// Requires that `node` has paid for frames with its radio sending and receiving for so long.
#[track_caller]
fn check_frame_cost(net: &mut Network, node: u32, sending_us: f64, receiving_us: f64) {
    let paid = net.medium.ledger(net.now).spent_on(NodeId(node), Account::Traffic(Traffic::Data));
    let model =
        sending_us * (TRANSMIT_MW + PROCESSOR_MW) + receiving_us * (RECEIVE_MW + PROCESSOR_MW);
    compare(&format!("node {node}, µJ"), paid.as_joules() * 1e6, model / 1e3, 1e-9);
}

fn state_uj(net: &mut Network, state: State) -> f64 {
    net.medium.energy_by_state(net.now)[state as usize].1 * 1e6
}

#[test]
fn on_csma_an_exchange_takes_the_place_of_listening() {
    let mut net = Network::chain(2, &mac(MacKind::Csma));
    net.send(0, Some(1), 50);
    net.run_to(us(10_000));
    check_frame_cost(&mut net, 0, 2_144.0, 352.0);
    check_frame_cost(&mut net, 1, 352.0, 2_144.0);
    for (state, model_uj) in [
        (State::Transmit, 2.496 * TRANSMIT_MW),
        (State::Receive, 2.496 * RECEIVE_MW),
        (State::Listen, 2.0 * (10.0 - 2.496) * RECEIVE_MW),
        (State::Processor, 2.0 * 2.496 * PROCESSOR_MW),
    ] {
        compare(&format!("csma {state}, µJ"), state_uj(&mut net, state), model_uj, 1e-9);
    }
    assert_eq!((state_uj(&mut net, State::Sleep), net.radio_on_ms(0)), (0.0, 10.0));
}

#[test]
fn on_tsch_an_exchange_takes_the_place_of_one_idle_slot() {
    let mut net = Network::chain(2, &tsch(Schedule::Minimal, None));
    net.send(0, Some(1), 50);
    net.run_to(us(700_000));
    // The acknowledgement lasts 800 µs. It is awaited for 200 µs, and the frame for 1,100.
    check_frame_cost(&mut net, 0, 2_144.0, 200.0 + 800.0);
    check_frame_cost(&mut net, 1, 800.0, 1_100.0 + 2_144.0);
    let on_ms = [9.0 * 2.2 + 3.144, 9.0 * 2.2 + 4.044];
    compare("tsch sender's radio, ms", net.radio_on_ms(0), on_ms[0], 1e-6);
    compare("tsch receiver's radio, ms", net.radio_on_ms(1), on_ms[1], 1e-6);
    let on_ms = on_ms[0] + on_ms[1];
    for (state, model_uj) in [
        (State::Transmit, 2.944 * TRANSMIT_MW),
        (State::Receive, 2.944 * RECEIVE_MW),
        (State::Listen, (on_ms - 2.0 * 2.944) * RECEIVE_MW),
        (State::Sleep, (1_400.0 - on_ms) * SLEEP_MW),
        (State::Processor, on_ms * PROCESSOR_MW),
    ] {
        compare(&format!("tsch {state}, µJ"), state_uj(&mut net, state), model_uj, 1e-6);
    }
}

#[test]
fn on_lpl_the_sender_pays_for_every_copy_and_gap() {
    let mut net = Network::chain(2, &mac(MacKind::Lpl));
    net.send(0, Some(1), 50);
    net.finish();
    let copies = net.starts(0).len() as f64;
    assert!(copies > 1.0);
    let receiving_us = 6.0 * 316.0 + (copies - 1.0) * 400.0 + 192.0 + 352.0;
    check_frame_cost(&mut net, 0, copies * 2_144.0, receiving_us);
}

#[test]
fn frames_that_overlap_at_a_receiver_are_paid_for_once() {
    let mut radio = mac(MacKind::Csma);
    radio.csma.min_exponent = 0;
    let mut net = Network::motes(Links::disc(&line(&[0.0, -80.0, 80.0]), 100.0), 3, &radio);
    net.send(1, None, 50);
    net.run_to(us(1_000));
    net.send(2, None, 50);
    net.finish();
    check_frame_cost(&mut net, 0, 0.0, 1_000.0 + 2_144.0);
}

#[test]
fn an_idle_node_dies_when_its_currents_predict() {
    let sleeping = |on: f64| on * (RECEIVE_MW + PROCESSOR_MW) + (1.0 - on) * SLEEP_MW;
    let orchestra = 0.22 * (1.0 - (396.0 / 397.0) * (30.0 / 31.0) * (16.0 / 17.0));
    for (name, radio, idle_mw) in [
        ("csma", mac(MacKind::Csma), RECEIVE_MW),
        ("lpl", mac(MacKind::Lpl), sleeping(0.632 / 125.0)),
        ("minimal", tsch(Schedule::Minimal, None), sleeping(0.22 / 7.0)),
        ("orchestra", tsch(Schedule::Orchestra, None), sleeping(orchestra)),
    ] {
        // Two AA cells. The hour for which the node is off costs nothing.
        let mut net =
            Network::new(&[0.0], &radio, &EnergySettings { initial_j: 23_760.0, ..states() });
        net.medium.switch_off(net.now, NodeId(0));
        let started = Time::ZERO + Span::from_secs(3_600);
        net.run_to(started);
        net.medium.switch_on(started, NodeId(0));
        net.finish();
        assert_eq!(net.log, [(net.now, Seen::Died(0))]);
        let days = (net.now - started).as_secs_f64() / 86_400.0;
        let what = format!("{name} at {idle_mw:.3} mW, days");
        compare(&what, days, 23_760e3 / idle_mw / 86_400.0, 1e-8);
    }
}
