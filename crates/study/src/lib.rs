//! Comparisons, sweeps, recommendations, claims and reports over motecache runs.

pub mod analysis;
pub mod bound;
pub mod experiments;
