//! Naming what a frame carries, for captures and tests.

use std::fmt::Debug;

use crate::content::Content;
use crate::routing::Router;
use crate::wire::{self, Datagram, Direct, Fragment, Kind, Local, Part};
use crate::{Frame, Message};

/// A frame, decoded as far as the router knows it.
#[derive(Debug, Clone)]
pub(crate) enum Decoded {
    /// The name of a beacon, a routing message or a malformed frame.
    Named(String),
    /// A protocol's message or a fragment of one, or a control packet of the transport.
    Carried(Part, Content),
}

/// The name of a message's enum variant.
fn variant(message: &impl Debug) -> String {
    format!("{message:?}").chars().take_while(|c| c.is_alphanumeric()).collect()
}

/// Decodes the frames of one router.
#[derive(Debug, Clone, Copy)]
pub struct FrameDecoder(pub(crate) fn(&Frame) -> Decoded);

impl FrameDecoder {
    /// The decoder for `R`.
    pub fn of<R: Router>() -> Self {
        Self(decode::<R>)
    }
}

fn decode<R: Router>(frame: &Frame) -> Decoded {
    let decoded = Kind::of(frame).and_then(|kind| match kind {
        Kind::Local(Local::Beacon, ..) => Ok(Decoded::Named("Beacon".to_owned())),
        Kind::Local(Local::Broadcast, part, content)
        | Kind::Direct(Direct { part, content, .. }) => Ok(Decoded::Carried(part, content)),
        Kind::LinkFragment(..) => Ok(Decoded::Named("LinkFragment".to_owned())),
        Kind::Announcement(_) => Ok(Decoded::Named("ServerAnnouncement".to_owned())),
        Kind::Routed => Datagram::read::<R::Label>(frame)
            .map(|(datagram, _)| Decoded::Carried(datagram.part, datagram.content)),
        Kind::RouterMessage => {
            wire::read_message::<R::Message>(frame).map(|message| Decoded::Named(variant(&message)))
        }
    });
    decoded.unwrap_or_else(|_| Decoded::Named("Malformed".to_owned()))
}

impl Decoded {
    /// The protocol's message, if this frame starts one.
    pub fn message<M: Message>(&self) -> Option<M> {
        match self {
            Self::Carried(Part::Whole | Part::Fragment(Fragment { index: 0, .. }), content) => {
                content.message().ok().filter(|_| !content.is_report())
            }
            _ => None,
        }
    }

    pub fn name<M: Message>(&self) -> String {
        match self {
            Self::Named(name) => name.clone(),
            Self::Carried(Part::Missing { .. }, _) => "Missing".to_owned(),
            Self::Carried(Part::Receipt { .. }, _) => "Receipt".to_owned(),
            Self::Carried(Part::Whole | Part::Fragment(Fragment { index: 0, .. }), content)
                if content.is_report() =>
            {
                "SensorReport".to_owned()
            }
            Self::Carried(..) => {
                self.message::<M>().map_or_else(|| "Fragment".to_owned(), |m| variant(&m))
            }
        }
    }
}

/// Names the frames of one protocol over one router.
#[derive(Debug, Clone, Copy)]
pub struct Describer {
    decoder: FrameDecoder,
    name: fn(&Decoded) -> String,
}

impl Describer {
    /// The describer for a protocol whose messages are `M`.
    pub fn new<M: Message>(decoder: FrameDecoder) -> Self {
        Self { decoder, name: Decoded::name::<M> }
    }

    /// Names what `frame` carries, such as `RouteRequest` or `Search`.
    pub fn describe(&self, frame: &Frame) -> String {
        (self.name)(&(self.decoder.0)(frame))
    }
}
