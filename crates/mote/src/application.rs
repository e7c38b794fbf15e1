use crate::machine::Query;
use crate::{Attribute, Item, ItemId, NodeId, Time};

/// What a workload tells its node to do.
#[derive(Debug, Clone, PartialEq)]
pub enum Task {
    /// Begin a request.
    Request(Query),
    /// The workload has no more requests.
    Done,
}

/// Generates the requests of one node.
pub trait Workload: Send {
    /// The node was switched on. Requests that fell due while it was off are skipped.
    fn boot(&mut self, now: Time);

    /// When [`Workload::poll`] next has a task.
    fn next_due(&self) -> Time;

    /// The next task that is due by `now`.
    fn poll(&mut self, now: Time) -> Option<Task>;

    /// Stops the workload: no request begins from `now` on.
    fn stop(&mut self, _now: Time) {}

    /// One of its requests completed or failed.
    fn request_ended(&mut self, _now: Time) {}

    /// Another server has been dead `since` this time.
    fn server_lost(&mut self, _server: NodeId, _since: Time) {}

    /// That server has booted again.
    fn server_regained(&mut self, _server: NodeId) {}
}

/// The application above the caching protocol: what a node requests and what it produces.
pub trait Application: Send {
    /// Its requests, if it makes any.
    fn workload(&mut self) -> Option<&mut dyn Workload> {
        None
    }

    /// A fresh copy of `item`, if this node is its source or can stand in for that.
    fn own_item(&self, _item: ItemId, _now: Time) -> Option<Item> {
        None
    }

    /// The time after `now` at which this node next updates one of its items, and that item.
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
