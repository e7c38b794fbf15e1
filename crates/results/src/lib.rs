//! The event loop and measurements of a motecache run.
//!
//! A [`Simulation`] owns the medium and the clock but not the nodes: it says who is woken by what,
//! and is told how they reacted. Every engine drives it alike, which is why their digests agree.

mod agenda;
mod caches;
mod cut_off;
mod digest;
mod failures;
mod faults;
mod in_process;
pub mod inputs;
mod lifetime_drift;
mod observer;
mod outages;
mod outcome;
mod overload;
mod power;
mod reach;
mod region;
mod report;
mod requests;
mod settling;
mod simulation;
mod stack;
mod steady;
mod store;
mod summary;
mod tally;
mod timeline;
mod unreachable;
mod window;

pub use caches::Caches;
pub use cut_off::CutOff;
pub use failures::{FailureCause, FailureCauses, NOTABLE_FAILED_RATIO};
pub use in_process::run_in_process;
pub use observer::Observer;
pub use outcome::{Circumstances, LatencyRow, NodeRow, Outcome};
pub use overload::{Bottleneck, LoadCause, Overload};
pub use power::NodePower;
pub use region::RegionSummary;
pub use settling::{Drift, Settling};
pub use simulation::{Aborted, NodeState, Simulation};
pub use stack::Stack;
pub use store::{StoreError, csv_text, read_table, write_atomically, write_table};
pub use summary::*;
pub use timeline::TimelineRow;
pub use unreachable::UnreachableNode;
pub use window::Window;
