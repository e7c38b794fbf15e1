//! What a layout's links say without a run: where it is weak, and where more nodes should go.

mod degrees;
mod extended_layout;
mod link_cost;
mod placement;
mod weak_points;

pub use extended_layout::Additions;
pub(crate) use extended_layout::{AddedNode, extend_layout};
pub(crate) use weak_points::{WeakLink, WeakPoints};

use motecache_mote::routing::thread;
use motecache_scenario::Scenario;

/// Under Thread, nodes on batteries are sleepy end devices.
fn only_mains_forward(scenario: &Scenario) -> bool {
    scenario.routing.kind == thread::NAME
}
