//! Where packets stood in their tours of voids when they came here.
//!
//! A protocol may stop a packet and send it on later. If that began its tour anew, it could return
//! to the void and be stopped here again for ever.

use std::collections::VecDeque;

use super::perimeter::Tour;
use crate::{NodeId, Time};

const MAX_REMEMBERED: usize = 32;

/// A packet's origin and target.
type Ends = (NodeId, NodeId);

#[derive(Default)]
pub(super) struct Tours(VecDeque<(Ends, Tour, Time)>);

impl Tours {
    /// Remembers until `expires` how the latest packet between `ends` came.
    pub fn note(&mut self, ends: Ends, tour: Option<Tour>, expires: Time) {
        self.0.retain(|(known, ..)| *known != ends);
        self.0.extend(tour.map(|tour| (ends, tour, expires)));
        if self.0.len() > MAX_REMEMBERED {
            self.0.pop_front();
        }
    }

    pub fn get(&self, ends: Ends, now: Time) -> Option<Tour> {
        self.0.iter().find(|(known, _, expires)| *known == ends && now < *expires).map(|t| t.1)
    }
}
