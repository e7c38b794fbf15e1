//! The plots that look inside a point: hits, latency, deaths and energy.

use std::collections::BTreeSet;

use crate::analysis::evenness::are_even;
use crate::analysis::plot::{Bars, EnergyMap};
use crate::analysis::run::MapNode;
use crate::analysis::{Curves, Domain, Estimate, Figure, Page, Plot, Run, Series, Study, Values};

const LATENCY_STEPS: u32 = 240;
const TIME_STEPS: u32 = 400;
const STATES: [&str; 5] = ["transmit", "receive", "listen", "sleep", "processor"];

/// A point that is shown, with an empty series in its style.
struct Featured<'a> {
    point: usize,
    runs: &'a [Run],
    style: Series,
}

/// How what was spent is shown. Joules would favour the shorter of unequal runs.
#[derive(Clone, Copy, PartialEq)]
enum Spending {
    Energy,
    Power,
}

impl Spending {
    fn fair_to(featured: &[Featured]) -> Self {
        let points: Vec<&[Run]> = featured.iter().map(|point| point.runs).collect();
        if are_even(&points) { Self::Energy } else { Self::Power }
    }

    fn of(self, joules: f64, run: &Run) -> f64 {
        match self {
            Self::Energy => joules,
            Self::Power if run.summary.virtual_s > 0.0 => 1e3 * joules / run.summary.virtual_s,
            Self::Power => 0.0,
        }
    }

    fn title(self) -> &'static str {
        if self == Self::Energy { "energy (J)" } else { "power (mW)" }
    }

    fn unit(self) -> &'static str {
        if self == Self::Energy { "J" } else { "mW" }
    }

    fn remark(self) -> &'static str {
        if self == Self::Energy { "" } else { " The runs are unequal, so it is shown per second." }
    }
}

pub(super) fn add(page: &mut Page, study: &Study) {
    let (design, protocols) = (&study.design, study.design.protocols.len());
    let feature = |(place, point): (usize, usize)| {
        // The keys are named once, in the introduction.
        let values = design.setting(point).into_iter().map(|(_, value)| value.to_owned());
        let name = [design.contender(point)].into_iter().chain(values).collect::<Vec<_>>();
        let style = super::series(design, name.join(", "), place % protocols, place / protocols);
        Featured { point, runs: study.runs(point), style }
    };
    let featured: Vec<Featured> = design.featured().into_iter().enumerate().map(feature).collect();
    let mut introduction = String::new();
    if !design.axes.is_empty() {
        let keys: Vec<&str> = design.axes.iter().map(|axis| axis.key.as_str()).collect();
        let (shown, all, keys) = (featured.len(), design.points(), keys.join(", "));
        introduction = format!("{shown} of the {all} points, each named by protocol, {keys}.");
    }
    let spending = Spending::fair_to(&featured);
    let mut plots = Vec::from([hits, latency, living].map(|plot| plot(&featured)));
    plots.push(energy_by_kind(&featured, spending));
    plots.extend(energy_by_state(&featured));
    page.plots("Requests, lifetime and energy", &introduction, plots);
    let seed = design.first_seed;
    let remark = spending.remark();
    let introduction =
        format!("What each sensor spent at seed {seed}, on one colour scale.{remark}");
    page.plots("Where energy was spent", &introduction, maps(study, &featured, spending));
}

fn plot(name: &str, title: &str, caption: &str, svg: String) -> Plot {
    Plot { name: name.to_owned(), title: title.to_owned(), caption: caption.to_owned(), svg }
}

fn issued(runs: &[Run]) -> f64 {
    runs.iter().map(|run| run.summary.requests.issued as f64).sum::<f64>().max(1.0)
}

