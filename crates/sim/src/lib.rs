//! The event loop, faults and in-process engine of motecache.

mod in_process;
mod roles;

pub use in_process::run_in_process;
pub use motecache_results::{Aborted, NodeState, Simulation, run_in_process as run_machines};
pub use roles::{machine, machines};
