use super::*;

#[test]
fn mqp_fetches_every_reading_every_time_and_caches_nothing() {
    let mut net = mqp();
    let fresh: Vec<_> = (1..=12).map(|id| (id, id as f32, Hit::Global)).collect();
    assert_eq!(ask(&mut net, everything()), fresh);
    set(&net, 12, 12.1);
    next_slot(&mut net);
    assert_eq!(senders(&net, |m| matches!(m, Message::Update(_))), [0; 0]);
    assert_eq!(ask(&mut net, members_of(3)), [(10, 10.0, Hit::Global), (12, 12.1, Hit::Global)]);
    assert!((0..=12).all(|node| net.cached(node).is_empty()));
}

#[test]
fn nothing_is_flooded_to_find_routes() {
    let mut net = pcc();
    let request = net.query(0, everything());
    assert_eq!(outcome(&mut net, request).len(), 12);
    assert!(net.flights_named("RouteRequest").is_empty());
}

#[test]
fn replies_are_aggregated_up_the_tree() {
    let mut net = mqp();
    ask(&mut net, everything());
    let cells_in = |(_, message)| match message {
        Message::Reply { cells, .. } => Some(cells.len()),
        _ => None,
    };
    let sizes: Vec<usize> = net.flights.iter().filter_map(opened).filter_map(cells_in).collect();
    assert_eq!(sizes, [1, 1, 2, 4]);
    // Three readings a cell, of 10 bytes.
    assert_eq!(net.aggregated_bytes, (1 + 1 + 2 + 4) * 30);
}

#[test]
fn without_the_index_tree_each_head_answers_the_sink_itself() {
    let mut net = start(strip(), PccSettings { index_tree: false, ..PccSettings::default() });
    assert_eq!(ask(&mut net, everything()).len(), 12);
    assert_eq!(
        senders(&net, |m| matches!(m, Message::Reply { cells, .. } if cells.len() == 1)),
        HEADS
    );
}

#[test]
fn whole_cells_are_asked_and_the_answer_is_cut_to_the_area() {
    let mut net = mqp();
    assert_eq!(sensors_in(&ask(&mut net, query(20.0, 33.0, &[0]))), [6, 7]);
    assert_eq!(senders(&net, |m| matches!(m, Message::Reply { .. })), [5, 8]);
    assert_eq!(senders(&net, |m| matches!(m, Message::Readings(_))), [4, 6, 7, 9]);
}

#[test]
fn the_inverted_files_keep_a_query_from_cells_without_its_attribute() {
    let rare =
        |node: &mut NodeInfo| node.attributes.extend((node.id.0 == 9).then_some(Attribute(7)));
    let mut net = start(strip().each(rare), MqpSettings::default());
    net.world().readings.insert((NodeId(9), Attribute(7)), 0.5);
    assert_eq!(ask(&mut net, query(0.0, 56.0, &[7])), [(9, 0.5, Hit::Global)]);
    assert_eq!(senders(&net, |m| matches!(m, Message::Reply { .. })), [8]);
    assert_eq!(ask(&mut net, query(0.0, 56.0, &[8])), []);
    assert_eq!(net.story(), [""; 0]);
}

#[test]
fn the_queries_of_a_slot_travel_as_one() {
    let mut net = mqp();
    net.flights.clear();
    let first = net.query(0, query(0.0, 28.0, &[0]));
    let second = net.query(0, query(15.0, 28.0, &[0, 1]));
    assert_eq!(sensors_in(&outcome(&mut net, first)), [1, 3, 4, 6]);
    assert_eq!(sensors_in(&outcome(&mut net, second)), [4, 5, 6]);
    assert_eq!(senders(&net, |m| matches!(m, Message::Reply { .. })), [2, 5]);
    assert_eq!(senders(&net, |m| matches!(m, Message::Readings(_))), [1, 3, 4, 6]);
}

#[test]
fn a_query_during_a_round_waits_for_the_next() {
    let mut net = mqp();
    let first = net.query(0, members_of(3));
    net.run_for(0.002);
    let second = net.query(0, members_of(0));
    assert_eq!(sensors_in(&outcome(&mut net, first)), [10, 12]);
    assert_eq!(sensors_in(&outcome(&mut net, second)), [1, 3]);
}

#[test]
fn a_query_asked_before_any_head_is_known_is_answered_on_its_retry() {
    let mut net = boot(strip(), PccSettings::default());
    assert_eq!(ask(&mut net, everything()).len(), 12);
}