fn hits(featured: &[Featured]) -> Plot {
    let row = |Featured { runs, style, .. }: &Featured| {
        let mut shares = [0.0; 5];
        for (hits, requests) in runs.iter().map(|run| (run.summary.hits, &run.summary.requests)) {
            let counts = [hits.local, hits.proximity, hits.remote, hits.global, requests.failed];
            shares.iter_mut().zip(counts).for_each(|(share, count)| *share += count as f64);
        }
        let whole = issued(runs);
        (style.name.clone(), shares.map(|count| 100.0 * count / whole))
    };
    let bars = Bars {
        value_title: "share of issued requests (%)",
        parts: ["local", "proximity", "remote", "global", "failed"],
        rows: featured.iter().map(row).collect(),
    };
    let caption = "All requests of all seeds. A global hit is an answer from the source. Empty answers are in no part.";
    plot("hits-by-kind", "Hits by kind", caption, bars.to_svg())
}

/// How many of a run's requests were answered within `limit_s`, to the nearest stored quantile below.
fn answered_within(run: &Run, limit_s: f64) -> f64 {
    let steps = run.latency_s.partition_point(|latency| *latency <= limit_s).saturating_sub(1);
    run.summary.requests.completed as f64 * steps as f64 / (run.latency_s.len().max(2) - 1) as f64
}

fn latency(featured: &[Featured]) -> Plot {
    let runs = featured.iter().flat_map(|point| point.runs);
    let all = runs.flat_map(|run| &run.latency_s).copied().filter(|latency| *latency > 0.0);
    let low = all.clone().reduce(f64::min).unwrap_or(1e-3) / 1.2;
    let high = all.reduce(f64::max).unwrap_or(1.0) * 1.2;
    let limit = |step| low * libm::pow(high / low, f64::from(step) / f64::from(LATENCY_STEPS));
    let series = |Featured { runs, style, .. }: &Featured| {
        let share = |limit_s: f64| {
            let answered: f64 = runs.iter().map(|run| answered_within(run, limit_s)).sum();
            (limit_s * 1e3, 100.0 * answered / issued(runs))
        };
        Series { lines: vec![(0..=LATENCY_STEPS).map(limit).map(share).collect()], ..style.clone() }
    };
    let curves = Curves {
        domain_title: "latency (ms)".to_owned(),
        domain: Domain::Logarithmic,
        value_title: "issued requests answered by then (%)".to_owned(),
        values: Values::Percent,
        series: featured.iter().map(series).collect(),
    };
    let caption = "A curve begins at the share answered at once, and ends below 100% by the share that failed.";
    plot("latency-distribution", "The distribution of latency", caption, curves.to_svg())
}

fn alive_at(run: &Run, time_s: f64) -> f64 {
    let past = &run.alive[..run.alive.partition_point(|(since, _)| *since <= time_s)];
    past.last().map_or(0.0, |(_, count)| f64::from(*count))
}

fn living(featured: &[Featured]) -> Plot {
    let series = |Featured { runs, style, .. }: &Featured| {
        // Past the first run's end, a mean would be of the longer-lived networks alone.
        let end = runs.iter().map(|run| run.summary.virtual_s).fold(f64::INFINITY, f64::min);
        let mean = |step| {
            let time = end * (f64::from(step) / f64::from(TIME_STEPS));
            (time, runs.iter().map(|run| alive_at(run, time)).sum::<f64>() / runs.len() as f64)
        };
        Series { lines: vec![(0..=TIME_STEPS).map(mean).collect()], ..style.clone() }
    };
    let curves = Curves {
        domain_title: "time (s)".to_owned(),
        domain: Domain::Linear,
        value_title: "living sensors (count)".to_owned(),
        values: Values::Linear,
        series: featured.iter().map(series).collect(),
    };
    let mut runs = featured.iter().flat_map(|point| point.runs);
    let caption = match runs.all(|run| run.summary.lifetime_s.first_death.is_none()) {
        true => "No sensor died, so the first death and half dead are censored.",
        false => "The mean over the seeds, for as long as all their runs last.",
    };
    plot("living-nodes", "Living nodes over time", caption, curves.to_svg())
}

