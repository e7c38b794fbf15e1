//! Scenario tests on a strip of four cells, each 14.1 m wide, with the sink at its western end.

mod caching;
mod corrupt;
mod faults;
mod first_readings;
mod heads;
mod queries;

use motecache_mote::testnet::{Blueprint, Flight, TestNet};
use motecache_mote::{Attribute, Duty, Hit, NodeId, NodeInfo, Reading, Rectangle, Role};

use super::messages::Message;
use super::*;

type Net<V> = TestNet<Region<V>>;

const FIELD: Rectangle = Rectangle { min_x: 0.0, min_y: 0.0, max_x: 56.0, max_y: 14.0 };
/// The sensors nearest the centres of cells 0 to 3. Each has a member on either side.
const HEADS: [u32; 4] = [2, 5, 8, 11];

/// Sensors 1 to 12, three to a cell. The heads measure attribute 1, the others attribute 0.
fn strip() -> Blueprint {
    let cell =
        |i: u32| [(3.0, 7.0), (7.0, 7.0), (11.5, 9.0)].map(|(x, y)| (x + 14.1 * f64::from(i), y));
    placed(&(0..4).flat_map(cell).collect::<Vec<_>>())
}

fn placed(sensors: &[(f64, f64)]) -> Blueprint {
    Blueprint::placed(&[&[(0.0, 7.0)], sensors].concat()).each(|node| {
        (node.field, node.sink, node.cache_bytes) = (FIELD, Some(NodeId(0)), 1000);
        node.request_timeout = Span::from_secs(60);
        match node.id.0 {
            0 => node.role = Role::Sink,
            id => node.attributes = vec![attribute_of(id)],
        }
    })
}

fn attribute_of(sensor: u32) -> Attribute {
    Attribute(HEADS.contains(&sensor).into())
}

/// Boots with every sensor reading its own number.
fn boot<V: Variant + Clone>(blueprint: Blueprint, settings: V) -> Net<V> {
    let net = blueprint.boot(|| settings.clone());
    (1..=12).for_each(|sensor| set(&net, sensor, sensor as f32));
    net
}

fn start<V: Variant + Clone>(blueprint: Blueprint, settings: V) -> Net<V> {
    let mut net = boot(blueprint, settings);
    net.settle();
    net
}

fn pcc() -> Net<PccSettings> {
    start(strip(), PccSettings::default())
}

fn mqp() -> Net<MqpSettings> {
    start(strip(), MqpSettings::default())
}

fn set<V: Variant>(net: &Net<V>, sensor: u32, value: f32) {
    net.world().readings.insert((NodeId(sensor), attribute_of(sensor)), value);
}

/// Asks for `attributes` from `west` to `east`.
fn query(west: f64, east: f64, attributes: &[u8]) -> RegionQuery {
    let area = Rectangle { min_x: west, max_x: east, ..FIELD };
    RegionQuery { area, attributes: attributes.iter().map(|&a| Attribute(a)).collect() }
}

fn everything() -> RegionQuery {
    query(0.0, 56.0, &[0, 1])
}

/// Asks for attribute 0 in one cell.
fn members_of(cell: u32) -> RegionQuery {
    query(14.15 * f64::from(cell), 14.15 * f64::from(cell) + 13.0, &[0])
}

fn outcome<V: Variant>(net: &mut Net<V>, request: RequestId) -> Vec<(u32, f32, Hit)> {
    let Some(readings) = net.readings(request) else { panic!("no answer") };
    readings.iter().map(|&Reading { sensor, value, hit, .. }| (sensor.0, value, hit)).collect()
}

fn ask<V: Variant>(net: &mut Net<V>, query: RegionQuery) -> Vec<(u32, f32, Hit)> {
    net.flights.clear();
    let request = net.query(0, query);
    outcome(net, request)
}

fn sensors_in(answer: &[(u32, f32, Hit)]) -> Vec<u32> {
    answer.iter().map(|&(sensor, ..)| sensor).collect()
}

fn all_but(missing: &[u32]) -> Vec<u32> {
    (1..=12).filter(|sensor| !missing.contains(sensor)).collect()
}

fn heads<V: Variant>(net: &Net<V>, sensors: u32) -> Vec<u32> {
    (1..=sensors).filter(|&node| net.duty(node) == Duty::Head).collect()
}

/// Runs until the next slot begins.
fn next_slot<V: Variant>(net: &mut Net<V>) {
    net.run_for(120.0 - (net.now().as_secs_f64() - 30.0) % 120.0 + 0.001);
}

/// The sender and the message, if `flight` is its first hop.
fn opened(flight: &Flight) -> Option<(u32, Message)> {
    match flight.message()? {
        Message::Relayed { from, message, .. } => {
            (from.id.0 == flight.from).then_some((flight.from, *message))
        }
        message => Some((flight.from, message)),
    }
}

/// The senders of one kind of message since the last query, in ascending order.
fn senders<V: Variant>(net: &Net<V>, is_kind: impl Fn(&Message) -> bool) -> Vec<u32> {
    let sent = net.flights.iter().filter_map(opened).filter(|(_, message)| is_kind(message));
    let mut senders: Vec<u32> = sent.map(|(from, _)| from).collect();
    senders.sort_unstable();
    senders
}

/// Loses the next `count` messages for which `is_lost` holds.
fn lose<V: Variant>(net: &mut Net<V>, mut count: u32, is_lost: fn(u32, &Message) -> bool) {
    net.lose(move |flight| {
        let lost =
            count > 0 && opened(flight).is_some_and(|(from, message)| is_lost(from, &message));
        count -= u32::from(lost);
        lost
    });
}
