//! The node's side of the handshake.

use std::io;
use std::net::{SocketAddr, UdpSocket};
use std::time::Duration;

use motecache_mote::machine::Machine;
use motecache_mote::{NodeId, Role};
use quinn::{Connection, ConnectionError, Endpoint};

use crate::service::NodeArgs;
use crate::service::credentials::Credentials;
use crate::service::handshake::{
    CONFIGURATION_LIMIT, CloseCode, Hello, Ready, WIRE_VERSION, Welcome, {self},
};
use crate::service::link::Callee;
use crate::service::metrics::Counters;
use crate::service::quic::{
    Liveness, {self},
};
use crate::service::responder::{Node, Responder};

const CONNECT_TIME: Duration = Duration::from_secs(20);

pub(crate) type Build<'a> = &'a mut dyn FnMut(&[u8]) -> Result<Box<dyn Machine>, String>;

/// Why a node is no longer, or not yet, part of a run.
pub(crate) enum SessionEnd {
    /// The run is over.
    Done,
    /// The same attempt may succeed later.
    Transient(String),
    /// The same attempt would fail again.
    Failed(String),
}

impl From<ConnectionError> for SessionEnd {
    fn from(error: ConnectionError) -> Self {
        match CloseCode::of(&error) {
            Some((CloseCode::Done, _)) => Self::Done,
            Some((CloseCode::Later, reason)) => Self::Transient(reason),
            Some((CloseCode::Refused, reason)) => Self::Failed(format!("refused: {reason}")),
            None => Self::Transient(format!("lost the orchestrator: {error}")),
        }
    }
}

/// A place in a run, held for as long as the connection lasts.
pub(crate) struct Session {
    pub connection: Connection,
    pub responder: Responder,
}

/// What a node keeps from one session to the next.
pub(crate) struct Joiner<'a> {
    pub args: &'a NodeArgs,
    pub roles: &'a [Role],
    pub build: Build<'a>,
    pub endpoint: Endpoint,
    pub http_port: u16,
    pub previous: Option<NodeId>,
}

impl Joiner<'_> {
    /// Reads the credentials afresh and asks for a place.
    pub async fn join(&mut self) -> Result<Session, SessionEnd> {
        let credentials =
            Credentials::load(self.args.credentials.as_deref()).map_err(SessionEnd::Failed)?;
        let connection = self.connect(&credentials).await.map_err(|error| {
            let reason =
                format!("cannot reach the orchestrator at {}: {error}", credentials.address);
            match error.kind() {
                io::ErrorKind::TimedOut => SessionEnd::Transient(reason),
                _ => SessionEnd::Failed(reason),
            }
        })?;
        match self.handshake(&connection, credentials).await {
            Ok(responder) => Ok(Session { connection, responder }),
            Err(error) => Err(match connection.close_reason() {
                Some(closed) => closed.into(),
                None => SessionEnd::Failed(format!("cannot join: {error}")),
            }),
        }
    }

    async fn connect(&self, credentials: &Credentials) -> io::Result<Connection> {
        let server = tokio::net::lookup_host(&credentials.address)
            .await?
            .find(|address| address.is_ipv4() == self.args.bind.is_ipv4())
            .ok_or_else(|| io::Error::other("it has no address of the same family as --bind"))?;
        let tied = self.args.parent.is_some() && cfg!(target_os = "linux");
        let liveness = if tied { Liveness::Kernel } else { Liveness::KeepAlive };
        let connecting = quic::connect(&self.endpoint, server, &credentials.certificate, liveness);
        tokio::time::timeout(CONNECT_TIME, connecting).await?
    }

    async fn handshake(
        &mut self,
        connection: &Connection,
        credentials: Credentials,
    ) -> io::Result<Responder> {
        let socket = UdpSocket::bind((self.args.bind, 0))?;
        let hello = Hello {
            token: credentials.token,
            release: env!("CARGO_PKG_VERSION").to_owned(),
            roles: self.roles.to_vec(),
            wanted: self.args.id.map(NodeId),
            previous: self.previous,
            identity: self.args.identity.clone(),
            link_port: socket.local_addr()?.port(),
            http_port: self.http_port,
        };
        let (mut send, mut receive) = connection.open_bi().await?;
        send.write_all(&WIRE_VERSION.to_le_bytes()).await?;
        handshake::write(&mut send, &hello).await?;

        let Welcome { id, name, role, key, link_port } = handshake::read(&mut receive).await?;
        self.previous = Some(id);
        let built = (self.build)(&handshake::read_bytes(&mut receive, CONFIGURATION_LIMIT).await?);
        let machine = match built {
            Ok(machine) => machine,
            Err(cause) => {
                // The orchestrator reports the cause, and closes the connection with it.
                handshake::write(&mut send, &Ready::Err(cause.clone())).await?;
                connection.closed().await;
                return Err(io::Error::other(cause));
            }
        };
        if self.args.parent.is_none() {
            tracing::info!("joined as {} {name:?}", role.name());
        }
        let hub = SocketAddr::new(connection.remote_address().ip(), link_port);
        let node = Node { name, role, machine, counters: Counters::default() };
        let responder = Responder::start(node, Callee::new(id, &key), socket, hub)?;
        handshake::write(&mut send, &Ready::Ok(())).await?;
        Ok(responder)
    }
}
