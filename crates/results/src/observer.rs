use motecache_mote::machine::Record;
use motecache_mote::{NodeId, Time};
use motecache_radio::Event;

/// Watches a run without being able to change it: captures, the live map, tests.
#[allow(unused_variables)]
pub trait Observer: Send {
    /// Something happened on the air.
    fn radio(&mut self, at: Time, event: &Event<'_>) {}

    /// A node reported something. Requests that a death or a stop ends are reported here too.
    fn record(&mut self, at: Time, node: NodeId, record: &Record) {}
}
