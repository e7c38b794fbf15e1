//! Lines, and means with their intervals.

use plotters::style::{BLACK, RGBColor};

use super::canvas::{Canvas, Key, Sample, Sheet};
use super::pen::Pen;
use super::scale::{Scale, extent};
use crate::analysis::Figure;

const HEIGHT: i32 = 260;
const DIVIDER: RGBColor = RGBColor(150, 150, 150);

/// What the first coordinate of a plot's points means.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub enum Domain {
    /// A number along the bottom.
    Linear,
    /// A positive number along the bottom, on a log scale.
    Logarithmic,
    /// An index into these names, which run down the side.
    Names(Vec<String>),
}

/// The axis of a plot's values.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Values {
    /// From zero to the greatest.
    Linear,
    /// From 0 to 100.
    Percent,
    /// On a log scale, which leaves out zeros.
    Logarithmic,
}

/// What is drawn with one pen.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Series {
    /// Its entry in the legend; empty for none.
    pub name: String,
    /// Series of one family share a colour.
    pub family: usize,
    /// Tells the series of a family apart, by dash and marker.
    pub variant: usize,
    /// Means with intervals, from left to right. A censored one is a hollow marker at its bound.
    pub figures: Vec<(f64, Figure)>,
    /// Plain lines.
    pub lines: Vec<Vec<(f64, f64)>>,
}

/// A plot of quantities that are never negative.
#[derive(Debug, Clone, PartialEq)]
pub struct Curves {
    /// What they are plotted against, with its unit.
    pub domain_title: String,
    /// How that is laid out.
    pub domain: Domain,
    /// The quantity, with its unit.
    pub value_title: String,
    /// How it is laid out.
    pub values: Values,
    /// The data.
    pub series: Vec<Series>,
}

/// Where a figure's marker goes.
fn height(figure: &Figure) -> Option<f64> {
    match figure {
        Figure::Measured(estimate) => Some(estimate.mean),
        Figure::Censored { at_least, .. } => Some(*at_least),
        Figure::Undefined { .. } => None,
    }
}

/// Shows which name each marker belongs to, where several share a row.
fn divide_rows(canvas: &Canvas, rows: usize) {
    for border in (1..rows).map(|row| 0.5 - row as f64) {
        canvas.line(vec![canvas.at(f64::MIN, border), canvas.at(f64::MAX, border)], DIVIDER);
    }
}

impl Series {
    /// Every point that the axes must cover.
    fn reach(&self) -> impl Iterator<Item = (f64, f64)> {
        let heights = self.figures.iter().flat_map(|(x, figure)| {
            let top = figure.estimate().and_then(|estimate| estimate.high);
            [height(figure), top].into_iter().flatten().map(|value| (*x, value))
        });
        heights.chain(self.lines.iter().flatten().copied())
    }

    fn pen(&self) -> Pen {
        Pen::new(self.family, self.variant)
    }
}

impl Curves {
    /// The plot as an SVG document.
    pub fn to_svg(&self) -> String {
        let (domain, values, legend) = (self.domain_scale(), self.value_scale(), self.legend());
        let sheet = match &self.domain {
            Domain::Names(names) => {
                let height = names.len() as i32 * (18 + 9 * self.lanes() as i32);
                Sheet { x: values, y: domain, height: height.max(60), aside: 0, legend }
            }
            _ => Sheet { x: domain, y: values, height: HEIGHT, aside: 0, legend },
        };
        sheet.render(&|canvas| {
            if let (Domain::Names(names), 2..) = (&self.domain, self.lanes()) {
                divide_rows(canvas, names.len());
            }
            (0..self.series.len()).for_each(|lane| self.draw(canvas, lane));
        })
    }

    fn is_sideways(&self) -> bool {
        matches!(self.domain, Domain::Names(_))
    }

    /// How many series are set side by side at one place. Nameless ones have places of their own.
    fn lanes(&self) -> usize {
        self.series.iter().filter(|series| !series.name.is_empty()).count().max(1)
    }

