//! Renewing an expired copy by its version, without sending its body again.
//!
//! The first node on a request's path that has an expired copy adds a notice to the request. If the
//! reply has the same version, only its metadata is sent to that node, which reuses the old body.

use crate::content::{CopyNotice, Header, Metadata};
use crate::expiring::ExpiringMap;
use crate::{Item, ItemId, NodeId, Span, Time};

/// With more concurrent requests than this, the oldest get whole items.
const MAX_REMEMBERED: usize = 64;

pub(crate) struct Renewals {
    own_id: NodeId,
    /// How long entries are kept: the request timeout.
    lifetime: Span,
    /// This node's expired copies of requested items, kept in case the cache drops them meanwhile.
    copies: ExpiringMap<ItemId, Item, MAX_REMEMBERED>,
    /// By requester and item.
    notices: ExpiringMap<(NodeId, ItemId), CopyNotice, MAX_REMEMBERED>,
}

impl Renewals {
    pub fn new(own_id: NodeId, lifetime: Span) -> Self {
        Self { own_id, lifetime, copies: ExpiringMap::new(), notices: ExpiringMap::new() }
    }

    /// Keeps this node's `copy` of a requested `item`, if it has expired.
    pub fn note_copy(&mut self, item: ItemId, copy: Option<Item>, now: Time) {
        if let Some(copy) = copy.filter(|copy| !copy.is_valid(now)) {
            self.copies.insert(item, copy, now, now + self.lifetime);
        }
    }

    /// Keeps the `notice` of a request that has reached this node.
    pub fn hear(&mut self, notice: CopyNotice, now: Time) {
        self.notices.insert((notice.requester, notice.item), notice, now, now + self.lifetime);
    }

    /// The header of a request for `item` on behalf of `requester`.
    pub fn header(&self, requester: NodeId, item: ItemId, now: Time) -> Header {
        let heard = self.notices.get((requester, item), now).copied();
        let own = || {
            let copy = self.copies.get(item, now)?;
            Some(CopyNotice { item, version: copy.version, holder: self.own_id, requester })
        };
        heard.or_else(own).map_or(Header::Nothing, Header::CopyNotice)
    }

    /// The node that needs only the metadata of `item` to deliver it to `requester`. A notice is
    /// used once, so that a failed renewal is not repeated.
    pub fn take_holder(&mut self, requester: NodeId, item: &Item, now: Time) -> Option<NodeId> {
        let notice = self.notices.remove((requester, item.id), now)?;
        (notice.version == item.version && notice.holder != self.own_id).then_some(notice.holder)
    }

    /// The renewed item, if this node has the body. `cached` is the copy in its cache.
    pub fn restore(&self, metadata: Metadata, cached: Option<Item>) -> Option<Item> {
        let mut copies = cached.iter().chain(self.copies.values());
        let copy =
            copies.find(|copy| (copy.id, copy.version) == (metadata.id, metadata.version))?;
        Some(metadata.with_body(copy.body.clone()))
    }
}
