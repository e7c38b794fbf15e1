//! A node's part in a dissemination: the blocks in its flash, and the requests for missing ones.

use serde::{Deserialize, Serialize};

use crate::machine::Query;
use crate::{Item, ItemId, Setup, Span, Stream, Task, Time, Workload};

/// Nodes begin within this time, so that their first requests do not all collide.
const START_JITTER: Span = Span::from_secs(1);
/// The wait after a failed request doubles up to this many times, as CoAP's does.
const MAX_BACKOFFS: u32 = 3;

/// The object that every node must get, such as a firmware image. Block `n` is the item `n`.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Object {
    /// Its size.
    pub bytes: u32,
    /// The size of each block but the last.
    pub block_bytes: u32,
    /// When nodes that lack blocks give up.
    pub deadline: Time,
}

impl Object {
    /// An object of `bytes`, in blocks of `block_bytes`.
    pub fn new(bytes: u32, block_bytes: u32, deadline: Time) -> Self {
        Self { bytes, block_bytes, deadline }
    }

    /// The number of its blocks.
    pub fn blocks(&self) -> u32 {
        self.bytes.div_ceil(self.block_bytes)
    }

    /// The size of `block`; 0 past the end.
    pub fn size_of(&self, block: ItemId) -> u32 {
        self.bytes.saturating_sub(block.0.saturating_mul(self.block_bytes)).min(self.block_bytes)
    }
}

/// Flash keeps its content through a reboot, so a download resumes.
pub(crate) struct Download {
    deadline: Time,
    flash: Vec<Option<Item>>,
    first_missing: usize,
    /// `None` under a protocol that moves the blocks by itself.
    first_request: Option<Time>,
    next_request: Time,
    /// The requests since a block was last stored.
    requests_in_vain: u32,
    timeout: Span,
    random: Stream,
    has_ended: bool,
}

impl Download {
    pub fn new(object: Object, setup: &Setup, makes_requests: bool) -> Self {
        let mut random = Stream::new(setup.seed, "download", setup.node.id.0.into());
        let first_request = setup.node.workload_start + random.span_below(START_JITTER);
        Self {
            deadline: object.deadline,
            flash: vec![None; object.blocks() as usize],
            first_missing: 0,
            first_request: makes_requests.then_some(first_request),
            requests_in_vain: 0,
            timeout: setup.node.request_timeout,
            random,
            next_request: Time::NEVER,
            has_ended: false,
        }
    }

    pub fn block(&self, block: ItemId) -> Option<&Item> {
        self.flash.get(block.0 as usize)?.as_ref()
    }

    pub fn first_missing(&self) -> Option<ItemId> {
        (self.first_missing < self.flash.len()).then_some(ItemId(self.first_missing as u32))
    }

    /// Returns whether `block` was the last one missing.
    pub fn store(&mut self, block: &Item) -> bool {
        let Some(slot @ None) = self.flash.get_mut(block.id.0 as usize) else { return false };
        (*slot, self.requests_in_vain) = (Some(block.clone()), 0);
        self.first_missing +=
            self.flash[self.first_missing..].iter().map_while(Option::as_ref).count();
        self.first_missing().is_none()
    }
}

/// Requests the first missing block, one at a time, as a block-wise CoAP transfer does. Nodes whose
/// requests fail back off, so that a gateway serves a few well instead of all badly.
impl Workload for Download {
    fn boot(&mut self, now: Time) {
        (self.has_ended, self.requests_in_vain) = (false, 0);
        self.request_ended(now);
    }

    fn next_due(&self) -> Time {
        match self.first_missing() {
            _ if self.has_ended => Time::NEVER,
            Some(_) => self.next_request.min(self.deadline),
            None => Time::ZERO,
        }
    }

    fn poll(&mut self, now: Time) -> Option<Task> {
        if self.next_due() > now {
            return None;
        }
        (self.next_request, self.requests_in_vain) = (Time::NEVER, self.requests_in_vain + 1);
        let block = self.first_missing().filter(|_| now < self.deadline);
        self.has_ended = block.is_none();
        Some(block.map_or(Task::Done, |block| Task::Request(Query::Item(block))))
    }

    fn request_ended(&mut self, now: Time) {
        let backoff = match self.requests_in_vain {
            0 => Span::ZERO,
            failures => self.random.span_below(self.timeout * (1 << failures.min(MAX_BACKOFFS))),
        };
        self.next_request =
            self.first_request.map_or(Time::NEVER, |first| first.max(now + backoff));
    }
}
