//! A registered router.

use motecache_mote::routing::Router;
use motecache_mote::{FrameDecoder, Invalid, RouterFactory, min_frame_bytes};
use serde_json::Value;

use super::json::{complete_settings, unreadable};

/// The keys of `[routing]`, which a router's table would hide.
const RESERVED_NAMES: [&str; 4] = ["kind", "node_traversal_s", "link_retries", "min_link_quality"];

/// One router, with its types erased.
#[derive(Debug, Clone)]
pub struct RegisteredRouter {
    name: &'static str,
    summary: &'static str,
    label_bytes: u32,
    sees_true_graph: bool,
    needs_unit_disc: bool,
    wants_reports: bool,
    complete_settings: fn(Value) -> Result<Value, Invalid>,
    /// Takes the settings as JSON.
    pub(super) factory: fn(&str) -> Result<RouterFactory, Invalid>,
    pub(super) decoder: FrameDecoder,
}

impl RegisteredRouter {
    pub(super) fn of<R: Router>() -> Self {
        assert!(!RESERVED_NAMES.contains(&R::NAME), "a router cannot be called {:?}", R::NAME);
        Self {
            name: R::NAME,
            summary: R::SUMMARY,
            label_bytes: R::LABEL_BYTES,
            sees_true_graph: R::TRUE_GRAPH,
            needs_unit_disc: R::UNIT_DISC,
            wants_reports: R::REPORTS,
            complete_settings: complete_settings::<R::Settings>,
            factory: |json| {
                serde_json::from_str(json).map(RouterFactory::of::<R>).map_err(unreadable)
            },
            decoder: FrameDecoder::of::<R>(),
        }
    }

    /// The name that `routing.kind` takes.
    pub fn name(&self) -> &'static str {
        self.name
    }

    /// A one-line description.
    pub fn summary(&self) -> &'static str {
        self.summary
    }

    /// Whether it is given the true graph, which no real node has.
    #[doc(hidden)]
    pub fn sees_true_graph(&self) -> bool {
        self.sees_true_graph
    }

    /// Whether it guarantees delivery only on a flat unit-disc graph.
    #[doc(hidden)]
    pub fn needs_unit_disc(&self) -> bool {
        self.needs_unit_disc
    }

    /// Whether it needs a transmission report for each unicast frame.
    #[doc(hidden)]
    pub fn wants_reports(&self) -> bool {
        self.wants_reports
    }

    /// The smallest frame that holds its label and a useful fragment.
    #[doc(hidden)]
    pub fn min_frame_bytes(&self) -> u32 {
        min_frame_bytes(self.label_bytes)
    }

    /// Validates a table of settings and fills in the defaults.
    #[doc(hidden)]
    pub fn complete_settings(&self, given: Value) -> Result<Value, Invalid> {
        (self.complete_settings)(given)
    }
}
