//! The arguments by which commands choose a scenario.

use std::path::PathBuf;

use motecache_scenario::{Draft, Plan, Registry};

use crate::console;
use crate::failure::Failure;

/// A scenario, whatever its protocol and seed.
#[derive(clap::Args)]
pub(crate) struct Selection {
    /// A preset (see `motecache scenario`) or a scenario file
    #[arg(value_name = "PRESET|FILE.toml", default_value = "default")]
    scenario: PathBuf,

    /// Take the nodes' positions from this file
    #[arg(long, value_name = "FILE")]
    layout: Option<PathBuf>,

    /// Change a setting, such as topology.nodes=50; may be repeated
    #[arg(long = "set", value_name = "KEY=VALUE")]
    settings: Vec<String>,

    #[arg(from_global)]
    allow_python: bool,
}

impl Selection {
    pub fn draft(&self) -> Result<Draft, Failure> {
        let mut draft = Draft::open(&self.scenario)?;
        if self.allow_python {
            draft.allow_python();
        }
        if let Some(layout) = &self.layout {
            let path = layout.to_str().ok_or_else(|| {
                Failure::bad_input(format!("{}: rename it; a path must be UTF-8", layout.display()))
            })?;
            draft.set_value("topology.layout", path, "--layout")?;
        }
        for setting in &self.settings {
            draft.set(setting)?;
        }
        Ok(draft)
    }
}

/// One experiment.
#[derive(clap::Args)]
pub(crate) struct Experiment {
    #[command(flatten)]
    selection: Selection,

    /// The caching protocol (see `motecache scenario`) [default: the scenario's]
    #[arg(long, value_name = "NAME")]
    protocol: Option<String>,

    /// Seeds the field, the requests and all other randomness [default: the scenario's]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(i64).range(0..))]
    seed: Option<i64>,
}

impl Experiment {
    pub fn draft(&self) -> Result<Draft, Failure> {
        let mut draft = self.selection.draft()?;
        if let Some(protocol) = &self.protocol {
            draft.set_value("protocol", protocol.as_str(), "--protocol")?;
        }
        if let Some(seed) = self.seed {
            draft.set_value("seed", seed, "--seed")?;
        }
        Ok(draft)
    }
}

/// Builds the plan, and prints its notices.
pub(crate) fn plan(draft: &Draft, registry: &Registry) -> Result<Plan, Failure> {
    let plan = Plan::new(draft.scenario(registry)?)?;
    console::tell_notices(plan.notices());
    Ok(plan)
}
