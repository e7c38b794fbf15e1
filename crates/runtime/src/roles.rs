//! The entry points that the role binaries and `motecache node` share.

use std::process::ExitCode;

use clap::{Args, FromArgMatches};
use motecache_protocol::machine::Machine;
use motecache_protocol::{Implementations, Registry};
use motecache_scenario::NodePlan;
use motecache_units::{Invalid, Role};

use crate::{NodeArgs, serve};

/// Builds a role's state machine.
pub type RoleBuilder = fn(NodePlan, &Implementations) -> Result<Box<dyn Machine>, Invalid>;

/// Like [`serve`], for a node that is configured by a [`NodePlan`].
pub fn serve_plan(
    args: NodeArgs,
    roles: &[Role],
    registry: &Registry,
    build: RoleBuilder,
) -> ExitCode {
    serve(args, roles, |bytes| {
        build(NodePlan::decode(bytes)?, registry).map_err(|error| error.to_string())
    })
}

/// The whole of a role binary called `name`.
pub fn role_main(name: &'static str, roles: &[Role], build: RoleBuilder) -> ExitCode {
    let command =
        NodeArgs::augment_args(clap::Command::new(name).version(env!("CARGO_PKG_VERSION")));
    let args =
        NodeArgs::from_arg_matches(&command.get_matches()).unwrap_or_else(|error| error.exit());
    serve_plan(args, roles, &Registry::default(), build)
}