fn energy_by_kind(featured: &[Featured], spending: Spending) -> Plot {
    let spent = |run: &Run, kind: &String| {
        run.summary.energy_j.by_kind.get(kind).map_or(0.0, |joules| spending.of(*joules, run))
    };
    let runs = featured.iter().flat_map(|point| point.runs);
    let used =
        runs.clone().flat_map(|run| &run.summary.energy_j.by_kind).filter(|(_, j)| **j > 0.0);
    let mut kinds = Vec::from_iter(used.map(|(kind, _)| kind.clone()).collect::<BTreeSet<_>>());
    let total = |kind: &String| runs.clone().map(|run| spent(run, kind)).sum::<f64>();
    kinds.sort_by(|a, b| total(b).total_cmp(&total(a)));
    let series = |Featured { runs, style, .. }: &Featured| {
        let figures = (0..).zip(&kinds).filter_map(|(place, kind)| {
            let amounts: Vec<f64> = runs.iter().map(|run| spent(run, kind)).collect();
            Some((f64::from(place), Figure::Measured(Estimate::of(&amounts)?)))
        });
        Series { figures: figures.collect(), ..style.clone() }
    };
    let curves = Curves {
        domain_title: String::new(),
        domain: Domain::Names(kinds.clone()),
        value_title: spending.title().to_owned(),
        values: Values::Logarithmic,
        series: featured.iter().map(series).collect(),
    };
    let caption = format!(
        "Spent by all nodes in a run.{} There is no marker where nothing was spent.",
        spending.remark()
    );
    plot("energy-by-kind", "Energy by kind of message or other cause", &caption, curves.to_svg())
}

/// `None` where no run has it, as in results saved before it was measured.
fn energy_by_state(featured: &[Featured]) -> Option<Plot> {
    let row = |Featured { runs, style, .. }: &Featured| {
        let spent = STATES.map(|state| {
            runs.iter().filter_map(|run| run.summary.energy_j.by_state.get(state)).sum::<f64>()
        });
        let whole: f64 = spent.iter().sum();
        (whole > 0.0).then(|| (style.name.clone(), spent.map(|joules| 100.0 * joules / whole)))
    };
    let rows: Vec<_> = featured.iter().filter_map(row).collect();
    let bars = Bars { value_title: "share of energy (%)", parts: STATES, rows };
    let caption = "Spent by all nodes, from the start. The processor works beside the radio.";
    (!bars.rows.is_empty())
        .then(|| plot("energy-by-state", "Energy by state of the radio", caption, bars.to_svg()))
}

fn maps(study: &Study, featured: &[Featured], spending: Spending) -> Vec<Plot> {
    let spent = |point: &Featured, node: &MapNode| spending.of(node.energy_j, &point.runs[0]);
    let amounts = featured.iter().flat_map(|point| sensors(point).map(|node| spent(point, node)));
    let most = amounts.clone().fold(0.0, f64::max);
    let least = amounts.fold(most, f64::min);
    // Listening costs all motes nearly the same, so a scale from zero would give them one colour.
    let least = if least > most / 2.0 && least < most { least } else { 0.0 };
    let map = |point: &Featured| {
        let busiest = sensors(point).max_by(|a, b| a.energy_j.total_cmp(&b.energy_j))?;
        let (MapNode { id, x, y, .. }, amount) = (busiest, spent(point, busiest));
        let (nodes, title, unit) = (&point.runs[0].nodes, spending.title(), spending.unit());
        let spent = |place: usize| spent(point, &nodes[place]);
        Some(plot(
            &format!("energy-map-{}-{}", point.point, study.design.protocol(point.point)),
            &study.design.describe(point.point),
            &format!("Sensor {id}, at ({x:.0}, {y:.0}), spent the most: {amount:.3} {unit}."),
            EnergyMap { nodes, spent: &spent, title, least, most, first_to_die: &[] }.to_svg(),
        ))
    };
    featured.iter().filter_map(map).collect()
}

fn sensors<'a>(point: &Featured<'a>) -> impl Iterator<Item = &'a MapNode> + Clone + use<'a> {
    point.runs[0].nodes.iter().filter(|node| node.role.is_mote())
}
