//! Relaying through heads (sections I and IV-A). A router left alone keeps one relay until it
//! dies, whereas heads change as their batteries drain.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet};

use motecache_mote::{Context, NodeId, Time, WorkloadKind};

use super::cluster::{Claim, Cluster};
use super::{C3s, Message};

/// Heads are ranked by the tenths left of their batteries, so routes do not change at every frame.
fn tenths(battery_level: f32) -> u8 {
    (battery_level * 10.0).ceil() as u8
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Rank {
    tenths: Reverse<u8>,
    /// Of equals the one longest in office comes first, so a cell that wore out a head gets a rest.
    since: Time,
}

/// Only neighbours get into these tables.
#[derive(Default)]
pub(super) struct Gateways {
    /// The heads in range.
    heads: BTreeMap<NodeId, Rank>,
    /// What this node last broadcast of itself, and in or after which term of office.
    announced: Option<(Time, Option<u8>)>,
    /// The neighbours that may have missed that it left office, and were told again.
    reminded: BTreeSet<NodeId>,
}

impl Gateways {
    /// Notes whether `from` holds office, and whom it `replaces`.
    pub fn hear_claim(
        &mut self,
        cx: &mut Context<'_, C3s>,
        from: NodeId,
        claim: Option<Claim>,
        replaces: Option<NodeId>,
    ) {
        let Some((claim, head)) = claim.zip(cx.neighbour(from)) else {
            return self.hear_level(cx, from, None);
        };
        let rank = Rank { tenths: Reverse(tenths(head.battery_level)), since: claim.since };
        self.heads.retain(|&head, _| Some(head) != replaces);
        self.heads.insert(from, rank);
        self.choose(cx);
    }

    /// Takes a [`Message::Gateway`].
    pub fn hear_level(&mut self, cx: &mut Context<'_, C3s>, from: NodeId, tenths: Option<u8>) {
        let Some(rank) = self.heads.get_mut(&from) else { return };
        match tenths {
            Some(tenths) => rank.tenths = Reverse(tenths),
            None => _ = self.heads.remove(&from),
        }
        self.choose(cx);
    }

    /// Has the router prefer the heads in range, that with most energy first.
    pub fn choose(&mut self, cx: &mut Context<'_, C3s>) {
        self.heads.retain(|&head, _| cx.neighbour(head).is_some());
        let mut ranked: Vec<_> = self.heads.iter().map(|(&head, &rank)| (rank, head)).collect();
        ranked.sort_unstable();
        cx.prefer_next_hops(ranked.into_iter().map(|(_, head)| head));
    }

    /// Says so if this node, through which `sender` relays, has weakened or left office. Its next
    /// beacon may come too late, and not all its neighbours hear its successor.
    pub fn inform(&mut self, cx: &mut Context<'_, C3s>, cluster: &Cluster, sender: NodeId) {
        let level = cluster.is_head().then(|| tenths(cx.battery_level()));
        // A full battery is no news.
        let Some(term) = cluster.last_term().filter(|_| level != Some(tenths(1.0))) else { return };
        if self.announced.replace((term, level)) != Some((term, level)) {
            self.reminded.clear();
            cx.broadcast(&Message::Gateway(level));
        } else if level.is_none() && cx.neighbour(sender).is_some() && self.reminded.insert(sender)
        {
            cx.send_to_neighbour(sender, &Message::Gateway(None));
        }
    }
}

/// The sink and data centers that this node hears. Its beacons name them, so that once it is a head
/// its neighbours know where it leads.
pub(super) fn servers_in_range(cx: &Context<'_, C3s>) -> Vec<NodeId> {
    let node = cx.node();
    let datacenters = if node.workload == WorkloadKind::Pull { node.sources.count } else { 0 };
    let servers = (0..datacenters).map(|nth| NodeId(node.sources.first.0 + nth)).chain(node.sink);
    servers.filter(|&server| cx.neighbour(server).is_some()).collect()
}
