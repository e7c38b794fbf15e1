//! The service that every motecache node process runs, whatever its role.
//!
//! [`serve`] joins an orchestrator over QUIC, builds the node's state machine from the
//! configuration it is given, answers stimuli over UDP and serves metrics over HTTP.

mod args;
mod join;
mod metrics;
mod responder;
mod roles;
mod service;

pub use args::NodeArgs;
pub use roles::role_main;
pub use service::serve;

// What the orchestrator shares with its nodes. The two are released together, and these modules
// may change with any release.
#[doc(hidden)]
pub mod batch;
#[doc(hidden)]
pub mod credentials;
#[doc(hidden)]
pub mod exposition;
#[doc(hidden)]
pub mod handshake;
#[doc(hidden)]
pub mod http;
#[doc(hidden)]
pub mod link;
#[doc(hidden)]
pub mod quic;
#[doc(hidden)]
pub mod report;
