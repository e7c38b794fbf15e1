//! Names from Python as the `&'static str` that protocols use.

use std::collections::BTreeSet;
use std::sync::{Mutex, PoisonError};

/// Leaks each distinct text once.
pub(crate) fn intern(text: &str) -> &'static str {
    static TEXTS: Mutex<BTreeSet<&str>> = Mutex::new(BTreeSet::new());
    let mut texts = TEXTS.lock().unwrap_or_else(PoisonError::into_inner);
    texts.get(text).copied().unwrap_or_else(|| {
        let leaked: &str = text.to_owned().leak();
        texts.insert(leaked);
        leaked
    })
}
