//! The scenario's `[python]` table: protocols that are named by their file.

use std::borrow::Cow;
use std::path::Path;

use motecache_stack::Implementations;
use motecache_units::Invalid;

use crate::Scenario;

/// How the keys of the table begin.
pub(crate) const PREFIX: &str = "python.";

/// What the protocol in `file` is called, if that is a Python file's path and not a name.
pub(crate) fn name_of(file: &str) -> Option<&str> {
    Path::new(file).file_name()?.to_str()?.strip_suffix(".py")
}

/// A name must do as part of a key and of a file's name.
pub(crate) fn check_name(name: &str) -> Result<(), String> {
    if !name.is_empty() && name.chars().all(|c| c.is_alphanumeric() || matches!(c, '_' | '-')) {
        return Ok(());
    }
    Err(format!("{name:?} cannot be a protocol's name; use only letters, digits, _ and -"))
}

impl Scenario {
    /// `registry` with this scenario's Python protocols. Loading one runs its file.
    pub fn with_python<'a>(
        &self,
        registry: &'a Implementations,
    ) -> Result<Cow<'a, Implementations>, Invalid> {
        let mut all = Cow::Borrowed(registry);
        for (name, file) in &self.python {
            let refuse = |problem: String| Invalid::new(&format!("{PREFIX}{name}"), problem);
            check_name(name).map_err(|cause| refuse(format!("is refused: {cause}")))?;
            if registry.get(name).is_some_and(|known| !known.is_loaded()) {
                return Err(refuse("is also a built-in protocol; give yours another name".into()));
            }
            if !file.is_file() {
                return Err(refuse(format!("is {}, but there is no such file", file.display())));
            }
            let protocol = registry.load(name, file);
            let protocol =
                protocol.map_err(|cause| refuse(format!("cannot be loaded: {cause}")))?;
            all = Cow::Owned(all.into_owned().with_registered(protocol));
        }
        Ok(all)
    }
}
