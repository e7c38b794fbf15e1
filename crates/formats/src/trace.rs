//! Measured data, where a corrupt row is counted and the rest is kept.

mod calendar;
pub(crate) mod clock;
pub(crate) mod links;
pub(crate) mod readings;
pub(crate) mod requests;
pub(crate) mod skipped;
