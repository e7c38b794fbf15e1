//! The perimeter state with which recent packets arrived.
//!
//! A protocol may stop a packet and relay it later. If that restarted perimeter mode, the packet
//! could return to the void and be stopped here again for ever.

use std::collections::VecDeque;

use super::perimeter::PerimeterState;
use crate::{NodeId, Time};

const MAX_REMEMBERED: usize = 32;

/// A packet's origin and target.
type Ends = (NodeId, NodeId);

#[derive(Default)]
pub(super) struct PerimeterCache(VecDeque<(Ends, PerimeterState, Time)>);

impl PerimeterCache {
    /// Stores the state of the latest packet between `ends`, until `expires`.
    pub fn note(&mut self, ends: Ends, perimeter: Option<PerimeterState>, expires: Time) {
        self.0.retain(|(known, ..)| *known != ends);
        self.0.extend(perimeter.map(|perimeter| (ends, perimeter, expires)));
        if self.0.len() > MAX_REMEMBERED {
            self.0.pop_front();
        }
    }

    pub fn get(&self, ends: Ends, now: Time) -> Option<PerimeterState> {
        self.0.iter().find(|(known, _, expires)| *known == ends && now < *expires).map(|t| t.1)
    }
}
