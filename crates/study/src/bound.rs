//! A lower bound on the byte-hops of any caching protocol. docs/comparing.md has the reasoning.

mod cache;
mod capacity;
mod cuts;
mod graph;
mod lower_bound;
mod requests;
#[cfg(test)]
mod tests;

pub(crate) use cache::BoundCache;
pub use lower_bound::Bound;
