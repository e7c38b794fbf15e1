//! Errors as the user sees them.

use std::fmt::Display;
use std::process::ExitCode;

use motecache_formats::FileError;
use motecache_mote::Invalid;
use motecache_scenario::ScenarioError;

use crate::console;

/// Why a command failed.
#[derive(Debug, thiserror::Error)]
pub enum Failure {
    /// The user can fix it in the arguments or the files. Exit status 2.
    #[error("{0}")]
    BadInput(String),
    /// Exit status 1.
    #[error("{0}")]
    Failed(String),
}

impl Failure {
    /// A failure that the user can fix.
    pub fn bad_input(cause: impl Display) -> Self {
        Self::BadInput(cause.to_string())
    }

    /// Any other failure.
    pub fn failed(cause: impl Display) -> Self {
        Self::Failed(cause.to_string())
    }

    /// Prints the error, and returns the exit status.
    pub fn report(self) -> ExitCode {
        console::error(&self);
        ExitCode::from(if matches!(self, Self::BadInput(_)) { 2 } else { 1 })
    }
}

impl From<ScenarioError> for Failure {
    fn from(error: ScenarioError) -> Self {
        Self::bad_input(error)
    }
}

impl From<FileError> for Failure {
    fn from(error: FileError) -> Self {
        Self::bad_input(error)
    }
}

impl From<Invalid> for Failure {
    fn from(error: Invalid) -> Self {
        Self::bad_input(error)
    }
}
