//! Which node makes each request of a trace. That depends on the seed, never on the protocol.

use std::collections::HashMap;

use motecache_formats::{Operation, RequestTrace, Requesters, TracedRequest, counted};
use motecache_mote::{NodeId, Role, Stream, WorkloadKind};

use super::RowError;
use crate::{Field, Scenario};

pub(super) struct Assigner<'a> {
    field: &'a Field,
    kind: WorkloadKind,
    /// The nodes that may make requests, sorted by name, so that the order of a layout's rows changes no draw.
    pub nodes: Vec<NodeId>,
    assignment: Assignment<'a>,
}

enum Assignment<'a> {
    /// Rows name nodes, or seem to if the columns were guessed.
    Named { is_guessed: bool },
    /// Each client is mapped to one node.
    ByClient(HashMap<&'a str, NodeId>),
    /// Each request goes to any node with equal probability.
    ByRequest(Stream),
}

impl<'a> Assigner<'a> {
    pub fn new(
        trace: &'a RequestTrace,
        scenario: &Scenario,
        field: &'a Field,
        remarks: &mut Vec<String>,
    ) -> Result<Self, RowError> {
        let kind = scenario.workload.kind;
        let can_request = |node: &NodeId| makes_requests(field.nodes()[node.index()].role, kind);
        let mut nodes: Vec<NodeId> = field.ids().filter(can_request).collect();
        nodes.sort_by_key(|node| &field.nodes()[node.index()].name);
        if nodes.is_empty() {
            let problem = "no node can make this request; give the layout a sensor or a sink";
            return Err((trace.requests[0].line, problem.to_owned()));
        }
        let reads = || trace.requests.iter().filter(|row| row.operation == Operation::Read);
        let mut random = Stream::new(scenario.seed, "trace askers", 0);
        let assigned = format!("assigned to {} by the seed", counted(nodes.len(), "node"));
        let unknown = reads().find(|row| find(field, kind, &row.node).is_err());
        let assignment = match (trace.requesters, unknown) {
            (Requesters::Unnamed, _) => {
                remarks.push(format!("it names no nodes, so its requests are {assigned}"));
                Assignment::ByRequest(random)
            }
            (Requesters::Clients, Some(unknown)) => {
                let (mut clients, mut free) = (HashMap::new(), Vec::new());
                for row in reads() {
                    clients.entry(row.node.as_str()).or_insert_with(|| {
                        if free.is_empty() {
                            free.clone_from(&nodes);
                        }
                        free.swap_remove(random.below(free.len() as u64) as usize)
                    });
                }
                remarks.push(format!(
                    "client {:?} is not a node that makes requests, so {} are {assigned}, each with all its requests",
                    unknown.node,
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
    pub fn requester(&mut self, row: &TracedRequest) -> Result<NodeId, RowError> {
        match &mut self.assignment {
            Assignment::Named { is_guessed } => {
                find(self.field, self.kind, &row.node).map_err(|problem| {
                    let hint = match is_guessed {
                        true => {
                            ". The columns were read as time,node,item, which \
                             `workload.trace_columns` changes"
                        }
                        false => ". To assign such names to nodes, call their column client",
                    };
                    (row.line, problem + hint)
                })
            }
            Assignment::ByClient(clients) => Ok(clients[row.node.as_str()]),
            Assignment::ByRequest(random) => {
                Ok(self.nodes[random.below(self.nodes.len() as u64) as usize])
            }
        }
    }
}

/// The node called `name`, or why it cannot make requests.
pub(super) fn find(field: &Field, kind: WorkloadKind, name: &str) -> Result<NodeId, String> {
    let unknown = || format!("no node is called {name:?}; use the ids of the layout");
    let node = field.find(name).ok_or_else(unknown)?;
    let role = field.nodes()[node.index()].role;
    if !makes_requests(role, kind) {
        let (role, kind) = (role.name(), kind.name());
        return Err(format!(
            "{name:?} is a {role}, which makes no requests in the {kind} workload"
        ));
    }
    Ok(node)
}

/// Whether nodes of `role` request items.
pub(crate) fn makes_requests(role: Role, kind: WorkloadKind) -> bool {
    match kind {
        WorkloadKind::Pull => matches!(role, Role::Sensor | Role::Actuator | Role::Sink),
        WorkloadKind::PeerQuery => matches!(role, Role::Sensor | Role::Actuator),
        WorkloadKind::SinkQuery => role == Role::Sink,
        _ => false,
    }
}
