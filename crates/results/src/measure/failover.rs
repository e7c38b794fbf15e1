//! Which nodes have yet to turn from a lost server to another.

use std::collections::BTreeSet;

use motecache_mote::routing::thread;
use motecache_mote::{ItemId, NodeId, Span, Time};
use motecache_scenario::Plan;

/// The time that the announcement of a death is given to spread.
const ANNOUNCEMENT_TIME: Span = Span::from_secs(10);
/// Thread misses a dead leader only after 120 s, and its new partitions then have to merge.
const NEW_PARTITION_TIME: Span = Span::from_secs(240);
/// RPL's usual route lifetime. By then every node has registered again.
const MAX_FAILOVER_TIME: Span = Span::from_secs(1800);

/// Meanwhile their frames are lost, loop and collide, so the counters would blame links or load.
#[derive(Debug, Default)]
pub(super) struct Failover {
    /// When a server that has a stand-in last died.
    last_death: Option<Time>,
    /// Under border routers: when each node was last seen to have a working route.
    last_contact: Vec<Option<Time>>,
    /// The nodes that a data center has answered in place of another.
    switched: BTreeSet<NodeId>,
}

impl Failover {
    pub fn on_death(&mut self, plan: &Plan, node: NodeId, now: Time) {
        let groups = [plan.field().gateways(), plan.catalog().sources_of(ItemId(0))];
        if groups.iter().any(|group| group.count > 1 && group.contains(node)) {
            self.last_death = Some(now);
        }
    }

    /// A source has answered a request for `item`. `ends` are the requester and that source.
    pub fn on_answer(
        &mut self,
        plan: &Plan,
        ends: (NodeId, NodeId),
        item: ItemId,
        issued_at: Time,
    ) {
        let (node, source) = ends;
        self.on_contact(plan, node, issued_at);
        self.on_contact(plan, source, issued_at);
        if source != plan.catalog().sources().of(item) {
            self.switched.insert(node);
        }
    }

    /// Whether `node` is known not to depend on the data center that an item is assigned to.
    pub fn uses_any_source(&self, plan: &Plan, node: NodeId) -> bool {
        self.switched.contains(&node) || plan.has_border_routers()
    }

    /// A report shows that `sensor` had a route before a death, but not that it has a downward one since.
    pub fn on_report(&mut self, plan: &Plan, sensor: NodeId, at: Time) {
        if self.last_death.is_none() {
            self.on_contact(plan, sensor, at);
        }
    }

    fn on_contact(&mut self, plan: &Plan, node: NodeId, at: Time) {
        if self.last_contact.is_empty() && plan.has_border_routers() {
            self.last_contact = vec![None; plan.field().nodes().len()];
        }
        if let Some(contact) = self.last_contact.get_mut(node.index()) {
            *contact = Some(at).max(*contact);
        }
    }

    /// Whether a server's death explains the failure of a request for `item`.
    pub fn explains(&self, plan: &Plan, node: NodeId, item: ItemId, issued_at: Time) -> bool {
        let recent = self.last_death.filter(|&death| issued_at < death + MAX_FAILOVER_TIME);
        let Some(death) = recent else { return false };
        let is_stranded = |end: NodeId| {
            let contact = self.last_contact.get(end.index()).copied().flatten();
            plan.field().nodes()[end.index()].role.is_mote()
                && contact.is_some_and(|at| at <= death)
        };
        let is_thread = plan.scenario().routing.kind == thread::NAME;
        issued_at < death + if is_thread { NEW_PARTITION_TIME } else { ANNOUNCEMENT_TIME }
            || is_stranded(node)
            || is_stranded(plan.catalog().sources().of(item))
    }
}
