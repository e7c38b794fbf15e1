//! Heads as gateways (sections I and IV-A). By itself a router uses one relay until that dies,
//! whereas heads rotate as their batteries drain.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet};

use motecache_mote::{NodeId, Time, WorkloadKind};

use super::cluster::{Claim, Cluster};
use super::{Cx, Message};

/// Heads are ranked by battery level in tenths, so that routes do not change with every frame.
fn tenths(battery_level: f32) -> u8 {
    (battery_level * 10.0).ceil() as u8
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Rank {
    tenths: Reverse<u8>,
    /// Ties go to the head elected first, which relieves a cell that has just drained a head.
    since: Time,
}

/// These tables hold only neighbours.
#[derive(Default)]
pub(super) struct Gateways {
    /// The heads in range.
    heads: BTreeMap<NodeId, Rank>,
    /// The time of this node's last election and the level that it last broadcast.
    announced: Option<(Time, Option<u8>)>,
    /// The neighbours that were notified again, by unicast, that this node has stepped down.
    reminded: BTreeSet<NodeId>,
}

impl Gateways {
    /// Records whether `from` is a head, and which head it `replaces`.
    pub fn handle_claim(
        &mut self,
        cx: &mut Cx,
        from: NodeId,
        claim: Option<Claim>,
        replaces: Option<NodeId>,
    ) {
        let Some((claim, head)) = claim.zip(cx.neighbour(from)) else {
            return self.handle_gateway(cx, from, None);
        };
        let rank = Rank { tenths: Reverse(tenths(head.battery_level)), since: claim.since };
        self.heads.retain(|&head, _| Some(head) != replaces);
        self.heads.insert(from, rank);
        self.choose(cx);
    }

    /// Handles a [`Message::Gateway`].
    pub fn handle_gateway(&mut self, cx: &mut Cx, from: NodeId, tenths: Option<u8>) {
        let Some(rank) = self.heads.get_mut(&from) else { return };
        match tenths {
            Some(tenths) => rank.tenths = Reverse(tenths),
            None => _ = self.heads.remove(&from),
        }
        self.choose(cx);
    }

    /// Makes the router prefer the heads in range, the one with most energy first.
    pub fn choose(&mut self, cx: &mut Cx) {
        self.heads.retain(|&head, _| cx.neighbour(head).is_some());
        let mut ranked: Vec<_> = self.heads.iter().map(|(&head, &rank)| (rank, head)).collect();
        ranked.sort_unstable();
        cx.prefer_next_hops(ranked.into_iter().map(|(_, head)| head));
    }

    /// Announces that this node, through which `sender` relays, has less energy or has stepped
    /// down. Its next beacon may come too late, and not all its neighbours hear its successor.
    pub fn announce_level(&mut self, cx: &mut Cx, cluster: &Cluster, sender: NodeId) {
        let level = cluster.is_head().then(|| tenths(cx.battery_level()));
        // A full battery needs no announcement.
        let Some(term) = cluster.last_elected.filter(|_| level != Some(tenths(1.0))) else {
            return;
        };
        if self.announced.replace((term, level)) != Some((term, level)) {
            self.reminded.clear();
            cx.broadcast(&Message::Gateway(level));
        } else if level.is_none() && cx.neighbour(sender).is_some() && self.reminded.insert(sender)
        {
            cx.send_to_neighbour(sender, &Message::Gateway(None));
        }
    }
}

/// The sink and data centers that this node hears. Its beacons list them, so that its neighbours
/// can route through it once it is a head.
pub(super) fn servers_in_range(cx: &Cx) -> Vec<NodeId> {
    let node = cx.node();
    let datacenters = if node.workload == WorkloadKind::Pull { node.sources.count } else { 0 };
    let servers = (0..datacenters).map(|nth| NodeId(node.sources.first.0 + nth)).chain(node.sink);
    servers.filter(|&server| cx.neighbour(server).is_some()).collect()
}
