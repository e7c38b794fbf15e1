//! Sensors' readings: keeping the reports that pass, and pushing them to nodes that read most of them.

use motecache_mote::{Hit, Item, ItemId, NodeId, Span};

use super::messages::{Key, Message};
use super::{Cx, Larder};

/// An item, the low bytes of three versions, and the history.
const INTEREST_BYTES: u32 = 6;
const MAX_INTERESTS: usize = 16;
/// An item, a node and a count.
const SUBSCRIPTION_BYTES: u32 = 5;
const MAX_SUBSCRIPTIONS_ON_MOTE: usize = 32;
const MAX_SUBSCRIPTIONS_ON_SERVER: usize = 1024;
/// A subscription ends after this many pushes, unless it is renewed.
const LEASE_PUSHES: u8 = 16;
/// A node subscribes once it has read this many of the last eight versions. A push costs about half
/// of a request and its reply, so it saves energy if more than half of them are read.
const MIN_READ: u32 = 5;
/// The same where a push drains no battery.
const MIN_READ_ON_MAINS: u32 = 2;
/// A subscriber asks again once it has missed more pushes than this.
const MAX_MISSED: u32 = 2;

/// An item that this node reads.
struct Interest {
    item: ItemId,
    /// The newest version seen.
    version: u32,
    /// Bit n is set if this node read `version` − n.
    read: u8,
    /// The newest version that has arrived unasked.
    pushed: Option<u32>,
    /// Later versions than this are not expected to arrive unasked.
    covered: Option<u32>,
}

impl Interest {
    fn advance(&mut self, version: u32) {
        self.read = self.read.unbounded_shl(version.saturating_sub(self.version));
        self.version = self.version.max(version);
    }
}

struct Subscription {
    item: ItemId,
    subscriber: NodeId,
    pushes_left: u8,
}

#[derive(Default)]
pub(super) struct Readings {
    interests: Vec<Interest>,
    /// The oldest first.
    subscriptions: Vec<Subscription>,
}

impl Readings {
    pub fn bytes(&self) -> u32 {
        self.interests.len() as u32 * INTEREST_BYTES
            + self.subscriptions.len() as u32 * SUBSCRIPTION_BYTES
    }

    fn interest(&mut self, item: ItemId) -> Option<&mut Interest> {
        self.interests.iter_mut().find(|interest| interest.item == item)
    }
}

/// Thread's routers are on mains, and they alone forward.
fn are_pushes_free(cx: &Cx) -> bool {
    cx.link_costs().poll_period() > Span::ZERO && !cx.is_sleepy()
}

impl Larder {
    /// A report has brought `reading` from `hops` away.
    pub(super) fn handle_report(&mut self, cx: &mut Cx, reading: Item, hops: u8) {
        if !self.settings.keep_reports {
            return;
        }
        let reading = self.with_adaptive_ttl(cx, reading);
        if self.keep_unrequested(cx, &reading, hops == 1) {
            self.directory.set_reported(Key::of(reading.id), hops);
        }
        let subscriptions = &mut self.readings.subscriptions;
        for subscription in subscriptions.iter_mut().filter(|own| own.item == reading.id) {
            subscription.pushes_left -= 1;
            let push = Message::Push { is_last: subscription.pushes_left == 0 };
            cx.count("pushes");
            cx.send_item(subscription.subscriber, &push, &reading);
        }
        subscriptions.retain(|subscription| subscription.pushes_left > 0);
    }

    pub(super) fn handle_push(&mut self, cx: &mut Cx, reading: &Item, is_last: bool) {
        self.keep_unrequested(cx, reading, true);
        if is_last && let Some(interest) = self.readings.interest(reading.id) {
            interest.covered = None;
            self.subscribe_if_worthwhile(cx, reading.id);
        }
    }

