//! Cache replacement (section 1.3.4): choosing victims, and handing them over to other nodes.

use motecache_mote::{Item, ItemId, NodeId, Store, Time};

use super::admission::Metadata;
use super::messages::{Advice, Candidate, Index, Message, Victim, most_energy};
use super::table::Resources;
use super::{Cx, Mediated, Timer, Variant};

/// The most victims that wait for advice at one node. Further ones are deleted.
const MAX_VICTIMS: usize = 16;

/// The inputs to a cached item's cost.
pub(super) struct Usage {
    pub bytes: f64,
    /// How long it stays valid.
    pub ttl_s: f64,
    /// K, or fewer if it has not been accessed that often.
    pub accesses: f64,
    /// The time since the oldest of those accesses.
    pub history_s: f64,
    pub latency_s: f64,
}

impl Usage {
    fn of(item: &Item, metadata: &Metadata, now: Time) -> Self {
        let oldest = metadata.accesses.last().copied().unwrap_or(now);
        Self {
            bytes: item.size().into(),
            ttl_s: (item.expires - now).as_secs_f64(),
            accesses: metadata.accesses.len() as f64,
            history_s: (now - oldest).as_secs_f64(),
            latency_s: metadata.latency_s,
        }
    }
}

/// A victim that waits for advice, and the best host proposed so far.
pub(super) struct PendingVictim {
    item: Item,
    host: Option<Candidate>,
}

/// Steps 1 and 2: hosted items are evicted before own ones, each in order of descending cost.
pub(super) fn choose_victim<V: Variant>(store: &Store<Metadata>, now: Time) -> Option<ItemId> {
    let rank = |(item, metadata): (&Item, &Metadata)| {
        (!metadata.is_own(), V::cost(&Usage::of(item, metadata, now)), item.id)
    };
    let worst = store.iter().map(rank).max_by(|a, b| a.0.cmp(&b.0).then(a.1.total_cmp(&b.1)));
    worst.map(|(_, _, id)| id)
}

impl<V: Variant> Mediated<V> {
    /// Lists `evicted` in an index packet: as deleted, or as victims for mediators to advise on.
    pub(super) fn handle_evictions(
        &mut self,
        cx: &mut Cx<V>,
        evicted: Vec<(Item, Metadata)>,
    ) -> Index {
        let mut index = Index::default();
        for (item, metadata) in evicted {
            cx.count("evictions");
            let victim = Victim { item: item.id, bytes: item.size() };
            if metadata.is_own() && self.start_handover(cx, item, victim) {
                index.victims.push(victim);
            } else {
                index.purged.push(victim.item);
            }
        }
        index
    }

    /// Step 3 at the evicting node, which checks its own table first if it is a mediator. Returns
    /// whether the item waits for advice.
    fn start_handover(&mut self, cx: &mut Cx<V>, item: Item, victim: Victim) -> bool {
        let own_advice =
            self.election.is_mediator().then(|| self.advice_on(cx, cx.id(), victim, &[]));
        let host = match own_advice.flatten() {
            Some(Advice::Delete) => return false,
            Some(Advice::MoveTo(host)) => Some(host),
            None => None,
        };
        let nobody_to_ask = host.is_none() && self.election.mediators.is_empty();
        if nobody_to_ask || self.victims.len() >= MAX_VICTIMS {
            return false;
        }
        cx.set_timer(Timer::Handover(item.id), self.answer_wait(cx));
        self.victims.insert(item.id, PendingVictim { item, host });
        true
    }

    /// Step 3 at a mediator. `promised` is the space that earlier victims of `client` would take.
    fn advice_on(
        &self,
        cx: &Cx<V>,
        client: NodeId,
        victim: Victim,
        promised: &[(NodeId, u32)],
    ) -> Option<Advice> {
        if self.holder_for(cx, client, victim.item).is_some() {
            return Some(Advice::Delete);
        }
        let own = Resources { battery_level: cx.battery_level(), free_bytes: self.cache.free() };
        let can_host = |&(node, resources): &(NodeId, Resources)| {
            let taken =
                promised.iter().filter(|(host, _)| *host == node).map(|&(_, b)| u64::from(b));
            resources.free_bytes >= u64::from(victim.bytes) + taken.sum::<u64>()
                && node != client
                && node != cx.source_of(victim.item)
                && (node == cx.id() || cx.neighbour(node).is_some())
        };
        let neighbours = self.table.resources.iter().map(|(node, &resources)| (node, resources));
        let hosts = neighbours.chain([(cx.id(), own)]).filter(can_host);
        let hosts = hosts.map(|(node, host)| Candidate { node, battery_level: host.battery_level });
        most_energy(hosts).map(Advice::MoveTo)
    }

    pub(super) fn handle_victims(&mut self, cx: &mut Cx<V>, from: NodeId, victims: Vec<Victim>) {
        if victims.is_empty() || !self.election.serves(from) {
            return;
        }
        let waiting = self.pending_advice.entry(from).or_default();
        waiting.extend(victims);
        waiting.truncate(MAX_VICTIMS);
        if cx.timer_due(&Timer::Advise(from)).is_none() {
            self.set_jittered(cx, Timer::Advise(from));
        }
    }

    pub(super) fn advise(&mut self, cx: &mut Cx<V>, client: NodeId) {
        let (mut advice, mut promised) = (Vec::new(), Vec::new());
        for victim in self.pending_advice.remove(&client).unwrap_or_default() {
            let Some(action) = self.advice_on(cx, client, victim, &promised) else { continue };
            if let Advice::MoveTo(host) = action {
                promised.push((host.node, victim.bytes));
            }
            advice.push((victim.item, action));
        }
        if !advice.is_empty() && cx.neighbour(client).is_some() {
            cx.send(client, &Message::Advice(advice));
        }
    }

    pub(super) fn handle_advice(&mut self, cx: &mut Cx<V>, advice: &[(ItemId, Advice)]) {
        for &(item, action) in advice {
            match (action, self.victims.get_mut(&item)) {
                (Advice::MoveTo(host), Some(pending)) => {
                    pending.host = most_energy(pending.host.into_iter().chain([host]));
                }
                (Advice::Delete, Some(_)) => {
                    self.victims.remove(&item);
                    cx.cancel_timer(&Timer::Handover(item));
                }
                (_, None) => {}
            }
        }
    }

    pub(super) fn hand_over(&mut self, cx: &mut Cx<V>, id: ItemId) {
        if let Some(PendingVictim { item, host: Some(host) }) = self.victims.remove(&id)
            && item.is_valid(cx.now())
            && cx.hops_to(host.node).is_some()
        {
            cx.count("handovers");
            cx.send_item(host.node, &Message::Handover, &item);
        }
    }
}
