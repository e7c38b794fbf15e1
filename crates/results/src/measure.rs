//! The observers of a run. They see the true state of the network, which no node does.

mod advice;
mod connectivity;
mod cut_off;
mod diagnosis;
mod digest;
mod dissemination;
mod evidence;
mod failover;
mod lifetime_drift;
mod measurements;
mod network;
mod overload;
mod power;
mod region;
mod report;
mod reports;
mod requests;
mod settling;
mod steady_state;
mod tally;
mod timeline;
mod totals;

pub use measurements::{Measurements, Observer};
pub use network::{Availability, Network};
pub use power::NodePower;
