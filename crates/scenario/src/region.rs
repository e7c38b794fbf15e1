//! The region-query workload: what sensors read, and what the sink queries.

mod demand;
mod sensing;
mod settings;
#[cfg(test)]
mod tests;

pub use demand::RegionDemand;
pub use sensing::{NodeSensors, Sensing};
pub use settings::{QueryArea, RegionSettings, SensingSettings};
