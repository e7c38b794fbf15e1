//! Requests made by hand.

use std::sync::Arc;
use std::time::Duration;

use axum::Json;
use axum::extract::State;
use axum::extract::rejection::JsonRejection;
use axum::http::StatusCode;
use motecache_mote::machine::{Answer, Question};
use motecache_mote::{
    Attribute, ItemId, NodeId, Reading, Rectangle, RegionQuery, Role, Time, WorkloadKind,
};
use serde::Deserialize;
use serde_json::{Value, json};

use super::Live;
use super::activity::RequestResult;
use super::refusal::Refusal;

const GRACE: Duration = Duration::from_secs(5);
const LONGEST_WAIT: Duration = Duration::from_secs(300);

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Ask {
    node: Option<String>,
    /// A number, or the name of one of the user's files.
    item: Option<Value>,
    area: Option<[f64; 4]>,
    attributes: Option<Vec<String>>,
}

/// The wall time by which a node has answered a request or given it up.
pub fn time_limit(live: &Live) -> Duration {
    let timeout_s = live.plan.scenario().workload.timeout_s / live.options.speed;
    (Duration::from_secs_f64(timeout_s) + GRACE).min(LONGEST_WAIT)
}

pub async fn ask(
    State(live): State<Arc<Live>>,
    body: Result<Json<Ask>, JsonRejection>,
) -> Result<Json<Value>, Refusal> {
    let Json(ask) = body?;
    let node = match &ask.node {
        Some(name) => live.find(name)?,
        None => live.plan.field().sink().ok_or_else(|| {
            Refusal::bad_input("this run has no sink, so give the `node` that is to ask")
        })?,
    };
    let question = question(&live, node, ask)?;
    let asked = question.clone();
    let verdict = live.task(move |live, sim, _| {
        if !sim.node_state(node).alive {
            return Err(Refusal::conflict(format!("node {:?} is dead", live.name(node))));
        }
        let request = sim.ask(node, asked);
        Ok(live.recorder.activity().await_result(request))
    });
    match tokio::time::timeout(time_limit(&live), verdict.await?).await {
        Ok(Ok(verdict)) => Ok(Json(describe(&live, node, &question, verdict))),
        _ => {
            let reason = format!("node {:?} has not reported on the request", live.name(node));
            Err(Refusal::new(StatusCode::GATEWAY_TIMEOUT, reason))
        }
    }
}

fn question(live: &Live, node: NodeId, ask: Ask) -> Result<Question, Refusal> {
    let (role, workload) = (live.members.place(node).role, live.plan.scenario().workload.kind);
    let may_ask = role == Role::Sink || (workload == WorkloadKind::Pull && role.is_mote());
    if !may_ask {
        let (role, workload) = (role.name(), workload.name());
        return Err(Refusal::bad_input(format!(
            "a {role} asks nothing in the {workload} workload"
        )));
    }
    match (workload == WorkloadKind::RegionQuery, ask) {
        (true, Ask { item: None, area, attributes, .. }) => region_query(live, area, attributes),
        (true, _) => Err(Refusal::bad_input("this run has region queries: give no `item`")),
        (false, Ask { item: Some(item), area: None, attributes: None, .. }) => {
            find_item(live, &item).map(Question::Item)
        }
        (false, _) => Err(Refusal::bad_input(
            "give an `item`; `area` and `attributes` need the region-query workload",
        )),
    }
}

fn find_item(live: &Live, item: &Value) -> Result<ItemId, Refusal> {
    let count = live.plan.catalog().count();
    let id = match item.as_str() {
        Some(name) => live.plan.file_names().iter().position(|file| file == name).map(|n| n as u64),
        None => item.as_u64(),
    };
    id.filter(|&id| id < count.into()).map(|id| ItemId(id as u32)).ok_or_else(|| {
        Refusal::not_found(format!("there is no item {item}; the numbers end at {}", count - 1))
    })
}

fn region_query(
    live: &Live,
    area: Option<[f64; 4]>,
    names: Option<Vec<String>>,
) -> Result<Question, Refusal> {
    let area = match area {
        None => live.plan.field().bounds(),
        Some([min_x, min_y, max_x, max_y]) if min_x <= max_x && min_y <= max_y => {
            Rectangle { min_x, min_y, max_x, max_y }
        }
        Some(_) => return Err(Refusal::bad_input("`area` must be [min_x, min_y, max_x, max_y]")),
    };
    let named = |attribute| Some((attribute, attribute_name(live, attribute)?));
    let mut known: Vec<_> = (0..=u8::MAX).map(Attribute).map_while(named).collect();
    if let Some(names) = names {
        let all: Vec<&str> = known.iter().map(|(_, name)| *name).collect();
        if names.is_empty() || !names.iter().all(|name| all.contains(&name.as_str())) {
            return Err(Refusal::bad_input(format!("`attributes` must be some of {all:?}")));
        }
        known.retain(|(_, known)| names.iter().any(|name| name == known));
    }
    let attributes = known.into_iter().map(|(attribute, _)| attribute).collect();
    Ok(Question::Region(RegionQuery { area, attributes }))
}

fn attribute_name(live: &Live, attribute: Attribute) -> Option<&str> {
    live.plan.sensing()?.name(attribute)
}

fn describe(
    live: &Live,
    node: NodeId,
    question: &Question,
    (result, latency): RequestResult,
) -> Value {
    let mut report = match &result {
        Err(cause) => json!({"cause": cause}),
        Ok(Answer::Item { version, bytes, expires, hit, served_by }) => json!({
            "hit": hit,
            "served_by": live.name(*served_by),
            "version": version,
            "bytes": bytes,
            "expires_s": (*expires != Time::NEVER).then(|| expires.as_secs_f64()),
        }),
        Ok(Answer::Region(readings)) => {
            let describe = |Reading { sensor, attribute, value, hit }: &Reading| {
                let (sensor, attribute) = (live.name(*sensor), attribute_name(live, *attribute));
                json!({"sensor": sensor, "attribute": attribute, "value": value, "hit": hit})
            };
            json!({"readings": readings.iter().map(describe).collect::<Value>()})
        }
    };
    report["node"] = live.name(node).into();
    report["completed"] = result.is_ok().into();
    report["latency_s"] = latency.as_secs_f64().into();
    if let Question::Item(item) = question {
        report["item"] = item.0.into();
    }
    report
}
