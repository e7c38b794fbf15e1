//! Finds what a scenario asks for that its firmware does not offer.

use motecache_radio::{Hardware, MacKind};
use toml::Table;

use super::{Platform, Profile};
use crate::keys::{LAYER_KEYS, is_same_value, look_up};
use crate::{Field, Plan, Scenario};

impl Plan {
    /// Each reason why no firmware offers this scenario's combination. It runs all the same.
    pub fn unsupported(&self) -> Vec<String> {
        reasons(self.scenario(), self.field())
    }
}

/// The notices that go with [`Plan::unsupported`].
pub(crate) fn notices(scenario: &Scenario, field: &Field) -> Vec<String> {
    let notice = |reason| format!("no firmware offers this combination: {reason}");
    let unsupported = reasons(scenario, field).into_iter().map(notice);
    unsupported.chain(relays_may_overflow(scenario, field)).collect()
}

fn reasons(scenario: &Scenario, field: &Field) -> Vec<String> {
    let Some(profile) = &scenario.profile else {
        let chip = scenario.hardware.filter(|&chip| Profile::all_for(chip).is_empty());
        let reason = |chip| format!("no profile covers {chip}, so its firmware is ideal");
        return Vec::from_iter(chip.map(reason));
    };
    let Some(platform) = profile.platform(scenario.hardware) else {
        let names = Vec::from_iter(profile.platforms.iter().map(|own| own.name.as_str()));
        let chip = scenario.hardware.map(|chip| chip.to_string()).unwrap_or_default();
        let firmware = &profile.firmware;
        return vec![format!("{firmware} runs on {}, but not on {chip}", names.join(", "))];
    };
    let mut reasons = layers_not_offered(scenario, platform);
    reasons.extend(fixed_settings_changed(scenario, platform));
    reasons.extend(impossible_check_rate(scenario, platform));
    reasons.extend(cache_too_large(scenario, platform));
    reasons.extend(too_many_nodes(scenario, field));
    reasons
}

fn layers_not_offered(scenario: &Scenario, platform: &Platform) -> Vec<String> {
    let chosen = [scenario.radio.mac.to_string(), scenario.routing.kind.clone()];
    let pairs = LAYER_KEYS.into_iter().zip(chosen);
    let reason = |(key, name): (&str, String)| {
        let (firmware, offered) = (&scenario.firmware, platform.choices(key).join(" or "));
        format!("`{key}` is {name}, but {firmware} on {} offers {offered}", platform.name)
    };
    pairs.filter(|(key, name)| !platform.offers(key, name)).map(reason).collect()
}

fn fixed_settings_changed(scenario: &Scenario, platform: &Platform) -> Vec<String> {
    let table = Table::try_from(scenario).unwrap_or_default();
    let fixed = platform.settings.iter().filter(|(_, figure)| figure.is_fixed);
    let reasons = fixed.filter_map(|(key, figure)| {
        let given = look_up(&table, key).filter(|given| !is_same_value(given, &figure.value))?;
        let (firmware, chip, value) = (&scenario.firmware, &platform.name, &figure.value);
        Some(format!("`{key}` is {given}, but {firmware} on {chip} fixes it at {value}"))
    });
    reasons.collect()
}

/// ContikiMAC refuses to compile unless `NETSTACK_RDC_CHANNEL_CHECK_RATE` is a power of two.
fn impossible_check_rate(scenario: &Scenario, platform: &Platform) -> Option<String> {
    let interval_s = scenario.radio.lpl.interval_s;
    let is_used = scenario.radio.mac == MacKind::Lpl && platform.macs.contains(&MacKind::Lpl);
    if is_used && interval_s == 1.0 && platform.chip == Some(Hardware::Telosb) {
        // `STROBE_TIME` is then over 2^15 ticks, so `RTIMER_CLOCK_LT` ends each train at once.
        let reason = "`radio.lpl.interval_s` is 1, but ContikiMAC's strobe time then overflows the \
            TelosB's 16-bit timer";
        return Some(reason.to_owned());
    }
    let is_possible = (0..16).any(|power| interval_s * f64::from(1 << power) == 1.0);
    (is_used && !is_possible).then(|| {
        format!("`radio.lpl.interval_s` is {interval_s}, but ContikiMAC's check rate is a power of two in Hz")
    })
}

fn cache_too_large(scenario: &Scenario, platform: &Platform) -> Option<String> {
    let (bytes, free) = (scenario.cache.bytes, platform.free_ram.as_ref()?.value.as_integer()?);
    (bytes > free.unsigned_abs()).then(|| {
        format!(
            "`cache.bytes` is {bytes}, but {} on {} leaves about {free} bytes of RAM free",
            scenario.firmware, platform.name
        )
    })
}

/// The size of the RPL table `name` and the number of nodes below a root, if they do not all fit.
fn overfull_table(scenario: &Scenario, field: &Field, name: &str) -> Option<(u64, u64)> {
    let routes = scenario.rpl_setting(name)?.as_u64()?;
    let nodes = field.nodes().len().saturating_sub(1) as u64;
    (nodes > routes).then_some((routes, nodes))
}

fn too_many_nodes(scenario: &Scenario, field: &Field) -> Option<String> {
    let (routes, nodes) = overfull_table(scenario, field, "root_routes")?;
    Some(format!(
        "the root needs routes to {nodes} nodes, but `routing.rpl.root_routes` is {routes}"
    ))
}

/// Whether a table overflows in storing mode depends on the tree, which only the run shows.
fn relays_may_overflow(scenario: &Scenario, field: &Field) -> Option<String> {
    let (routes, nodes) = overfull_table(scenario, field, "routes")?;
    let is_storing = scenario.rpl_setting("implementation")? == "rpl-classic";
    (is_storing && nodes > routes + 1).then(|| {
        format!(
            "`routing.rpl.routes` is {routes}, so a relay with more of the {nodes} nodes below it \
             loses their replies; the event `route_table_full` counts that"
        )
    })
}
