//! `larder`: each node knows the next hop to the nearest copy, and caches what saves most hops.
//!
//! docs/protocols/larder.md explains the design. A *digest* here is a cache digest: a broadcast
//! batch of advertisements.

mod admission;
mod budget;
mod copies;
mod digests;
mod directory;
mod download;
mod freshness;
mod gain;
mod messages;
mod path_cost;
mod readings;
mod replies;
mod requests;
mod search;
mod settings;
#[cfg(test)]
mod tests;
mod upload;

use budget::Budget;
use messages::{Key, Message, SearchId};
use motecache_mote::{
    CachedItem, Context, Item, ItemId, NodeId, NodeInfo, Parcel, Passing, Protocol, Tunable, Watch,
};
use settings::Settings;

type Cx<'a> = Context<'a, Larder>;

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Timer {
    Digest,
    /// This node answers or forwards this search.
    Search(SearchId),
    /// This node asks for the next window of a disseminated object.
    Download,
    Upload,
}

pub(crate) struct Larder {
    settings: Settings,
    copies: copies::Copies,
    rates: freshness::ChangeRates,
    directory: directory::Directory,
    entries_allowed: u64,
    /// The cheapest link first.
    neighbours: Vec<path_cost::Neighbour>,
    sources: Vec<path_cost::Source>,
    /// Created on first use, because only a context knows the link costs.
    budget: Option<Budget>,
    pending: Vec<requests::Pending>,
    searches: Vec<search::Search>,
    readings: readings::Readings,
    download: download::Download,
    /// In the order of their requests.
    uploads: Vec<upload::Upload>,
}

impl Larder {
    fn budget(&mut self, cx: &Cx) -> &mut Budget {
        self.budget.get_or_insert_with(|| Budget::new(cx.link_costs()))
    }

    /// Runs after every event.
    fn maintain(&mut self, cx: &mut Cx) {
        self.pending.retain(|pending| cx.now() < pending.until);
        self.resize_tables(cx);
        self.schedule_digest(cx);
    }
}

impl Protocol for Larder {
    const NAME: &'static str = "larder";
    const SUMMARY: &'static str =
        "advertisements point to the nearest copy; nodes cache what saves most hops";
    const WATCH: Watch = Watch::Everything;
    const FOLLOWS_POLICY: bool = true;
    const RENEWS: bool = true;
    const DISSEMINATES: bool = true;
    const TUNABLE: &'static [Tunable] = &[Tunable { key: "reach_hops", values: &["0"] }];

    type Settings = Settings;
    type Message = Message;
    type Timer = Timer;

    fn new(settings: &Settings, node: &NodeInfo) -> Self {
        let slots = (node.sources.count as usize).clamp(1, path_cost::SOURCE_SLOTS);
        Self {
            settings: settings.clone(),
            copies: copies::Copies::new(node),
            rates: freshness::ChangeRates::new(node),
            directory: directory::Directory::default(),
            entries_allowed: 0,
            neighbours: Vec::new(),
            sources: vec![Default::default(); slots],
            budget: None,
            pending: Vec::new(),
            searches: Vec::new(),
            readings: readings::Readings::default(),
            download: download::Download::default(),
            uploads: Vec::new(),
        }
    }

    fn on_start(&mut self, cx: &mut Cx) {
        self.start_sampling(cx);
        self.start_download(cx);
    }

    fn on_request(&mut self, cx: &mut Cx, item: ItemId, attempt: u32) {
        self.request(cx, item, attempt);
        self.maintain(cx);
    }

    fn on_message(&mut self, cx: &mut Cx, parcel: Parcel<Message>) {
        let from = parcel.from;
        match parcel.message {
            Message::Request(..) | Message::Proxy(..) => drop(self.handle_request(cx, &parcel)),
            Message::Miss(item) => {
                self.directory.forget(Key::of(item), from);
                self.reroute(cx, from, Some(item));
            }
            Message::Reply(_) => self.handle_reply(cx, &parcel),
            Message::Digest(digest) => {
                let link = self.measure_link(cx, &digest, parcel.link_quality);
                self.handle_digest(cx, from, &digest, link);
            }
            Message::Search(id) => self.handle_search(cx, from, id),
            Message::Offer(id, advert) => self.handle_offer(cx, from, id, advert),
            Message::Subscribe(item) => _ = self.handle_subscribe(cx, item, from, parcel.hops),
            Message::Push { is_last } => {
                parcel.item.iter().for_each(|reading| self.handle_push(cx, reading, is_last));
            }
            Message::Want(window) => _ = self.handle_want(cx, &parcel, window),
            Message::Piece(piece) => self.handle_piece(cx, piece),
        }
        self.maintain(cx);
    }

    fn on_passing(&mut self, cx: &mut Cx, parcel: &Parcel<Message>) -> Passing<Message> {
        let passing = match parcel.message {
            Message::Subscribe(id) if self.handle_subscribe(cx, id, parcel.from, parcel.hops) => {
                Passing::Stop
            }
            Message::Want(window) if self.handle_want(cx, parcel, window) => Passing::Stop,
            _ => self.handle_request(cx, parcel),
        };
        self.maintain(cx);
        passing
    }

    fn on_passed(&mut self, cx: &mut Cx, parcel: Parcel<Message>) {
        self.handle_reply(cx, &parcel);
        self.maintain(cx);
    }

    fn on_report(&mut self, cx: &mut Cx, reading: Item, hops: u8) {
        self.handle_report(cx, reading, hops);
        self.maintain(cx);
    }

    fn on_timer(&mut self, cx: &mut Cx, timer: Timer) {
        match timer {
            Timer::Digest => self.send_digest(cx),
            Timer::Search(id) => self.continue_search(cx, id),
            Timer::Download => self.request_window(cx),
            Timer::Upload => self.upload(cx),
        }
        self.maintain(cx);
    }

    fn on_router_broadcast(&mut self, cx: &mut Cx, room: u32) -> Option<Message> {
        self.piggybacked_digest(cx, room).map(Message::Digest)
    }

    fn on_link_broken(&mut self, cx: &mut Cx, neighbour: NodeId) {
        self.lose_neighbour(neighbour);
        self.reroute(cx, neighbour, None);
        self.maintain(cx);
    }

    fn on_unreachable(&mut self, cx: &mut Cx, node: NodeId) {
        if cx.node().sources.contains(node) {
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
