//! Decides whether a layout's coordinates are metres or degrees.

use super::builder::LayoutBuilder;
use super::{Coordinates, earth, sanity_checks};
use crate::Result;

/// The formats that do not define the unit of x and y.
const UNITLESS_FORMATS: [&str; 4] = ["table", "json", "graphml", "geojson"];

/// Converts every node's position to metres.
pub(super) fn convert_to_metres(builder: &mut LayoutBuilder) -> Result<()> {
    let is_unitless = UNITLESS_FORMATS.contains(&builder.layout.format);
    let has_xy = builder.nodes.iter().any(|entry| entry.has_xy);
    match builder.coordinates {
        Some(Coordinates::Degrees) if has_xy && is_unitless => earth::take_xy_as_degrees(builder)?,
        Some(Coordinates::Degrees) if has_xy => {
            builder
                .assume("this format is never in degrees, so `topology.coordinates` has no effect");
        }
        Some(Coordinates::Metres) if !has_xy => {
            builder.assume("the file names degrees, so `topology.coordinates` has no effect");
        }
        _ => {}
    }
    if builder.nodes.iter().any(|entry| !entry.has_xy) {
        return earth::project(builder);
    }
    if is_unitless && builder.coordinates.is_none() && !builder.has_stated_unit {
        return sanity_checks::check_metres(builder);
    }
    Ok(())
}
