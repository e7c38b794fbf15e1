//! Each metric against each swept key, or by protocol where nothing is swept.

use std::collections::BTreeMap;

use crate::analysis::evenness::are_even;
use crate::analysis::metric::Basis;
use crate::analysis::{
    Axis, Curves, Design, Domain, Figure, Metric, Page, Plot, Series, Study, Values,
};

/// Two abreast, so that failures stand beside latency.
const PLOTTED: [Metric; 20] = [
    Metric::LATENCY,
    Metric::FAILED,
    Metric::LATENCY_P95,
    Metric::STALE,
    Metric::ERROR,
    Metric::MISSING,
    Metric::HITS,
    Metric::BYTE_HITS,
    Metric::BYTE_HOPS,
    Metric::OVER_BOUND,
    Metric::MESSAGES,
    Metric::ENERGY,
    Metric::MESSAGES_PER_ANSWER,
    Metric::ENERGY_PER_ANSWER,
    Metric::POWER,
    Metric::POWER_MAX,
    Metric::RADIO_ON,
    Metric::PROJECTED_LIFETIME,
    Metric::FIRST_DEATH,
    Metric::HALF_DEAD,
];
/// Past this many series, the other keys are held at their first values.
const MAX_SERIES: usize = 10;
/// Values whose ends are this many times apart may go on a log scale.
const WIDE: f64 = 16.0;
/// The endings by which keys carry their units.
const UNITS: [(&str, &str); 12] = [
    ("_s", "s"),
    ("_ms", "ms"),
    ("_us", "µs"),
    ("_m", "m"),
    ("_j", "J"),
    ("_mw", "mW"),
    ("_ma", "mA"),
    ("_ua", "µA"),
    ("_db", "dB"),
    ("_dbm", "dBm"),
    ("_bps", "bit/s"),
    ("bytes", "bytes"),
];

/// The points of one series, each with its place along the axis.
struct SeriesPoints {
    style: Series,
    points: Vec<(f64, usize)>,
}

pub(super) fn add(page: &mut Page, study: &Study) {
    let design = &study.design;
    let intervals = match design.seeds {
        1 => "One seed gives no intervals.".to_owned(),
        seeds => format!("Means of {seeds} seeds, with 95% intervals that are cut off at zero."),
    };
    if design.settings() == 1 {
        let names = (0..design.points()).map(|point| design.contender(point)).collect();
        let strand = |point| SeriesPoints {
            style: Series { family: point, ..Series::default() },
            points: vec![(point as f64, point)],
        };
        let strands: Vec<SeriesPoints> = (0..design.points()).map(strand).collect();
        let plots = plots(study, "protocol", "", &Domain::Names(names), &strands);
        let paired = "Two that overlap may still differ seed by seed: see the paired differences.";
        let paired = if design.seeds > 1 && design.points() > 1 { paired } else { "" };
        page.plots("Metrics by protocol", &format!("{intervals} {paired}"), plots);
    }
    for (index, axis) in design.axes.iter().enumerate().filter(|(_, axis)| axis.values.len() > 1) {
        let (domain, places) = lay_out(axis);
        let (strands, held) = strands(design, index, &places);
        let plots = plots(study, &axis.key, &axis_title(&axis.key), &domain, &strands);
        page.plots(&format!("Metrics against {}", axis.key), &format!("{intervals} {held}"), plots);
    }
}

fn axis_title(key: &str) -> String {
    let unit = UNITS.iter().find(|(ending, _)| key.ends_with(ending) && !key.contains("_per_"));
    unit.map_or(key.to_owned(), |(_, unit)| format!("{key} ({unit})"))
}

/// The kind of axis that suits some values, and the place of each on it.
fn lay_out(axis: &Axis) -> (Domain, Vec<f64>) {
    let number = |value: &String| value.parse().ok().filter(|number: &f64| number.is_finite());
    let Some(numbers) = axis.values.iter().map(number).collect::<Option<Vec<f64>>>() else {
        let places = (0..axis.values.len()).map(|place| place as f64);
        return (Domain::Names(axis.values.clone()), places.collect());
    };
    let mut sorted = numbers.clone();
    sorted.sort_by(f64::total_cmp);
    let (low, middle, high) = (sorted[0], sorted[(sorted.len() - 1) / 2], sorted[sorted.len() - 1]);
    let crowds_the_left = low > 0.0 && high >= low * WIDE && middle - low <= (high - low) / 4.0;
    (if crowds_the_left { Domain::Logarithmic } else { Domain::Linear }, numbers)
}

