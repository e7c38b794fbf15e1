//! A run's summary as text for the terminal.

use motecache_formats::counted;
use motecache_mote::Hit;
use motecache_results::{
    CutOff, Dissemination, Drift, Reports, Requests, Settling, Summary, UnreachableNode,
};

const MAX_NAMED: usize = 5;

pub(crate) fn render(summary: &Summary) -> String {
    let Summary { protocol, seed, nodes, range_m, mean_degree, virtual_s, wall_s, .. } = summary;
    let Summary { hits, latency_s, frames, energy_j, .. } = summary;
    let hit_share = |hit: Hit| format!("{} {}", hit.name(), percent(hits.of(hit), hits.total()));
    let (byte_hits, stale) = (100.0 * summary.byte_hit_ratio, summary.requests.stale);
    let [mean, median, p95, p99] =
        [latency_s.mean, latency_s.p50, latency_s.p95, latency_s.p99].map(duration);
    let dropped: u64 = frames.dropped.values().sum();
    let (total_j, batteries_j) = (energy_j.total, energy_j.batteries);

    let mut rows = Vec::from_iter(summary.failure_notice().map(|text| ("FAILURES", text)));
    rows.extend([
        ("network", format!("range {range_m:.1} m, mean degree {mean_degree:.1}")),
        ("stack", summary.stack.to_string()),
        ("time", format!("{virtual_s:.0} s simulated in {wall_s:.1} s")),
    ]);
    rows.extend(summary.dissemination.map(|outcome| ("update", update(outcome))));
    rows.extend(summary.reports.map(|counts| ("reports", reports(counts))));
    // A protocol that disseminates by itself makes no requests.
    if summary.dissemination.is_none() || summary.requests.issued > 0 {
        rows.extend([
            ("requests", requests(summary)),
            ("hits", Hit::ALL.map(hit_share).join(", ")),
            ("from caches", format!("{byte_hits:.1}% of bytes; {stale} stale answers")),
            ("latency", format!("mean {mean}, median {median}, p95 {p95}, p99 {p99}")),
        ]);
    }
    rows.extend([
        ("frames", format!("{} sent{}", frames.sent, breakdown(frames.sent_by_kind.iter()))),
        ("drops", format!("{dropped}{}", breakdown(frames.dropped.iter()))),
        ("energy", format!("{total_j:.3} J, of which {batteries_j:.3} J from batteries")),
    ]);
    rows.extend((summary.sensors_on_mains > 0).then(|| {
        let sensors = counted(summary.sensors_on_mains as usize, "sensor");
        ("on mains", format!("{sensors}, excluded from power and lifetime"))
    }));
    rows.extend(power(summary).map(|text| ("power", text)));
    rows.push(("lifetime", lifetime(summary)));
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
    let engine = match summary.processes {
        0 => "in one process".to_owned(),
        count => format!("on {count} processes"),
    };
    let partial = match (summary.partial, summary.lost.is_empty()) {
        (false, _) => "",
        (true, true) => " (PARTIAL: stopped early)",
        (true, false) => " (PARTIAL: node processes were lost)",
    };
    let title = format!("{protocol}, seed {seed}, {nodes} nodes {engine}{partial}");
    rows.iter().fold(title, |text, (label, value)| format!("{text}\n  {label:<12}{value}"))
}

fn requests(summary: &Summary) -> String {
    let Requests { issued, completed, empty, failed, not_issued, .. } = summary.requests;
    let mut text =
        format!("{issued} issued, {completed} completed ({}", percent(completed, issued));
    if let Some(region) = summary.region.as_ref().filter(|region| region.missing > 0) {
        let requested = region.readings + region.missing;
        text += &format!(", but {} of their readings missing", percent(region.missing, requested));
    }
    if empty > 0 {
        text += &format!("; {empty} empty");
    }
    text += &format!("), {failed} failed{}", breakdown(summary.requests.failed_by_cause.iter()));
    if not_issued > 0 {
        text += &format!("; {not_issued} more were not issued, as their nodes were dead");
    }
    text
}

