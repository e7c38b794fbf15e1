//! What the link carries: a call is a row of stimuli, and its reply has one reaction for each.
//!
//! Every stimulus and action is encoded by itself, so the codec's size limit holds for one frame
//! and not for their sum. An empty call only asks whether the node is there.

use motecache_mote::Time;
use motecache_mote::codec::{
    Malformed, {self},
};
use motecache_mote::machine::{Action, Stimulus};
use serde::de::DeserializeOwned;

/// What a node did about one stimulus.
#[derive(Debug, Clone, PartialEq)]
pub struct Reaction {
    /// What it does.
    pub actions: Vec<Action>,
    /// When it next wants waking.
    pub wake: Time,
}

/// Appends a stimulus to a call.
pub fn put_stimulus(stimulus: &Stimulus, call: &mut Vec<u8>) {
    codec::encode_into(stimulus, call);
}

/// Takes the first stimulus off a call.
pub fn take_stimulus(call: &mut &[u8]) -> Result<Stimulus, Malformed> {
    take(call)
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

fn take<T: DeserializeOwned>(bytes: &mut &[u8]) -> Result<T, Malformed> {
    let (value, used) = codec::decode_prefix(bytes)?;
    *bytes = &bytes[used..];
    Ok(value)
}
