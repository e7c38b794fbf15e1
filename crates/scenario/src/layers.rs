//! The keys that choose a layer's implementation, and the tables of those implementations.

use serde_json::Value;

/// A key that chooses an implementation, and the tables beside it that each belong to one.
struct Layer {
    key: &'static str,
    /// `None` where implementations are registered, and so every inner table belongs to one.
    tables: Option<&'static [&'static str]>,
}

const LAYERS: &[Layer] = &[
    Layer { key: "radio.mac", tables: Some(&["dcf"]) },
    Layer { key: "energy.model", tables: Some(&["first-order"]) },
    Layer { key: "routing.kind", tables: None },
    Layer { key: "cache.policy", tables: None },
];

/// The keys that format 1 has one table further out, by the table that holds them now.
const MOVED: &[(&str, &[&str])] = &[
    ("radio.dcf", &["slot_us", "sifs_us", "cw_min", "cw_max", "collisions"]),
    (
        "energy.first-order",
        &[
            "electronics_nj_per_bit",
            "free_space_pj_per_bit_m2",
            "multipath_pj_per_bit_m4",
            "aggregation_nj_per_bit",
            "idle_mw",
            "overhearing",
            "power_control",
        ],
    ),
    (
        "routing.aodv",
        &[
            "route_timeout_s",
            "net_diameter",
            "discovery_retries",
            "rate_limit_per_s",
            "flood_echoes",
            "max_backoff_s",
            "buffer_packets",
        ],
    ),
];

/// Each moved key as format 1 spells it, and as it is spelt now.
pub(crate) fn moved_keys() -> impl Iterator<Item = (String, String)> {
    MOVED.iter().flat_map(|(table, names)| {
        let (outer, _) = table.split_once('.').unwrap_or_default();
        names.iter().map(move |name| (format!("{outer}.{name}"), format!("{table}.{name}")))
    })
}

/// The present spelling of `key`.
pub(crate) fn current_key(key: &str) -> String {
    moved_keys().find(|(old, _)| old == key).map_or_else(|| key.to_owned(), |(_, new)| new)
}

/// Whether `key` lies in the table of an implementation that only a registry can know.
pub(crate) fn is_in_registered_table(key: &str) -> bool {
    let is_registered =
        |table| LAYERS.iter().any(|layer| layer.tables.is_none() && layer.place().0 == table);
    matches!(key.split('.').collect::<Vec<_>>()[..], [table, _, _, ..] if is_registered(table))
}

impl Layer {
    fn place(&self) -> (&'static str, &'static str) {
        self.key.split_once('.').unwrap_or_default()
    }
}

/// Says which settings of `scenario` belong to implementations that it does not use.
///
/// A saved scenario spells out every key, so one counts only if it differs from `defaults` or
/// `is_deliberate`.
pub(crate) fn notices_of_unused_keys(
    scenario: &Value,
    defaults: &Value,
    is_deliberate: impl Fn(&str) -> bool,
) -> Vec<String> {
    let mut notices = Vec::new();
    for layer in LAYERS {
        let (outer, choice) = layer.place();
        let chosen = scenario[outer][choice].as_str().unwrap_or_default();
        let is_unused =
            |name: &str| name != chosen && layer.tables.is_none_or(|all| all.contains(&name));
        let mut unused = Vec::new();
        for (name, table) in entries(&scenario[outer]).filter(|(name, _)| is_unused(name)) {
            for (setting, value) in entries(table) {
                let key = format!("{outer}.{name}.{setting}");
                if *value != defaults[outer][name][setting] || is_deliberate(&key) {
                    unused.push(format!("`{key}`"));
                }
            }
        }
        if !unused.is_empty() {
            let (keys, has) = (unused.join(", "), if unused.len() == 1 { "has" } else { "have" });
            notices.push(format!("{keys} {has} no effect, as `{}` is {chosen}", layer.key));
        }
    }
    notices
}

fn entries(table: &Value) -> impl Iterator<Item = (&String, &Value)> {
    table.as_object().into_iter().flatten()
}
