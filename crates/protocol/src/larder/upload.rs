//! Sending the windows of a disseminated object that other nodes have asked for.

use motecache_mote::{Body, ItemId, NodeId, Parcel, Span, Time};

use super::download::{burst_gap, burst_pieces, piece_bytes, silence, slice};
use super::messages::{Message, Piece, Window};
use super::{Cx, Larder, Timer};

/// As many as a Thread router has children. Further nodes ask again later.
const MAX_UPLOADS: usize = 32;

pub(super) struct Upload {
    to: NodeId,
    is_neighbour: bool,
    /// The pieces that have not been sent.
    window: Window,
    /// When its next piece is due, or after the last one when its turn ends. `None` while it waits.
    due: Option<Time>,
}

/// How many nodes are served at once. More would overflow the MAC's queue.
fn max_active_uploads(cx: &Cx) -> usize {
    let costs = cx.link_costs();
    let is_slotted = costs.burst_frames() == 1 && costs.broadcast_gap() > Span::ZERO;
    if is_slotted {
        // Each receiver has its own cell.
        6
    } else if costs.poll_period() > Span::ZERO {
        // Their windows wait in the queue for a poll.
        2
    } else {
        1
    }
}

/// The piece at `offset`, if this node's flash has all of it.
fn piece_at(cx: &Cx, offset: u32) -> Option<Piece> {
    let object = cx.node().object?;
    let length = piece_bytes(cx).min(object.bytes.checked_sub(offset)?);
    let blocks = offset / object.block_bytes..(offset + length).div_ceil(object.block_bytes);
    let blocks: Option<Vec<Body>> = blocks.map(|id| Some(cx.block(ItemId(id))?.body)).collect();
    Some(Piece::new(offset, slice(&blocks?, offset % object.block_bytes, length)))
}

/// Blocks are written in order, so the last piece decides.
fn has_pieces(cx: &Cx, window: Window) -> bool {
    window.last_offset(piece_bytes(cx)).is_some_and(|last| piece_at(cx, last).is_some())
}

impl Larder {
    /// Returns whether this node takes the request. It waits here until the pieces have arrived.
    pub(super) fn handle_want(
        &mut self,
        cx: &mut Cx,
        parcel: &Parcel<Message>,
        window: Window,
    ) -> bool {
        if cx.missing_block().is_none() && cx.block(ItemId(0)).is_none() {
            return false;
        }
        // Next hops can form a cycle, as under geographic routing, in which each waits for another.
        if self.download.is_stalled() && !has_pieces(cx, window) {
            self.uploads.retain(|upload| upload.to != parcel.from);
            return false;
        }
        let upload = Upload { to: parcel.from, is_neighbour: parcel.hops == 1, window, due: None };
        match self.uploads.iter().position(|known| known.to == parcel.from) {
            Some(at) if self.uploads[at].due.is_none() => self.uploads[at] = upload,
            // A repeated request has crossed its pieces.
            Some(at) if self.uploads[at].window.missing != 0 => {}
            Some(at) => {
                self.uploads.remove(at);
                self.uploads.push(upload);
            }
            None if self.uploads.len() < MAX_UPLOADS => self.uploads.push(upload),
            None => {}
        }
        self.upload(cx);
        true
    }

    /// Starts the uploads whose turn has come, and sends the pieces that are due. A turn lasts
    /// until the receiver asks again, so a slow link slows its sender.
    pub(super) fn upload(&mut self, cx: &mut Cx) {
        let (now, bytes) = (cx.now(), piece_bytes(cx));
        let is_over = |u: &Upload| u.window.missing == 0 && u.due.is_none_or(|due| due <= now);
        self.uploads.retain(|upload| !is_over(upload));
        let active = self.uploads.iter().filter(|upload| upload.due.is_some()).count();
        let is_ready = |u: &&mut Upload| u.due.is_none() && has_pieces(cx, u.window);
        let ready = self.uploads.iter_mut().filter(is_ready).take(max_active_uploads(cx) - active);
        ready.for_each(|upload| upload.due = Some(now));

        for upload in self.uploads.iter_mut().filter(|u| u.due.is_some_and(|due| due <= now)) {
            let offsets = (0..burst_pieces(cx)).map_while(|_| upload.window.take_first(bytes));
            for piece in offsets.filter_map(|offset| piece_at(cx, offset)).collect::<Vec<_>>() {
                cx.count("pieces");
                if upload.is_neighbour {
                    cx.send_to_neighbour(upload.to, &Message::Piece(piece));
                } else {
                    cx.send(upload.to, &Message::Piece(piece));
                }
            }
            upload.due = Some(
                now + if upload.window.missing == 0 {
                    silence(cx)
                } else {
                    burst_gap(cx, upload.window.slowdown)
                },
            );
        }
        if let Some(due) = self.uploads.iter().filter_map(|upload| upload.due).min() {
            cx.set_timer(Timer::Upload, due - now);
        }
    }
}
