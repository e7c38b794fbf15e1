//! Choosing the victims in a full cache, and finding them a new home (section 1.3.4).

use motecache_mote::{Item, ItemId, NodeId, Store, Time};

use super::admission::Notes;
use super::message::{Candidate, Fate, Message, Victim, strongest};
use super::table::Resources;
use super::{Cx, Mediated, Timer, Variant};

/// The most victims that wait for advice at one node. Any more are purged.
const MAX_VICTIMS: usize = 16;

/// What the cost of a cached item is worked out from.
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
    fn of(item: &Item, notes: &Notes, now: Time) -> Self {
        let (accesses, oldest) = notes.history();
        Self {
            bytes: item.size().into(),
            ttl_s: (item.expires - now).as_secs_f64(),
            accesses: accesses.into(),
            history_s: (now - oldest).as_secs_f64(),
            latency_s: notes.latency_s,
        }
    }
}

/// A victim on its way out, and the best host named so far.
pub(super) struct Departure {
    item: Item,
    host: Option<Candidate>,
}

/// Steps 1 and 2: hosted items go before own ones, and of those the one with the largest cost.
pub(super) fn costliest<V: Variant>(store: &Store<Notes>, now: Time) -> Option<ItemId> {
    let rank = |(item, notes): (&Item, &Notes)| {
        (!notes.is_own(), V::cost(&Usage::of(item, notes, now)), item.id)
    };
    let worst = store.iter().map(rank).max_by(|a, b| a.0.cmp(&b.0).then(a.1.total_cmp(&b.1)));
    worst.map(|(_, _, id)| id)
}

impl<V: Variant> Mediated<V> {
    /// Returns the `evicted` items that are gone for good, and those that the mediators are to place.
    pub(super) fn dispose_of(
        &mut self,
        cx: &mut Cx<V>,
        evicted: Vec<(Item, Notes)>,
    ) -> (Vec<ItemId>, Vec<Victim>) {
        let (mut purged, mut victims) = (Vec::new(), Vec::new());
        for (item, notes) in evicted {
            cx.count("evictions");
            let victim = Victim { item: item.id, bytes: item.size() };
            if notes.is_own() && self.see_off(cx, item, victim) {
                victims.push(victim);
            } else {
                purged.push(victim.item);
            }
        }
        (purged, victims)
    }

    /// Step 3 at the evicting node, which asks itself first if it is a mediator.
    /// Returns whether the item now waits for advice.
    fn see_off(&mut self, cx: &mut Cx<V>, item: Item, victim: Victim) -> bool {
        let own_advice = self.office.is_mediator().then(|| self.fate(cx, cx.id(), victim, &[]));
        let host = match own_advice.flatten() {
            Some(Fate::Delete) => return false,
            Some(Fate::MoveTo(host)) => Some(host),
            None => None,
        };
        let nobody_to_ask = host.is_none() && self.office.mediators.is_empty();
        if nobody_to_ask || self.victims.len() >= MAX_VICTIMS {
            return false;
        }
        cx.set_timer(Timer::Handover(item.id), self.answer_wait(cx));
        self.victims.insert(item.id, Departure { item, host });
        true
    }

    /// Step 3 at a mediator. `promised` is the room that earlier victims of `client` would take.
    fn fate(
        &self,
        cx: &Cx<V>,
        client: NodeId,
        victim: Victim,
        promised: &[(NodeId, u32)],
    ) -> Option<Fate> {
        if self.holder_for(cx, client, victim.item).is_some() {
            return Some(Fate::Delete);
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
        let hosts = self.table.resources().chain([(cx.id(), own)]).filter(can_host);
        strongest(
            hosts.map(|(node, Resources { battery_level, .. })| Candidate { node, battery_level }),
        )
        .map(Fate::MoveTo)
    }

    pub(super) fn hear_victims(&mut self, cx: &mut Cx<V>, from: NodeId, victims: Vec<Victim>) {
        if victims.is_empty() || !self.office.serves(from) {
            return;
        }
        let waiting = self.consultations.entry(from).or_default();
        waiting.extend(victims);
        waiting.truncate(MAX_VICTIMS);
        if cx.timer_due(&Timer::Advise(from)).is_none() {
            self.set_jittered(cx, Timer::Advise(from));
        }
    }

    pub(super) fn advise(&mut self, cx: &mut Cx<V>, client: NodeId) {
        let (mut advice, mut promised) = (Vec::new(), Vec::new());
        for victim in self.consultations.remove(&client).unwrap_or_default() {
            let Some(fate) = self.fate(cx, client, victim, &promised) else { continue };
            if let Fate::MoveTo(host) = fate {
                promised.push((host.node, victim.bytes));
            }
            advice.push((victim.item, fate));
        }
        if !advice.is_empty() && cx.neighbour(client).is_some() {
            cx.send(client, &Message::Advice(advice));
        }
    }

    pub(super) fn hear_advice(&mut self, cx: &mut Cx<V>, advice: &[(ItemId, Fate)]) {
        for &(item, fate) in advice {
            match (fate, self.victims.get_mut(&item)) {
                (Fate::MoveTo(host), Some(departure)) => {
                    departure.host = strongest(departure.host.into_iter().chain([host]));
                }
                (Fate::Delete, Some(_)) => {
                    self.victims.remove(&item);
                    cx.cancel_timer(&Timer::Handover(item));
                }
                (_, None) => {}
            }
        }
    }

    pub(super) fn hand_over(&mut self, cx: &mut Cx<V>, id: ItemId) {
        if let Some(Departure { item, host: Some(host) }) = self.victims.remove(&id)
            && item.is_valid(cx.now())
            && cx.hops_to(host.node).is_some()
        {
            cx.count("handovers");
            cx.send_item(host.node, &Message::Handover, &item);
        }
    }
}
