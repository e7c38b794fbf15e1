use motecache_mote::Object;
use motecache_mote::machine::Record;

use super::*;

const BYTES: u32 = 50_000;
/// Pieces have 1,024 bytes here and blocks 1,000, so a piece spans two blocks.
const PIECES: u64 = 49;

fn update(blueprint: Blueprint) -> TestNet<Larder> {
    let object = Object::new(BYTES, 1000, Time::NEVER);
    start(blueprint.each(|node| node.object = Some(object)), Settings::default())
}

/// A node's flash takes only blocks whose every byte is right.
fn has_object(net: &TestNet<Larder>, node: u32) -> bool {
    net.records_of(node).any(|record| matches!(record, Record::ObjectComplete))
}

fn pieces_sent(net: &TestNet<Larder>, node: u32) -> Vec<(Time, Option<u32>)> {
    let pieces = net.flights_named("Piece").into_iter().filter(|flight| flight.from == node);
    pieces.map(|flight| (flight.at, flight.to)).collect()
}

#[test]
fn each_piece_crosses_each_link_once_in_one_frame() {
    let mut net = update(Blueprint::chain(4));
    net.run_for(40.0);
    assert!((1..4).all(|node| has_object(&net, node)));
    assert_eq!([0, 1, 2, 3].map(|node| net.events(node, "pieces")), [PIECES, PIECES, PIECES, 0]);
    assert_eq!(net.flights_named("Piece").len() as u64, 3 * PIECES);
}

#[test]
fn only_lost_pieces_are_sent_again_and_then_more_slowly() {
    let (mut net, mut count) = (update(Blueprint::chain(2)), 0);
    net.lose(move |flight| {
        count += u32::from(flight.name == "Piece");
        flight.name == "Piece" && count == 3
    });
    net.run_for(40.0);
    assert!(has_object(&net, 1));
    let sent = pieces_sent(&net, 0);
    assert_eq!(sent.len() as u64, PIECES + 1);
    assert_eq!(sent[17].0 - sent[16].0, (sent[1].0 - sent[0].0) * 2);
}

#[test]
fn a_download_survives_lost_requests_and_a_reboot() {
    let (mut net, mut count) = (update(Blueprint::chain(2)), 0);
    net.lose(move |flight| {
        count += u32::from(flight.name == "Want");
        flight.name == "Want" && count != 2
    });
    net.run_for(40.0);
    assert_eq!(net.events(0, "pieces"), 16);
    net.lose(|_| false);
    net.restart(1);
    net.run_for(5.0);
    assert!(has_object(&net, 1));
    // It resumes after its 16 whole blocks.
    assert_eq!(net.events(0, "pieces"), 16 + u64::from(34_000_u32.div_ceil(1024)));
}

#[test]
fn nodes_that_share_a_channel_are_served_a_window_at_a_time() {
    // Both ask while their parent still lacks the pieces.
    let mut net = update(Blueprint::linked(&[(0, 1), (1, 2), (1, 3)]));
    net.lose(|flight| flight.from == 0 && flight.at < Time::from_secs_f64(32.0));
    net.run_for(60.0);
    assert!(has_object(&net, 2) && has_object(&net, 3));
    let sent = pieces_sent(&net, 1);
    let turns: Vec<usize> = sent.chunk_by(|a, b| a.1 == b.1).map(<[_]>::len).collect();
    assert_eq!(turns, [16, 16, 16, 16, 16, 16, 1, 1]);
}

#[test]
fn a_node_whose_own_download_has_stalled_passes_requests_on() {
    let mut net = update(Blueprint::chain(3));
    net.lose(|flight| flight.to == Some(0));
    net.run_for(120.0);
    let wants = net.flights_named("Want");
    let is_passed_on = |at: Time| wants.iter().any(|on| on.at == at + Span::from_millis(1));
    let passed: Vec<bool> =
        wants.iter().filter(|want| want.from == 2).map(|want| is_passed_on(want.at)).collect();
    assert_eq!((passed.first(), passed.last()), (Some(&false), Some(&true)));
}
