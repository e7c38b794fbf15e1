//! `prj.conf` for OpenThread on Zephyr or the nRF Connect SDK, after modules/openthread/Kconfig and
//! Kconfig.thread there.

use std::mem::take;

use super::{BuildOption, Settings, wrapped};

pub(super) const CHILD_FILE: &str = "prj.conf";
pub(super) const ROUTER_FILE: &str = "prj_router.conf";
/// A child polls before its timeout of 240 s, less 4 s for retries, whatever its period.
const MAX_POLL_PERIOD_S: f64 = 236.0;
/// `OPENTHREAD_CONFIG_MAC_MINIMUM_POLL_PERIOD`.
const MIN_POLL_PERIOD_S: f64 = 0.01;

pub(super) fn openthread(settings: &mut Settings, title: String) -> Vec<(&'static str, String)> {
    let [child, router] = [sleepy_end_device, router].map(|role| {
        role(settings);
        take(&mut settings.options)
    });
    settings.set("CONFIG_NETWORKING", "y", "Thread needs the network stack");
    settings.set("CONFIG_NET_L2_OPENTHREAD", "y", "routing.kind");
    settings.set("CONFIG_OPENTHREAD_SOURCES", "y", "Nordic's prebuilt libraries have fixed tables");
    within(settings, "CONFIG_OPENTHREAD_DEFAULT_TX_POWER", "radio.tx_dbm", (-40.0, 20.0));
    settings.copy("CONFIG_OPENTHREAD_NUM_MESSAGE_BUFFERS", "radio.polling.queue_frames");
    if let Some(attempts) = settings.number("radio.polling.attempts").filter(|&own| own != 16.0) {
        let retries = attempts - 1.0;
        settings.calls.push(format!("otLinkSetMaxFrameRetriesDirect(instance, {retries});"));
    }
    settings.cover_the_rest();

    let usage = [
        "Add your network's credentials, and build each kind of node:",
        "on a battery, a sleepy end device: west build",
        &format!("on mains, a router: west build -- -DCONF_FILE={ROUTER_FILE}"),
    ];
    let lines = settings.introduction(&title, usage.map(str::to_owned).into());
    let comment: String =
        lines.iter().map(|l| format!("# {l}").trim_end().to_owned() + "\n").collect();
    let text = |own: &[BuildOption]| {
        let assignment = |BuildOption { name, value, reason }: &BuildOption| {
            format!("# {}\n{name}={value}\n", wrapped(reason, "").join(" "))
        };
        format!(
            "{comment}\n{}",
            String::from_iter(settings.options.iter().chain(own).map(assignment))
        )
    };
    vec![(CHILD_FILE, text(&child)), (ROUTER_FILE, text(&router))]
}

fn sleepy_end_device(settings: &mut Settings) {
    const PERIOD: &str = "radio.polling.period_s";
    settings.set("CONFIG_OPENTHREAD_MTD", "y", "a node on a battery does not route");
    settings.set("CONFIG_OPENTHREAD_MTD_SED", "y", "radio.mac");
    let wanted_s = settings.number(PERIOD).unwrap_or_default();
    let period_ms = (wanted_s.clamp(MIN_POLL_PERIOD_S, MAX_POLL_PERIOD_S) * 1e3).round();
    settings.set("CONFIG_OPENTHREAD_POLL_PERIOD", period_ms, PERIOD);
    settings.check_exact(PERIOD, wanted_s, period_ms / 1e3);
}

fn router(settings: &mut Settings) {
    settings.set("CONFIG_OPENTHREAD_FTD", "y", "a node on mains may become a router");
    within(settings, "CONFIG_OPENTHREAD_MAX_CHILDREN", "routing.thread.max_children", (1.0, 511.0));
    let entries = "routing.thread.address_cache_entries";
    settings.copy("CONFIG_OPENTHREAD_TMF_ADDRESS_CACHE_ENTRIES", entries);
}

/// Adds an option that takes whole numbers in a range.
fn within(settings: &mut Settings, name: &str, key: &str, (least, most): (f64, f64)) {
    if let Some(wanted) = settings.number(key) {
        let built = wanted.round().clamp(least, most);
        settings.set(name, built, key);
        settings.check_exact(key, wanted, built);
    }
}
