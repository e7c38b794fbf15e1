//! A minimal protocol that asks the source for every item, for tests and doc examples.

use serde::{Deserialize, Serialize};

use crate::{Context, Hit, ItemId, NoSettings, NodeInfo, Parcel, Protocol, Traffic};

pub struct NoCache;

#[derive(Debug, Serialize, Deserialize)]
pub enum Message {
    Request(ItemId),
    Reply,
}

impl crate::Message for Message {
    fn traffic(&self) -> Traffic {
        if matches!(self, Self::Reply) { Traffic::Data } else { Traffic::Request }
    }
}

impl Protocol for NoCache {
    const NAME: &'static str = "no-cache";
    const SUMMARY: &'static str = "";
    type Settings = NoSettings;
    type Message = Message;
    type Timer = ();

    fn new(_: &NoSettings, _: &NodeInfo) -> Self {
        Self
    }

    fn on_request(&mut self, cx: &mut Context<'_, Self>, item: ItemId, _attempt: u32) {
        cx.send(cx.source_of(item), &Message::Request(item));
    }

    fn on_message(&mut self, cx: &mut Context<'_, Self>, parcel: Parcel<Message>) {
        serve_or_deliver(cx, parcel);
    }
}

pub(crate) fn serve_or_deliver<P>(cx: &mut Context<'_, P>, parcel: Parcel<Message>)
where
    P: Protocol<Message = Message>,
{
    if let Some(item) = parcel.item {
        cx.deliver(&item, Hit::Global, parcel.from);
    } else if let Message::Request(id) = parcel.message
        && let Some(item) = cx.own_item(id)
    {
        cx.send_item(parcel.from, &Message::Reply, &item);
    }
}
