//! Renewing an expired copy by its version, without sending its body again.
//!
//! A request picks up the claim of the first node on its way that has an expired copy. If the
//! answer is of that version, only its label travels to that node, which puts it on the old body.

use crate::content::{Claim, Label, Preface};
use crate::{Item, ItemId, NodeId, Span, Time};

/// Of more requests than this under way at once, the oldest get their items whole.
const MAX_REMEMBERED: usize = 64;

pub(crate) struct Renewals {
    own_id: NodeId,
    /// As long as a request may take.
    memory: Span,
    /// Own expired copies that were asked for, held in case the cache drops them meanwhile.
    copies: Vec<(Time, Item)>,
    claims: Vec<(Time, Claim)>,
}

fn remember<T>(list: &mut Vec<(Time, T)>, now: Time, until: Time, entry: T) {
    list.retain(|(until, _)| now < *until);
    if list.len() >= MAX_REMEMBERED {
        list.remove(0);
    }
    list.push((until, entry));
}

impl Renewals {
    pub fn new(own_id: NodeId, memory: Span) -> Self {
        Self { own_id, memory, copies: Vec::new(), claims: Vec::new() }
    }

    /// `item` is being asked for, and `copy` is what this node has of it.
    pub fn note_copy(&mut self, item: ItemId, copy: Option<Item>, now: Time) {
        if let Some(copy) = copy.filter(|copy| !copy.is_valid(now)) {
            self.copies.retain(|(_, held)| held.id != item);
            remember(&mut self.copies, now, now + self.memory, copy);
        }
    }

    pub fn hear(&mut self, claim: Claim, now: Time) {
        self.claims.retain(|(_, known)| (known.asker, known.item) != (claim.asker, claim.item));
        remember(&mut self.claims, now, now + self.memory, claim);
    }

    /// What goes with a request for `item` in the name of `asker`.
    pub fn preface(&self, asker: NodeId, item: ItemId, now: Time) -> Preface {
        let heard = self.place_of(asker, item, now).map(|place| self.claims[place].1);
        let own = || {
            let (_, copy) = self.copies.iter().find(|(until, c)| c.id == item && now < *until)?;
            Some(Claim { item, version: copy.version, holder: self.own_id, asker })
        };
        heard.or_else(own).map_or(Preface::Nothing, Preface::Claim)
    }

    /// The node that needs only the label of `item` to get it to `asker`. A claim counts once, so
    /// that a failed renewal is not repeated.
    pub fn take_holder(&mut self, asker: NodeId, item: &Item, now: Time) -> Option<NodeId> {
        let (_, claim) = self.claims.remove(self.place_of(asker, item.id, now)?);
        (claim.version == item.version && claim.holder != self.own_id).then_some(claim.holder)
    }

    /// The renewed item, if this node has the body. `cached` is what its cache has now.
    pub fn restore(&self, label: Label, cached: Option<Item>) -> Option<Item> {
        let mut copies = cached.iter().chain(self.copies.iter().map(|(_, copy)| copy));
        let copy = copies.find(|copy| (copy.id, copy.version) == (label.id, label.version))?;
        Some(label.on(copy.body.clone()))
    }

    fn place_of(&self, asker: NodeId, item: ItemId, now: Time) -> Option<usize> {
        self.claims.iter().position(|(until, c)| (c.asker, c.item) == (asker, item) && now < *until)
    }
}
