//! Rows of one link that share a timestamp, as a log's clock is coarser than its measurements.

use indexmap::IndexMap;

use super::{Link, Strength};
use crate::error::counted;

/// Sorts the rows by time, and replaces those of each link, channel and time with their mean.
/// Returns a notice if any differed.
pub(super) fn average(rows: &mut Vec<(Link, usize)>) -> Option<String> {
    rows.sort_by(|a, b| a.0.at_s.total_cmp(&b.0.at_s));
    let (mut means, mut differing, mut first_line) = (Vec::with_capacity(rows.len()), 0, None);
    for same_time in rows.chunk_by(|a, b| a.0.at_s == b.0.at_s) {
        let mut groups = IndexMap::<_, Vec<_>>::new();
        same_time.iter().for_each(|&row| groups.entry(row.0.key()).or_default().push(row));
        for group in groups.values() {
            let (mut link, line) = group[0];
            if group.iter().any(|row| row.0 != link) {
                let links = || group.iter().map(|row| row.0);
                link.delivery = mean(links().filter_map(|link| link.delivery));
                link.strength = mean_strength(links().filter_map(|link| link.strength).collect());
                differing += group.len();
                first_line.get_or_insert(line);
            }
            means.push((link, line));
        }
    }
    *rows = means;
    first_line.map(|line| {
        let rows = counted(differing, "row");
        format!("took the mean where rows share a link, a time and a channel ({rows}, as in line {line})")
    })
}

fn mean(values: impl Iterator<Item = f64>) -> Option<f64> {
    let (sum, count) = values.fold((0.0, 0.0), |(sum, count), value| (sum + value, count + 1.0));
    (count > 0.0).then(|| sum / count)
}

/// The mean in decibels, as a trace's own `mean_rssi` is.
fn mean_strength(strengths: Vec<Strength>) -> Option<Strength> {
    let decibels =
        mean(strengths.iter().map(|&(Strength::RssiDbm(value) | Strength::GainDb(value))| value))?;
    Some(match strengths[0] {
        Strength::RssiDbm(_) => Strength::RssiDbm(decibels),
        Strength::GainDb(_) => Strength::GainDb(decibels),
    })
}
