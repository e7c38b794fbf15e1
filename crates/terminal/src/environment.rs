//! Environment variables.

use std::env;

use crate::failure::Failure;

/// The text of an environment variable, unless it is unset or empty.
pub fn variable(name: &str) -> Result<Option<String>, Failure> {
    match env::var(name) {
        Err(env::VarError::NotUnicode(_)) => {
            Err(Failure::bad_input(format!("{name} is not UTF-8")))
        }
        text => Ok(text.ok().filter(|text| !text.is_empty())),
    }
}
