//! Caching protocols that are written in Python.
//!
//! One Rust protocol forwards each callback to a *host*: a Python process that runs the user's
//! class. The host's code is the Python package in `motecache/`, which is compiled into this crate
//! as text, so the interpreter needs no installed packages.

mod cache;
mod calls;
mod forwarder;
mod host;
mod intern;
mod interpreter;
mod message;
mod module;
pub mod reads;

pub use module::{Module, PythonLoader};
