//! Drawing shapes and text in pixels.

use plotters::coord::Shift;
use plotters::element::{Drawable, PointCollection};
use plotters::prelude::*;
use plotters::style::text_anchor::{HPos, Pos, VPos};

use super::scale::Scale;

pub(super) type Pixel = (i32, i32);

/// Plotters divides this by 1.24, which makes 13 pixels.
pub(super) const FONT_SIZE: f64 = 16.12;
/// The assumed width of a letter, since no font is available to measure.
const LETTER_WIDTH: i32 = 7;
pub(super) const IN_MEMORY: &str = "drawing into a string cannot fail";

pub(super) struct Canvas<'a> {
    pub area: DrawingArea<SVGBackend<'a>, Shift>,
    pub axes: Cartesian2d<Scale, Scale>,
}

pub(super) fn text_width(text: &str) -> i32 {
    LETTER_WIDTH * text.chars().count() as i32
}

impl<'a> Canvas<'a> {
    /// The pixel of a data point, clamped to the axes.
    pub fn at(&self, x: f64, y: f64) -> Pixel {
        self.axes.translate(&(x, y))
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
}
