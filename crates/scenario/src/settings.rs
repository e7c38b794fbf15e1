//! The tables of a scenario that this crate itself acts on.

mod cache;
mod dissemination;
mod faults;
mod items;
mod reports;
mod routing;
mod run;
mod topology;
mod workload;

use std::ops::RangeInclusive;

pub use cache::CacheSettings;
pub use dissemination::DisseminationSettings;
pub use faults::{Among, Fault, FaultKind};
pub use items::ItemSettings;
use motecache_mote::Invalid;
pub use reports::ReportSettings;
pub use routing::RoutingSettings;
pub use run::{RunSettings, StopWhen};
pub use topology::{LinkRule, Shape, SinkLocation, TopologySettings};
pub use workload::{Arrivals, WorkloadSettings};

/// The longest time that a setting may name: about three years.
pub(crate) const MAX_DURATION_S: f64 = 1e8;
/// The seconds that a duration or an interval may last.
const DURATIONS_S: RangeInclusive<f64> = 0.001..=MAX_DURATION_S;

pub(crate) fn refuse_if(is_wrong: bool, key: &str, problem: &str) -> Result<(), Invalid> {
    if is_wrong { Err(Invalid::new(key, problem)) } else { Ok(()) }
}
