//! Fills in the settings that `hardware` and `firmware` imply.
//!
//! This happens when the scenario is built, so the order of the flags does not matter. A user's key
//! wins over the profile, the profile over the datasheet, and both over a preset.

use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;
use std::sync::Arc;

use motecache_radio::{Hardware, MacKind};
use serde::de::DeserializeOwned;
use toml::{Table, Value};

use super::{EXCLUSIVE_KEYS, ScenarioBuilder, flatten};
use crate::keys::{LAYER_KEYS, is_profile_key, is_same_value, look_up};
use crate::{Firmware, Platform, Profile, Registry, Scenario, ScenarioError, hardware};

/// Keys that hardly anyone writes, so a file that has them all spells out every setting.
const SAVED_MARKS: [&str; 3] = ["radio.preamble_us", "region.interest_step", "sensing.noise"];

/// A builder with every implied setting in its table.
pub(super) struct Filled {
    pub builder: ScenarioBuilder,
    pub profile: Option<Arc<Profile>>,
    /// The keys that the user left to the profile or the datasheet.
    pub keys: BTreeSet<String>,
}

/// The chip and the profile in use.
struct Target {
    chip: Option<Hardware>,
    profile: Option<Arc<Profile>>,
}

impl Target {
    fn platform(&self) -> Option<&Platform> {
        self.profile.as_ref()?.platform(self.chip)
    }

    fn settings(&self) -> BTreeMap<String, Value> {
        // A user's board has the battery and the sensitivity of a TelosB, unless it gives its own.
        let chip = self.chip.or(self.profile.as_ref().map(|_| Hardware::Telosb));
        let mut settings = BTreeMap::from_iter(chip.into_iter().flat_map(hardware::settings));
        if let Some(profile) = &self.profile {
            let own = self.platform();
            let figures = own.map_or_else(|| profile.shared_settings(), |own| own.settings.clone());
            settings.extend(figures.into_iter().map(|(key, figure)| (key, figure.value)));
            for key in LAYER_KEYS {
                let default = own.unwrap_or(&profile.platforms[0]).choices(key).swap_remove(0);
                settings.insert(key.to_owned(), default.into());
            }
        }
        settings
    }
}

impl ScenarioBuilder {
    pub(super) fn filled(&self, registry: &Registry) -> Result<Filled, ScenarioError> {
        let mut builder = self.clone();
        builder.forget_spelt_out_defaults(registry);
        let target = builder.target()?;
        builder.release_saved_layers(&target);
        let mut settings = target.settings();
        settings.retain(|key, _| !builder.is_given(key) && !builder.overrides(key));
        let mut origin = builder.name.clone();
        if let Some(profile) = &target.profile {
            origin = profile.firmware.clone().into();
            builder.adapt_preset(&profile.firmware)?;
            builder.table.insert("firmware".to_owned(), origin.clone().into());
            builder.table.remove("hardware");
            builder.table.extend(target.chip.map(|c| ("hardware".into(), c.to_string().into())));
        }
        let keys = settings.keys().cloned().collect();
        for (key, value) in settings {
            // This fails only if a table is given as a value, which is reported later.
            let _ = builder.put(&key, value, &origin, Path::new(""));
        }
        Ok(Filled { builder, profile: target.profile, keys })
    }

    /// Whether the user gave `key`, and not a preset.
    fn is_given(&self, key: &str) -> bool {
        self.origins.contains_key(key) && look_up(&self.table, key).is_some()
    }

    /// Whether the user gave a key that `key` would deprive of its effect.
    fn overrides(&self, key: &str) -> bool {
        EXCLUSIVE_KEYS.iter().any(|(first, second)| *second == key && self.is_given(first))
    }

    /// A value that cannot be used counts as none here, and is reported with the other settings.
    fn value<T: DeserializeOwned>(&self, key: &str) -> Option<T> {
        look_up(&self.table, key)?.clone().try_into().ok()
    }

    fn is_saved(&self) -> bool {
        SAVED_MARKS.iter().all(|key| look_up(&self.file, key).is_some())
    }

    /// Whether a saved scenario gave `key` for another chip or firmware than a flag has chosen since.
    fn is_outdated(&self, key: &str) -> bool {
        let is_changed = |key: &str| self.is_given(key) && self.origins[key] != self.name;
        self.is_saved() && !is_changed(key) && (is_changed("firmware") || is_changed("hardware"))
    }

    fn target(&self) -> Result<Target, ScenarioError> {
        let chip = self.value::<Hardware>("hardware");
        let is_unusable = |key, is_usable: bool| self.table.contains_key(key) && !is_usable;
        let firmware = self.value::<Firmware>("firmware");
        if is_unusable("hardware", chip.is_some()) || is_unusable("firmware", firmware.is_some()) {
            return Ok(Target { chip, profile: None });
        }
        let Some(firmware) = firmware else {
            return Ok(Target { chip, profile: chip.and_then(|chip| self.usual_profile(chip)) });
        };
        let profile = Profile::load(&firmware).map_err(|error| match error {
            ScenarioError::Setting(invalid) => self.with_origin(invalid),
            other => other,
        })?;
        let is_binding = self.is_given("hardware") && !self.is_outdated("hardware");
        let chip = match &profile {
            Some(own) if !is_binding && own.platform(chip).is_none() => own.platforms[0].chip,
            _ => chip,
        };
        Ok(Target { chip, profile })
    }

