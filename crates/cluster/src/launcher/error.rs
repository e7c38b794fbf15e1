use std::io;
use std::net::SocketAddr;

use motecache_sim::Aborted;

/// Why a run with processes could not start or go on.
#[derive(Debug, thiserror::Error)]
#[allow(missing_docs, reason = "the messages say it")]
pub enum ClusterError {
    #[error(
        "the limit on open files is {limit} and a run with processes needs {needed}; \
         raise it with `ulimit -n {needed}`, or use --engine in-process"
    )]
    OpenFiles { limit: u64, needed: u64 },
    #[error("cannot listen for nodes on {address}: {cause}")]
    Listen { address: SocketAddr, cause: io::Error },
    #[error(
        "cannot start a process for node {name:?}: {cause}; \
         check the limits on processes (`ulimit -u`) and memory, or use --engine in-process"
    )]
    Spawn { name: String, cause: io::Error },
    #[error("node {name:?} could not join: {cause}")]
    Join { name: String, cause: String },
    #[error("cannot receive the nodes' datagrams: {0}")]
    Socket(#[from] io::Error),
    #[error(transparent)]
    Aborted(#[from] Aborted),
}