    /// Caches a reading that has come unasked, and returns whether this node then has it.
    fn keep_unrequested(&mut self, cx: &mut Cx, reading: &Item, is_own: bool) -> bool {
        if let Some(interest) = self.readings.interest(reading.id) {
            interest.advance(reading.version);
            interest.pushed = Some(interest.version);
            interest.covered = Some(interest.version + MAX_MISSED);
        }
        self.copies.observe(reading, cx.now());
        let is_awaited = cx.is_waiting_for(reading.id) && reading.is_valid(cx.now());
        if is_awaited && cx.deliver(reading, Hit::Global, cx.source_of(reading.id)) {
            self.note_read(cx, reading);
        }
        let is_kept = reading.is_valid(cx.now()) && self.admit(cx, reading, is_own || is_awaited);
        // It changes with every report, which no budget for advertisements could keep up with.
        self.directory.updates.remove(&Key::of(reading.id));
        is_kept
    }

    /// This node had to fetch `item` for its own request. A push of it was then in vain, because
    /// it expired or was evicted before the request, and earlier reads say nothing for pushing.
    pub(super) fn note_fetch(&mut self, cx: &mut Cx, item: &Item) {
        match self.readings.interest(item.id) {
            Some(interest) if interest.pushed == Some(item.version) => interest.read = 0,
            _ => self.note_read(cx, item),
        }
    }

    /// This node's own request has been answered with `item`.
    pub(super) fn note_read(&mut self, cx: &mut Cx, item: &Item) {
        // Only then does each report bring a new version. A gateway gets the reports anyway.
        let may_subscribe = cx.node().items_expire_on_change && cx.node().role.is_mote();
        if !may_subscribe || !self.settings.subscribe {
            return;
        }
        let interests = &mut self.readings.interests;
        let known = interests.iter().position(|interest| interest.item == item.id);
        let new =
            Interest { item: item.id, version: item.version, read: 0, pushed: None, covered: None };
        let mut interest = known.map_or(new, |at| interests.remove(at));
        interest.advance(item.version);
        interest.read |= 1;
        if interests.len() >= MAX_INTERESTS {
            interests.remove(0);
        }
        interests.push(interest);
        self.subscribe_if_worthwhile(cx, item.id);
    }

    fn subscribe_if_worthwhile(&mut self, cx: &mut Cx, item: ItemId) {
        let min_read = if are_pushes_free(cx) { MIN_READ_ON_MAINS } else { MIN_READ };
        if let Some(interest) = self.readings.interest(item)
            && interest.read.count_ones() >= min_read
            && interest.covered.is_none_or(|covered| covered < interest.version)
        {
            interest.covered = Some(interest.version + MAX_MISSED);
            cx.count("subscriptions");
            cx.send(cx.source_of(item), &Message::Subscribe(item));
        }
    }

    /// Takes a subscription that has come `hops` hops, if the item's reports pass this node.
    /// Returns whether it did.
    pub(super) fn handle_subscribe(
        &mut self,
        cx: &Cx,
        item: ItemId,
        subscriber: NodeId,
        hops: u8,
    ) -> bool {
        let entry = self.directory.get(Key::of(item)).filter(|entry| entry.held == Some(item));
        let Some(report_hops) = entry.and_then(|entry| entry.report_hops) else { return false };
        // Under non-storing RPL, a push from a node in between would go round by the root.
        let is_mote = cx.node().role.is_mote();
        if is_mote && hops > 1 && report_hops > 1 && !are_pushes_free(cx) {
            return false;
        }
        let subscriptions = &mut self.readings.subscriptions;
        subscriptions.retain(|known| (known.item, known.subscriber) != (item, subscriber));
        let max = if is_mote { MAX_SUBSCRIPTIONS_ON_MOTE } else { MAX_SUBSCRIPTIONS_ON_SERVER };
        if subscriptions.len() >= max {
            subscriptions.remove(0);
        }
        subscriptions.push(Subscription { item, subscriber, pushes_left: LEASE_PUSHES });
        true
    }
}