    /// The firmware that offers the user's MAC and router on `chip`, or at least on another chip, or
    /// else the chip's usual one.
    fn usual_profile(&self, chip: Hardware) -> Option<Arc<Profile>> {
        let lacks = |platform: &Platform, key| {
            let wanted = self.value::<String>(key).filter(|_| self.is_given(key));
            wanted.is_some_and(|name| !self.is_outdated(key) && !platform.offers(key, &name))
        };
        let candidates = Profile::all_for(chip).into_iter();
        let best = candidates.min_by_key(|(profile, own)| {
            let lacks_everywhere = |key| profile.platforms.iter().all(|other| lacks(other, key));
            LAYER_KEYS.map(|key| (lacks(own, key), lacks_everywhere(key)))
        });
        best.map(|(profile, _)| profile.clone())
    }

    /// A saved scenario keeps its MAC and router under a new chip or firmware only if they are offered.
    fn release_saved_layers(&mut self, target: &Target) {
        for key in LAYER_KEYS {
            let (Some(platform), Some(name)) = (target.platform(), self.value::<String>(key))
            else {
                continue;
            };
            if self.is_outdated(key) && !platform.offers(key, &name) {
                self.origins.remove(key);
            }
        }
    }

    /// Where the file only repeats what its own chip and firmware imply, new ones may replace that.
    fn forget_spelt_out_defaults(&mut self, registry: &Registry) {
        let mut settings = Vec::new();
        flatten("", self.file.clone(), &mut settings);
        let is_saved = self.is_saved();
        settings.retain(|(key, _)| {
            let may_yield = is_saved && is_profile_key(key) || hardware::KEYS.contains(&&**key);
            may_yield && self.origins.get(key) == Some(&self.name)
        });
        if settings.is_empty() {
            return;
        }
        let mut original = Self { table: self.file.clone(), ..self.clone() };
        original.origins.values_mut().for_each(|origin| origin.clone_from(&self.name));
        let Ok(target) = original.target() else { return };
        let implied = target.settings();
        let defaults = Table::try_from(Scenario::with_default_tables(registry)).unwrap_or_default();
        for (key, value) in settings {
            let is_same = |other| is_same_value(&value, other);
            // A key that another overrides, as `battery_mah` does `initial_j`, is saved as derived from it.
            let overriding = EXCLUSIVE_KEYS.iter().find(|pair| pair.0 == key).map(|pair| pair.1);
            let is_spelt_out = match overriding.filter(|other| implied.contains_key(*other)) {
                Some(other) => look_up(&self.file, other).is_some(),
                None => implied.get(&key).or(look_up(&defaults, &key)).is_some_and(is_same),
            };
            if is_spelt_out {
                self.origins.remove(&key);
                if implied.contains_key(&key) && !LAYER_KEYS.contains(&&*key) {
                    self.remove(&key);
                }
            }
        }
        // The firmware is implied if the chip picks it, both with and without the saved MAC and router.
        let is_usual = |builder: &Self| {
            target.chip.and_then(|chip| builder.usual_profile(chip)) == target.profile
        };
        let is_implied =
            is_saved && !self.is_old && is_usual(&original) && is_usual(&Self::default());
        if is_implied && self.origins.get("firmware") == Some(&self.name) {
            self.remove("firmware");
        }
    }

    /// The other presets are for 802.11 radios. `default` stands for no experiment in particular, so
    /// it gives way to `mote`; a paper's preset keeps its field and workload.
    fn adapt_preset(&mut self, firmware: &Firmware) -> Result<(), ScenarioError> {
        let mac = self.value::<MacKind>("radio.mac").filter(|_| self.is_given("radio.mac"));
        let is_mote_radio = mac.is_none_or(MacKind::is_802_15_4);
        let Some(preset) = self.preset.filter(|&name| name != "mote" && is_mote_radio) else {
            return Ok(());
        };
        if preset != "default" {
            self.notices.push(format!(
                "{firmware} replaces the MAC, router and energy model of the `{preset}` preset, whose \
                 items, caches and timeouts still suit 802.11. The `mote` preset suits motes"
            ));
            return Ok(());
        }
        self.notices.push(format!(
            "the `default` preset is for 802.11 radios, so {firmware} starts from the `mote` preset"
        ));
        let [mut old, mut new] = [Vec::new(), Vec::new()];
        flatten("", Self::from_preset(preset, preset, false)?.table, &mut old);
        flatten("", Self::from_preset("mote", preset, false)?.table, &mut new);
        for (key, _) in old {
            if !self.is_given(&key) && !self.remove(&key) {
                // The user has unset it.
                new.retain(|(other, _)| *other != key);
            }
        }
        for (key, value) in new {
            if look_up(&self.table, &key).is_none()
                && !self.overrides(&key)
                && self.put(&key, value, "", Path::new("")).is_ok()
            {
                self.origins.remove(&key);
            }
        }
        Ok(())
    }
}
