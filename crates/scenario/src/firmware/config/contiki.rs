//! `project-conf.h` for Contiki-NG and Contiki 3. Paths in comments are within those releases.

use motecache_radio::{Hardware, MacKind};

use super::{BuildOption, Settings, rpl, wrapped};

pub(super) const FILE: &str = "project-conf.h";
/// The CC2538's powers in dBm, and their register values (`output_power` in cc2538-rf.c).
#[rustfmt::skip]
const CC2538_POWERS: [(i8, u8); 14] = [
    (7, 0xFF), (5, 0xED), (3, 0xD5), (1, 0xC5), (0, 0xB6), (-1, 0xB0), (-3, 0xA1), (-5, 0x91),
    (-7, 0x88), (-9, 0x72), (-11, 0x62), (-13, 0x58), (-15, 0x42), (-24, 0x00),
];

pub(super) fn contiki_ng(settings: &mut Settings, title: String) -> Vec<(&'static str, String)> {
    let mut makefile = Vec::new();
    match settings.plan.scenario().radio.mac {
        MacKind::Tsch => {
            makefile.push("MAKE_MAC = MAKE_MAC_TSCH");
            if settings.text("radio.tsch.schedule") == "orchestra" {
                makefile.push("MODULES += os/services/orchestra");
            }
            tsch(settings);
        }
        MacKind::Csma => {
            makefile.push("MAKE_MAC = MAKE_MAC_CSMA");
            csma(settings);
        }
        _ => {}
    }
    let routing = match settings.text("routing.rpl.implementation") {
        "rpl-lite" => Some("MAKE_ROUTING = MAKE_ROUTING_RPL_LITE"),
        "rpl-classic" => Some("MAKE_ROUTING = MAKE_ROUTING_RPL_CLASSIC"),
        _ => None,
    };
    if let Some(line) = routing {
        settings.take("routing.rpl.implementation");
        makefile.push(line);
    }
    if settings.is_on("radio.security") {
        settings.set("LLSEC802154_CONF_ENABLED", 1, "radio.security");
        settings.calls.push("your own installation of the link-layer keys".to_owned());
    }
    header(settings, &title, &makefile, "NETSTACK_MAX_ROUTE_ENTRIES")
}

