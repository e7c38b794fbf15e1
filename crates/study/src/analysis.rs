//! Statistics, claims and reports over motecache results.
//!
//! A [`Design`] says which runs make up a comparison or a sweep, an [`Archive`] keeps each [`Run`]
//! as it finishes, and a [`Study`] is the whole set, from which tables and reports are made.

mod answer;
mod archive;
pub mod claims;
mod comparison;
mod design;
mod directory;
mod estimate;
mod evenness;
mod failures;
mod figure;
mod metric;
mod page;
mod plot;
mod power_notes;
pub mod recommendation;
mod report;
mod run;
mod run_notes;
mod stack_notes;
mod study;
mod table;
mod tables;
mod tidy;
mod verdict;
mod words;

pub use archive::{Archive, Origin, SameStudy};
pub use design::{Axis, Design, Kind, Slot};
pub use estimate::Estimate;
pub use figure::Figure;
pub use metric::Metric;
pub use page::{Page, Plot};
pub use plot::{Curves, Domain, Series, Values};
pub use report::Results;
pub use run::Run;
pub use study::Study;
pub use table::Table;
pub use verdict::TIE_MARGIN;
