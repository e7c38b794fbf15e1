//! `motecache firmware`.

use std::path::{Path, PathBuf};

use motecache_scenario::{Figure, Platform, Profile, Registry, ScenarioBuilder};

use super::selection::plan;
use crate::console;
use crate::failure::Failure;

#[derive(clap::Args)]
pub(crate) struct Args {
    /// The profile to print, or a file to check and print
    #[arg(value_name = "NAME|FILE.toml")]
    profile: Option<String>,

    /// Print only this chip's figures
    #[arg(value_name = "CHIP")]
    chip: Option<String>,

    /// Instead, print the project-conf.h or prj.conf that builds this scenario's firmware
    #[arg(long, value_name = "PRESET|FILE.toml", conflicts_with = "profile")]
    config: Option<PathBuf>,

    /// With --config, print the file of a Thread router, not that of a sleepy end device
    #[arg(long, requires = "config")]
    router: bool,
}

pub(crate) fn run(args: Args, registry: &Registry) -> Result<(), Failure> {
    if let Some(scenario) = &args.config {
        return print_config(scenario, args.router, registry);
    }
    let Some(wanted) = args.profile else { return console::print(&listing()) };
    let Some(profile) = Profile::load(&wanted.clone().into())? else {
        return console::print("ideal is no real firmware, so every setting keeps its default");
    };
    let mut sections = vec![format!("{}: {}", profile.firmware, profile.release)];
    let is_wanted = |own: &&Platform| args.chip.as_ref().is_none_or(|chip| *chip == own.name);
    for platform in profile.platforms.iter().filter(is_wanted) {
        // Building a scenario checks the keys and their values.
        let mut builder = ScenarioBuilder::default();
        builder.set_value("firmware", wanted.as_str(), &wanted)?;
        if let Some(chip) = platform.chip {
            builder.set_value("hardware", chip.to_string(), &wanted)?;
        }
        builder.scenario(registry)?;
        let free_ram = platform.free_ram.iter().map(|figure| line("free RAM in bytes", figure));
        let settings = platform.settings.iter().map(|(key, figure)| line(key, figure));
        sections.push([offer(platform)].into_iter().chain(free_ram).chain(settings).collect());
    }
    if let (Some(chip), 1) = (&args.chip, sections.len()) {
        let names = Vec::from_iter(profile.platforms.iter().map(|own| own.name.as_str()));
        let problem = format!("{wanted} runs on {}, but not on {chip}", names.join(", "));
        return Err(Failure::bad_input(problem));
    }
    console::print(&sections.join("\n\n"))
}

fn print_config(scenario: &Path, for_router: bool, registry: &Registry) -> Result<(), Failure> {
    let mut builder = ScenarioBuilder::open(scenario)?;
    builder.check_only();
    let config = plan(&builder, registry)?.firmware_config().ok_or_else(|| {
        Failure::bad_input(format!(
            "{}: its firmware has no configuration file; that needs a built-in profile, or one \
             based on it, on one of its chips",
            scenario.display()
        ))
    })?;
    // Under Contiki, one file serves all nodes.
    let file = if for_router { config.files.last() } else { config.files.first() };
    console::print(file.map_or("", |(_, text)| text.trim_end()))
}

fn line(key: &str, Figure { value, source, build_option, is_fixed }: &Figure) -> String {
    let option = build_option.as_ref().map(|option| format!(" (needs {option})"));
    let setting = format!("{key} = {value}{}", if *is_fixed { " (fixed)" } else { "" });
    format!("\n  {setting:<46} {source}{}", option.unwrap_or_default()).trim_end().to_owned()
}

fn offer(platform: &Platform) -> String {
    let [macs, routers] = ["radio.mac", "routing.kind"].map(|key| platform.choices(key));
    format!("{}: {} with {}", platform.name, macs.join(" or "), routers.join(" or "))
}

fn listing() -> String {
    let mut lines = Vec::new();
    for profile in Profile::built_in() {
        lines.push(format!("{}: {}", profile.firmware, profile.release));
        lines.extend(profile.platforms.iter().map(|platform| format!("  {}", offer(platform))));
    }
    lines.push("\nFor the figures and their sources: motecache firmware contiki-ng cc2650".into());
    lines.join("\n")
}
