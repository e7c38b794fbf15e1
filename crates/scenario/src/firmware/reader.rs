//! Reads a profile's file.

use std::collections::BTreeMap;

use motecache_mote::Invalid;
use motecache_radio::{Hardware, MacKind};
use serde::Deserialize;
use toml::{Table, Value};

use super::{Figure, Firmware, Platform, Profile};
use crate::keys::{LAYER_KEYS, is_path_key, is_profile_key, unknown_choice, with_suggestion};

/// The newest version of the file format.
const FORMAT: i64 = 1;
/// No chip's figures may stand in for these on a user's own board.
const BOARD_KEYS: [&str; 6] =
    ["supply_v", "transmit_ma", "receive_ma", "listen_ma", "sleep_ua", "processor_ma"];

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct File {
    #[serde(rename = "format")]
    _format: Option<i64>,
    release: Option<String>,
    based_on: Option<String>,
    default_chip: Option<Hardware>,
    #[serde(default)]
    settings: Table,
    #[serde(default)]
    chips: BTreeMap<Hardware, Section>,
    board: Option<Section>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Section {
    name: Option<String>,
    #[serde(default)]
    usual: bool,
    macs: Option<Vec<MacKind>>,
    routers: Option<Vec<String>>,
    free_ram_bytes: Option<Value>,
    #[serde(default)]
    settings: Table,
}

pub(super) fn parse(firmware: Firmware, text: &str) -> Result<Profile, String> {
    let table: Table = text.parse().map_err(|error: toml::de::Error| error.to_string())?;
    // Checked first: a newer file's unknown keys are not typing errors.
    if let Some(format) = table.get("format").filter(|format| format.as_integer() != Some(FORMAT)) {
        return Err(format!("`format` is {format}, but a firmware profile has format {FORMAT}"));
    }
    let file = serde_path_to_error::deserialize(Value::Table(table)).map_err(|error| {
        let problem = format!("cannot be used: {}", error.inner().message());
        with_suggestion(Invalid::new(&error.path().to_string(), problem), false).to_string()
    })?;
    build(firmware, file).map_err(|invalid| invalid.to_string())
}

fn build(firmware: Firmware, file: File) -> Result<Profile, Invalid> {
    let find = |name: &String| {
        let unknown = || unknown_choice("based_on", "built-in profile", name, &Profile::names());
        Profile::named(name).ok_or_else(unknown)
    };
    let base = file.based_on.as_ref().map(find).transpose()?;
    let shared = figures(file.settings).map_err(|invalid| invalid.in_table("settings"))?;
    // A platform that the base lacks starts from what the base's platforms share.
    let new_platform = |chip: Option<Hardware>| Platform {
        name: chip.map_or("board".to_owned(), |chip| chip.to_string()),
        chip,
        is_usual: false,
        macs: base.map(|base| base.platforms[0].macs.clone()).unwrap_or_default(),
        routers: base.map(|base| base.platforms[0].routers.clone()).unwrap_or_default(),
        free_ram: None,
        settings: base.map(|base| base.shared_settings()).unwrap_or_default(),
    };
    if file.board.is_some() && !file.chips.is_empty() {
        return Err(Invalid::new("board", "cannot be given beside `chips`; use two profiles"));
    }
    let mut platforms = match base {
        Some(base) if file.board.is_none() => base.platforms.clone(),
        _ => Vec::new(),
    };
    platforms.iter_mut().for_each(|platform| platform.settings.extend(shared.clone()));
    let default_chip = file.default_chip.or(file.chips.keys().next().copied());
    let chips = file.chips.into_iter().map(|(chip, section)| (Some(chip), section));
    for (chip, section) in chips.chain(file.board.map(|section| (None, section))) {
        let index = platforms.iter().position(|own| own.chip == chip).unwrap_or_else(|| {
            let mut platform = new_platform(chip);
            platform.settings.extend(shared.clone());
            platforms.push(platform);
            platforms.len() - 1
        });
        let table = chip.map_or("board".to_owned(), |chip| format!("chips.{chip}"));
        apply(section, &mut platforms[index]).map_err(|invalid| invalid.in_table(&table))?;
    }
    if platforms.is_empty() {
        return Err(Invalid::new("based_on", "is needed, unless there is `chips` or `board`"));
    }
    if default_chip.is_some() {
        platforms.sort_by_key(|platform| platform.chip != default_chip);
        if platforms[0].chip != default_chip {
            return Err(Invalid::new("default_chip", "is not one of the profile's chips"));
        }
    }
    let release = file.release.or(base.map(|base| base.release.clone())).unwrap_or_default();
    let base =
        if let Firmware::Named(name) = &firmware { Some(name.clone()) } else { file.based_on };
    Ok(Profile { firmware, release, base, platforms })
}

fn apply(section: Section, platform: &mut Platform) -> Result<(), Invalid> {
    let Section { name, usual, macs, routers, free_ram_bytes, settings } = section;
    platform.is_usual = usual;
    platform.name = name.unwrap_or(std::mem::take(&mut platform.name));
    platform.macs = macs.unwrap_or(std::mem::take(&mut platform.macs));
    platform.routers = routers.unwrap_or(std::mem::take(&mut platform.routers));
    platform.settings.extend(figures(settings).map_err(|invalid| invalid.in_table("settings"))?);
    if let Some(given) = free_ram_bytes {
        let free_ram = figure("free_ram_bytes", given)?;
        if free_ram.value.as_integer().is_none_or(|bytes| bytes < 0) {
            return Err(Invalid::new("free_ram_bytes", "must be a whole number from 0"));
        }
        platform.free_ram = Some(free_ram);
    }
    for (key, count) in [("macs", platform.macs.len()), ("routers", platform.routers.len())] {
        if count == 0 {
            return Err(Invalid::new(key, "must list what the firmware offers, the default first"));
        }
    }
    let keys = BOARD_KEYS.map(|name| format!("energy.states.{name}"));
    let missing = Vec::from_iter(keys.into_iter().filter(|k| !platform.settings.contains_key(k)));
    if platform.chip.is_none() && !missing.is_empty() {
        let problem = format!("must give the board's `{}`", missing.join("`, `"));
        return Err(Invalid::new("settings", problem));
    }
    Ok(())
}

/// The figures in `table`, whose keys may be dotted, quoted or nested.
fn figures(table: Table) -> Result<BTreeMap<String, Figure>, Invalid> {
    let (mut pending, mut found) = (Vec::from_iter(table), BTreeMap::new());
    while let Some((key, value)) = pending.pop() {
        match value {
            Value::Table(inner)
                if !inner.contains_key("value") && !inner.contains_key("source") =>
            {
                pending.extend(inner.into_iter().map(|(name, v)| (format!("{key}.{name}"), v)));
            }
            _ if LAYER_KEYS.contains(&&*key) => {
                return Err(Invalid::new(&key, "follows from `macs` and `routers`; list it there"));
            }
            _ if !is_profile_key(&key) || is_path_key(&key) => {
                let problem = "cannot be in a profile, which sets only keys of `radio`, `energy` \
                    and `routing`, and no paths";
                return Err(Invalid::new(&key, problem));
            }
            _ if found.contains_key(&key) => return Err(Invalid::new(&key, "is given twice")),
            value => drop(found.insert(key.clone(), figure(&key, value)?)),
        }
    }
    Ok(found)
}

/// A figure is a bare value, or a table with the value and its source.
fn figure(key: &str, given: Value) -> Result<Figure, Invalid> {
    #[derive(Deserialize)]
    #[serde(deny_unknown_fields)]
    struct Sourced {
        value: Value,
        #[serde(default)]
        source: String,
        build_option: Option<String>,
        #[serde(default)]
        fixed: bool,
    }
    if !given.is_table() {
        return Ok(Figure {
            value: given,
            source: String::new(),
            build_option: None,
            is_fixed: false,
        });
    }
    let Sourced { value, source, build_option, fixed } =
        given.try_into().map_err(|error: toml::de::Error| {
            Invalid::new(key, format!("cannot be used: {}", error.message()))
        })?;
    if value.is_table() {
        return Err(Invalid::new(key, "must have one value; give a table's keys one by one"));
    }
    Ok(Figure { value, source, build_option, is_fixed: fixed })
}
