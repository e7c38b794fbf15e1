//! A run that goes on until it is stopped.
//!
//! [`Serving`] drives it on the real clock, with a map, an API and metrics. [`Chaos`] is a client of
//! that API, which kills nodes and measures how the network recovers.

mod chaos;
mod joining;
mod server;
mod serving;
mod wire;

pub use chaos::{Chaos, Choice};
pub use joining::Joining;
pub use serving::{Serving, check_health, prolong};
