//! Recovering a neighbour whose link broke only because of congestion.
//!
//! Until its next beacon it would leave a void, and routing around that would add congestion.

use super::location::Message;
use super::{Cx, Geographic};
use crate::NodeId;

const PROBES: u8 = 4;

impl Geographic {
    pub(super) fn start_probing(&mut self, cx: &mut Cx<'_>, neighbour: NodeId) {
        if self.positions.contains_key(&neighbour) {
            self.probes_sent.insert(neighbour, 0);
            cx.set_timer(neighbour, cx.traversal);
        }
    }

    /// Asks `neighbour` for a beacon, with waits that grow fourfold.
    pub(super) fn probe(&mut self, cx: &mut Cx<'_>, neighbour: NodeId, sent: u8) {
        if cx.neighbour(neighbour).is_none() && sent < PROBES {
            cx.send(Some(neighbour), &Message::Probe);
            self.probes_sent.insert(neighbour, sent + 1);
            cx.set_timer(neighbour, cx.traversal * (4 << (2 * sent)));
        }
    }
}
