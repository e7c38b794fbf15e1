//! The `main` of the binaries for containers.

use std::process::ExitCode;

use clap::{Args, FromArgMatches};
use motecache_mote::Role;
use motecache_scenario::{NodePlan, Registry};

use crate::service::{NodeArgs, serve};

/// The whole of a binary called `name`, which takes one of `roles`.
pub fn role_main(name: &'static str, roles: &[Role]) -> ExitCode {
    let command =
        NodeArgs::augment_args(clap::Command::new(name).version(env!("CARGO_PKG_VERSION")));
    let args =
        NodeArgs::from_arg_matches(&command.get_matches()).unwrap_or_else(|error| error.exit());
    serve(args, roles, |bytes| {
        motecache_sim::machine(NodePlan::decode(bytes)?, &Registry::default())
            .map_err(|error| error.to_string())
    })
}
