//! A cell must keep working after one frame with a corrupt number.

use super::super::grid::Attributes;
use super::super::messages::{CellQuery, Plan, Report, Sensed, SinkInfo};
use super::super::table::Table;
use super::*;

/// Cell 1 has these, and sensor 5 heads it.
const CELL: [u32; 3] = [4, 5, 6];

fn head_of_cell<V: Variant>(net: &Net<V>) -> Vec<u32> {
    heads(net, 6).into_iter().filter(|head| CELL.contains(head)).collect()
}

fn whole_cell() -> RegionQuery {
    query(14.15, 27.15, &[0, 1])
}

/// The strip up to cell 1, which keeps repeated runs fast.
fn two_cells<V: Variant + Clone + Default>() -> Net<V> {
    let cell_0 = [(3.0, 7.0), (7.0, 7.0), (11.5, 9.0)];
    start(placed(&[cell_0, cell_0.map(|(x, y)| (x + 14.1, y))].concat()), V::default())
}

/// Every message that carries a term, with the nodes that act on it.
fn with_term(claim: Claim, term: u32) -> Vec<(u32, Message)> {
    let real = Claim { term, ..claim };
    let ghost = Claim { head: Address { id: NodeId(9), ..claim.head }, ..real };
    let mut to_cell = vec![Message::Silent { term }, Message::Vacancy { cell: claim.cell, term }];
    let mut all = Vec::new();
    for claim in [real, ghost] {
        to_cell.push(Message::Claim(claim));
        to_cell.push(Message::Registered { claim, listed: 3, absent: Vec::new() });
        all.push((0, Message::Roster { claim, sensors: Vec::new() }));
    }
    all.push((5, Message::Handover(real, Table::default())));
    all.extend([4, 5].into_iter().flat_map(|to| to_cell.iter().map(move |m| (to, m.clone()))));
    all
}

fn ask_for_slots<V: Variant>(net: &mut Net<V>, slots: u32) {
    for _ in 0..slots {
        let request = net.query(0, whole_cell());
        net.readings(request);
        next_slot(net);
    }
}

fn outlives_any_term<V: Variant + Clone + Default>() {
    for term in [u32::MAX, sequence::highest_term(Time::from_secs_f64(30.0))] {
        for (to, message) in with_term(two_cells::<V>().protocol(5).claim.unwrap(), term) {
            let mut net = two_cells::<V>();
            net.forge(3, to, &message);
            ask_for_slots(&mut net, 3);
            let case = format!("{} after {message:?} to {to}", V::NAME);
            let [head] = head_of_cell(&net)[..] else { panic!("no single head for {case}") };
            net.kill(head);
            ask_for_slots(&mut net, 3);
            let request = net.query(0, whole_cell());
            let sensors = net.readings(request).into_iter().flatten().map(|r| r.sensor.0);
            let living: Vec<u32> = CELL.into_iter().filter(|&node| node != head).collect();
            assert_eq!(sensors.collect::<Vec<_>>(), living, "{case}");
        }
    }
}

#[test]
fn after_any_term_a_pcc_cell_has_one_head_and_can_replace_it() {
    outlives_any_term::<PccSettings>();
}

#[test]
fn after_any_term_an_mqp_cell_has_one_head_and_can_replace_it() {
    outlives_any_term::<MqpSettings>();
}

#[test]
fn heads_keep_rotating_after_the_highest_term() {
    let mut net = pcc();
    let claim = Claim { term: u32::MAX, ..net.protocol(5).claim.unwrap() };
    CELL.into_iter().for_each(|node| net.forge(3, node, &Message::Claim(claim)));
    assert_eq!(net.events(5, "implausible_messages"), 1);
    for head in [4, 6] {
        net.run_for(1200.0);
        assert_eq!(head_of_cell(&net), [head]);
    }
}

