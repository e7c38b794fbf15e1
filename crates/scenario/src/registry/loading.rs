//! Protocols that a scenario names by their file, and that are loaded at run time.

use std::fmt::Debug;
use std::panic::RefUnwindSafe;
use std::path::Path;

pub use super::protocol::Loaded;
use super::protocol::Registered;

/// Loads protocols from files.
pub trait Loader: Debug + Send + Sync + RefUnwindSafe {
    /// The protocol in `file`, under `name`, or why there is none.
    fn load(&self, name: &str, file: &Path) -> Result<Registered, String>;
}
