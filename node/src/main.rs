//! One sensor as a program of its own, for containers.

use std::process::ExitCode;

use motecache_mote::Role;

fn main() -> ExitCode {
    motecache_cluster::role_main(
        env!("CARGO_BIN_NAME"),
        &[Role::Sensor, Role::Relay, Role::Actuator],
    )
}
