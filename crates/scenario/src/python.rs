//! The scenario's `[python]` table: protocols that are named by their file.

mod stub;

use std::borrow::Cow;
use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

use motecache_mote::Invalid;

pub use self::stub::StubLoader;
use crate::{Registry, Scenario};

/// How the keys of the table begin.
pub(crate) const PREFIX: &str = "python.";

/// What the protocol in `file` is called, if that is a Python file's path and not a name.
pub(crate) fn name_of(file: &str) -> Option<&str> {
    Path::new(file).file_name()?.to_str()?.strip_suffix(".py")
}

/// A name must be usable in a key and in a file name.
pub(crate) fn check_name(name: &str) -> Result<(), String> {
    if !name.is_empty() && name.chars().all(|c| c.is_alphanumeric() || matches!(c, '_' | '-')) {
        return Ok(());
    }
    Err(format!("{name:?} cannot be a protocol's name; use only letters, digits, _ and -"))
}

/// Which of a scenario's Python files are needed, and which the user has agreed to run.
#[derive(Debug, Clone, Default)]
pub(crate) struct Consent {
    /// The protocols that are needed besides the scenario's own.
    pub wanted: BTreeSet<String>,
    /// The files that the command line names.
    pub named_files: BTreeSet<PathBuf>,
    /// `--allow-python` was given.
    pub allows_all: bool,
    /// Nothing is to be run, whatever is allowed.
    pub is_check: bool,
}

impl Consent {
    /// Removes the Python protocols that are not needed, and their settings.
    pub fn drop_unused(&self, scenario: &mut Scenario) {
        let Scenario { protocol, protocols, python, .. } = scenario;
        python.retain(|name, _| {
            let is_used = name == protocol || self.wanted.contains(name);
            if !is_used {
                protocols.remove(name);
            }
            is_used
        });
    }

    /// `registry` with the Python protocols of `scenario`, or with stubs for them in a check.
    pub fn load<'a>(
        &self,
        scenario: &mut Scenario,
        registry: &'a Registry,
    ) -> Result<Cow<'a, Registry>, Invalid> {
        let lacks_consent = |file: &PathBuf| !self.allows_all && !self.named_files.contains(file);
        if self.is_check {
            scenario.notices.extend(scenario.python.iter().map(|(name, file)| {
                let flag =
                    if lacks_consent(file) { "; running it needs --allow-python" } else { "" };
                let file = file.display();
                format!("{file} was not run, so `protocols.{name}` is not checked{flag}")
            }));
            let stubbed = registry.clone().with_loader(StubLoader);
            return Ok(Cow::Owned(scenario.with_python(&stubbed)?.into_owned()));
        }
        if let Some((name, file)) = scenario.python.iter().find(|(_, file)| lacks_consent(file)) {
            let problem = format!(
                "would run the Python code in {}. If you trust that file, give --allow-python",
                file.display()
            );
            return Err(Invalid::new(&format!("{PREFIX}{name}"), problem));
        }
        scenario.with_python(registry)
    }
}

impl Scenario {
    /// `registry` with this scenario's Python protocols. Loading one runs its file.
    pub fn with_python<'a>(&self, registry: &'a Registry) -> Result<Cow<'a, Registry>, Invalid> {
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
