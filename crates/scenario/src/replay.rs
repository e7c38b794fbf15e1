//! Converts a user's request trace into each node's requests, and into the items' sizes and changes.

mod history;
mod requesters;
mod timing;

use std::collections::HashMap;
use std::path::Path;

use motecache_formats::{Operation, RequestHints, RequestTrace, read_requests};
use motecache_mote::{ItemId, Time};

pub(crate) use self::history::History;
use self::requesters::Assigner;
pub(crate) use self::requesters::makes_requests;
use crate::{Field, Scenario, ScenarioError};

#[derive(Debug)]
pub(crate) struct Replay {
    /// By node.
    pub requests: Vec<Vec<(Time, ItemId)>>,
    /// How many items the trace needs.
    pub items: u32,
    pub history: History,
}

/// A row's line, and what is wrong with it.
type RowError = (usize, String);

/// Items are the names in `files` if there are any; else numbers; else names, numbered in order of appearance.
pub(crate) fn read(
    path: &Path,
    scenario: &Scenario,
    field: &Field,
    files: &[String],
    notices: &mut Vec<String>,
) -> Result<Replay, ScenarioError> {
    let kind = scenario.workload.kind;
    let is_requester = |name: &str| requesters::find(field, kind, name).is_ok();
    let columns = scenario.workload.trace_columns.as_deref();
    let trace = read_requests(path, RequestHints { columns, is_requester: &is_requester })?;
    notices.extend(trace.skipped.notice(path));
    let mut remarks = Vec::new();
    let replay =
        replay(&trace, scenario, field, files, &mut remarks).map_err(|(line, problem)| {
            ScenarioError::at(format!("{}, line {line}", path.display()), problem)
        })?;
    notices.extend(remarks.iter().map(|remark| format!("{}: {remark}", path.display())));
    Ok(replay)
}

fn replay(
    trace: &RequestTrace,
    scenario: &Scenario,
    field: &Field,
    files: &[String],
    remarks: &mut Vec<String>,
) -> Result<Replay, RowError> {
    let mut assigner = Assigner::new(trace, scenario, field, remarks)?;
    let steps = timing::schedule(trace, scenario, &assigner, remarks)?;
    let mut ids: HashMap<&str, u32> = files.iter().map(String::as_str).zip(0..).collect();
    let are_numbers = trace.requests.iter().all(|row| number(&row.item).is_some());
    let mut history = history::Builder::default();
    let (mut requests, mut items) = (vec![Vec::new(); field.nodes().len()], 0);
    for (at, row) in steps {
        let next = ids.len() as u32;
        let no_file = || (row.line, format!("`items.folder` has no file {:?}", row.item));
        let item = ItemId(match number(&row.item) {
            _ if !files.is_empty() => *ids.get(row.item.as_str()).ok_or_else(no_file)?,
            Some(id) if are_numbers => id,
            _ => *ids.entry(&row.item).or_insert(next),
        });
        items = items.max(item.0 + 1);
        if row.operation == Operation::Read {
            requests[assigner.requester(row)?.index()].push((at, item));
        }
        history.add(at, item, row);
    }
    if trace.has_sizes && !files.is_empty() {
        remarks
            .push("its sizes are left out, as the files of `items.folder` have their own".into());
    }
    let history = history.finish(scenario, trace.has_sizes && files.is_empty(), remarks);
    Ok(Replay { requests, items, history })
}

fn number(text: &str) -> Option<u32> {
    text.parse().ok().filter(|&id| id < 1_000_000_000)
}
