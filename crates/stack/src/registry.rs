//! Protocols by name.

use motecache_units::{Frame, Invalid};
use serde_json::Value;

use crate::machine::Machine;
use crate::mote::Mote;
use crate::{Application, Protocol, Settings, Setup, WorkloadKind, stack};

type Built = Result<Box<dyn Machine>, Invalid>;

/// Protocols by name.
#[derive(Debug, Clone, Default)]
pub struct Implementations(Vec<Registered>);

/// One protocol, with its types erased.
#[derive(Debug, Clone)]
pub struct Registered {
    name: &'static str,
    summary: &'static str,
    workloads: &'static [WorkloadKind],
    complete_settings: fn(Value) -> Result<Value, Invalid>,
    build: fn(Setup, Box<dyn Application>) -> Built,
    describe: fn(&Frame) -> String,
}

impl Implementations {
    /// Adds `P`, in place of any protocol of the same name.
    #[must_use]
    pub fn with<P: Protocol>(mut self) -> Self {
        self.0.retain(|entry| entry.name != P::NAME);
        self.0.push(Registered {
            name: P::NAME,
            summary: P::SUMMARY,
            workloads: P::WORKLOADS,
            complete_settings: complete_settings::<P::Settings>,
            build: build::<P>,
            describe: stack::describe::<P::Message>,
        });
        self
    }

    /// The protocol called `name`.
    pub fn get(&self, name: &str) -> Option<&Registered> {
        self.iter().find(|entry| entry.name == name)
    }

    /// All protocols, in the order they were added.
    pub fn iter(&self) -> impl Iterator<Item = &Registered> {
        self.0.iter()
    }

    /// Builds the node that `setup` describes.
    #[doc(hidden)]
    pub fn build(&self, setup: Setup, application: Box<dyn Application>) -> Built {
        let unknown = || {
            Invalid::new("protocol", format!("is {:?}, which this program lacks", setup.protocol))
        };
        (self.get(&setup.protocol).ok_or_else(unknown)?.build)(setup, application)
    }
}

impl Registered {
    /// The name that `--protocol` takes.
    pub fn name(&self) -> &'static str {
        self.name
    }

    /// One line on what it does.
    pub fn summary(&self) -> &'static str {
        self.summary
    }

    /// The workloads it can serve.
    pub fn workloads(&self) -> &'static [WorkloadKind] {
        self.workloads
    }

    /// Checks a table of settings and fills in the defaults.
    #[doc(hidden)]
    pub fn complete_settings(&self, given: Value) -> Result<Value, Invalid> {
        (self.complete_settings)(given)
    }

    /// Names what `frame` carries, such as `RouteRequest` or `Search`.
    #[doc(hidden)]
    pub fn describe(&self, frame: &Frame) -> String {
        (self.describe)(frame)
    }
}

fn unreadable(error: serde_json::Error) -> Invalid {
    Invalid::new("settings", format!("cannot be read: {error}"))
}

fn complete_settings<S: Settings>(given: Value) -> Result<Value, Invalid> {
    // One key at a time, so that the complaint can name it.
    for (key, value) in given.as_object().into_iter().flatten() {
        let mut alone = serde_json::to_value(S::default()).map_err(unreadable)?;
        if let Some(table) = alone.as_object_mut() {
            table.insert(key.clone(), value.clone());
        }
        if let Err(error) = serde_json::from_value::<S>(alone) {
            return Err(Invalid::new(key, format!("cannot be used: {error}")));
        }
    }
    let settings: S = serde_json::from_value(given).map_err(unreadable)?;
    settings.validate()?;
    serde_json::to_value(settings).map_err(unreadable)
}

fn build<P: Protocol>(setup: Setup, application: Box<dyn Application>) -> Built {
    let settings = serde_json::from_str(&setup.protocol_settings).map_err(unreadable)?;
    Ok(Box::new(Mote::<P>::new(setup, settings, application)))
}
