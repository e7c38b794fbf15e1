//! Caching protocols that are written in Python.
//!
//! One Rust protocol forwards each callback to a *host*: a Python process that runs the user's
//! class. The host's code is the Python package in `motecache/`, which is compiled into this crate
//! as text, so any Python will do, whatever is installed in it.

mod calls;
mod forwarder;
mod host;
mod interpreter;
mod message;
mod module;
pub mod reads;

pub use module::{Module, PythonLoader};
