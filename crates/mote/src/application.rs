use crate::machine::Question;
use crate::{Attribute, Item, ItemId, Time};

/// What a workload wants done.
#[derive(Debug, Clone, PartialEq)]
pub enum Task {
    /// Begin a request.
    Ask(Question),
    /// Nothing more will be asked.
    Done,
}

/// The requests that one node makes of its own accord.
pub trait Workload: Send {
    /// The node was switched on. Requests that fell due while it was off are skipped.
    fn boot(&mut self, now: Time);

    /// When [`Workload::poll`] next has a task.
    fn next_due(&self) -> Time;

    /// The next task that is due by `now`.
    fn poll(&mut self, now: Time) -> Option<Task>;

    /// The experimenter has seen enough: no request begins from `now` on.
    fn stop(&mut self, _now: Time) {}

    /// One of its requests was answered or given up.
    fn request_ended(&mut self, _now: Time) {}
}

/// The behaviour of a role above the caching protocol: what it asks for and what it produces.
pub trait Application: Send {
    /// Its requests, if it makes any.
    fn workload(&mut self) -> Option<&mut dyn Workload> {
        None
    }

    /// A fresh copy of `item`, if this node is its source.
    fn own_item(&self, _item: ItemId, _now: Time) -> Option<Item> {
        None
    }

    /// When, after `now`, this node next produces a new version of one of its items, and of which.
    fn next_production(&self, _now: Time) -> Option<(Time, ItemId)> {
        None
    }

    /// Whether `item` has the bytes that its source gave that version.
    fn is_genuine(&self, item: &Item) -> bool;

    /// What this node's sensor for `attribute` reads.
    fn sense(&self, _attribute: Attribute, _now: Time) -> Option<f32> {
        None
    }
}
