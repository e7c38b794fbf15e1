//! The `firmware` key, which names a profile: the settings that one firmware has on each chip.

mod config;
mod limits;
mod profile;
mod reader;

use std::fmt;
use std::path::PathBuf;

pub use config::FirmwareConfig;
pub(crate) use limits::notices;
use motecache_radio::MacKind;
pub use profile::{Figure, Platform, Profile};
use serde::{Deserialize, Serialize};

use crate::Scenario;

const IDEAL: &str = "ideal";

/// The values of `firmware`.
#[derive(Debug, Clone, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(from = "String", into = "String")]
pub enum Firmware {
    /// No real firmware: datasheet currents, small headers and unbounded tables.
    #[default]
    Ideal,
    /// One of [`Profile::built_in`].
    Named(String),
    /// A user's profile.
    File(PathBuf),
}

impl Firmware {
    /// Whether `value` is a path and not a name.
    pub(crate) fn is_path(value: &str) -> bool {
        value.contains(['.', '/', '\\']) || value == "-"
    }
}

impl From<String> for Firmware {
    fn from(value: String) -> Self {
        match value {
            _ if value == IDEAL => Self::Ideal,
            _ if Self::is_path(&value) => Self::File(value.into()),
            _ => Self::Named(value),
        }
    }
}

impl From<Firmware> for String {
    fn from(firmware: Firmware) -> Self {
        match firmware {
            Firmware::File(path) => path.to_string_lossy().into_owned(),
            named => named.to_string(),
        }
    }
}

/// Writes its name in results. That of a file has no folder, so that it stays when the file is bundled.
impl fmt::Display for Firmware {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Ideal => f.write_str(IDEAL),
            Self::Named(name) => f.write_str(name),
            Self::File(path) => path.file_name().unwrap_or_default().display().fmt(f),
        }
    }
}

impl Scenario {
    /// Each firmware and MAC that can be had on its chip. A user's profile is the only firmware
    /// of its board, and `ideal` has no such pairs.
    pub fn offered_macs(&self) -> Vec<(Firmware, MacKind)> {
        let profiles = match (&self.firmware, &self.profile) {
            (Firmware::Named(_), _) => Profile::built_in(),
            (_, profile) => profile.as_slice(),
        };
        let pairs = profiles.iter().flat_map(|profile| {
            let macs = profile.platform(self.hardware).into_iter().flat_map(|own| &own.macs);
            macs.map(|&mac| (profile.firmware.clone(), mac))
        });
        pairs.collect()
    }
}
