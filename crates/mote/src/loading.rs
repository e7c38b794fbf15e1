//! Protocols that a scenario names by their file, and that are known only once the program runs.

use std::fmt::Debug;
use std::panic::RefUnwindSafe;
use std::path::{Path, PathBuf};

use serde_json::Value;

use crate::{Invalid, Protocol, Registered, Watch};

/// Reads protocols from files.
pub trait Loader: Debug + Send + Sync + RefUnwindSafe {
    /// The protocol in `file`, under `name`, or why there is none.
    fn load(&self, name: &str, file: &Path) -> Result<Registered, String>;
}

/// What a compiled protocol says through its constants and its [`crate::Settings`].
pub trait Loaded: Debug + Send + Sync + RefUnwindSafe + 'static {
    /// What runs it in a node.
    type Protocol: Protocol;

    /// Takes the place of [`Protocol::WATCH`].
    fn watch(&self) -> Watch;

    /// The user's other files that its code comes from.
    fn imports(&self) -> Vec<PathBuf>;

    /// Checks a table of settings and fills in the defaults. A complaint about the whole table
    /// has an empty key.
    fn complete_settings(&self, given: Value) -> Result<Value, Invalid>;

    /// What a node's protocol is made from, given a table that was completed.
    fn settings(&self, table: Value) -> <Self::Protocol as Protocol>::Settings;
}
