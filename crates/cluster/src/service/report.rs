//! A node's own figures, which the orchestrator asks for over QUIC.
//!
//! The question is a new stream with nothing in it. The answer, on that stream, is one [`Report`].

use std::io;

use motecache_mote::codec;
use motecache_mote::machine::Status;
use quinn::{Connection, ConnectionError};
use serde::{Deserialize, Serialize};
use tokio::sync::Mutex;

use crate::service::responder::Node;

const REPORT_LIMIT: usize = 16 << 20;

/// What only the node knows.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize)]
pub struct Report {
    /// The state machine's own figures.
    pub status: Status,
    /// Datagrams that the node dropped because its orchestrator had not sent them.
    pub foreign: u64,
}

/// Asks the node at the other end of `connection`. It waits for as long as that takes.
pub async fn request(connection: &Connection) -> io::Result<Report> {
    let (mut send, mut receive) = connection.open_bi().await?;
    send.finish()?;
    let bytes = receive.read_to_end(REPORT_LIMIT).await.map_err(io::Error::other)?;
    codec::decode(&bytes).map_err(io::Error::other)
}

/// Answers every request until the connection ends, and says why it did.
pub(crate) async fn answer(connection: &Connection, node: &Mutex<Node>) -> ConnectionError {
    loop {
        let mut send = match connection.accept_bi().await {
            Ok((send, _)) => send,
            Err(closed) => return closed,
        };
        let report = {
            let node = node.lock().await;
            Report { status: node.machine.status(), foreign: node.counters.foreign }
        };
        // This fails if the orchestrator has stopped waiting. Dropping the stream finishes it.
        let _ = send.write_all(&codec::encode(&report)).await;
    }
}
