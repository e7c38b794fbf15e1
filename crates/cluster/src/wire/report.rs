//! A node's statistics, which the orchestrator requests over QUIC.
//!
//! The request is a new, empty stream. The response, on that stream, is one [`Report`].

use std::io;

use motecache_mote::codec;
use motecache_mote::machine::Status;
use quinn::{Connection, ConnectionError};
use serde::{Deserialize, Serialize};

const REPORT_LIMIT: usize = 16 << 20;

#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub struct Report {
    pub status: Status,
    /// Datagrams that the node dropped because its orchestrator had not sent them.
    pub foreign: u64,
}

/// Requests the report of the node at the other end of `connection`, without a timeout.
pub async fn request(connection: &Connection) -> io::Result<Report> {
    let (mut send, mut receive) = connection.open_bi().await?;
    send.finish()?;
    let bytes = receive.read_to_end(REPORT_LIMIT).await.map_err(io::Error::other)?;
    codec::decode(&bytes).map_err(io::Error::other)
}

/// Responds to every request with `report`. Returns why the connection ended.
pub async fn respond(connection: &Connection, report: impl AsyncFn() -> Report) -> ConnectionError {
    loop {
        let mut send = match connection.accept_bi().await {
            Ok((send, _)) => send,
            Err(closed) => return closed,
        };
        // This fails if the orchestrator has stopped waiting. Dropping the stream finishes it.
        let _ = send.write_all(&codec::encode(&report().await)).await;
    }
}
