//! What all plots share: the sheet, the axes and the legend.

use plotters::coord::Shift;
use plotters::element::{Drawable, PointCollection};
use plotters::prelude::*;
use plotters::style::text_anchor::{HPos, Pos, VPos};

use super::pen::Pen;
use super::scale::{Scale, shortened};
use crate::analysis::page::printable;

pub(super) type Pixel = (i32, i32);

pub(super) const WIDTH: i32 = 560;
const MARGIN: i32 = 14;
const RIGHT_MARGIN: i32 = 26;
const BOTTOM_LABELS: i32 = 44;
const LEGEND_ROW: i32 = 20;
const LEGEND_SAMPLE: i32 = 40;
/// Plotters divides this by 1.24, which makes 13 pixels.
const FONT_SIZE: f64 = 16.12;
/// No font is at hand to measure, so text is given this much for each letter.
const LETTER_WIDTH: i32 = 7;
const IN_MEMORY: &str = "drawing into a string cannot fail";

/// How the legend shows a pen.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Sample {
    Line,
    LineAndMarker,
    Marker,
    Hollow,
    Block,
}

/// An entry of the legend.
pub(super) struct Key(pub String, pub Pen, pub Sample);

/// A plot's frame, before anything is drawn in it.
pub(super) struct Sheet {
    pub x: Scale,
    pub y: Scale,
    /// Of the area between the axes.
    pub height: i32,
    /// Room kept free to the right of that area.
    pub aside: i32,
    pub legend: Vec<Key>,
}

pub(super) struct Canvas<'a> {
    area: DrawingArea<SVGBackend<'a>, Shift>,
    place: Cartesian2d<Scale, Scale>,
}

pub(super) fn text_width(text: &str) -> i32 {
    LETTER_WIDTH * text.chars().count() as i32
}

impl Sheet {
    /// The width of the area between the axes.
    pub fn width(&self) -> i32 {
        WIDTH - MARGIN - self.left_labels() - RIGHT_MARGIN - self.aside
    }

    fn left_labels(&self) -> i32 {
        let widest = self.y.ticks.iter().map(|(_, text)| text_width(text)).max().unwrap_or(0);
        widest.max(30) + if self.y.title.is_empty() { 10 } else { 34 }
    }

    /// Draws the axes, then `content`, then the legend, and gives the SVG.
    pub fn render(self, content: &dyn Fn(&Canvas)) -> String {
        let frame_height = MARGIN + self.height + BOTTOM_LABELS;
        let (keys, legend_height) = arrange(&self.legend, frame_height + LEGEND_ROW * 3 / 4);
        let mut svg = String::new();
        let size = (WIDTH as u32, (frame_height + legend_height + MARGIN / 2) as u32);
        let area = SVGBackend::with_string(&mut svg, size).into_drawing_area();
        area.fill(&WHITE).expect(IN_MEMORY);
        let mut chart = ChartBuilder::on(&area)
            .margin_top(MARGIN)
            .margin_left(MARGIN)
            .margin_right(RIGHT_MARGIN + self.aside)
            .margin_bottom(legend_height + MARGIN / 2)
            .x_label_area_size(BOTTOM_LABELS)
            .y_label_area_size(self.left_labels())
            .build_cartesian_2d(self.x.clone(), self.y.clone())
            .expect(IN_MEMORY);
        let mut mesh = chart.configure_mesh();
        mesh.x_desc(&self.x.title).y_desc(&self.y.title).label_style(("sans-serif", FONT_SIZE));
        mesh.bold_line_style(RGBColor(228, 228, 228)).draw().expect(IN_MEMORY);
        let canvas = Canvas { place: chart.as_coord_spec().clone(), area: area.clone() };
        content(&canvas);
        for (key, at) in self.legend.iter().zip(keys) {
            canvas.key(key, at);
        }
        area.present().expect(IN_MEMORY);
        drop(chart);
        drop((canvas, area));
        printable(&svg)
    }
}

/// Where each key begins when they are set in columns from `top` down, and the height they take.
fn arrange(legend: &[Key], top: i32) -> (Vec<Pixel>, i32) {
    let widest = legend.iter().map(|Key(name, ..)| text_width(&shortened(name))).max();
    let Some(width) = widest.map(|text| LEGEND_SAMPLE + text + 6) else { return (Vec::new(), 0) };
    let (count, columns) = (legend.len() as i32, ((WIDTH - MARGIN) / width).max(1));
    let place = |key| (MARGIN + key % columns * width, top + key / columns * LEGEND_ROW);
    ((0..count).map(place).collect(), ((count - 1) / columns + 1) * LEGEND_ROW + 4)
}

impl<'a> Canvas<'a> {
    /// Where a point of the data lies. What is beyond an axis is put on its end.
    pub fn at(&self, x: f64, y: f64) -> Pixel {
        self.place.translate(&(x, y))
    }

    pub fn draw<E>(&self, element: &E)
    where
        for<'e> &'e E: PointCollection<'e, Pixel>,
        E: Drawable<SVGBackend<'a>>,
    {
        self.area.draw(element).expect(IN_MEMORY);
    }

    pub fn line(&self, path: Vec<Pixel>, colour: RGBColor) {
        self.draw(&PathElement::new(path, colour));
    }

    pub fn block(&self, corners: [Pixel; 2], colour: RGBColor) {
        self.draw(&Rectangle::new(corners, colour.filled()));
    }

    pub fn text(&self, text: &str, at: Pixel, side: HPos, colour: RGBColor) {
        let style = ("sans-serif", FONT_SIZE).into_font().color(&colour);
        self.area.draw_text(text, &style.pos(Pos::new(side, VPos::Center)), at).expect(IN_MEMORY);
    }

    fn key(&self, Key(name, pen, sample): &Key, (x, y): Pixel) {
        let end = x + LEGEND_SAMPLE - 6;
        if matches!(sample, Sample::Line | Sample::LineAndMarker) {
            pen.line(self, vec![(x, y), (end, y)]);
        }
        match sample {
            Sample::Line => {}
            Sample::LineAndMarker => pen.marker(self, ((x + end) / 2, y), false),
            Sample::Marker | Sample::Hollow => {
                pen.marker(self, (end - 5, y), *sample == Sample::Hollow)
            }
            Sample::Block => self.block([(end - 14, y - 6), (end, y + 6)], pen.colour),
        }
        self.text(&shortened(name), (x + LEGEND_SAMPLE, y), HPos::Left, BLACK);
    }
}
