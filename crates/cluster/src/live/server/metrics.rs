//! What Prometheus reads: the run's metrics, and where to find the nodes'.

use std::collections::BTreeMap;
use std::sync::Arc;

use axum::Json;
use axum::extract::State;
use axum::http::{HeaderMap, header};
use axum::response::IntoResponse;
use motecache_mote::machine::Failure;
use motecache_mote::{Duty, Hit, NodeId, Role};
use motecache_results::{NodePower, Summary};
use serde_json::{Value, json};

use super::Live;
use super::refusal::Refusal;
use super::snapshot::Snapshot;
use crate::service::exposition::{
    Page, {self},
};

/// The page that stands in for a node without a process.
pub const ABSENT_PATH: &str = "/targets/absent";

pub async fn targets(
    State(live): State<Arc<Live>>,
    headers: HeaderMap,
) -> Result<Json<Value>, Refusal> {
    let host = headers.get(header::HOST).and_then(|host| host.to_str().ok());
    let host = host.ok_or_else(|| Refusal::bad_input("the request has no Host header"))?;
    let target = |node| {
        let place = live.members.place(node);
        // A dead container's address soon goes to another, so it cannot be listed.
        let (address, path) = match live.members.http_address(node) {
            Some(address) => (address.to_string(), "/metrics"),
            None => (host.to_owned(), ABSENT_PATH),
        };
        let labels = json!({
            "node": place.name, "role": place.role, "instance": place.name, "__metrics_path__": path,
        });
        json!({"targets": [address], "labels": labels})
    };
    Ok(Json(live.members.ids().map(target).collect()))
}

pub async fn absent() -> Refusal {
    Refusal::unavailable("this node has no process")
}

pub async fn page(State(live): State<Arc<Live>>) -> impl IntoResponse {
    let (page, snapshot) = (Page::new("motecache_"), live.snapshot());
    requests(&page, &snapshot);
    radio(&page, &snapshot.summary);
    population(&page, &live, &snapshot);
    places(&page, &live, &snapshot);
    power(&page, &snapshot.summary);
    power_of_places(&page, &live, &snapshot);
    emulator(&page, &live, &snapshot);
    ([(header::CONTENT_TYPE, exposition::CONTENT_TYPE)], page.finish())
}

fn requests(page: &Page, snapshot: &Snapshot) {
    let Summary { requests, hits, byte_hit_ratio, .. } = &snapshot.summary;
    page.counter("requests_issued_total", "Requests begun.", requests.issued);
    page.counter("requests_completed_total", "Requests answered.", requests.completed);
    let failed = [Failure::TimedOut, Failure::Overloaded, Failure::NodeDied]
        .map(Failure::name)
        .map(|cause| (cause, requests.failed_by_cause.get(cause).copied().unwrap_or(0)));
    page.counters("requests_failed_total", "Requests given up.", "cause", failed);
    let reachable = snapshot.recent.reachable;
    page.counters(
        "reachable_requests_total",
        "Ended requests of nodes that had a path to their source.",
        "outcome",
        [("completed", reachable.completed), ("failed", reachable.failed)],
    );
    let hits = Hit::ALL.map(|hit| (hit.name(), hits.of(hit)));
    page.counters("hits_total", "Answers, by where they were found.", "kind", hits);
    page.gauge("byte_hit_ratio", "The share of answered bytes from caches.", *byte_hit_ratio);
    page.add(snapshot.latency.clone());
}

fn radio(page: &Page, Summary { frames, energy_j, .. }: &Summary) {
    fn named<T: Copy>(table: &BTreeMap<String, T>) -> impl Iterator<Item = (&str, T)> {
        table.iter().map(|(name, value)| (name.as_str(), *value))
    }
    page.counters("frames_sent_total", "Transmissions.", "kind", named(&frames.sent_by_kind));
    page.counters("frames_dropped_total", "Frames lost.", "reason", named(&frames.dropped));
    page.amounts("energy_spent_joules_total", "Energy spent.", "kind", named(&energy_j.by_kind));
    let help = "Energy spent, by state of the radio.";
    page.amounts("state_energy_joules_total", help, "state", named(&energy_j.by_state));
}

