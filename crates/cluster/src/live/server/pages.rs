//! The parts of the API that only read.

use std::sync::Arc;
use std::time::Duration;

use axum::Json;
use axum::extract::rejection::QueryRejection;
use axum::extract::{Query, State};
use motecache_mote::{Position, Time};
use motecache_radio::{Links, Movement};
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

use super::Live;
use super::activity::{Ended, Hop};
use super::refusal::Refusal;
use super::snapshot::NodeView;
use crate::live::wire::{
    History, Place, Process, {self},
};
use crate::service::http;

/// A driver that has taken no snapshot for this long is stuck.
const STALE_TIME: Duration = Duration::from_secs(5);
const CACHE_TIMEOUT: Duration = Duration::from_secs(3);

pub async fn health(State(live): State<Arc<Live>>) -> Result<&'static str, Refusal> {
    match live.snapshot().taken {
        None => Err(Refusal::unavailable("the nodes are still starting")),
        Some(at) if at.elapsed() > STALE_TIME => Err(Refusal::unavailable("the clock has stopped")),
        Some(_) => Ok("running\n"),
    }
}

pub async fn field(State(live): State<Arc<Live>>) -> Json<wire::Field> {
    let (scenario, field) = (live.plan.scenario(), live.plan.field());
    let places = field.nodes().iter().map(|node| Place {
        name: node.name.clone(),
        role: node.role,
        x: node.position.x,
        y: node.position.y,
        z: node.position.z,
        earth: node.earth,
    });
    Json(wire::Field {
        format: wire::FORMAT,
        run: live.run.clone(),
        protocol: scenario.protocol.clone(),
        workload: scenario.workload.kind.name().to_owned(),
        speed: live.options.speed,
        own_processes: live.options.own_processes,
        range_m: field.range_m(),
        full_battery_j: scenario.energy.initial_j,
        items: live.plan.catalog().count(),
        request_timeout_s: scenario.workload.timeout_s,
        warmup_s: scenario.warmup_s(),
        nodes: places.collect(),
        links: pairs(field.links()),
        area: field.links().movement().map(Movement::bounds),
    })
}

fn pairs(links: &Links) -> Vec<[u32; 2]> {
    links.mutual_pairs().map(|(one, other)| [one.0, other.0]).collect()
}

pub async fn state(State(live): State<Arc<Live>>) -> Json<wire::State> {
    let snapshot = live.snapshot();
    let nodes = live.members.ids().zip(&snapshot.nodes).map(|(node, view)| {
        let (NodeView { state, power, part, pid }, place) = (view, live.members.place(node));
        let process = live.members.http_address(node).map(|address| Process {
            identity: live.members.identity(node),
            address: address.ip().to_canonical(),
            pid: *pid,
        });
        wire::Node {
            name: place.name.clone(),
            alive: state.alive,
            jammed: state.jammed,
            cut_off: state.cut_off,
            part: *part,
            duty: state.duty,
            battery_j: place.role.is_mote().then(|| state.battery.as_joules()),
            power_mw: power.map(|power| power.power_mw),
            radio_on_ratio: power.map(|power| power.radio_on_ratio),
            projected_death_s: power.and_then(|power| power.projected_death_s),
            process,
        }
    });
    let (links, now) = (live.plan.field().links(), Time::from_secs_f64(snapshot.summary.virtual_s));
    let position = |node| {
        let Position { x, y, z } = links.position(node, now);
        [x, y, z]
    };
    Json(wire::State {
        run: live.run.clone(),
        time_s: snapshot.summary.virtual_s,
        parts: snapshot.parts,
        reachable: snapshot.recent.reachable,
        lateness: live.options.delays.lateness(),
        summary: snapshot.summary.clone(),
        nodes: nodes.collect(),
        positions: links.movement().map(|_| live.members.ids().map(position).collect()),
        links: snapshot.links.as_ref().map(pairs),
    })
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Cursor {
    #[serde(default)]
    after: u64,
}

#[derive(Serialize)]
pub struct Traffic {
    cursor: u64,
    hops: Vec<Hop>,
    requests: Vec<Ended>,
}

pub async fn traffic(
    State(live): State<Arc<Live>>,
    query: Result<Query<Cursor>, QueryRejection>,
) -> Result<Json<Traffic>, Refusal> {
    let (after, snapshot) = (query?.after, live.snapshot());
    let recent = &snapshot.recent;
    Ok(Json(Traffic {
        cursor: recent.serial,
        hops: recent.hops.iter().filter(|hop| hop.serial > after).copied().collect(),
        requests: recent.requests.iter().filter(|ended| ended.serial > after).copied().collect(),
    }))
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Since {
    #[serde(default)]
    from_s: u64,
}

pub async fn history(
    State(live): State<Arc<Live>>,
    query: Result<Query<Since>, QueryRejection>,
) -> Result<Json<History>, Refusal> {
    let (from_s, snapshot) = (query?.from_s, live.snapshot());
    let seconds = snapshot.recent.seconds.iter().filter(|second| second.time_s >= from_s);
    Ok(Json(History { seconds: seconds.copied().collect() }))
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct NodeQuery {
    node: String,
}

pub async fn cache(
    State(live): State<Arc<Live>>,
    query: Result<Query<NodeQuery>, QueryRejection>,
) -> Result<Json<Value>, Refusal> {
    let Query(NodeQuery { node: name }) = query?;
    let node = live.find(&name)?;
    // The process of a silenced node still holds a cache, which it forgets when it boots.
    let alive = live.snapshot().nodes[node.index()].state.alive;
    let address = live.members.http_address(node).filter(|_| alive);
    let address = address.ok_or_else(|| Refusal::conflict(format!("node {name:?} is dead")))?;
    let page = http::get(address, "/cache", CACHE_TIMEOUT).await;
    let entries: Value = page
        .and_then(|page| Ok(serde_json::from_slice(&page)?))
        .map_err(|error| Refusal::unavailable(format!("cannot read node {name:?}: {error}")))?;
    Ok(Json(json!({"node": name, "entries": entries})))
}
