//! The options of rpl-conf.h, which RPL Lite and RPL Classic share.

use super::Settings;
use super::contiki::ticks;

/// `new_dio_interval` multiplies 2^n ms by 128 ticks in 32 bits, which overflows above this n.
const MAX_INTERVAL_EXPONENT: f64 = 24.0;
/// `random_rand` has 16 bits, so the random part of a probe's delay is at most this long.
const MAX_RANDOM_DELAY_S: f64 = 512.0;
/// A lifetime of 255 units is infinite.
const MAX_LIFETIME_UNITS: f64 = 254.0;

pub(super) fn options(settings: &mut Settings) {
    if settings.text("routing.kind") != "rpl" {
        return;
    }
    trickle(settings);
    probing(settings);
    route_lifetime(settings);
    mrhof(settings);
}

fn trickle(settings: &mut Settings) {
    let mut exponent = |key: &str, least: f64| {
        let wanted_s = settings.number(key).unwrap_or(4.096);
        let exponent = libm::log2(wanted_s * 1e3).round().clamp(least, MAX_INTERVAL_EXPONENT);
        settings.check_exact(key, wanted_s, libm::exp2(exponent) / 1e3);
        exponent
    };
    let shortest = exponent("routing.rpl.dio_min_s", 0.0);
    let longest = exponent("routing.rpl.dio_max_s", shortest);
    settings.set("RPL_CONF_DIO_INTERVAL_MIN", shortest, &format!("Imin is 2^{shortest} ms"));
    settings.set("RPL_CONF_DIO_INTERVAL_DOUBLINGS", longest - shortest, "routing.rpl.dio_max_s");
    settings.copy("RPL_CONF_DIO_REDUNDANCY", "routing.rpl.redundancy");
}

/// `get_probing_delay` is half the interval, plus a random share of it.
fn probing(settings: &mut Settings) {
    const KEY: &str = "routing.rpl.probe_interval_s";
    const INTERVAL: &str = "RPL_CONF_PROBING_INTERVAL";
    let mean_s = settings.number(KEY).unwrap_or_default();
    settings.set("RPL_CONF_WITH_PROBING", u8::from(mean_s > 0.0), KEY);
    if mean_s > MAX_RANDOM_DELAY_S {
        let reason = format!("a mean of {mean_s} s, as the random part is at most 512 s");
        settings.set(INTERVAL, ticks(2.0 * mean_s - MAX_RANDOM_DELAY_S), &reason);
    } else if mean_s > 0.0 {
        settings.set(INTERVAL, ticks(mean_s), KEY);
    }
}

/// A DIO carries it as an 8-bit count of a 16-bit unit.
fn route_lifetime(settings: &mut Settings) {
    const KEY: &str = "routing.rpl.route_lifetime_s";
    let wanted_s = settings.number(KEY).unwrap_or_default();
    let units = (1..=u16::MAX).map(f64::from).filter(|unit| wanted_s / unit <= MAX_LIFETIME_UNITS);
    let count = |unit: f64| (wanted_s / unit).round().clamp(1.0, MAX_LIFETIME_UNITS);
    let error = |unit: &f64| (count(*unit) * unit - wanted_s).abs();
    // On a tie, the stock unit of a minute wins.
    let best = [60.0].into_iter().chain(units).min_by(|a, b| error(a).total_cmp(&error(b)));
    let unit = best.unwrap_or(60.0);
    settings.set("RPL_CONF_DEFAULT_LIFETIME_UNIT", unit, "in seconds");
    settings.set("RPL_CONF_DEFAULT_LIFETIME", count(unit), KEY);
    settings.check_exact(KEY, wanted_s, count(unit) * unit);
}

fn mrhof(settings: &mut Settings) {
    const SQUARED: &str = "routing.rpl.squared_etx";
    const RANK_LIMIT: &str = "routing.rpl.max_rank_increase";
    const SWITCH: &str = "routing.rpl.switch_etx";
    let is_squared = settings.is_on(SQUARED);
    if is_squared {
        settings.set("RPL_MRHOF_CONF_SQUARED_ETX", 1, SQUARED);
    }
    if !settings.is_on(RANK_LIMIT) {
        settings.set("RPL_CONF_MAX_RANKINC", 0, RANK_LIMIT);
    }
    // Both versions of rpl-mrhof.c fix the threshold, in 128ths of an ETX.
    let (name, stock) = match (settings.text("routing.rpl.implementation"), is_squared) {
        ("rpl-lite", false) => ("RANK_THRESHOLD", 192.0),
        ("rpl-lite", true) => ("RANK_THRESHOLD", 384.0),
        (_, false) => ("PARENT_SWITCH_THRESHOLD", 96.0),
        (_, true) => ("PARENT_SWITCH_THRESHOLD", 160.0),
    };
    let wanted = settings.number(SWITCH).unwrap_or_default();
    let threshold = (wanted * 128.0).floor();
    if threshold != stock {
        settings.gaps.push(format!(
            "`{SWITCH}` is {wanted}, which has no build option; set {name} to {threshold} in rpl-mrhof.c"
        ));
    }
}
