//! Turning a user's request trace into each node's requests.

use std::collections::HashMap;
use std::path::Path;

use motecache_formats::read_requests;
use motecache_stack::WorkloadKind;
use motecache_units::{ItemId, Role, Span, Time};

use crate::settings::LONGEST_S;
use crate::{Field, Scenario, ScenarioError};

/// Times from here on are taken as Unix times, and count from the first.
const UNIX_TIMES_FROM_S: f64 = LONGEST_S;

pub(crate) struct Replay {
    /// By node.
    pub requests: Vec<Vec<(Time, ItemId)>>,
    /// How many items the trace needs.
    pub items: u32,
}

/// Items are the names in `files` if there are any; else numbers; else names, numbered as they come.
pub(crate) fn read(
    path: &Path,
    scenario: &Scenario,
    field: &Field,
    files: &[String],
    notices: &mut Vec<String>,
) -> Result<Replay, ScenarioError> {
    let trace = read_requests(path)?;
    notices.extend(trace.skipped.notice(path));
    let number = |text: &str| text.parse::<u32>().ok().filter(|&id| id < 1_000_000_000);
    let numbered = trace.requests.iter().all(|request| number(&request.item).is_some());
    let mut ids: HashMap<&str, u32> = files.iter().map(String::as_str).zip(0..).collect();
    let first_s = trace.requests.first().map_or(0.0, |request| request.at_s);
    let zero_s = if (0.0..UNIX_TIMES_FROM_S).contains(&first_s) { 0.0 } else { first_s };
    let start = Time::from_secs_f64(scenario.workload.start_s);
    let longest_s = scenario.workload.duration_s.unwrap_or(f64::INFINITY);

    let mut replay = Replay { requests: vec![Vec::new(); field.nodes().len()], items: 0 };
    for request in trace.requests.iter().take_while(|request| request.at_s - zero_s < longest_s) {
        let refuse = |problem: String| {
            ScenarioError::at(format!("{}, line {}", path.display(), request.line), problem)
        };
        let node = field.find(&request.node).ok_or_else(|| {
            refuse(format!("no node is called {:?}; use the ids of the layout", request.node))
        })?;
        let role = field.nodes()[node.index()].role;
        if role != Role::Sink
            && (role != Role::Sensor || scenario.workload.kind != WorkloadKind::Pull)
        {
            let (role, kind) = (role.name(), scenario.workload.kind.name());
            return Err(refuse(format!(
                "{:?} is a {role}, which asks for nothing in the {kind} workload",
                request.node
            )));
        }
        if request.at_s - zero_s > LONGEST_S {
            return Err(refuse(
                "this time is years after the first; times are in seconds".to_owned(),
            ));
        }
        let next_id = ids.len() as u32;
        let item = match number(&request.item) {
            _ if !files.is_empty() => *ids
                .get(request.item.as_str())
                .ok_or_else(|| refuse(format!("`items.folder` has no file {:?}", request.item)))?,
            Some(id) if numbered => id,
            _ => *ids.entry(&request.item).or_insert(next_id),
        };
        replay.items = replay.items.max(item + 1);
        let at = start + Span::from_secs_f64(request.at_s - zero_s);
        replay.requests[node.index()].push((at, ItemId(item)));
    }
    Ok(replay)
}
