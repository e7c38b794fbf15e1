//! Identifiers, quantities and seeded random streams.

mod energy;
mod frame;
mod ids;
mod invalid;
mod position;
mod random;
mod time;

pub use energy::Energy;
pub use frame::{Frame, Traffic};
pub use ids::{ItemId, NodeId, Role};
pub use invalid::Invalid;
pub use position::{LatLon, Position, Rectangle, Waypoint};
pub use random::{Stream, mix};
pub use time::{Span, Time};
