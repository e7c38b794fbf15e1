//! Plots as SVG.

mod bars;
mod canvas;
mod curves;
mod map;
mod pen;
mod scale;
mod scatter;

pub(crate) use bars::Bars;
pub use curves::{Curves, Domain, Series, Values};
pub(crate) use map::EnergyMap;
pub(crate) use scatter::{Dot, Scatter};
