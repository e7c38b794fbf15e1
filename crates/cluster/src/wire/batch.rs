//! The link's messages. A call is a sequence of stimuli, and its reply has a reaction for each.
//!
//! Every stimulus and action is encoded separately, so the codec's size limit applies to one frame
//! and not to their sum. An empty call is a ping.

use motecache_mote::Time;
use motecache_mote::codec::{self, Malformed};
use motecache_mote::machine::Action;
use serde::de::DeserializeOwned;

/// A node's response to one stimulus.
#[derive(Debug, Clone, PartialEq)]
pub struct Reaction {
    pub actions: Vec<Action>,
    /// When the node must next be woken.
    pub wake: Time,
}

/// Appends a reaction to a reply.
pub fn put_reaction(actions: &[Action], wake: Time, reply: &mut Vec<u8>) {
    codec::encode_into(&(wake, actions.len() as u64), reply);
    for action in actions {
        codec::encode_into(action, reply);
    }
}

/// Takes the first reaction off a reply.
pub fn take_reaction(reply: &mut &[u8]) -> Result<Reaction, Malformed> {
    let (wake, count): (Time, u64) = take(reply)?;
    let actions = (0..count).map(|_| take(reply)).collect::<Result<_, _>>()?;
    Ok(Reaction { actions, wake })
}

/// Takes the first value off `bytes`.
pub fn take<T: DeserializeOwned>(bytes: &mut &[u8]) -> Result<T, Malformed> {
    let (value, used) = codec::decode_prefix(bytes)?;
    *bytes = &bytes[used..];
    Ok(value)
}