pub(super) fn contiki_3(settings: &mut Settings, title: String) -> Vec<(&'static str, String)> {
    match settings.plan.scenario().radio.mac {
        MacKind::Lpl => contikimac(settings),
        MacKind::Csma => {
            settings.set("NETSTACK_CONF_RDC", "nullrdc_driver", "radio.mac");
            settings.set("NULLRDC_CONF_802154_AUTOACK", 1, "so that lost frames are sent again");
            csma(settings);
        }
        _ => {}
    }
    let makefile = ["CONTIKI_WITH_IPV6 = 1", r#"CFLAGS += -DPROJECT_CONF_H=\"project-conf.h\""#];
    header(settings, &title, &makefile, "UIP_CONF_MAX_ROUTES")
}

/// os/net/mac/tsch/tsch-conf.h and os/services/orchestra/orchestra-conf.h.
fn tsch(settings: &mut Settings) {
    const SLOTFRAME: &str = "radio.tsch.slotframe";
    const BROADCAST: &str = "radio.tsch.broadcast_slotframe";
    let is_orchestra = settings.take("radio.tsch.schedule") == Some("orchestra".into());
    if is_orchestra {
        let slots = settings.number(SLOTFRAME).unwrap_or(17.0);
        settings.set("ORCHESTRA_CONF_UNICAST_PERIOD", slots, SLOTFRAME);
        // As in the model, the other slotframes share no factor with this one.
        let coprime = |primes: &[f64]| primes.iter().copied().find(|prime| slots % prime != 0.0);
        let common = settings.number(BROADCAST).or(coprime(&[31.0, 37.0, 41.0, 43.0]));
        settings.set("ORCHESTRA_CONF_COMMON_SHARED_PERIOD", common.unwrap_or_default(), BROADCAST);
        let beacons = coprime(&[397.0, 401.0]).unwrap_or_default();
        settings.set("ORCHESTRA_CONF_EBSF_PERIOD", beacons, "coprime with the unicast slotframe");
    } else {
        settings.take(BROADCAST);
        settings.copy("TSCH_SCHEDULE_CONF_DEFAULT_LENGTH", SLOTFRAME);
    }
    let sequence = match settings.number("radio.tsch.channels").unwrap_or(4.0) as u32 {
        count @ (1 | 2 | 4 | 16) => format!("TSCH_HOPPING_SEQUENCE_{count}_{count}"),
        count => {
            let channels = Vec::from_iter((11..11 + count).map(|channel| channel.to_string()));
            format!("(uint8_t[]){{ {} }}", channels.join(", "))
        }
    };
    settings.set("TSCH_CONF_DEFAULT_HOPPING_SEQUENCE", sequence, "radio.tsch.channels");
    let period = ticks(settings.number("radio.tsch.beacon_s").unwrap_or_default());
    for name in ["TSCH_CONF_EB_PERIOD", "TSCH_CONF_MAX_EB_PERIOD"] {
        settings.set(name, &period, "radio.tsch.beacon_s");
    }
    settings.retries("TSCH_CONF_MAC_MAX_FRAME_RETRIES", "radio.tsch.attempts");
    settings.copy("QUEUEBUF_CONF_NUM", "radio.tsch.queue_frames");
    settings.copy("TSCH_CONF_RX_WAIT", "radio.tsch.rx_wait_us");
}

/// os/net/mac/csma/csma-output.c, and core/net/mac/csma.c in Contiki 3.
fn csma(settings: &mut Settings) {
    settings.copy("CSMA_CONF_MIN_BE", "radio.csma.min_exponent");
    settings.copy("CSMA_CONF_MAX_BE", "radio.csma.max_exponent");
    settings.copy("CSMA_CONF_MAX_BACKOFF", "radio.csma.backoffs");
    queues(settings, "radio.csma");
}

fn queues(settings: &mut Settings, table: &str) {
    let [attempts, frames, queues] =
        ["attempts", "queue_frames", "neighbour_queues"].map(|name| format!("{table}.{name}"));
    settings.retries("CSMA_CONF_MAX_FRAME_RETRIES", &attempts);
    settings.copy("QUEUEBUF_CONF_NUM", &frames);
    // With a queue for each frame, there is no limit.
    let count = settings.number(&queues).filter(|&count| count > 0.0).or(settings.number(&frames));
    settings.set("CSMA_CONF_MAX_NEIGHBOR_QUEUES", count.unwrap_or_default(), &queues);
}

/// core/net/netstack.h and core/net/mac/contikimac/contikimac.c.
fn contikimac(settings: &mut Settings) {
    const INTERVAL: &str = "radio.lpl.interval_s";
    const PHASE_LOCK: &str = "radio.lpl.phase_lock";
    settings.set("NETSTACK_CONF_RDC", "contikimac_driver", "radio.mac");
    // An impossible rate is among the gaps already.
    let exponent = -libm::log2(settings.number(INTERVAL).unwrap_or(1.0)).round();
    settings.set("NETSTACK_CONF_RDC_CHANNEL_CHECK_RATE", libm::exp2(exponent.max(0.0)), INTERVAL);
    let locks = settings.is_on(PHASE_LOCK);
    // Where it is fixed, the platform defines this macro whatever the project does.
    if !settings.platform.settings.get(PHASE_LOCK).is_some_and(|figure| figure.is_fixed) {
        settings.set("CONTIKIMAC_CONF_WITH_PHASE_OPTIMIZATION", u8::from(locks), PHASE_LOCK);
    }
    queues(settings, "radio.lpl");
}

fn transmit_power(settings: &mut Settings) {
    const KEY: &str = "radio.tx_dbm";
    let wanted = settings.number(KEY).unwrap_or_default();
    if settings.platform.chip == Some(Hardware::Cc2538) {
        let at_least = CC2538_POWERS.iter().rev().find(|(dbm, _)| f64::from(*dbm) >= wanted);
        let (dbm, register) = *at_least.unwrap_or(&CC2538_POWERS[0]);
        settings.set("CC2538_RF_CONF_TX_POWER", format!("0x{register:02X}"), KEY);
        settings.check_exact(KEY, wanted, dbm.into());
    } else {
        let dbm = wanted.round();
        settings.calls.push(format!("NETSTACK_RADIO.set_value(RADIO_PARAM_TXPOWER, {dbm});"));
        settings.check_exact(KEY, wanted, dbm);
    }
}

/// A time in ticks of Contiki's clock.
pub(super) fn ticks(seconds: f64) -> String {
    match seconds.fract() == 0.0 {
        true => format!("({seconds}UL * CLOCK_SECOND)"),
        false => format!("({}UL * CLOCK_SECOND / 1000)", (seconds * 1e3).round()),
    }
}

/// The sizes of the tables of the other nodes, and then those of the root.
fn tables(settings: &mut Settings, routes_macro: &str) -> [Vec<BuildOption>; 2] {
    const NEIGHBOURS: &str = "NBR_TABLE_CONF_MAX_NEIGHBORS";
    const ROOT: &str = "routing.rpl.root_routes";
    let shared = std::mem::take(&mut settings.options);
    // No table needs more entries than there are nodes.
    let nodes = settings.plan.field().nodes().len() as f64;
    let sizes = [(NEIGHBOURS, "routing.neighbours"), (routes_macro, "routing.rpl.routes")];
    let tables = [None, settings.number(ROOT)].map(|at_root| {
        for (name, key) in sizes {
            let own = settings.number(key).unwrap_or(nodes);
            match at_root {
                Some(size) if size > nodes => settings.set(name, nodes, "one for each node"),
                Some(size) => settings.set(name, size, ROOT),
                None => settings.set(name, own, key),
            }
        }
        std::mem::take(&mut settings.options)
    });
    settings.options = shared;
    tables
}

fn header(
    settings: &mut Settings,
    title: &str,
    makefile: &[&str],
    routes_macro: &str,
) -> Vec<(&'static str, String)> {
    rpl::options(settings);
    transmit_power(settings);
    let [of_motes, of_root] = tables(settings, routes_macro).map(|own| definitions(&own));
    settings.cover_the_rest();

    let heading = "Put this file beside your Makefile, and add these lines to that:";
    let usage = [heading].iter().chain(makefile).map(|&line| line.to_owned()).collect();
    let mut lines = settings.introduction(title, usage);
    let mut gateway =
        "Build each gateway with `make DEFINES=GATEWAY=1`, after `make clean`. It is \
        the root, so it needs the RAM for larger tables."
            .to_owned();
    if makefile.iter().any(|line| line.contains("orchestra")) {
        // doc/tutorials/RPL-border-router.md.
        gateway += " It must be an embedded border router, as the native one cannot run Orchestra.";
    }
    lines.push(String::new());
    lines.extend(wrapped(&gateway, ""));
    let comment: String =
        lines.iter().map(|l| format!(" * {l}").trim_end().to_owned() + "\n").collect();
    let text = format!(
        "/*\n{comment} */\n#ifndef PROJECT_CONF_H_\n#define PROJECT_CONF_H_\n\n{}\n\
         #ifdef GATEWAY\n{of_root}#else\n{of_motes}#endif\n\n#endif /* PROJECT_CONF_H_ */\n",
        definitions(&settings.options),
    );
    vec![(FILE, text)]
}

/// Each has an `#undef`, as Contiki 3's TelosB reads this file after its own defaults.
fn definitions(options: &[BuildOption]) -> String {
    let definition = |BuildOption { name, value, reason }: &BuildOption| {
        let reason = wrapped(reason, "").join(" ");
        format!("#undef {name}\n#define {name} {value} /* {reason} */\n")
    };
    options.iter().map(definition).collect()
}
