//! Which node makes each request of a trace. That depends on the seed, never on the protocol.

use std::collections::HashMap;

use motecache_formats::{Requesters, Operation, RequestTrace, TracedRequest, counted};
use motecache_mote::{NodeId, Role, Stream, WorkloadKind};

use super::Fault;
use crate::{Field, Scenario};

pub(super) struct Dealer<'a> {
    field: &'a Field,
    kind: WorkloadKind,
    /// The nodes that may ask, by name, so that the order of a layout's rows changes no draw.
    pub nodes: Vec<NodeId>,
    assignment: Assignment<'a>,
}

enum Assignment<'a> {
    /// Rows name nodes, or seem to if the columns were guessed.
    Named { is_guessed: bool },
    /// Each client keeps to one node.
    ByClient(HashMap<&'a str, NodeId>),
    /// Each request goes to any node with equal chance.
    ByRequest(Stream),
}

impl<'a> Dealer<'a> {
    pub fn new(
        trace: &'a RequestTrace,
        scenario: &Scenario,
        field: &'a Field,
        remarks: &mut Vec<String>,
    ) -> Result<Self, Fault> {
        let kind = scenario.workload.kind;
        let asks = |node: &NodeId| may_ask(field.nodes()[node.index()].role, kind);
        let mut nodes: Vec<NodeId> = field.ids().filter(asks).collect();
        nodes.sort_by_key(|node| &field.nodes()[node.index()].name);
        if nodes.is_empty() {
            let problem = "no node can make this request; give the layout a sensor or a sink";
            return Err((trace.requests[0].line, problem.to_owned()));
        }
        let reads = || trace.requests.iter().filter(|row| row.operation == Operation::Read);
        let mut chance = Stream::new(scenario.seed, "trace askers", 0);
        let dealt = format!("dealt out to {} by the seed", counted(nodes.len(), "node"));
        let stranger = reads().find(|row| find(field, kind, &row.node).is_err());
        let assignment = match (trace.requesters, stranger) {
            (Requesters::Unnamed, _) => {
                remarks.push(format!("it names no nodes, so its requests are {dealt}"));
                Assignment::ByRequest(chance)
            }
            (Requesters::Clients, Some(stranger)) => {
                let (mut clients, mut free) = (HashMap::new(), Vec::new());
                for row in reads() {
                    clients.entry(row.node.as_str()).or_insert_with(|| {
                        if free.is_empty() {
                            free.clone_from(&nodes);
                        }
                        free.swap_remove(chance.below(free.len() as u64) as usize)
                    });
                }
                remarks.push(format!(
                    "client {:?} is no node that asks, so {} are {dealt}, each with all its requests",
                    stranger.node,
                    counted(clients.len(), "client"),
                ));
                Assignment::ByClient(clients)
            }
            _ => Assignment::Named { is_guessed: trace.is_guessed },
        };
        Ok(Self { field, kind, nodes, assignment })
    }

    /// Whether the trace was written for this layout.
    pub fn follows_names(&self) -> bool {
        matches!(self.assignment, Assignment::Named { .. })
    }

    /// The node that makes the next read.
    pub fn asker(&mut self, row: &TracedRequest) -> Result<NodeId, Fault> {
        match &mut self.assignment {
            Assignment::Named { is_guessed } => {
                find(self.field, self.kind, &row.node).map_err(|problem| {
                    let hint = match is_guessed {
                        true => {
                            ". The columns were read as time,node,item, which \
                             `workload.trace_columns` changes"
                        }
                        false => ". To deal such names out to the nodes, call their column client",
                    };
                    (row.line, problem + hint)
                })
            }
            Assignment::ByClient(clients) => Ok(clients[row.node.as_str()]),
            Assignment::ByRequest(chance) => {
                Ok(self.nodes[chance.below(self.nodes.len() as u64) as usize])
            }
        }
    }
}

/// The node called `name`, or why it cannot ask.
pub(super) fn find(field: &Field, kind: WorkloadKind, name: &str) -> Result<NodeId, String> {
    let unknown = || format!("no node is called {name:?}; use the ids of the layout");
    let node = field.find(name).ok_or_else(unknown)?;
    let role = field.nodes()[node.index()].role;
    if !may_ask(role, kind) {
        let (role, kind) = (role.name(), kind.name());
        return Err(format!("{name:?} is a {role}, which asks for nothing in the {kind} workload"));
    }
    Ok(node)
}

/// Whether nodes of `role` ask for items.
pub(crate) fn may_ask(role: Role, kind: WorkloadKind) -> bool {
    match kind {
        WorkloadKind::Pull => matches!(role, Role::Sensor | Role::Sink),
        WorkloadKind::SinkQuery => role == Role::Sink,
        _ => false,
    }
}
