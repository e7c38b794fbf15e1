//! On-path caching: the first copy on the way to the source answers, and a [`Placement`] says
//! which nodes on the way back keep one. The asker is the last cache of the path.

use motecache_mote::{
    Cache, CachedItem, Context, Hit, Item, ItemId, NodeInfo, Parcel, Passing, Protocol, Traffic,
    Tunable, Watch,
};
use serde::{Deserialize, Serialize};

use super::placement::{Placement, Sighting};

/// `N` is what the placement has noted on the request's way.
#[derive(Debug, Serialize, Deserialize)]
pub(super) enum Message<N> {
    Request(ItemId, N),
    /// Comes with the item, and tells how many hops the request made.
    Reply(Hit, u8, N),
}

impl<N: super::placement::Note> motecache_mote::Message for Message<N> {
    fn traffic(&self) -> Traffic {
        match self {
            Self::Request(..) => Traffic::Request,
            Self::Reply(..) => Traffic::Data,
        }
    }

    fn asks_for(&self) -> Option<ItemId> {
        match self {
            Self::Request(item, _) => Some(*item),
            Self::Reply(..) => None,
        }
    }
}

pub(super) struct OnPath<P> {
    placement: P,
    cache: Cache,
}

impl<P: Placement> OnPath<P> {
    fn serve(&mut self, cx: &mut Context<'_, Self>, parcel: &Parcel<Message<P::Note>>) -> bool {
        let Message::Request(id, note) = parcel.message else { return false };
        let cached = || Some((self.cache.lookup(id, cx.now())?.0.clone(), Hit::Remote));
        let found = cx.own_item(id).map(|item| (item, Hit::Global)).or_else(cached);
        let Some((item, hit)) = found else { return false };
        cx.send_item(parcel.from, &Message::Reply(hit, parcel.hops, note), &item);
        true
    }
}

impl<P: Placement> Protocol for OnPath<P> {
    const NAME: &'static str = P::NAME;
    const SUMMARY: &'static str = P::SUMMARY;
    const WATCH: Watch = Watch::Everything;
    const FOLLOWS_POLICY: bool = true;
    const RENEWS: bool = true;
    const TUNABLE: &'static [Tunable] = P::TUNABLE;

    type Settings = P::Settings;
    type Message = Message<P::Note>;
    type Timer = ();

    fn new(settings: &P::Settings, node: &NodeInfo) -> Self {
        Self { placement: P::new(settings), cache: Cache::new(node) }
    }

    fn on_request(&mut self, cx: &mut Context<'_, Self>, id: ItemId, _attempt: u32) {
        let copy = self.cache.lookup(id, cx.now());
        if !copy.is_some_and(|(item, ())| cx.deliver(item, Hit::Local, cx.id())) {
            let note = self.placement.note(cx, id, None, P::Note::default());
            cx.send(cx.source_of(id), &Message::Request(id, note));
        }
    }

    fn on_passing(
        &mut self,
        cx: &mut Context<'_, Self>,
        parcel: &Parcel<Self::Message>,
    ) -> Passing<Self::Message> {
        match parcel.message {
            _ if self.serve(cx, parcel) => Passing::Stop,
            Message::Request(id, note) => {
                let note = self.placement.note(cx, id, Some((parcel.via, parcel.hops)), note);
                Passing::Amend(Message::Request(id, note))
            }
            Message::Reply(..) => Passing::Forward,
        }
    }

    fn on_message(&mut self, cx: &mut Context<'_, Self>, parcel: Parcel<Self::Message>) {
        if let (Message::Reply(hit, ..), Some(item)) = (&parcel.message, &parcel.item) {
            cx.deliver(item, *hit, parcel.from);
            self.on_passed(cx, parcel);
        } else {
            self.serve(cx, &parcel);
        }
    }

    fn on_passed(&mut self, cx: &mut Context<'_, Self>, parcel: Parcel<Self::Message>) {
        let (Message::Reply(hit, length, note), Some(item)) = (parcel.message, parcel.item) else {
            return;
        };
        self.cache.remove_expired(cx.now());
        let sighting = Sighting {
            note,
            hit,
            length,
            hops: parcel.hops,
            life: item.expires - cx.now(),
            battery_level: cx.battery_level().into(),
            free_share: self.cache.free() as f64 / self.cache.capacity().max(1) as f64,
        };
        // A renewal has refreshed a copy that is here already.
        let is_held = self.cache.copy(item.id).is_some() && cx.node().renews;
        let chance = self.placement.chance(&sighting);
        if item.is_valid(cx.now()) && (is_held || cx.random().chance(chance)) {
            for _ in self.cache.insert(item, (), cx.now()) {
                cx.count("evictions");
            }
        }
    }

    fn copy(&self, item: ItemId) -> Option<Item> {
        self.cache.copy(item)
    }

    fn cached(&self) -> Vec<CachedItem> {
        self.cache.listing()
    }
}
