//! The names of nodes and items.

use std::borrow::Cow;

use crate::error::quoted;
use crate::limits::MAX_ID_BYTES;
use crate::{FileError, Result};

/// A whole number without the decimals that a spreadsheet or NumPy gave it. Any other id is kept.
///
/// ```
/// use motecache_formats::plain_id;
///
/// assert_eq!(["1.0", "1,0", "1.200e+01"].map(plain_id), ["1", "1", "12"]);
/// assert_eq!(["1.10", "007", "1e5"].map(plain_id), ["1.10", "007", "1e5"]);
/// ```
pub fn plain_id(id: &str) -> Cow<'_, str> {
    whole_number(id).unwrap_or(Cow::Borrowed(id))
}

fn whole_number(id: &str) -> Option<Cow<'_, str>> {
    let is_digits = |text: &str| !text.is_empty() && text.bytes().all(|b| b.is_ascii_digit());
    let (whole, rest) = id.split_once(['.', ','])?;
    let (fraction, shift) = match rest.split_once(['e', 'E']) {
        Some((fraction, exponent)) => (fraction, exponent.strip_prefix('+')?.parse().ok()?),
        // The comma in 1,000 more likely marks thousands.
        None if rest.len() == 3 && id.contains(',') => return None,
        None => (rest, 0),
    };
    // This keeps 1.23457E+11, which has lost digits.
    let (moved, zeros) = fraction.split_at_checked(shift)?;
    let is_whole = is_digits(whole)
        && is_digits(fraction)
        && (!whole.starts_with('0') || (whole == "0" && shift == 0))
        && zeros.bytes().all(|b| b == b'0');
    is_whole.then(|| if shift == 0 { whole.into() } else { format!("{whole}{moved}").into() })
}

/// Any text may name a node or an item, as long as it can be shown.
pub(crate) fn checked_id(id: &str) -> Result<Cow<'_, str>> {
    let error = if id.is_empty() {
        "the name is missing".to_owned()
    } else if id.len() > MAX_ID_BYTES {
        format!("{} is longer than the limit of {MAX_ID_BYTES} bytes", quoted(id))
    } else if id.contains(char::is_control) {
        format!("{} holds a control character", quoted(id))
    } else {
        return Ok(plain_id(id));
    };
    Err(FileError::new(error, "give a name of printable text"))
}
