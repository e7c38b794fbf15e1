use motecache_formats::FileError;
use motecache_mote::Invalid;

/// Why a scenario cannot be run. The message names the file or key, and the fix.
#[derive(Debug, thiserror::Error)]
pub enum ScenarioError {
    /// A file cannot be read.
    #[error(transparent)]
    File(#[from] FileError),
    /// A setting cannot be used.
    #[error(transparent)]
    Setting(#[from] Invalid),
    /// Something is wrong with a scenario file or an override.
    #[error("{origin}: {problem}")]
    At {
        /// The file or the flag.
        origin: String,
        /// What is wrong there.
        problem: String,
    },
}

impl ScenarioError {
    pub(crate) fn at(origin: impl ToString, problem: impl ToString) -> Self {
        Self::At { origin: origin.to_string(), problem: problem.to_string() }
    }
}
