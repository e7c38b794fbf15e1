//! The path of one node over time.

use motecache_mote::{Position, Waypoint};

use crate::{FileError, Result};

/// Moves must be added in time order.
pub(super) struct Track(Vec<Waypoint>);

pub(super) fn checked_time(at_s: f64) -> Result<f64> {
    if at_s >= 0.0 && at_s.is_finite() {
        return Ok(at_s + 0.0);
    }
    Err(FileError::new(format!("the time {at_s} lies outside the run"), "count seconds from 0"))
}

impl Track {
    pub fn new(position: Position) -> Self {
        Self(vec![Waypoint { at_s: 0.0, position }])
    }

    pub fn start(&self) -> Position {
        self.0[0].position
    }

    fn last(&self) -> Waypoint {
        self.0[self.0.len() - 1]
    }

    /// Goes straight on from the last waypoint.
    pub fn arrive(&mut self, at_s: f64, position: Position) {
        let waypoint = Waypoint { at_s, position };
        if at_s == 0.0 {
            self.0 = vec![waypoint];
        } else if matches!(&self.0[..], [.., before, _] if before.at_s == at_s) {
            // Of several jumps at one time, only the last counts.
            self.0.pop();
            self.0.push(waypoint);
        } else if waypoint != self.last() {
            self.0.push(waypoint);
        }
    }

    /// Ends any move in progress, and returns the node's position.
    pub fn stop(&mut self, at_s: f64) -> Position {
        let goal = self.last();
        let mut here = goal.position;
        if goal.at_s > at_s {
            self.0.pop();
            here = self.last().towards(goal, at_s);
        }
        self.arrive(at_s, here);
        here
    }

    pub fn jump(&mut self, at_s: f64, position: Position) {
        self.stop(at_s);
        self.arrive(at_s, position);
    }

    /// Empty for a node that never moves.
    pub fn into_waypoints(mut self) -> Vec<Waypoint> {
        let end = self.last().position;
        let moving = self.0.iter().rposition(|waypoint| waypoint.position != end);
        self.0.truncate(moving.map_or(0, |last| last + 2));
        self.0
    }
}
