//! Routers by name.

use serde_json::Value;

use super::aodv::Aodv;
use super::geographic::Geographic;
use super::rpl::Rpl;
use super::static_routes::StaticRoutes;
use super::{NewNetwork, Router};
use crate::describe::{
    Opened, {self},
};
use crate::registry::{complete_settings, unreadable};
use crate::transport::min_frame_bytes;
use crate::{Frame, Invalid};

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
    pub(crate) network: fn(&str) -> Result<NewNetwork, Invalid>,
    pub(crate) open: fn(&Frame) -> Opened,
}

impl RegisteredRouter {
    pub(crate) fn built_in() -> Vec<Self> {
        vec![
            Self::of::<Aodv>(),
            Self { sees_true_graph: true, ..Self::of::<StaticRoutes>() },
            Self { needs_unit_disc: true, ..Self::of::<Geographic>() },
            Self::of::<Rpl>(),
        ]
    }

    pub(crate) fn of<R: Router>() -> Self {
        assert!(!RESERVED_NAMES.contains(&R::NAME), "a router cannot be called {:?}", R::NAME);
        Self {
            name: R::NAME,
            summary: R::SUMMARY,
            label_bytes: R::LABEL_BYTES,
            sees_true_graph: false,
            needs_unit_disc: false,
            wants_reports: R::REPORTS,
            complete_settings: complete_settings::<R::Settings>,
            network: |json| serde_json::from_str(json).map(NewNetwork::of::<R>).map_err(unreadable),
            open: describe::open::<R>,
        }
    }

    /// The name that `routing.kind` takes.
    pub fn name(&self) -> &'static str {
        self.name
    }

    /// One line on what it does.
    pub fn summary(&self) -> &'static str {
        self.summary
    }

    /// Whether it is given the true graph, which no real node has.
    #[doc(hidden)]
    pub fn sees_true_graph(&self) -> bool {
        self.sees_true_graph
    }

    /// Whether it is sure to deliver only on flat ground where distance alone decides the links.
    #[doc(hidden)]
    pub fn needs_unit_disc(&self) -> bool {
        self.needs_unit_disc
    }

    /// Whether its node is to be told how each unicast frame has fared.
    #[doc(hidden)]
    pub fn wants_reports(&self) -> bool {
        self.wants_reports
    }

    /// The smallest frame that holds its label and a useful fragment.
    #[doc(hidden)]
    pub fn min_frame_bytes(&self) -> u32 {
        min_frame_bytes(self.label_bytes)
    }

    /// Checks a table of settings and fills in the defaults.
    #[doc(hidden)]
    pub fn complete_settings(&self, given: Value) -> Result<Value, Invalid> {
        (self.complete_settings)(given)
    }
}
