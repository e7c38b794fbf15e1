//! BonnMotion's `.movements`: a line for each node, with the time, x, y and perhaps z of each waypoint.

use motecache_mote::Position;

use super::track::{Track, checked_time};
use super::{LayoutBuilder, plain_number};
use crate::{FileError, Result};

const EXAMINED_LINES: usize = 200;
/// The numbers in two waypoints. A layout table without a header has fewer columns.
const TWO_WAYPOINTS: usize = 6;
const THREE_WAYPOINTS: usize = 9;

fn lines(text: &str) -> impl Iterator<Item = (usize, &str)> {
    let is_padding = |c: char| c.is_whitespace() || c == ',' || c == ';';
    let lines = (1..).zip(text.lines().map(move |line| line.trim_matches(is_padding)));
    lines.filter(|(_, line)| !line.is_empty() && !line.starts_with(['#', '`']))
}

/// A spreadsheet may have changed the separator and the decimal mark.
fn words(line: &str) -> impl Iterator<Item = &str> {
    let by_comma = !line.contains([' ', '\t', ';']);
    let words = line.split(move |c: char| c.is_whitespace() || c == ';' || (by_comma && c == ','));
    words.map(|word| word.trim_matches([',', '"'])).filter(|word| !word.is_empty())
}

fn number(word: &str) -> Result<f64> {
    plain_number(word).or_else(|error| plain_number(&word.replace(',', ".")).map_err(|_| error))
}

/// Whether `line` is whole waypoints of `width` numbers, whose times never decrease.
fn fits(line: &str, width: usize) -> bool {
    words(line).count().is_multiple_of(width)
        && words(line).step_by(width).map(|word| number(word).unwrap_or(f64::NAN)).is_sorted()
}

pub(super) fn recognises(text: &str) -> bool {
    let sample: Vec<_> = lines(text).map(|(_, line)| line).take(EXAMINED_LINES).collect();
    let firsts = || sample.iter().map(|line| words(line).next().unwrap_or_default());
    let lengths: Vec<_> = sample.iter().map(|line| words(line).count()).collect();
    let start_at_0 = firsts().all(|word| number(word) == Ok(0.0));
    if lengths.iter().any(|&length| length >= TWO_WAYPOINTS) {
        let is_ragged = lengths.iter().any(|&length| length != lengths[0]);
        let all_fit = |width| sample.iter().all(|line| fits(line, width));
        // Six or eight columns may be a table's, unless the first holds one time and so no ids.
        let start_together = firsts().all(|word| Some(word) == firsts().next());
        return start_at_0
            || ((is_ragged || start_together || lengths[0] >= THREE_WAYPOINTS)
                && firsts().all(|word| number(word).is_ok())
                && (all_fit(3) || all_fit(4)));
    }
    // Stationary nodes. A bare 0 is the first node in a file for Cooja.
    sample.len() > 1 && start_at_0 && firsts().all(|word| word != "0") && lengths[0] >= 3
}

pub(super) fn read(text: &str, builder: &mut LayoutBuilder) -> Result<()> {
    (builder.layout.format, builder.layout.numbered_by_order) = ("bonnmotion", true);
    let fitting = |width| lines(text).filter(|(_, line)| fits(line, width)).count();
    let has_z = text.trim_start().starts_with("#3D") || fitting(4) > fitting(3);
    let (width, names) = if has_z { (4, "time, x, y, z") } else { (3, "time, x, y") };
    builder.assume(format!(
        "each line was read as a node's waypoints of {names}, and nodes are numbered from 0"
    ));
    for (id, (line, words)) in lines(text).enumerate() {
        let added =
            track(words, width).and_then(|track| builder.add_moving(&id.to_string(), track, false));
        added.map_err(|error| error.at_line(line))?;
    }
    Ok(())
}

fn track(line: &str, width: usize) -> Result<Track> {
    let numbers = words(line).map(number).collect::<Result<Vec<_>>>()?;
    if numbers.is_empty() || !fits(line, width) {
        let cause =
            format!("this is not BonnMotion's waypoints of {width} numbers in the order of time");
        return Err(FileError::new(cause, "complete the line, or give a table a header"));
    }
    let position =
        |of: &[f64]| Position { x: of[1], y: of[2], z: of.get(3).copied().unwrap_or(0.0) };
    let mut track = Track::new(position(&numbers[..width]));
    for waypoint in numbers.chunks(width) {
        track.arrive(checked_time(waypoint[0])?, position(waypoint));
    }
    Ok(track)
}
