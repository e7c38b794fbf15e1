//! Reading `--vary KEY=VALUES`, and applying its values.

use motecache_scenario::{Registry, Scenario, ScenarioBuilder, ScenarioError};

use crate::comparison::{Axis, Design};

const MAX_VALUES: usize = 10_000;

/// Reads a key and a list whose entries are values or ranges: `A..B`, `A..B:STEP` or `A..B:xFACTOR`.
pub fn parse_axis(text: &str) -> Result<Axis, String> {
    let (key, list) = text
        .split_once('=')
        .ok_or("write KEY=VALUES, such as topology.nodes=50,100 or workload.zipf=0..1:0.2")?;
    let mut values: Vec<String> = Vec::new();
    for entry in split_list(list) {
        for value in expand(entry.trim())? {
            if values.contains(&value) {
                return Err(format!("{value} is listed twice"));
            }
            values.push(value);
        }
        if values.len() > MAX_VALUES {
            return Err(too_many());
        }
    }
    Ok(Axis { key: key.trim().to_owned(), values })
}

/// A value of a list, in which a word needs no quotes.
pub(crate) fn toml_value(text: &str) -> toml::Value {
    text.parse().unwrap_or_else(|_| text.into())
}

/// The `builder` with the swept keys of `point`, and with another `protocol` if one is given.
pub(super) fn scenario_at(
    design: &Design,
    point: usize,
    protocol: Option<&str>,
    builder: &ScenarioBuilder,
    registry: &Registry,
) -> Result<Scenario, ScenarioError> {
    let mut builder = builder.clone();
    for (key, text) in design.setting(point) {
        builder.set_value(key, toml_value(text), &format!("--vary {key}={text}"))?;
    }
    if let Some(protocol) = protocol {
        builder.set_value("protocol", protocol, "--protocols")?;
    }
    builder.scenario(registry)
}

fn too_many() -> String {
    format!("a key takes at most {MAX_VALUES} values")
}

/// Splits at the commas that are outside brackets and double quotes.
fn split_list(list: &str) -> impl Iterator<Item = &str> {
    let (mut depth, mut quoted) = (0usize, false);
    list.split(move |character| {
        match character {
            '"' => quoted = !quoted,
            '[' | '{' if !quoted => depth += 1,
            ']' | '}' if !quoted => depth = depth.saturating_sub(1),
            _ => {}
        }
        character == ',' && depth == 0 && !quoted
    })
}

fn number(text: &str) -> Option<f64> {
    text.trim().replace('_', "").parse().ok().filter(|number: &f64| number.is_finite())
}

fn expand(entry: &str) -> Result<Vec<String>, String> {
    if entry.is_empty() {
        return Err("a value is empty".to_owned());
    }
    // What only looks like a range, such as ../field.csv, is a value.
    let range = entry.split_once("..").and_then(|(start, rest)| Some((number(start)?, rest)));
    let Some((start, rest)) = range else { return Ok(vec![normalised(entry)]) };
    let (end, step) = rest.split_once(':').unwrap_or((rest, "1"));
    let (geometric, step) = step.strip_prefix('x').map_or((false, step), |factor| (true, factor));
    let (Some(end), Some(step)) = (number(end), number(step)) else {
        return Err(format!("{entry} is not a range; write A..B, A..B:STEP or A..B:xFACTOR"));
    };
    let rises = if geometric { step > 1.0 && start > 0.0 } else { step > 0.0 };
    if end < start || !rises {
        return Err(format!("{entry} does not rise from its start to its end"));
    }
    if !rest.contains(':') && (start.fract() != 0.0 || end.fract() != 0.0) {
        return Err(format!("{entry} needs a step, such as {entry}:0.1"));
    }
    let (mut values, mut value) = (Vec::new(), start);
    while value <= end {
        if values.len() == MAX_VALUES {
            return Err(too_many());
        }
        values.push(value.to_string());
        value = match geometric {
            true => without_rounding_error(value * step, value),
            false => without_rounding_error(start + values.len() as f64 * step, step),
        };
    }
    Ok(values)
}

/// Gives each number one spelling. Whole numbers have no point, so that integer keys accept them.
fn normalised(entry: &str) -> String {
    match entry.parse() {
        Ok(toml::Value::Integer(whole)) => whole.to_string(),
        Ok(toml::Value::Float(real)) if real.abs() < 1e15 => real.to_string(),
        _ => entry.to_owned(),
    }
}

/// Turns 0.30000000000000004 into 0.3, and 5e-17 into 0.
fn without_rounding_error(value: f64, scale: f64) -> f64 {
    if value.abs() < scale * 1e-9 {
        return 0.0;
    }
    format!("{value:.13e}").parse().unwrap_or(value)
}

#[cfg(test)]
mod tests {
    use super::parse_axis;

    fn values(list: &str) -> String {
        parse_axis(&format!("key={list}")).map_or_else(|error| error, |axis| axis.values.join(" "))
    }

    #[test]
    fn ranges_include_their_end_and_carry_no_rounding_error() {
        assert_eq!(values("0..0.5:0.1"), "0 0.1 0.2 0.3 0.4 0.5");
        assert_eq!(values("-0.3..0.1:0.1"), "-0.3 -0.2 -0.1 0 0.1");
        assert_eq!(values("1..3,10..25:10"), "1 2 3 10 20");
        assert_eq!(values("1e-15..1e-13:x10").split(' ').count(), 3);
    }

    #[test]
    fn whole_numbers_stay_integers() {
        assert_eq!(values("1e5..8e5:x2"), "100000 200000 400000 800000");
        assert_eq!(values("800_000, 1e6, 2.0"), "800000 1000000 2");
    }

    #[test]
    fn words_paths_and_arrays_are_single_values() {
        assert_eq!(values(r#"poisson,../a.csv,[1,2],"a,b""#), r#"poisson ../a.csv [1,2] "a,b""#);
    }

    #[test]
    fn errors_name_their_cause() {
        for (list, expected) in [
            ("1,,2", "empty"),
            ("1,1.0", "twice"),
            ("5..1", "does not rise"),
            ("1..5:0", "does not rise"),
            ("0..8:x2", "does not rise"),
            ("0.1..0.9", "needs a step"),
            ("1..many", "not a range"),
            ("1..1e12", "at most"),
        ] {
            assert!(values(list).contains(expected), "{list}: {}", values(list));
        }
    }
}
