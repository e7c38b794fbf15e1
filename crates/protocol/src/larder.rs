//! `larder`: every node knows the way to the nearest copy, and keeps what saves most hops.
//!
//! docs/protocols/larder.md explains it, and measures each mechanism.

mod answering;
mod budget;
mod copies;
mod digests;
mod directory;
mod fetching;
mod gains;
mod keeping;
mod messages;
mod search;
mod settings;

#[cfg(test)]
mod tests;
mod ways;

use budget::Budget;
use messages::{Message, Name};
use motecache_mote::{
    CachedItem, Context, Item, ItemId, NodeId, NodeInfo, Parcel, Passing, Protocol, Tunable, Watch,
};
use settings::Settings;

type Cx<'a> = Context<'a, Larder>;

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Timer {
    Digest,
    /// It is this node's turn in the search for this item by that asker.
    Search(ItemId, NodeId),
}

pub(crate) struct Larder {
    settings: Settings,
    copies: copies::Copies,
    directory: directory::Directory,
    entries_allowed: u64,
    /// Best first.
    neighbours: Vec<ways::Neighbour>,
    sources: Vec<ways::Source>,
    /// Begun when it is first needed, as only a context knows the radio.
    budget: Option<Budget>,
    pending: Vec<fetching::Pending>,
    searches: Vec<search::Search>,
}

impl Larder {
    fn budget(&mut self, cx: &Cx) -> &mut Budget {
        self.budget.get_or_insert_with(|| Budget::new(cx.link_costs()))
    }

    /// Ends every turn.
    fn tidy(&mut self, cx: &mut Cx) {
        self.pending.retain(|pending| cx.now() < pending.until);
        self.fit(cx);
        self.plan_digest(cx);
    }
}

impl Protocol for Larder {
    const NAME: &'static str = "larder";
    const SUMMARY: &'static str =
        "digests lead to the nearest copy; nodes keep what saves most hops";
    const WATCH: Watch = Watch::Everything;
    const FOLLOWS_POLICY: bool = true;
    const RENEWS: bool = true;
    const TUNABLE: &'static [Tunable] = &[Tunable { key: "reach_hops", values: &["0"] }];

    type Settings = Settings;
    type Message = Message;
    type Timer = Timer;

    fn new(settings: &Settings, node: &NodeInfo) -> Self {
        let places = (node.sources.count as usize).clamp(1, ways::SOURCE_PLACES);
        Self {
            settings: settings.clone(),
            copies: copies::Copies::new(node),
            directory: directory::Directory::default(),
            entries_allowed: 0,
            neighbours: Vec::new(),
            sources: vec![Default::default(); places],
            budget: None,
            pending: Vec::new(),
            searches: Vec::new(),
        }
    }

    fn on_request(&mut self, cx: &mut Cx, item: ItemId, attempt: u32) {
        self.request(cx, item, attempt);
        self.tidy(cx);
    }

    fn on_message(&mut self, cx: &mut Cx, parcel: Parcel<Message>) {
        let from = parcel.from;
        match parcel.message {
            Message::Request(..) | Message::Proxy(..) => drop(self.hear_request(cx, &parcel)),
            Message::Miss(item) => {
                self.directory.forget(Name::of(item), from);
                self.ask_elsewhere(cx, from, Some(item));
            }
            Message::Reply(_) => self.hear_reply(cx, &parcel),
            Message::Digest(digest) => self.hear_digest(cx, from, &digest, parcel.link_quality),
            Message::Search { item, asker } => self.hear_search(cx, from, item, asker),
            Message::Offer { item, asker, advert } => {
                self.hear_offer(cx, from, item, asker, advert)
            }
        }
        self.tidy(cx);
    }

    fn on_passing(&mut self, cx: &mut Cx, parcel: &Parcel<Message>) -> Passing<Message> {
        let passing = self.hear_request(cx, parcel);
        self.tidy(cx);
        passing
    }

    fn on_passed(&mut self, cx: &mut Cx, parcel: Parcel<Message>) {
        self.hear_reply(cx, &parcel);
        self.tidy(cx);
    }

    fn on_timer(&mut self, cx: &mut Cx, timer: Timer) {
        match timer {
            Timer::Digest => self.send_digest(cx),
            Timer::Search(item, asker) => self.continue_search(cx, item, asker),
        }
        self.tidy(cx);
    }

    fn on_router_broadcast(&mut self, cx: &mut Cx, room: u32) -> Option<Message> {
        self.rider(cx, room).map(Message::Digest)
    }

    fn on_link_broken(&mut self, cx: &mut Cx, neighbour: NodeId) {
        self.lose_neighbour(neighbour);
        self.ask_elsewhere(cx, neighbour, None);
        self.tidy(cx);
    }

    fn on_unreachable(&mut self, cx: &mut Cx, node: NodeId) {
        let sources = cx.node().sources;
        if node.0.wrapping_sub(sources.first.0) < sources.count {
            self.lose_source(cx, node);
        }
    }

    fn copy(&self, item: ItemId) -> Option<Item> {
        self.copies.copy(item)
    }

    fn cached(&self) -> Vec<CachedItem> {
        self.copies.listing()
    }
}
