//! Route errors (RFC 3561, section 6.11).

use super::messages::{Lost, Message};
use super::table::Precursors;
use super::{Aodv, Cx};
use crate::NodeId;
use crate::upcall::Upcall;

/// The largest entry of a route error: two 5-byte numbers and a flag.
const ERROR_ENTRY_BYTES: usize = 11;

impl Aodv {
    pub(super) fn handle_error(&mut self, cx: &mut Cx<'_>, from: NodeId, lost: &[Lost]) {
        let mut view_changed = false;
        for &(target, _) in lost {
            self.alternates.forget(from, target);
            if target != cx.id && cx.link.neighbours.forget_link(from, target) {
                cx.link.suspect(target);
                view_changed = true;
            }
        }
        if view_changed {
            cx.link.upcalls.push_back(Upcall::NeighboursChanged);
        }
        let uses_sender =
            |target| self.routes.valid(target, cx.now).is_some_and(|r| r.next_hop == from);
        let affected: Vec<_> =
            lost.iter().copied().filter(|&(target, _)| uses_sender(target)).collect();
        self.invalidate_routes(cx, affected.into_iter());
    }

    pub(super) fn invalidate_routes(&mut self, cx: &mut Cx<'_>, lost: impl Iterator<Item = Lost>) {
        let mut report = Vec::new();
        let mut recipients = Precursors::None;
        for (target, reported) in lost {
            let (sequence, precursors) = self.routes.invalidate(target, reported, cx.now);
            if precursors != Precursors::None {
                report.push((target, sequence));
                recipients = recipients.and(precursors);
            }
        }
        self.send_error(cx, &report, recipients);
    }

    pub(super) fn send_error(&mut self, cx: &mut Cx<'_>, lost: &[Lost], recipients: Precursors) {
        let to = match recipients {
            Precursors::None => return,
            Precursors::One(neighbour) => Some(neighbour),
            Precursors::Several => None,
        };
        let per_frame =
            (cx.capabilities.frame_bytes as usize / ERROR_ENTRY_BYTES).saturating_sub(1).max(1);
        for chunk in lost.chunks(per_frame) {
            if self.error_limit.take(cx.now).is_ok() {
                cx.send(to, &Message::RouteError(chunk.to_vec()));
            }
        }
    }
}
