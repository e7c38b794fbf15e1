//! `motecache scenario`.

use std::path::PathBuf;

use motecache_mote::NATIVE_POLICY;
use motecache_scenario::{PRESETS, Preset, Registry, ScenarioBuilder};

use crate::console;
use crate::failure::Failure;

#[derive(clap::Args)]
pub(crate) struct Args {
    /// The preset to print as a commented file, or a file to check and print in full
    #[arg(value_name = "PRESET|FILE.toml")]
    scenario: Option<PathBuf>,

    /// Spell out every setting, without the comments
    #[arg(long, requires = "scenario")]
    full: bool,
}

pub(crate) fn run(args: Args, registry: &Registry) -> Result<(), Failure> {
    let Some(wanted) = args.scenario else { return console::print(&listing(registry)) };
    match Preset::named(&wanted.to_string_lossy()) {
        Some(preset) if !args.full => console::print(preset.text.trim_end()),
        _ => {
            let mut builder = ScenarioBuilder::open(&wanted)?;
            builder.check_only();
            builder.keep_unused_python();
            let scenario = builder.scenario(registry)?;
            console::print_notices(scenario.notices());
            console::print(scenario.to_toml().trim_end())
        }
    }
}

fn listing(registry: &Registry) -> String {
    let mut lines = vec!["Presets".to_owned()];
    lines
        .extend(PRESETS.iter().map(|preset| format!("  {:<14} {}", preset.name, preset.summary())));
    lines.push("\nProtocols, and the workloads they serve".to_owned());
    lines.extend(registry.iter().map(|protocol| {
        let workloads: Vec<&str> = protocol.workloads().iter().map(|kind| kind.name()).collect();
        format!("  {:<11} {} ({})", protocol.name(), protocol.summary(), workloads.join(", "))
    }));
    let line = |name: &str, summary: &str| format!("  {name:<11} {summary}");
    lines.push("\nRouters, for routing.kind".to_owned());
    lines.extend(registry.routers().map(|router| line(router.name(), router.summary())));
    lines.push("\nEviction policies, for cache.policy".to_owned());
    lines.push(line(NATIVE_POLICY, "each protocol's own rule"));
    lines.extend(registry.policies().map(|policy| line(policy.name(), policy.summary())));
    lines.push("\nTo start a file of your own: motecache scenario nicoca > mine.toml".to_owned());
    lines.join("\n")
}