    fn domain_scale(&self) -> Scale {
        let places = self.series.iter().flat_map(|series| {
            series.figures.iter().map(|(x, _)| *x).chain(series.reach().map(|(x, _)| x))
        });
        let (low, high) = extent(places).unwrap_or((1.0, 10.0));
        let has_markers = self.series.iter().any(|series| !series.figures.is_empty());
        let room = if has_markers { (high - low) * 0.04 } else { 0.0 };
        match &self.domain {
            Domain::Names(names) => Scale::names(&self.domain_title, names),
            Domain::Logarithmic if low > 0.0 => Scale::logarithmic(&self.domain_title, low, high),
            _ => Scale::linear(&self.domain_title, low - room, high + room),
        }
    }

    fn value_scale(&self) -> Scale {
        let values = self.series.iter().flat_map(Series::reach).map(|(_, value)| value);
        match extent(values.filter(|value| *value > 0.0)) {
            _ if self.values == Values::Percent => Scale::linear(&self.value_title, 0.0, 102.0),
            Some((low, high)) if self.values == Values::Logarithmic => {
                Scale::logarithmic(&self.value_title, low / 1.5, high)
            }
            found => {
                Scale::linear(&self.value_title, 0.0, found.map_or(1.0, |(_, top)| top * 1.05))
            }
        }
    }

    fn legend(&self) -> Vec<Key> {
        let key = |series: &Series| {
            let sample = match series.figures.is_empty() {
                true => Sample::Line,
                false if self.is_sideways() => Sample::Marker,
                false => Sample::LineAndMarker,
            };
            Key(series.name.clone(), series.pen(), sample)
        };
        let mut keys: Vec<Key> =
            self.series.iter().filter(|s| !s.name.is_empty()).map(key).collect();
        let mut figures = self.series.iter().flat_map(|series| &series.figures);
        if figures.any(|(_, figure)| matches!(figure, Figure::Censored { .. })) {
            let name = "hollow: censored, at least this".to_owned();
            keys.push(Key(name, Pen::plain(BLACK, None), Sample::Hollow));
        }
        keys
    }

    fn draw(&self, canvas: &Canvas, lane: usize) {
        let (series, lanes) = (&self.series[lane], self.lanes() as i32);
        let (pen, sideways) = (series.pen(), self.is_sideways());
        let offset = if lanes > 1 { (2 * lane as i32 + 1 - lanes) * 9 / 2 } else { 0 };
        let at = |place: f64, value: f64| match sideways {
            true => (canvas.at(value, -place).0, canvas.at(value, -place).1 + offset),
            false => canvas.at(place, value),
        };
        for line in &series.lines {
            pen.line(canvas, line.iter().map(|(x, y)| at(*x, *y)).collect());
        }
        // A line joins measured means only, and breaks at any other figure.
        let stretches = series.figures.split(|(_, figure)| figure.estimate().is_none());
        for stretch in stretches.filter(|_| !sideways) {
            let means = stretch.iter().filter_map(|(x, figure)| Some(at(*x, height(figure)?)));
            pen.line(canvas, means.collect());
        }
        for (place, figure) in &series.figures {
            let Some(value) =
                height(figure).filter(|v| *v > 0.0 || self.values != Values::Logarithmic)
            else {
                continue;
            };
            if let Some((low, high)) = figure.estimate().and_then(|e| e.low.zip(e.high)) {
                let ends = [at(*place, low), at(*place, high)];
                let (dx, dy) = if sideways { (0, 3) } else { (4, 0) };
                canvas.line(ends.to_vec(), pen.colour);
                for (x, y) in ends {
                    canvas.line(vec![(x - dx, y - dy), (x + dx, y + dy)], pen.colour);
                }
            }
            pen.marker(canvas, at(*place, value), figure.estimate().is_none());
        }
    }
}
