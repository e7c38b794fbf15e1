//! Bars that split a whole into parts.

use plotters::style::text_anchor::HPos;
use plotters::style::{BLACK, RGBColor, WHITE};

use super::frame::{Frame, LegendEntry, Symbol};
use super::pen::{BLUE, GREEN, ORANGE, Pen, SKY};
use super::scale::Scale;

const PARTS: usize = 5;
/// Each part's colour, and that of the number written on it.
const COLOURS: [(RGBColor, RGBColor); PARTS] =
    [(BLUE, WHITE), (SKY, BLACK), (GREEN, WHITE), (ORANGE, BLACK), (BLACK, WHITE)];
const ROW_HEIGHT: i32 = 30;
/// A narrower part has no room for its number.
const MIN_LABELLED: i32 = 22;

/// One bar for each row, in percent.
pub(crate) struct Bars {
    pub value_title: &'static str,
    pub parts: [&'static str; PARTS],
    pub rows: Vec<(String, [f64; PARTS])>,
}

impl Bars {
    pub fn to_svg(&self) -> String {
        let names: Vec<String> = self.rows.iter().map(|(name, _)| name.clone()).collect();
        let key = |(name, (colour, _)): (&&str, _)| {
            LegendEntry((*name).to_owned(), Pen::plain(colour, None), Symbol::Block)
        };
        let frame = Frame {
            x: Scale::linear(self.value_title, 0.0, 100.0),
            y: Scale::names("", &names),
            height: ROW_HEIGHT * names.len() as i32 + 10,
            right_padding: 0,
            legend: self.parts.iter().zip(COLOURS).map(key).collect(),
        };
        frame.render(&|canvas| {
            for (row, (_, shares)) in (0..).zip(&self.rows) {
                let mut start = 0.0;
                for (share, (colour, ink)) in shares.iter().zip(COLOURS).filter(|(s, _)| **s > 0.0)
                {
                    let (left, y) = canvas.at(start, -f64::from(row));
                    start += share;
                    let right = canvas.at(start, 0.0).0;
                    canvas.block([(left, y - 11), (right, y + 11)], colour);
                    if right - left >= MIN_LABELLED {
                        let middle = ((left + right) / 2, y);
                        canvas.text(&format!("{share:.0}"), middle, HPos::Center, ink);
                    }
                }
            }
        })
    }
}
