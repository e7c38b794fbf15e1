//! Durations as people type them.

/// Each unit and its seconds. A year has 365.25 days.
const UNITS: [(&str, f64); 10] = [
    ("us", 1e-6),
    ("ms", 1e-3),
    ("s", 1.0),
    ("min", 60.0),
    ("m", 60.0),
    ("h", 3600.0),
    ("d", 86_400.0),
    ("w", 604_800.0),
    ("y", 31_557_600.0),
    ("", 1.0),
];

/// The seconds in a number with an optional unit, such as `2y`, `90d`, `500ms` or `1.5`.
pub fn parse_seconds(text: &str) -> Result<f64, String> {
    let in_unit = |(unit, seconds): &(&str, f64)| {
        let number: f64 = text.trim().strip_suffix(unit)?.trim_end().parse().ok()?;
        // Dividing keeps `300ms` equal to `0.3`.
        Some(if *seconds < 1.0 { number / (1.0 / seconds).round() } else { number * seconds })
    };
    UNITS.iter().find_map(in_unit).filter(|seconds| seconds.is_finite()).ok_or_else(|| {
        format!(
            "{text:?} is not a duration; give seconds, or a number and us, ms, s, min, h, d, w or y"
        )
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_duration_may_have_a_unit() {
        let parsed = ["2y", "90d", "300ms", "1.5", "5 min", "3.2e7", "2s"].map(parse_seconds);
        assert_eq!(parsed, [63_115_200.0, 7_776_000.0, 0.3, 1.5, 300.0, 3.2e7, 2.0].map(Ok));
        for wrong in ["", "d", "2 months", "inf", "1h30m"] {
            assert!(parse_seconds(wrong).unwrap_err().contains("not a duration"));
        }
    }
}
