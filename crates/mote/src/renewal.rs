//! Renewing an expired copy by its version, without sending its body again.
//!
//! The first node on a request's path that has an expired copy adds a notice to the request. If the
//! reply has the same version, only its metadata is sent to that node, which reuses the old body.

use crate::content::{CopyNotice, Header, Metadata};
use crate::{Item, ItemId, NodeId, Span, Time};

/// With more concurrent requests than this, the oldest get whole items.
const MAX_REMEMBERED: usize = 64;

pub(crate) struct Renewals {
    own_id: NodeId,
    /// How long entries are kept: the request timeout.
    lifetime: Span,
    /// This node's expired copies of requested items, kept in case the cache drops them meanwhile.
    copies: Vec<(Time, Item)>,
    notices: Vec<(Time, CopyNotice)>,
}

fn remember<T>(list: &mut Vec<(Time, T)>, now: Time, until: Time, entry: T) {
    list.retain(|(until, _)| now < *until);
    if list.len() >= MAX_REMEMBERED {
        list.remove(0);
    }
    list.push((until, entry));
}

impl Renewals {
    pub fn new(own_id: NodeId, lifetime: Span) -> Self {
        Self { own_id, lifetime, copies: Vec::new(), notices: Vec::new() }
    }

    /// Keeps this node's `copy` of a requested `item`, if it has expired.
    pub fn note_copy(&mut self, item: ItemId, copy: Option<Item>, now: Time) {
        if let Some(copy) = copy.filter(|copy| !copy.is_valid(now)) {
            self.copies.retain(|(_, held)| held.id != item);
            remember(&mut self.copies, now, now + self.lifetime, copy);
        }
    }

    pub fn hear(&mut self, notice: CopyNotice, now: Time) {
        self.notices
            .retain(|(_, known)| (known.requester, known.item) != (notice.requester, notice.item));
        remember(&mut self.notices, now, now + self.lifetime, notice);
    }

    /// The header of a request for `item` on behalf of `requester`.
    pub fn header(&self, requester: NodeId, item: ItemId, now: Time) -> Header {
        let heard = self.index_of(requester, item, now).map(|index| self.notices[index].1);
        let own = || {
            let (_, copy) = self.copies.iter().find(|(until, c)| c.id == item && now < *until)?;
            Some(CopyNotice { item, version: copy.version, holder: self.own_id, requester })
        };
        heard.or_else(own).map_or(Header::Nothing, Header::CopyNotice)
    }

    /// The node that needs only the metadata of `item` to deliver it to `requester`. A notice is
    /// used once, so that a failed renewal is not repeated.
    pub fn take_holder(&mut self, requester: NodeId, item: &Item, now: Time) -> Option<NodeId> {
        let (_, notice) = self.notices.remove(self.index_of(requester, item.id, now)?);
        (notice.version == item.version && notice.holder != self.own_id).then_some(notice.holder)
    }

    /// The renewed item, if this node has the body. `cached` is the copy in its cache.
    pub fn restore(&self, metadata: Metadata, cached: Option<Item>) -> Option<Item> {
        let mut copies = cached.iter().chain(self.copies.iter().map(|(_, copy)| copy));
        let copy =
            copies.find(|copy| (copy.id, copy.version) == (metadata.id, metadata.version))?;
        Some(metadata.on(copy.body.clone()))
    }

    fn index_of(&self, requester: NodeId, item: ItemId, now: Time) -> Option<usize> {
        self.notices
            .iter()
            .position(|(until, c)| (c.requester, c.item) == (requester, item) && now < *until)
    }
}