fn population(page: &Page, live: &Live, snapshot: &Snapshot) {
    let by_role = |name, help, counts: &dyn Fn(NodeId) -> bool| {
        let mut totals = BTreeMap::<Role, f64>::new();
        for node in live.members.ids() {
            *totals.entry(live.members.place(node).role).or_default() += f64::from(counts(node));
        }
        let samples = totals.into_iter().map(|(role, total)| (vec![role.name()], total));
        page.gauges(name, help, &["role"], samples);
    };
    by_role("nodes", "Places in the layout.", &|_| true);
    by_role("nodes_joined", "Places that have a process.", &|node| {
        live.members.http_address(node).is_some()
    });
    by_role("nodes_alive", "Nodes on the air.", &|node| snapshot.nodes[node.index()].state.alive);
    page.gauge("network_parts", "Connected parts among living nodes.", snapshot.parts.into());
}

fn places(page: &Page, live: &Live, snapshot: &Snapshot) {
    let placed = live.plan.field().nodes().iter().zip(&snapshot.nodes);
    let places = placed.map(|(node, view)| (node.name.as_str(), node.role, view.state));
    let alive =
        places.clone().map(|(name, role, state)| (vec![name, role.name()], state.alive.into()));
    page.gauges("place_alive", "1 while the node is on the air.", &["node", "role"], alive);

    let motes = places.clone().filter(|(_, role, _)| role.is_mote());
    let left =
        motes.map(|(name, role, state)| (vec![name, role.name()], state.battery.as_joules()));
    page.gauges("place_battery_joules", "Energy left in the battery.", &["node", "role"], left);
    let capacity = live.plan.scenario().energy.initial_j;
    page.gauge("battery_capacity_joules", "What a full battery holds.", capacity);

    let duties = places.flat_map(|(name, role, state)| {
        [("mediator", Duty::Mediator), ("head", Duty::Head)]
            .map(|(word, duty)| (vec![name, role.name(), word], f64::from(state.duty == duty)))
    });
    page.gauges("place_duty", "1 for the office held.", &["node", "role", "duty"], duties);
}

/// A figure that is not known yet has no series, since 0 would pass for a measurement.
fn power(page: &Page, Summary { power_mw, radio_on_ratio, lifetime_s, .. }: &Summary) {
    if let Some(power) = power_mw {
        page.gauge("mean_power_watts", "The mean draw of nodes on batteries.", power.mean / 1e3);
        page.gauge("max_power_watts", "The highest draw of a node on a battery.", power.max / 1e3);
    }
    if let Some(ratio) = radio_on_ratio {
        page.gauge("mean_radio_on_ratio", "The mean duty cycle of nodes on batteries.", ratio.mean);
        page.gauge("max_radio_on_ratio", "The highest duty cycle among them.", ratio.max);
    }
    if let Some(seconds) = lifetime_s.projected {
        page.gauge("projected_lifetime_seconds", "When the first battery runs out.", seconds);
    }
}

fn power_of_places(page: &Page, live: &Live, snapshot: &Snapshot) {
    let each = |name, help, figure: fn(NodePower) -> Option<f64>| {
        let placed = live.plan.field().nodes().iter().zip(&snapshot.nodes);
        let samples = placed.filter_map(|(node, view)| {
            Some((vec![node.name.as_str(), node.role.name()], figure(view.power?)?))
        });
        page.gauges(name, help, &["node", "role"], samples);
    };
    each("place_power_watts", "Mean draw since the warm-up.", |power| Some(power.power_mw / 1e3));
    each("place_radio_on_ratio", "Duty cycle since the warm-up.", |power| {
        Some(power.radio_on_ratio)
    });
    each("place_projected_death_seconds", "When the battery runs out.", |power| {
        power.projected_death_s
    });
}

fn emulator(page: &Page, live: &Live, Snapshot { summary, datagrams, .. }: &Snapshot) {
    let about = [(vec![summary.protocol.as_str(), &summary.version], 1.0)];
    page.gauges("info", "What is being run.", &["protocol", "version"], about);
    page.gauge("clock_seconds", "The time on the run's clock.", summary.virtual_s);
    page.gauge("speed_ratio", "Seconds of the run to one of wall time.", live.options.speed);
    page.add(live.options.delays.histogram());
    page.counter("joins_total", "Times that a process took a place.", live.members.joins());
    page.counter("datagrams_retransmitted_total", "Datagrams sent again.", datagrams.retransmitted);
    let dropped = [("foreign", datagrams.foreign), ("replayed", datagrams.replayed)];
    page.counters("datagrams_dropped_total", "Datagrams refused.", "reason", dropped);
}
