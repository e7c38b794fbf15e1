//! Scenario files and `--set`. Whatever is accepted must survive being saved and read again.
#![no_main]

use std::path::Path;

use motecache_scenario::{Registry, ScenarioBuilder};

libfuzzer_sys::fuzz_target!(|text: &str| {
    let registry = Registry::default();
    let parse = |text: &str| ScenarioBuilder::parse(text, "fuzz.toml", Path::new("/"));
    let mut builder = parse(text).unwrap_or_default();
    let _ = builder.set(text.lines().last().unwrap_or_default());
    if let Ok(scenario) = builder.scenario(&registry) {
        let saved = scenario.to_toml();
        assert_eq!(parse(&saved).unwrap().scenario(&registry).unwrap().to_toml(), saved);
    }
});
