//! Lines, and means with their intervals.

use plotters::style::{BLACK, RGBColor};

use super::canvas::Canvas;
use super::frame::{Frame, LegendEntry, Symbol};
use super::pen::Pen;
use super::scale::Scale;
use crate::statistics::{Aggregate, min_max};

const HEIGHT: i32 = 260;
const DIVIDER: RGBColor = RGBColor(150, 150, 150);

/// What the first coordinate of a plot's points means.
#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) enum XAxis {
    /// A number along the bottom.
    Linear,
    /// A positive number along the bottom, on a log scale.
    Logarithmic,
    /// An index into these names, which run down the side.
    Names(Vec<String>),
}

/// The axis of a plot's values.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum YAxis {
    /// From zero to the greatest.
    Linear,
    /// From 0 to 100.
    Percent,
    /// On a log scale, which leaves out zeros.
    Logarithmic,
}

/// What is drawn with one pen.
#[derive(Debug, Clone)]
pub(crate) struct Series {
    /// Its entry in the legend; empty for none.
    pub name: String,
    pub pen: Pen,
    /// Means with intervals, from left to right. A censored one is a hollow marker at its bound.
    pub means: Vec<(f64, Aggregate)>,
    pub line: Vec<(f64, f64)>,
}

/// A plot of quantities that are never negative.
pub(crate) struct Curves<'a> {
    /// The independent variable's title, with its unit, and its axis.
    pub x: (&'a str, XAxis),
    /// The same for the quantity.
    pub y: (&'a str, YAxis),
    pub series: Vec<Series>,
}

/// Where an aggregate's marker goes.
fn height(aggregate: &Aggregate) -> Option<f64> {
    match aggregate {
        Aggregate::Measured(estimate) => Some(estimate.mean),
        Aggregate::Censored { at_least, .. } => Some(*at_least),
        Aggregate::Undefined { .. } => None,
    }
}

impl Series {
    /// An empty series in its protocol's colour. If there is only one protocol, variants get colours.
    pub fn styled(name: String, protocols: usize, protocol: usize, variant: usize) -> Self {
        let pen = if protocols == 1 { Pen::new(variant, 0) } else { Pen::new(protocol, variant) };
        Self { name, pen, means: Vec::new(), line: Vec::new() }
    }

    /// Every point that the axes must cover.
    fn points(&self) -> impl Iterator<Item = (f64, f64)> {
        let heights = self.means.iter().flat_map(|(x, aggregate)| {
            let top = aggregate.estimate().and_then(|estimate| estimate.high);
            [height(aggregate), top].into_iter().flatten().map(|value| (*x, value))
        });
        heights.chain(self.line.iter().copied())
    }
}

impl Curves<'_> {
    pub fn to_svg(&self) -> String {
        let (x, y, legend) = (self.x_scale(), self.y_scale(), self.legend());
        let frame = match &self.x.1 {
            XAxis::Names(names) => {
                let height = names.len() as i32 * (18 + 9 * self.lanes() as i32);
                Frame { x: y, y: x, height: height.max(60), right_padding: 0, legend }
            }
            _ => Frame { x, y, height: HEIGHT, right_padding: 0, legend },
        };
        frame.render(&|canvas| {
            // Dividers show which name each marker belongs to, where several share a row.
            if let (XAxis::Names(names), 2..) = (&self.x.1, self.lanes()) {
                for y in (1..names.len()).map(|row| 0.5 - row as f64) {
                    canvas.line(vec![canvas.at(f64::MIN, y), canvas.at(f64::MAX, y)], DIVIDER);
                }
            }
            (0..self.series.len()).for_each(|lane| self.draw(canvas, lane));
        })
    }

    fn is_horizontal(&self) -> bool {
        matches!(self.x.1, XAxis::Names(_))
    }

    /// How many series are set side by side at one position. Unnamed ones have positions of their own.
    fn lanes(&self) -> usize {
        self.series.iter().filter(|series| !series.name.is_empty()).count().max(1)
    }

    fn x_scale(&self) -> Scale {
        let positions = self.series.iter().flat_map(|series| {
            series.means.iter().map(|(x, _)| *x).chain(series.points().map(|(x, _)| x))
        });
        let (low, high) = min_max(positions).unwrap_or((1.0, 10.0));
        let has_markers = self.series.iter().any(|series| !series.means.is_empty());
        let padding = if has_markers { (high - low) * 0.04 } else { 0.0 };
        let (title, axis) = &self.x;
        match axis {
            XAxis::Names(names) => Scale::names(title, names),
            XAxis::Logarithmic if low > 0.0 => Scale::logarithmic(title, low, high),
            _ => Scale::linear(title, low - padding, high + padding),
        }
    }

    fn y_scale(&self) -> Scale {
        let values = self.series.iter().flat_map(Series::points).map(|(_, value)| value);
        match (self.y, min_max(values.filter(|value| *value > 0.0))) {
            ((title, YAxis::Percent), _) => Scale::linear(title, 0.0, 102.0),
            ((title, YAxis::Logarithmic), Some((low, high))) => {
                Scale::logarithmic(title, low / 1.5, high)
            }
            ((title, _), found) => {
                Scale::linear(title, 0.0, found.map_or(1.0, |(_, top)| top * 1.05))
            }
        }
    }

    fn legend(&self) -> Vec<LegendEntry> {
        let entry = |series: &Series| {
            let symbol = match series.means.is_empty() {
                true => Symbol::Line,
                false if self.is_horizontal() => Symbol::Marker,
                false => Symbol::LineAndMarker,
            };
            LegendEntry(series.name.clone(), series.pen, symbol)
        };
        let mut entries: Vec<LegendEntry> =
            self.series.iter().filter(|s| !s.name.is_empty()).map(entry).collect();
        let mut means = self.series.iter().flat_map(|series| &series.means);
        if means.any(|(_, aggregate)| matches!(aggregate, Aggregate::Censored { .. })) {
            let name = "hollow: censored, at least this".to_owned();
            entries.push(LegendEntry(name, Pen::plain(BLACK, None), Symbol::Hollow));
        }
        entries
    }

    fn draw(&self, canvas: &Canvas, lane: usize) {
        let (series, lanes) = (&self.series[lane], self.lanes() as i32);
        let (pen, horizontal) = (series.pen, self.is_horizontal());
        let offset = if lanes > 1 { (2 * lane as i32 + 1 - lanes) * 9 / 2 } else { 0 };
        let at = |position: f64, value: f64| match horizontal {
            true => (canvas.at(value, -position).0, canvas.at(value, -position).1 + offset),
            false => canvas.at(position, value),
        };
        pen.line(canvas, series.line.iter().map(|(x, y)| at(*x, *y)).collect());
        // A line joins measured means only, and breaks at any other aggregate.
        let segments = series.means.split(|(_, aggregate)| aggregate.estimate().is_none());
        for segment in segments.filter(|_| !horizontal) {
            let means =
                segment.iter().filter_map(|(x, aggregate)| Some(at(*x, height(aggregate)?)));
            pen.line(canvas, means.collect());
        }
        for (position, aggregate) in &series.means {
            let has_place = |value: &f64| *value > 0.0 || self.y.1 != YAxis::Logarithmic;
            let Some(value) = height(aggregate).filter(has_place) else { continue };
            if let Some((low, high)) = aggregate.estimate().and_then(|e| e.low.zip(e.high)) {
                let ends = [at(*position, low), at(*position, high)];
                let (dx, dy) = if horizontal { (0, 3) } else { (4, 0) };
                canvas.line(ends.to_vec(), pen.colour);
                for (x, y) in ends {
                    canvas.line(vec![(x - dx, y - dy), (x + dx, y + dy)], pen.colour);
                }
            }
            pen.marker(canvas, at(*position, value), aggregate.estimate().is_none());
        }
    }
}
