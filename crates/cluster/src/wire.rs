//! What the orchestrator and its nodes exchange: stimuli and reactions over UDP, the rest over QUIC.

pub mod batch;
pub mod credentials;
pub mod handshake;
pub mod link;
pub mod quic;
pub mod report;
#[cfg(test)]
mod tests;
