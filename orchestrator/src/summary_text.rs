//! A run's summary as text for the terminal.

use motecache_mote::Hit;
use motecache_results::{CutOff, Drift, Settling, Summary, UnreachableNode};

const MAX_NAMED: usize = 5;

pub(crate) fn render(summary: &Summary) -> String {
    let Summary {
        protocol, seed, nodes, requests, latency_s, frames, energy_j, lifetime_s, ..
    } = summary;
    let engine = match summary.processes {
        0 => "in one process".to_owned(),
        count => format!("on {count} processes"),
    };
    let mut rows = vec![
        (
            "network",
            format!("range {:.1} m, mean degree {:.1}", summary.range_m, summary.mean_degree),
        ),
        ("stack", summary.stack.to_string()),
        ("time", format!("{:.0} s simulated in {:.1} s", summary.virtual_s, summary.wall_s)),
        (
            "requests",
            format!(
                "{} issued, {} completed ({}{}), {} failed{}{}",
                requests.issued,
                requests.completed,
                percent(requests.completed, requests.issued),
                shortfall(summary),
                requests.failed,
                breakdown(requests.failed_by_cause.iter()),
                match requests.not_issued {
                    0 => String::new(),
                    rows => format!("; {rows} more were not issued, as their nodes were dead"),
                },
            ),
        ),
        (
            "hits",
            Hit::ALL
                .map(|hit| {
                    format!(
                        "{} {}",
                        hit.name(),
                        percent(summary.hits.of(hit), summary.hits.total())
                    )
                })
                .join(", "),
        ),
        (
            "from caches",
            format!(
                "{:.1}% of bytes; {} stale answers",
                100.0 * summary.byte_hit_ratio,
                requests.stale
            ),
        ),
        (
            "latency",
            format!(
                "mean {}, median {}, p95 {}, p99 {}",
                duration(latency_s.mean),
                duration(latency_s.p50),
                duration(latency_s.p95),
                duration(latency_s.p99),
            ),
        ),
        ("frames", format!("{} sent{}", frames.sent, breakdown(frames.sent_by_kind.iter()))),
        (
            "drops",
            format!("{}{}", frames.dropped.values().sum::<u64>(), breakdown(frames.dropped.iter())),
        ),
        (
            "energy",
            format!("{:.3} J, of which {:.3} J from batteries", energy_j.total, energy_j.batteries),
        ),
        (
            "lifetime",
            format!(
                "first death {}, half dead {}{}",
                moment(lifetime_s.first_death),
                moment(lifetime_s.half_dead),
                lifetime_s
                    .projected
                    .map(|s| format!("; first empty battery projected after {}", long_duration(s)))
                    .unwrap_or_default(),
            ),
        ),
    ];
    rows.splice(..0, summary.failure_notice().map(|text| ("FAILURES", text)));
    if let (Some(power), Some(radio_on)) = (summary.power_mw, summary.radio_on_ratio) {
        let text = format!(
            "mean {:.3} mW, max {:.3} mW{}; radio on: mean {:.2}%, max {:.2}%",
            power.mean,
            power.max,
            if summary.listening_was_free() { ", without idle listening" } else { "" },
            100.0 * radio_on.mean,
            100.0 * radio_on.max,
        );
        rows.insert(rows.len() - 1, ("power", text));
    }
    rows.extend(summary.byte_hops.map(|mean| ("byte-hops", format!("{mean:.1} per answer"))));
    rows.extend(summary.cut_off.map(|CutOff { requests, with_copy, answered, .. }| {
        let share = percent(answered, with_copy);
        let text = format!(
            "{requests} requests could not reach their source; {with_copy} had a reachable copy, \
             of which {answered} ({share}) were answered"
        );
        ("cut off", text)
    }));
    rows.extend(summary.region.as_ref().map(|region| ("readings", region.to_string())));
    if let Some(overload) = &summary.overload {
        rows.extend(["OVERLOAD", "", ""].into_iter().zip(overload.sentences()));
    }
    rows.extend(unreachable(&summary.unreachable).map(|text| ("unreachable", text)));
    rows.extend(warmup(summary));
    rows.extend(unfilled_caches(summary).map(|text| ("caches", text)));
    if !summary.lost.is_empty() {
        rows.push(("lost nodes", summary.lost.join(", ")));
    }
    if let Some(lateness) = &summary.lateness {
        let verdict =
            if lateness.distorted { ": DISTORTED, the host could not keep up" } else { "" };
        rows.push(("lateness", format!("p99 {}{verdict}", duration(Some(lateness.p99_s)))));
    }
    rows.push(("digest", summary.digest.clone()));
    let partial = match (summary.partial, summary.lost.is_empty()) {
        (false, _) => "",
        (true, true) => " (PARTIAL: stopped early)",
        (true, false) => " (PARTIAL: node processes were lost)",
    };
    let title = format!("{protocol}, seed {seed}, {nodes} nodes {engine}{partial}");
    rows.iter().fold(title, |text, (label, value)| format!("{text}\n  {label:<12}{value}"))
}

/// What the completed region queries lacked.
fn shortfall(summary: &Summary) -> String {
    let mut text = String::new();
    if let Some(region) = summary.region.as_ref().filter(|region| region.missing > 0) {
        let requested = region.readings + region.missing;
        text += &format!(", but {} of their readings missing", percent(region.missing, requested));
    }
    if summary.requests.empty > 0 {
        text += &format!("; {} empty", summary.requests.empty);
    }
    text
}

