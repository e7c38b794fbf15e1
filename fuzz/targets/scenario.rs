//! Scenario files and `--set`. Whatever is accepted must survive being saved and read again.
#![no_main]

use std::path::Path;

use motecache_scenario::{Draft, Registry};

libfuzzer_sys::fuzz_target!(|text: &str| {
    let registry = Registry::default();
    let parse = |text: &str| Draft::parse(text, "fuzz.toml", Path::new("/"));
    let mut draft = parse(text).unwrap_or_default();
    let _ = draft.set(text.lines().last().unwrap_or_default());
    if let Ok(scenario) = draft.scenario(&registry) {
        let saved = scenario.to_toml();
        assert_eq!(parse(&saved).unwrap().scenario(&registry).unwrap().to_toml(), saved);
    }
});
