//! Fetching a disseminated object from the next hop toward the gateway, a window at a time.
//!
//! The object travels in *pieces* that fill one frame each, whatever the size of its blocks.

use std::collections::VecDeque;

use motecache_mote::{Body, Item, Object, Span, Time};

use super::messages::{Message, Piece, WINDOW_PIECES, Window};
use super::{Cx, Larder, Timer};

/// Nodes begin within this time, so that their first requests do not all collide.
const START_JITTER: Span = Span::from_secs(1);
/// A request that brings nothing is repeated after up to this many doublings of the timeout.
const MAX_DOUBLINGS: u8 = 4;
/// One backoff of the MAC can last this many wake-ups.
const SILENT_HOPS: u64 = 32;
const MIN_SILENCE: Span = Span::from_millis(500);
const EIGHTHS: u8 = 8;
/// A quarter of the best rate.
const MAX_SLOWDOWN: u8 = 3 * EIGHTHS;

#[derive(Default)]
pub(super) struct Download {
    /// The first byte that has not arrived.
    offset: u32,
    /// The pieces from there on.
    pieces: VecDeque<Option<Body>>,
    /// The bytes before `offset` that do not fill a block yet.
    partial: Vec<Body>,
    /// Where the last piece that was requested begins.
    last_requested: u32,
    /// The requests since the last piece arrived.
    unanswered: u8,
    /// As in [`Window`].
    slowdown: u8,
}

pub(super) fn piece_bytes(cx: &Cx) -> u32 {
    Piece::bytes_within(cx.neighbour_room())
}

/// The pieces that are queued together. Under low-power listening they share one wake-up.
pub(super) fn burst_pieces(cx: &Cx) -> u32 {
    if cx.link_costs().burst_frames() > 1 { WINDOW_PIECES / 2 } else { 1 }
}

/// The time from one burst to the next. Even the shortest leaves room for retransmissions, and
/// for the node's other traffic.
pub(super) fn burst_gap(cx: &Cx, slowdown: u8) -> Span {
    let costs = cx.link_costs();
    let shortest = cx.hop_time(costs.frame_bytes()) * costs.burst_frames().max(2).into();
    shortest * (u64::from(EIGHTHS) + u64::from(slowdown)) / EIGHTHS.into()
}

/// After this long without a piece, the rest of a window is presumed lost.
pub(super) fn silence(cx: &Cx) -> Span {
    let costs = cx.link_costs();
    (cx.hop_time(costs.frame_bytes()) * SILENT_HOPS).max(MIN_SILENCE) + costs.poll_period() * 2
}

/// `length` bytes from `start` on, of `parts` joined.
pub(super) fn slice(parts: &[Body], start: u32, length: u32) -> Body {
    let bytes = parts.iter().map(|part| match part {
        Body::Bytes(bytes) => Some(&bytes[..]),
        Body::Size(_) => None,
    });
    bytes.collect::<Option<Vec<_>>>().map_or(Body::Size(length), |parts| {
        Body::Bytes(parts.concat()[start as usize..][..length as usize].to_vec().into())
    })
}

impl Larder {
    pub(super) fn start_download(&mut self, cx: &mut Cx) {
        let (Some(object), Some(block)) = (cx.node().object, cx.missing_block()) else { return };
        self.download = Download { offset: block.0 * object.block_bytes, ..Download::default() };
        let wait = (cx.node().workload_start - cx.now()) + cx.random().span_below(START_JITTER);
        cx.set_timer(Timer::Download, wait);
    }

    /// Asks for the missing pieces of the next window. The request is addressed to the gateway, and
    /// the first node on that route takes it, so it works under any router.
    pub(super) fn request_window(&mut self, cx: &mut Cx) {
        let Some(object) = cx.node().object.filter(|object| cx.now() < object.deadline) else {
            return;
        };
        let (download, bytes) = (&mut self.download, piece_bytes(cx));
        download.adapt_rate();
        let count = (object.bytes - download.offset).div_ceil(bytes).min(WINDOW_PIECES);
        download.pieces.resize(count as usize, None);
        let missing = (0..count).filter(|&index| download.pieces[index as usize].is_none());
        let missing = missing.fold(0, |bits, index| bits | 1 << index);
        let window = Window { offset: download.offset, missing, slowdown: download.slowdown };
        let Some(last) = window.last_offset(bytes) else {
            return cx.cancel_timer(&Timer::Download);
        };
        download.last_requested = last;
        cx.send(cx.gateway(), &Message::Want(window));
        // The request may have to wait for its turn, or for pieces that the next hop lacks.
        download.unanswered = (download.unanswered + 1).min(MAX_DOUBLINGS);
        let wait = (silence(cx) * (1 << download.unanswered)).scaled(cx.random().between(1.0, 1.5));
        cx.set_timer(Timer::Download, wait);
    }

    pub(super) fn handle_piece(&mut self, cx: &mut Cx, piece: Piece) {
        let (Some(object), bytes) = (cx.node().object, piece_bytes(cx)) else { return };
        let download = &mut self.download;
        let mut slots = (download.offset..).step_by(bytes as usize).zip(&mut download.pieces);
        let is_its = |offset: u32| piece.is_at(offset, bytes.min(object.bytes - offset));
        let Some((offset, slot)) = slots.find(|(offset, _)| is_its(*offset)) else { return };
        (*slot, download.unanswered) = (Some(piece.into_body()), 0);
        if !download.store_blocks(cx, object) {
            return self.start_download(cx);
        }
        // Pieces are sent in order, so any that are still missing after the last one were lost.
        if offset >= download.last_requested || download.offset > download.last_requested {
            self.request_window(cx);
        } else {
            cx.set_timer(Timer::Download, silence(cx) + burst_gap(cx, download.slowdown));
        }
        self.upload(cx);
    }
}

impl Download {
    pub fn is_stalled(&self) -> bool {
        self.unanswered == MAX_DOUBLINGS
    }

    /// Halves the rate after a window with losses, which mostly come from the sender's full queue,
    /// and raises it a little after one without.
    fn adapt_rate(&mut self) {
        if self.offset > self.last_requested {
            self.slowdown = self.slowdown.saturating_sub(1);
        } else if self.unanswered == 0 && !self.pieces.is_empty() {
            self.slowdown = (2 * self.slowdown + EIGHTHS).min(MAX_SLOWDOWN);
        }
    }

    /// Slides the window, and writes the blocks that are complete. Returns whether they were intact.
    fn store_blocks(&mut self, cx: &mut Cx, object: Object) -> bool {
        while let Some(piece) = self.pieces.front_mut().and_then(Option::take) {
            self.pieces.pop_front();
            self.partial.push(piece);
            self.offset = (self.offset + piece_bytes(cx)).min(object.bytes);
        }
        while let Some(id) = cx.missing_block()
            && let size = object.size_of(id)
            && let Some(surplus) = self.offset.checked_sub(id.0 * object.block_bytes + size)
        {
            let body = slice(&self.partial, 0, size);
            self.partial = vec![slice(&self.partial, size, surplus)];
            if !cx.store_block(&Item { id, version: 0, expires: Time::NEVER, body }) {
                return false;
            }
        }
        true
    }
}
