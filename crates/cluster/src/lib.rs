//! The node processes of a motecache run, its live server and its chaos test.

pub mod launcher;
pub mod live;
pub mod service;
