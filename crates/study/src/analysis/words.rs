//! Lists and numbers in sentences.

/// `a`, `a and b`, or `a, b and c`.
pub(crate) fn list(items: &[String]) -> String {
    match items {
        [rest @ .., last] if !rest.is_empty() => format!("{} and {last}", rest.join(", ")),
        _ => items.concat(),
    }
}

/// To three digits, or to the unit if it has more.
pub(crate) fn number(value: f64) -> String {
    let limits = [100.0, 10.0, 1.0, 0.1, 0.01, 1e-3, 1e-4, 1e-5];
    let decimals = limits.iter().take_while(|limit| value != 0.0 && value.abs() < **limit).count();
    format!("{value:.decimals$}")
}

/// The size of `ratio` in percent, to two digits or to the unit.
pub(crate) fn percent(ratio: f64) -> String {
    let size = 100.0 * ratio.abs();
    let decimals = [10.0, 1.0, 0.1].iter().take_while(|limit| size < **limit).count();
    format!("{size:.decimals$}%")
}

/// With a capital and a full stop. `text` begins with a word of ours.
pub(crate) fn sentence(text: &str) -> String {
    format!("{}{}.", text[..1].to_uppercase(), &text[1..])
}