fn reports(Reports { generated, delivered, age_s }: Reports) -> String {
    let (share, [mean, p95]) =
        (percent(delivered, generated), [age_s.mean, age_s.p95].map(duration));
    format!(
        "{generated} generated, {delivered} delivered ({share}); age of readings: mean {mean}, p95 {p95}"
    )
}

fn update(Dissemination { complete_ratio, completion_s, energy_j }: Dissemination) -> String {
    let time = match completion_s {
        Some(seconds) => format!("the last after {}", long_duration(seconds)),
        None => "UNFINISHED when the run ended".to_owned(),
    };
    format!(
        "{:.1}% of nodes have it all, {time}; it took {energy_j:.3} J from batteries",
        100.0 * complete_ratio
    )
}

fn power(summary: &Summary) -> Option<String> {
    let (power, radio_on) = summary.power_mw.zip(summary.radio_on_ratio)?;
    let remark = if summary.listening_was_free() { ", without idle listening" } else { "" };
    let power = format!("mean {:.3} mW, max {:.3} mW{remark}", power.mean, power.max);
    let [mean, max] = [radio_on.mean, radio_on.max].map(|ratio| 100.0 * ratio);
    Some(format!("{power}; radio on: mean {mean:.2}%, max {max:.2}%"))
}

fn lifetime(Summary { lifetime_s, .. }: &Summary) -> String {
    let moment = |time: Option<f64>| time.map_or("not reached".into(), |s| format!("at {s:.0} s"));
    let [first, half] = [lifetime_s.first_death, lifetime_s.half_dead].map(moment);
    let projected = lifetime_s.projected.map(long_duration);
    let projected = projected.map(|time| format!("; first empty battery projected after {time}"));
    format!("first death {first}, half dead {half}{}", projected.unwrap_or_default())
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
    let advice = |settling: &Settling| {
        format!("try run.warmup_s={:.0} and a longer run", settling.midpoint_s)
    };
    if excluded == 0 {
        let unsettled = summary.settling.as_ref().filter(|settling| !settling.settled);
        let changes = unsettled.map(|s| format!(" ({}); to exclude it, {}", drifts(s), advice(s)));
        let changes = changes.unwrap_or_default();
        return vec![("warm-up", format!("included in the figures{changes}"))];
    }
    let since = format!(
        "{excluded} requests before {:.0} s are excluded; since then {} frames and {:.3} J",
        window.start_s, window.frames_sent, window.energy_j
    );
    let settling = match &summary.settling {
        None => "too few requests to test for a steady state".to_owned(),
        Some(found) if found.settled => return vec![("warm-up", since)],
        Some(found) if summary.steady_duration_s.is_some() => {
            format!("not settled: {}", drifts(found))
        }
        Some(found) => format!("not settled: {}; {}", drifts(found), advice(found)),
    };
    vec![("warm-up", since), ("settling", settling)]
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
    let too_short = "too short to project a lifetime reliably".to_owned();
    let too_short = settling.too_short_for_lifetime.then_some(too_short);
    settling.drifts.iter().map(describe).chain(too_short).collect::<Vec<_>>().join(", ")
}

fn unreachable(nodes: &[UnreachableNode]) -> Option<String> {
    let describe = |node: &UnreachableNode| match node.projected_death_s {
        Some(seconds) => format!("{} (empty after {})", node.id, long_duration(seconds)),
        None => node.id.clone(),
    };
    let mut names = Vec::from_iter(nodes.iter().take(MAX_NAMED).map(describe)).join(", ");
    if nodes.len() > MAX_NAMED {
        names += &format!(", and {} more", nodes.len() - MAX_NAMED);
    }
    (!nodes.is_empty())
        .then(|| names + ": no path to a server, so excluded from power and lifetime")
}

fn unfilled_caches(summary: &Summary) -> Option<String> {
    let caches =
        summary.caches.filter(|caches| !caches.filled && summary.dissemination.is_none())?;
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
