//! Serving a node of any role in a process of its own.

use std::process::ExitCode;

use motecache_mote::Role;
use motecache_scenario::{NodePlan, Registry};
use motecache_sim::machines;

use crate::service::NodeArgs;

/// Makes this process one node of a run. Only with `allow_python` does it run a Python file that
/// the orchestrator names.
pub fn serve_node(args: NodeArgs, registry: &Registry, allow_python: bool) -> ExitCode {
    let roles = [Role::Sensor, Role::Relay, Role::Sink, Role::Datacenter];
    crate::service::serve(args, &roles, |bytes| {
        let plan = NodePlan::decode(bytes)?;
        if let Some(file) = plan.python.as_ref().filter(|_| !allow_python) {
            let file = file.display();
            return Err(format!("the run's protocol is {file}; running it needs --allow-python"));
        }
        let built = machines(std::iter::once(plan), registry);
        Ok(built.map_err(|invalid| invalid.to_string())?.remove(0))
    })
}
