//! The calls that inject faults, and crash and revive nodes.

use axum::Json;
use motecache_mote::{NodeId, Span, Time};
use motecache_scenario::{Fault, FaultKind};
use serde_json::{Map, Value};

use super::error::{ApiError, ApiResult, Body};
use super::{Server, ServerState};
use crate::api::Names;

const MAX_ACTIVE_FAULTS: usize = 1024;

pub async fn inject_fault(server: Server, body: Body<Map<String, Value>>) -> ApiResult<Names> {
    let fault = read_fault(body?.0)?;
    server.find_all(fault.nodes.as_deref().unwrap_or_default())?;
    let victims = server.task(move |server, sim, cluster| {
        if let Some(duration_s) = fault.duration_s {
            server.register_fault(sim.now(), Span::from_secs_f64(duration_s))?;
        }
        let victims = sim.inject(&fault);
        server.take_snapshot(sim, cluster);
        Ok(victims)
    });
    Ok(server.names(&victims.await?))
}

fn read_fault(mut fields: Map<String, Value>) -> Result<Fault, ApiError> {
    if fields.insert("at_s".to_owned(), 0.into()).is_some() {
        return Err(ApiError::bad_input("`at_s` has no use here: the fault begins at once"));
    }
    let fault: Fault = serde_json::from_value(fields.into()).map_err(ApiError::bad_input)?;
    fault.validate().map_err(ApiError::bad_input)?;
    if matches!(fault.kind, FaultKind::Jam | FaultKind::Partition) && fault.duration_s.is_none() {
        return Err(ApiError::bad_input(
            "give `duration_s`: nothing else ends a jam or a partition",
        ));
    }
    Ok(fault)
}

/// Kills the nodes' processes, and lets the run detect that as it would any crash.
pub async fn crash(server: Server, body: Body<Names>) -> ApiResult<Names> {
    let nodes = server.find_all(&body?.nodes)?;
    if !server.options.own_processes {
        return Err(ApiError::conflict(
            "these nodes joined from outside, so the orchestrator cannot kill their processes",
        ));
    }
    let mut crashed = Vec::new();
    // A task for each, so that events continue in between.
    for node in nodes {
        if server.task(move |_, _, cluster| Ok(cluster.children.crash(node))).await? {
            crashed.push(node);
        }
    }
    Ok(server.names(&crashed))
}

pub async fn revive(server: Server, body: Body<Names>) -> ApiResult<Names> {
    let nodes = server.find_all(&body?.nodes)?;
    let snapshot = server.snapshot();
    for &node in &nodes {
        let obstacle = if snapshot.nodes[node.index()].state.battery.as_picojoules() == 0 {
            "its battery is empty"
        } else if !server.options.own_processes && server.members.http_address(node).is_none() {
            "it has no process; start its container"
        } else {
            continue;
        };
        let name = server.name(node);
        return Err(ApiError::conflict(format!("node {name:?} cannot be revived: {obstacle}")));
    }
    for &node in &nodes {
        let revival = server.task(move |server, sim, cluster| {
            sim.revive(node);
            match server.options.own_processes {
                true => cluster.respawn(node).map_err(ApiError::unavailable),
                false => Ok(()),
            }
        });
        revival.await?;
    }
    server.refresh().await?;
    Ok(server.names(&nodes))
}

impl ServerState {
    fn find_all(&self, names: &[String]) -> Result<Vec<NodeId>, ApiError> {
        let mut nodes = names.iter().map(|name| self.find(name)).collect::<Result<Vec<_>, _>>()?;
        nodes.sort_unstable();
        nodes.dedup();
        Ok(nodes)
    }

    fn names(&self, nodes: &[NodeId]) -> Json<Names> {
        Json(Names { nodes: nodes.iter().map(|&node| self.name(node).to_owned()).collect() })
    }

    /// Keeps the simulation's list of faults to undo from growing without bound.
    fn register_fault(&self, now: Time, duration: Span) -> Result<(), ApiError> {
        let mut ends = self.fault_ends.lock().expect("only the driver's thread takes this lock");
        ends.retain(|&end| end > now);
        if ends.len() == MAX_ACTIVE_FAULTS {
            let reason = format!("{MAX_ACTIVE_FAULTS} faults are active; wait for one to end");
            return Err(ApiError::conflict(reason));
        }
        ends.push(now + duration);
        Ok(())
    }
}
