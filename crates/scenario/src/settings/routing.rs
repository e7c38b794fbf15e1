use std::collections::BTreeMap;

use motecache_mote::{ForwardingSettings, Invalid};
use serde::{Deserialize, Serialize};
use serde_json::Value;

use super::registered::{Choices, table_as_json};
use crate::keys::unknown_choice;
use crate::{RegisteredRouter, Registry};

/// The scenario's `[routing]` table. See docs/stack.md#when-a-hop-fails.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct RoutingSettings {
    /// The router. See docs/routing.md.
    pub kind: String,
    /// One hop's estimated delay. A slow radio raises it to three full frames.
    pub node_traversal_s: f64,
    /// How often an unacknowledged frame is queued again.
    pub link_retries: u8,
    /// Broadcasts and route replies over worse links are ignored.
    pub min_link_quality: f64,
    /// Each router's own settings, by its name.
    #[serde(flatten)]
    pub routers: BTreeMap<String, Value>,
    /// The router's requirements, from the registry.
    #[serde(skip)]
    pub(crate) needs: RouterNeeds,
}

#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub(crate) struct RouterNeeds {
    pub true_graph: bool,
    pub unit_disc: bool,
    pub reports: bool,
    pub frame_bytes: u32,
}

impl Default for RoutingSettings {
    fn default() -> Self {
        let ForwardingSettings { node_traversal_s, link_retries, min_link_quality } =
            ForwardingSettings::default();
        let (kind, routers, needs) = ("aodv".to_owned(), BTreeMap::new(), RouterNeeds::default());
        Self { kind, node_traversal_s, link_retries, min_link_quality, routers, needs }
    }
}

fn choices(registry: &Registry) -> Choices<'_> {
    Choices {
        other_keys: &["kind", "node_traversal_s", "link_retries", "min_link_quality"],
        names: registry.routers().map(RegisteredRouter::name).collect(),
        complete: Box::new(|name, given| Some(registry.router(name)?.complete_settings(given))),
    }
}

impl RoutingSettings {
    /// Refuses an unknown router and impossible values, and fills in the routers' defaults.
    pub(crate) fn complete(&mut self, registry: &Registry) -> Result<(), Invalid> {
        self.forwarding().validate()?;
        let choices = choices(registry);
        let router = registry.router(&self.kind);
        let router =
            router.ok_or_else(|| unknown_choice("kind", "router", &self.kind, &choices.names))?;
        self.needs = RouterNeeds {
            true_graph: router.sees_true_graph(),
            unit_disc: router.needs_unit_disc(),
            reports: router.wants_reports(),
            frame_bytes: router.min_frame_bytes(),
        };
        choices.complete_tables(&mut self.routers, Some(&self.kind))
    }

    /// The default table, with the default settings of every router in `registry`.
    pub(crate) fn with_every_router(registry: &Registry) -> Self {
        Self { routers: choices(registry).default_tables(), ..Self::default() }
    }

    pub(crate) fn forwarding(&self) -> ForwardingSettings {
        let Self { node_traversal_s, link_retries, min_link_quality, .. } = *self;
        ForwardingSettings { node_traversal_s, link_retries, min_link_quality }
    }

    /// The settings of the router in use, as JSON.
    pub(crate) fn router_settings(&self) -> String {
        table_as_json(&self.routers, &self.kind)
    }
}
