use std::fmt::Display;
use std::ops::RangeInclusive;

/// A setting whose value cannot be used.
///
/// ```
/// # use motecache_mote as motecache;
/// use motecache::Invalid;
///
/// assert!(Invalid::unless_within("probability", 0.5, 0.0..=1.0).is_ok());
/// let error = Invalid::unless_within("probability", 1.5, 0.0..=1.0).unwrap_err();
/// assert_eq!(error.to_string(), "`probability` is 1.5; give a value from 0 to 1");
/// ```
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[error("`{key}` {problem}")]
pub struct Invalid {
    /// The key within its table, such as `range_m`.
    pub key: String,
    /// What is wrong and what would work, worded to follow the key.
    pub problem: String,
}

impl Invalid {
    /// An error for `key`.
    pub fn new(key: &str, problem: impl Into<String>) -> Self {
        Self { key: key.to_owned(), problem: problem.into() }
    }

    /// Rejects a `value` outside `range`. NaN is outside every range.
    pub fn unless_within<T: PartialOrd + Display>(
        key: &str,
        value: T,
        range: RangeInclusive<T>,
    ) -> Result<(), Self> {
        if range.contains(&value) {
            return Ok(());
        }
        let (low, high) = range.into_inner();
        Err(Self::new(key, format!("is {value}; give a value from {low} to {high}")))
    }

    /// The same error, with `table` prefixed to the key.
    pub fn in_table(self, table: &str) -> Self {
        Self { key: format!("{table}.{}", self.key), ..self }
    }
}
