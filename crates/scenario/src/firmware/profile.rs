//! What a firmware profile holds, and the built-in ones.

use std::collections::BTreeMap;
use std::sync::{Arc, LazyLock};

use motecache_mote::Invalid;
use motecache_radio::{Hardware, MacKind};
use toml::Value;

use super::{Firmware, IDEAL, reader};
use crate::ScenarioError;
use crate::keys::unknown_choice;

const BUILT_IN: [(&str, &str); 3] = [
    ("contiki-ng", include_str!("../../firmware/contiki-ng.toml")),
    ("contiki-3", include_str!("../../firmware/contiki-3.toml")),
    ("openthread", include_str!("../../firmware/openthread.toml")),
];

/// One firmware's settings on each chip or board that it runs on. See docs/motes.md#firmware.
#[derive(Debug, Clone, PartialEq)]
pub struct Profile {
    /// The value of `firmware` that chooses it.
    pub firmware: Firmware,
    /// The release that it follows.
    pub release: String,
    /// The built-in profile that it is, or is based on. That decides how a build is configured.
    pub base: Option<String>,
    /// Never empty. The first is used unless `hardware` chooses another.
    pub platforms: Vec<Platform>,
}

/// A firmware on one chip or board.
#[derive(Debug, Clone, PartialEq)]
pub struct Platform {
    /// The name of the chip or board.
    pub name: String,
    /// `None` for a user's own board.
    pub chip: Option<Hardware>,
    /// Whether `hardware` alone chooses this firmware.
    pub is_usual: bool,
    /// The MACs that it offers, the default first.
    pub macs: Vec<MacKind>,
    /// The routers that it offers, the default first.
    pub routers: Vec<String>,
    /// The RAM that is left for a cache, in bytes.
    pub free_ram: Option<Figure>,
    /// The firmware's settings for all chips, and those for this one, by scenario key.
    pub settings: BTreeMap<String, Figure>,
}

/// A value and where it comes from.
#[derive(Debug, Clone, PartialEq)]
pub struct Figure {
    /// As a scenario would give it.
    pub value: Value,
    /// Empty if a user's profile gives none.
    pub source: String,
    /// What must be set to get this value, where stock firmware has another.
    pub build_option: Option<String>,
    /// Whether the firmware cannot be built with another value.
    pub is_fixed: bool,
}

impl Profile {
    /// The profiles that come with motecache.
    pub fn built_in() -> &'static [Arc<Self>] {
        static PROFILES: LazyLock<[Arc<Profile>; 3]> = LazyLock::new(|| {
            BUILT_IN.map(|(name, text)| {
                let profile = reader::parse(Firmware::Named(name.to_owned()), text);
                Arc::new(profile.unwrap_or_else(|problem| panic!("profile {name}: {problem}")))
            })
        });
        &*PROFILES
    }

    /// The profile that `firmware` names; none for `ideal`.
    pub fn load(firmware: &Firmware) -> Result<Option<Arc<Self>>, ScenarioError> {
        match firmware {
            Firmware::Ideal => Ok(None),
            Firmware::Named(name) => match Self::named(name) {
                Some(profile) => Ok(Some(profile.clone())),
                None => {
                    let names = [&Self::names()[..], &[IDEAL]].concat();
                    let Invalid { key, problem } =
                        unknown_choice("firmware", "firmware", name, &names);
                    Err(Invalid::new(&key, format!("{problem}, or a profile's .toml file")).into())
                }
            },
            Firmware::File(path) => {
                let profile = reader::parse(firmware.clone(), &motecache_formats::read_text(path)?);
                let profile = profile.map_err(|cause| ScenarioError::at(path.display(), cause))?;
                Ok(Some(Arc::new(profile)))
            }
        }
    }

    pub(super) fn named(name: &str) -> Option<&'static Arc<Self>> {
        Self::built_in().iter().find(|profile| profile.firmware.to_string() == name)
    }

    pub(super) fn names() -> [&'static str; 3] {
        BUILT_IN.map(|(name, _)| name)
    }

    /// The firmware on `chip`, or on the profile's own board if that is `None`.
    pub fn platform(&self, chip: Option<Hardware>) -> Option<&Platform> {
        self.platforms.iter().find(|platform| platform.chip == chip)
    }

    /// The built-in profiles that run on `chip`, its usual one first.
    pub(crate) fn all_for(chip: Hardware) -> Vec<(&'static Arc<Self>, &'static Platform)> {
        let on_chip = |profile: &'static Arc<Self>| Some((profile, profile.platform(Some(chip))?));
        let mut found: Vec<_> = Self::built_in().iter().filter_map(on_chip).collect();
        found.sort_by_key(|(_, platform)| !platform.is_usual);
        found
    }

    /// The settings for a chip that the firmware does not run on: those that all its platforms share.
    pub(crate) fn shared_settings(&self) -> BTreeMap<String, Figure> {
        let mut shared = self.platforms[0].settings.clone();
        shared.retain(|key, figure| {
            let is_shared = |other: &Platform| other.settings.get(key) == Some(figure);
            !key.starts_with("energy.states.") && self.platforms.iter().all(is_shared)
        });
        shared
    }
}

impl Platform {
    /// Whether `name` is among its MACs, if `key` is `radio.mac`, or else among its routers.
    pub(crate) fn offers(&self, key: &str, name: &str) -> bool {
        self.choices(key).iter().any(|own| own == name)
    }

    /// The names that it offers for `radio.mac`, or else for `routing.kind`.
    pub fn choices(&self, key: &str) -> Vec<String> {
        match key {
            "radio.mac" => self.macs.iter().map(MacKind::to_string).collect(),
            _ => self.routers.clone(),
        }
    }
}
