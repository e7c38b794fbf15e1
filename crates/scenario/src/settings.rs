//! The tables of a scenario that this crate itself acts on.

mod cache;
mod faults;
mod items;
mod registered;
mod routing;
mod run;
mod topology;
mod workload;

pub use cache::CacheSettings;
pub use faults::{Among, Fault, FaultKind};
pub use items::ItemSettings;
pub(crate) use registered::drop_nulls;
pub use routing::RoutingSettings;
pub use run::{RunSettings, StopWhen};
pub use topology::{LinkRule, Shape, SinkLocation, TopologySettings};
pub use workload::{Arrivals, WorkloadSettings};

/// The longest time that a setting may name: about three years.
pub(crate) const MAX_DURATION_S: f64 = 1e8;
