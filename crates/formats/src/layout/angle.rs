//! Latitudes and longitudes as people write them.

use crate::error::quoted;
use crate::table::header::key_of;
use crate::{FileError, Result};

const PART_MARKS: [char; 11] = ['°', 'º', '˚', '\'', '′', '’', '"', '″', '”', ':', ' '];

/// The degrees north or east in one of a column's `unit`.
pub(super) fn scale(unit: Option<&str>) -> f64 {
    let unit = key_of(unit.unwrap_or_default());
    match unit.trim_start_matches("degrees").trim_start_matches("deg") {
        "rad" | "radian" | "radians" => 1f64.to_degrees(),
        "w" | "west" | "s" | "south" => -1.0,
        _ => 1.0,
    }
}

/// Reads `-8.52`, `8,52`, `8.52° W` or `W 8°31'12"`. `sides` is `NS` or `EW`.
pub(super) fn parse(cell: &str, sides: &str) -> Result<f64> {
    if cell.is_empty() {
        return Err(FileError::new("the value is missing", "fill it in"));
    }
    degrees(&cell.to_uppercase().replace(',', "."), sides).ok_or_else(|| {
        let (positive, negative) = sides.split_at(1);
        FileError::new(
            format!("{} is not an angle to the {positive} or {negative}", quoted(cell)),
            format!("write degrees as 8.52 or 8°31'12\"{positive}, and check the header"),
        )
    })
}

fn degrees(text: &str, sides: &str) -> Option<f64> {
    let without = |side: char| text.strip_suffix(side).or(text.strip_prefix(side));
    let by_side =
        sides.chars().zip([1.0, -1.0]).find_map(|(side, sign)| Some((without(side)?, sign)));
    let by_sign = || Some((text.strip_prefix(['-', '\u{2212}', '\u{2013}'])?, -1.0));
    let (digits, sign) = by_side.or_else(by_sign).unwrap_or((text, 1.0));
    let parts = digits.split(PART_MARKS).filter(|part| !part.is_empty()).take(4);
    let parts: Vec<f64> = parts.map(|part| part.parse().ok()).collect::<Option<_>>()?;
    let (_, leading) = parts.split_last()?;
    let is_valid = parts.len() <= 3
        && parts.iter().all(|part| part.is_finite() && part.is_sign_positive())
        && leading.iter().all(|part| part.fract() == 0.0)
        && parts[1..].iter().all(|&part| part <= 60.0);
    // Adding zero turns -0 into 0.
    is_valid.then(|| sign * parts.iter().rev().fold(0.0, |finer, part| part + finer / 60.0) + 0.0)
}