/// A series for each protocol and setting of the other keys, and a sentence on any that are held.
fn strands(design: &Design, index: usize, places: &[f64]) -> (Vec<SeriesPoints>, String) {
    let (axis, protocols) = (&design.axes[index], design.protocols.len());
    let others = |point| {
        let setting = design.setting(point).into_iter().filter(|(key, _)| *key != axis.key);
        setting.map(|(key, value)| format!("{key}={value}")).collect::<Vec<_>>().join(", ")
    };
    let is_crowded = design.points() / places.len() > MAX_SERIES.max(protocols);
    let mut backgrounds: Vec<String> = Vec::new();
    let mut strands: BTreeMap<(usize, usize), SeriesPoints> = BTreeMap::new();
    for point in (0..design.points()).filter(|point| !is_crowded || others(*point) == others(0)) {
        let (background, protocol) = (others(point), point % protocols);
        let variant =
            backgrounds.iter().position(|known| *known == background).unwrap_or_else(|| {
                backgrounds.push(background.clone());
                backgrounds.len() - 1
            });
        let strand = strands.entry((protocol, variant)).or_insert_with(|| {
            let name = match (background.is_empty() || is_crowded, protocols) {
                (true, _) => design.contender(point),
                (false, 1) => background,
                (false, _) => format!("{}, {background}", design.contender(point)),
            };
            SeriesPoints {
                style: super::series(design, name, protocol, variant),
                points: Vec::new(),
            }
        });
        strand.points.push((places[strand.points.len()], point));
    }
    let mut strands: Vec<SeriesPoints> = strands.into_values().collect();
    strands.iter_mut().for_each(|strand| strand.points.sort_by(|a, b| a.0.total_cmp(&b.0)));
    let held = is_crowded.then(|| format!("Shown at {}; estimates.csv has the rest.", others(0)));
    (strands, held.unwrap_or_default())
}

/// A plot of each metric that some run gave a value for. Totals need runs that are all alike.
fn plots(
    study: &Study,
    key: &str,
    title: &str,
    domain: &Domain,
    strands: &[SeriesPoints],
) -> Vec<Plot> {
    let plot = |metric: &Metric| {
        let series = strands.iter().map(|SeriesPoints { style, points }| {
            let figure = |point| Figure::of(metric, study.runs(point)).scaled(metric.scale());
            let figures = points.iter().map(|(place, point)| (*place, figure(*point))).collect();
            Series { figures, ..style.clone() }
        });
        let curves = Curves {
            domain_title: title.to_owned(),
            domain: domain.clone(),
            value_title: metric.label(),
            values: Values::Linear,
            series: series.collect(),
        };
        let mut figures = curves.series.iter().flat_map(|series| &series.figures);
        let caption = match figures.any(|(_, figure)| matches!(figure, Figure::Undefined { .. })) {
            true => "A point is left out where a run had nothing to measure.",
            false => "",
        };
        Plot {
            name: format!("{}-by-{key}", metric.key()),
            title: metric.name[..1].to_uppercase() + &metric.name[1..],
            caption: caption.to_owned(),
            svg: curves.to_svg(),
        }
    };
    let was_seen =
        |metric: &&Metric| study.runs.iter().any(|run| metric.of(&run.summary).is_some());
    let points = strands.iter().flat_map(|strand| &strand.points);
    let is_even = are_even(&points.map(|(_, point)| study.runs(*point)).collect::<Vec<_>>());
    let is_fair = |metric: &&Metric| {
        (is_even || metric.basis != Basis::Total) && metric.applies_to(&study.runs)
    };
    PLOTTED.iter().filter(was_seen).filter(is_fair).map(plot).collect()
}
