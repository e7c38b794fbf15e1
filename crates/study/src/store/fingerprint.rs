//! The text from which a scenario's fingerprint is hashed.
//!
//! Stored runs are found by their fingerprints, so the text must not change between releases. It is
//! the scenario as format 2 spelt it. Later formats may add keys that are omitted when unset.

use std::path::PathBuf;

use motecache_scenario::Scenario;
use twox_hash::XxHash3_128;

const GEOGRAPHIC: &str = "[routing.geographic]";
const USES_GEOGRAPHIC: &str = "[routing]\nkind = \"geographic\"";

/// The lines of format 2 that later formats lack, by table.
const FORMAT_2_LINES: [(&str, &str); 10] = [
    ("[transport]", "recovery_wait_s = 0.5\nrecovery_rounds = 4"),
    ("[routing.aodv]", "buffer_packets = 256\nmax_backoff_s = 10.0"),
    (GEOGRAPHIC, "buffer_packets = 256\ndiscovery_retries = 2"),
    ("[protocols.cache-data]", "table_entries = 8192"),
    ("[protocols.cache-path]", "table_entries = 8192"),
    ("[protocols.hybrid]", "table_entries = 8192"),
    ("[protocols.nicoca]", "table_entries = 8192"),
    ("[protocols.ebccoca]", "table_entries = 8192"),
    ("[protocols.pcc]", "rest_terms = 3"),
    ("[protocols.mqp]", "rest_terms = 3"),
];

/// The text to hash, and the paths that it omits because shards may keep their inputs elsewhere.
pub(crate) fn fingerprint_text(scenario: &Scenario) -> (String, Vec<PathBuf>) {
    let mut bare = scenario.clone();
    bare.format = 2;
    bare.checksums.clear();
    let mut paths: Vec<PathBuf> = bare.data_paths_mut().map(std::mem::take).collect();
    paths.extend(bare.python.values_mut().chain(&mut bare.python_imports).map(std::mem::take));
    let text = bare.to_toml();
    let mut tables: Vec<&str> = text.split("\n\n").collect();
    // Later formats omit this table, as all its settings are constants. Routers are in name order.
    if let Some(routing) = tables.iter().position(|table| table.starts_with(USES_GEOGRAPHIC)) {
        let is_earlier = |table: &&&str| ("[routing."..GEOGRAPHIC).contains(*table);
        let earlier = tables[routing + 1..].iter().take_while(is_earlier).count();
        tables.insert(routing + 1 + earlier, GEOGRAPHIC);
    }
    (Vec::from_iter(tables.into_iter().map(table_in_format_2)).join("\n\n") + "\n", paths)
}

fn table_in_format_2(table: &str) -> String {
    let mut lines: Vec<&str> = table.lines().collect();
    let header = lines.first().copied().unwrap_or_default();
    lines.retain(|line| (header, *line) != ("[cache]", "renew = false"));
    if let Some((_, missing)) = FORMAT_2_LINES.iter().find(|(name, _)| *name == header) {
        lines.extend(missing.lines().filter(|line| !table.contains(line)));
        // The tables of routers and protocols are sorted by key.
        if header.contains('.') {
            lines[1..].sort_unstable();
        }
    }
    lines.join("\n")
}

/// Eight hex digits for the name of a default directory.
pub(crate) fn short_hash(text: &str) -> String {
    format!("{:08x}", XxHash3_128::oneshot(text.as_bytes()) as u32)
}
