//! The calls that kill, disturb and revive nodes.

use std::sync::Arc;

use axum::Json;
use axum::extract::State;
use axum::extract::rejection::JsonRejection;
use motecache_mote::{NodeId, Span, Time};
use motecache_scenario::{Fault, FaultKind};
use serde_json::{Map, Value};

use super::Live;
use super::refusal::Refusal;
use crate::live::wire::Names;

const MAX_FAULTS_IN_FORCE: usize = 1024;

type Body<T> = Result<Json<T>, JsonRejection>;

pub async fn strike(
    State(live): State<Arc<Live>>,
    body: Body<Map<String, Value>>,
) -> Result<Json<Names>, Refusal> {
    let fault = read_fault(body?.0)?;
    live.find_all(fault.nodes.as_deref().unwrap_or_default())?;
    let victims = live.change(move |live, sim, _| {
        if let Some(duration_s) = fault.duration_s {
            live.register_fault(sim.now(), Span::from_secs_f64(duration_s))?;
        }
        Ok(sim.strike(&fault))
    });
    Ok(live.names(&victims.await?))
}

fn read_fault(mut fields: Map<String, Value>) -> Result<Fault, Refusal> {
    if fields.insert("at_s".to_owned(), 0.into()).is_some() {
        return Err(Refusal::bad_input("`at_s` has no use here: the fault strikes at once"));
    }
    let fault: Fault = serde_json::from_value(fields.into()).map_err(Refusal::bad_input)?;
    fault.validate().map_err(Refusal::bad_input)?;
    if matches!(fault.kind, FaultKind::Jam | FaultKind::Partition) && fault.duration_s.is_none() {
        return Err(Refusal::bad_input(
            "give `duration_s`: nothing else ends a jam or a partition",
        ));
    }
    Ok(fault)
}

/// Kills the nodes' processes, and leaves the run to find that out as it would after any crash.
pub async fn crash(
    State(live): State<Arc<Live>>,
    body: Body<Names>,
) -> Result<Json<Names>, Refusal> {
    let nodes = live.find_all(&body?.nodes)?;
    if !live.options.own_processes {
        return Err(Refusal::conflict(
            "these nodes joined from outside, so the orchestrator cannot kill their processes",
        ));
    }
    let mut crashed = Vec::new();
    // A task for each, so that events go on in between.
    for node in nodes {
        if live.task(move |_, _, fleet| Ok(fleet.crash(node))).await? {
            crashed.push(node);
        }
    }
    Ok(live.names(&crashed))
}

pub async fn revive(
    State(live): State<Arc<Live>>,
    body: Body<Names>,
) -> Result<Json<Names>, Refusal> {
    let nodes = live.find_all(&body?.nodes)?;
    let snapshot = live.snapshot();
    for &node in &nodes {
        let obstacle = if snapshot.nodes[node.index()].state.battery.as_picojoules() == 0 {
            "its battery is empty"
        } else if !live.options.own_processes && live.members.http_address(node).is_none() {
            "it has no process; start its container"
        } else {
            continue;
        };
        let name = live.name(node);
        return Err(Refusal::conflict(format!("node {name:?} cannot be revived: {obstacle}")));
    }
    for &node in &nodes {
        let revival = live.task(move |live, sim, fleet| {
            sim.revive(node);
            match live.options.own_processes {
                true => fleet.respawn(node).map_err(Refusal::unavailable),
                false => Ok(()),
            }
        });
        revival.await?;
    }
    live.change(|_, _, _| Ok(())).await?;
    Ok(live.names(&nodes))
}

impl Live {
    fn find_all(&self, names: &[String]) -> Result<Vec<NodeId>, Refusal> {
        let mut nodes = names.iter().map(|name| self.find(name)).collect::<Result<Vec<_>, _>>()?;
        nodes.sort_unstable();
        nodes.dedup();
        Ok(nodes)
    }

    fn names(&self, nodes: &[NodeId]) -> Json<Names> {
        Json(Names { nodes: nodes.iter().map(|&node| self.name(node).to_owned()).collect() })
    }

    /// Keeps the engine's list of faults to undo from growing without bound.
    fn register_fault(&self, now: Time, duration: Span) -> Result<(), Refusal> {
        let mut ends = self.fault_ends.lock().expect("only the driver's thread takes this lock");
        ends.retain(|&end| end > now);
        if ends.len() == MAX_FAULTS_IN_FORCE {
            let reason = format!("{MAX_FAULTS_IN_FORCE} faults are in force; wait for one to end");
            return Err(Refusal::conflict(reason));
        }
        ends.push(now + duration);
        Ok(())
    }
}