#[test]
fn a_head_answers_the_next_slots_query_after_any_round() {
    for round in [u32::MAX, 1 << 31, 1000, 50] {
        let mut net = mqp();
        let nothing = CellQuery { attributes: Attributes::default(), copy: None };
        let plan = Plan { head: NodeId(5), at: None, query: nothing, below: Vec::new() };
        net.forge(3, 5, &Message::Query { round, wait_ms: 100, plan });
        next_slot(&mut net);
        assert_eq!(sensors_in(&ask(&mut net, whole_cell())), CELL, "{round}");
        assert_eq!(net.events(0, "cells_overdue"), 0, "{round}");
    }
}

#[test]
fn an_endless_wait_in_a_query_does_not_block_rotation() {
    let mut net = mqp();
    net.kill(12);
    let query = CellQuery { attributes: Attributes::default(), copy: None };
    let plan = |head, below| Plan { head: NodeId(head), at: None, query, below };
    let plan = plan(5, vec![plan(12, Vec::new())]);
    net.forge(3, 5, &Message::Query { round: 1, wait_ms: u64::MAX, plan });
    net.run_for(1200.0);
    assert_eq!(head_of_cell(&net), [4]);
}

#[test]
fn the_sink_takes_no_reply_to_a_round_that_it_has_not_begun() {
    let mut net = mqp();
    let request = net.query(0, whole_cell());
    net.run_for(0.0001);
    let empty = messages::CellReply { cell: Cell(1), is_delta: false, values: Vec::new() };
    net.forge(1, 0, &Message::Reply { round: u32::MAX, cells: vec![empty] });
    assert_eq!(sensors_in(&outcome(&mut net, request)), CELL);
}

#[test]
fn a_members_changes_reach_the_head_after_any_serial() {
    for serial in [u32::MAX, 1 << 31, 1000, 50] {
        let mut net = pcc();
        ask(&mut net, whole_cell());
        let values = vec![(Attribute(0), Sensed::Value(-1.0))];
        net.forge(4, 5, &Message::Update(Report { serial, battery: 255, values }));
        next_slot(&mut net);
        set(&net, 4, 40.0);
        next_slot(&mut net);
        assert_eq!(ask(&mut net, whole_cell())[0], (4, 40.0, Hit::Remote), "{serial}");
    }
}

#[test]
fn a_serial_that_was_never_sent_confirms_no_update() {
    let mut net = pcc();
    ask(&mut net, whole_cell());
    lose(&mut net, 1, |_, message| matches!(message, Message::Update(_)));
    set(&net, 4, 40.0);
    while senders(&net, |message| matches!(message, Message::Update(_))).is_empty() {
        net.run_for(0.05);
    }
    net.forge(5, 4, &Message::Confirm { serial: u32::MAX, active: Attributes::default() });
    next_slot(&mut net);
    assert_eq!(ask(&mut net, whole_cell())[0], (4, 40.0, Hit::Remote));
}

#[test]
fn a_restarted_sink_is_heard_after_a_boot_time_in_the_future() {
    let mut net = pcc();
    let at = net.protocol(0).me.at;
    let announce = Message::Announce { at, sink: Some(SinkInfo { at, booted_ms: u64::MAX }) };
    HEADS.into_iter().for_each(|head| net.forge(0, head, &announce));
    next_slot(&mut net);
    net.restart(0);
    next_slot(&mut net);
    assert_eq!(sensors_in(&ask(&mut net, everything())), all_but(&[]));
}

#[test]
fn a_table_from_the_future_is_not_taken_over() {
    for (heard_s, head) in [(30.0, 4), (1e9, 5)] {
        let mut net = pcc();
        let mut table = net.protocol(5).head.as_ref().unwrap().table.clone();
        let values = vec![(Attribute(0), Sensed::Value(6.0))];
        let report = Report { serial: 100, battery: 255, values };
        table.record(NodeId(6), &report, Time::from_secs_f64(heard_s));
        let claim = Claim { term: 1, head: net.protocol(4).me, ..net.protocol(5).claim.unwrap() };
        net.forge(5, 4, &Message::Handover(claim, table));
        net.run_for(1.0);
        assert_eq!(head_of_cell(&net), [head]);
    }
}
