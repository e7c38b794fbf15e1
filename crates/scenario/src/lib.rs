//! Scenarios, presets, fields and workloads of motecache.
//!
//! A [`ScenarioBuilder`] merges a preset, a file and overrides into a validated [`Scenario`]. A [`Plan`] adds
//! what is derived from the seed and from the user's files, and gives each node its [`NodePlan`].

mod builder;
mod catalog;
mod demand;
mod error;
mod field;
mod firmware;
mod hardware;
mod inputs;
mod keys;
mod migration;
mod plan;
mod popularity;
mod presets;
mod python;
pub mod region;
mod registry;
mod replay;
mod run_length;
mod scenario;
mod settings;
mod stack;
mod unused_keys;

pub use builder::ScenarioBuilder;
pub use catalog::Catalog;
pub use demand::{Dashboard, Demand, Requester, SharedDemand};
pub use error::ScenarioError;
pub use field::{Field, FieldNode, default_range, refuse_too_many_links};
pub use firmware::{Figure, Firmware, FirmwareConfig, Platform, Profile};
pub use inputs::{checksum, checksum_text};
pub use migration::current_key;
pub use plan::{NodePlan, Plan};
pub use presets::{PRESETS, Preset};
pub use python::StubLoader;
pub use registry::{Layers, Registered, Registry, loading};
pub use scenario::Scenario;
pub use settings::*;
pub use stack::true_graph;