/// What the figures exclude, and whether they depend on the run's length.
fn warmup(summary: &Summary) -> Vec<(&'static str, String)> {
    let excluded = summary.requests.in_warmup;
    let Some(window) = &summary.window else {
        let text = format!(
            "the run ended during the warm-up, so {excluded} requests are excluded; lower run.warmup_s"
        );
        return vec![("warm-up", text)];
    };
    let unsettled = summary.settling.as_ref().filter(|settling| !settling.settled);
    if excluded == 0 {
        let changes = unsettled.map(|settling| {
            let (drifts, midpoint_s) = (drifts(settling), settling.midpoint_s);
            format!(" ({drifts}); to exclude it, try run.warmup_s={midpoint_s:.0} and a longer run")
        });
        return vec![(
            "warm-up",
            format!("included in the figures{}", changes.unwrap_or_default()),
        )];
    }
    let since = format!(
        "{excluded} requests before {:.0} s are excluded; since then {} frames and {:.3} J",
        window.start_s, window.frames_sent, window.energy_j
    );
    let settling = match (&summary.settling, unsettled, summary.steady_duration_s) {
        (None, ..) => Some("too few requests to test for a steady state".to_owned()),
        (_, None, _) => None,
        (_, Some(settling), Some(_)) => Some(format!("not settled: {}", drifts(settling))),
        (_, Some(settling), None) => Some(format!(
            "not settled: {}; try run.warmup_s={:.0} and a longer run",
            drifts(settling),
            settling.midpoint_s
        )),
    };
    [("warm-up", since)].into_iter().chain(settling.map(|text| ("settling", text))).collect()
}

fn drifts(settling: &Settling) -> String {
    let describe = |(figure, &Drift { early, late, .. }): (&String, &Drift)| {
        let (name, text): (_, fn(f64) -> String) = match figure.as_str() {
            "hit_ratio" => ("hits", |share| format!("{:.0}%", 100.0 * share)),
            "failed_ratio" => ("failures", |share| format!("{:.0}%", 100.0 * share)),
            "cached_bytes" => ("cached bytes", |bytes| format!("{bytes:.0}")),
            "latency_mean_s" => ("latency", |seconds| duration(Some(seconds))),
            "projected_lifetime_s" => ("projected lifetime", long_duration),
            _ => ("energy per answer", |joules| format!("{:.3} mJ", 1e3 * joules)),
        };
        format!("{name} from {} to {}", text(early), text(late))
    };
    let too_short = settling
        .too_short_for_lifetime
        .then(|| "too short to project a lifetime reliably".to_owned());
    settling.drifts.iter().map(describe).chain(too_short).collect::<Vec<_>>().join(", ")
}

fn unreachable(nodes: &[UnreachableNode]) -> Option<String> {
    let describe = |node: &UnreachableNode| match node.projected_death_s {
        Some(seconds) => format!("{} (empty after {})", node.id, long_duration(seconds)),
        None => node.id.clone(),
    };
    let mut names: Vec<String> = nodes.iter().take(MAX_NAMED).map(describe).collect();
    names
        .extend((nodes.len() > MAX_NAMED).then(|| format!("and {} more", nodes.len() - MAX_NAMED)));
    (!nodes.is_empty()).then(|| {
        format!("{}: no path to a server, so excluded from power and lifetime", names.join(", "))
    })
}

fn unfilled_caches(summary: &Summary) -> Option<String> {
    let caches = summary.caches.filter(|caches| !caches.filled)?;
    Some(format!(
        "never filled (the fullest ended at {:.0}%), so nothing was evicted; \
         lower cache.bytes or cache.sink_bytes, or raise items.ttl_s",
        100.0 * caches.fullest_ratio
    ))
}

fn percent(part: u64, whole: u64) -> String {
    if whole == 0 { "-".to_owned() } else { format!("{:.1}%", 100.0 * part as f64 / whole as f64) }
}

/// The counts that are not zero, largest first, in brackets.
fn breakdown<'a>(counts: impl Iterator<Item = (&'a String, &'a u64)>) -> String {
    let mut counts: Vec<_> = counts.filter(|(_, count)| **count > 0).collect();
    counts.sort_by_key(|(_, count)| std::cmp::Reverse(**count));
    let parts: Vec<String> = counts.iter().map(|(name, count)| format!("{name} {count}")).collect();
    if parts.is_empty() { String::new() } else { format!(" ({})", parts.join(", ")) }
}

fn duration(seconds: Option<f64>) -> String {
    match seconds {
        Some(seconds) if seconds < 1.0 => format!("{:.1} ms", seconds * 1e3),
        Some(seconds) => format!("{seconds:.2} s"),
        None => "-".to_owned(),
    }
}

fn long_duration(seconds: f64) -> String {
    match seconds / 3600.0 {
        hours if hours >= 48.0 => format!("{:.1} days", hours / 24.0),
        hours if hours >= 1.0 => format!("{hours:.1} h"),
        _ => format!("{seconds:.0} s"),
    }
}

fn moment(seconds: Option<f64>) -> String {
    seconds.map_or("not reached".to_owned(), |seconds| format!("at {seconds:.0} s"))
}
