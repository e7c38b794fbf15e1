//! A stub that replaces a Python protocol while a scenario is only checked.

use std::path::{Path, PathBuf};

use motecache_mote::{
    Context, Invalid, Message, NoSettings, NodeInfo, Parcel, Protocol, Traffic, Watch,
};
use serde::{Deserialize, Serialize};
use serde_json::Value;

use crate::Registered;
use crate::loading::{Loaded, Loader};

/// A loader that never opens a file. Its protocols accept any settings, and do nothing.
#[derive(Debug)]
pub struct StubLoader;

impl Loader for StubLoader {
    fn load(&self, name: &str, _: &Path) -> Result<Registered, String> {
        Ok(Registered::loaded(name, Stub))
    }
}

#[derive(Debug)]
struct Stub;

#[derive(Debug, Serialize, Deserialize)]
enum NoMessage {}

impl Message for NoMessage {
    fn traffic(&self) -> Traffic {
        match *self {}
    }
}

impl Protocol for Stub {
    const NAME: &'static str = "python";
    const SUMMARY: &'static str = "written in Python";
    const FOLLOWS_POLICY: bool = true;

    type Settings = NoSettings;
    type Message = NoMessage;
    type Timer = ();

    fn new(_: &NoSettings, _: &NodeInfo) -> Self {
        Self
    }

    fn on_message(&mut self, _: &mut Context<'_, Self>, _: Parcel<NoMessage>) {}
}

impl Loaded for Stub {
    type Protocol = Self;

    fn watch(&self) -> Watch {
        Watch::Nothing
    }

    fn imports(&self) -> Vec<PathBuf> {
        Vec::new()
    }

    fn complete_settings(&self, given: Value) -> Result<Value, Invalid> {
        Ok(given)
    }

    fn settings(&self, _: Value) -> NoSettings {
        NoSettings {}
    }
}
