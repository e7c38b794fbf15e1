//! Who holds which place. Shared by the QUIC tasks and the driver.

use std::net::SocketAddr;
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::{Duration, Instant};

use dashmap::{DashMap, Entry};
use motecache_mote::{NodeId, Role};
use quinn::Connection;

use crate::service::handshake::{CloseCode, Hello};

/// How long a place is kept from a restarted node that only waits for its own to come free.
const RESERVATION_TIME: Duration = Duration::from_secs(10);

/// A place in the layout that one process can take.
pub struct Place {
    /// The node's name in the layout.
    pub name: String,
    /// What the process must be able to play.
    pub role: Role,
}

struct Member {
    connection: Connection,
    /// Set once the node has built its state machine.
    http: Option<SocketAddr>,
}

/// Why a joining node should get a place, the best first.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
enum Preference {
    Previous,
    SameIdentity,
    Unused,
    AnotherIdentity,
}

/// The table of places and the processes that hold them.
pub struct Members {
    places: Vec<Place>,
    present: DashMap<NodeId, Member>,
    /// The identity, if it gave one, of whoever last took each place.
    last_holders: DashMap<NodeId, Option<String>>,
    vacated: DashMap<NodeId, Instant>,
    joins: AtomicU64,
}

impl Members {
    pub(crate) fn new(places: Vec<Place>) -> Self {
        let (present, last_holders, vacated, joins) = Default::default();
        Self { places, present, last_holders, vacated, joins }
    }

    /// Every place, held or not.
    pub fn ids(&self) -> impl ExactSizeIterator<Item = NodeId> + Clone + use<> {
        (0..self.places.len() as u32).map(NodeId)
    }

    /// The name and role of `node`.
    pub fn place(&self, node: NodeId) -> &Place {
        &self.places[node.index()]
    }

    /// Where the node serves `/metrics` and `/cache`, while it is part of the run.
    pub fn http_address(&self, node: NodeId) -> Option<SocketAddr> {
        self.present.get(&node)?.http
    }

    /// The node's connection, while it is part of the run.
    pub(crate) fn connection(&self, node: NodeId) -> Option<Connection> {
        let member = self.present.get(&node)?;
        member.http.map(|_| member.connection.clone())
    }

    /// The identity that the place's last holder joined with.
    pub fn identity(&self, node: NodeId) -> Option<String> {
        self.last_holders.get(&node)?.clone()
    }

    /// How often a process has taken a place.
    pub fn joins(&self) -> u64 {
        self.joins.load(Ordering::Relaxed)
    }

    /// Ends a node's connection, which frees its place.
    pub(crate) fn disconnect(&self, node: NodeId, reason: &str) {
        if let Some(member) = self.present.get(&node) {
            CloseCode::Later.close(&member.connection, reason);
        }
    }

    /// Gives a joining node the best free place: the one it had, else one that nobody has had,
    /// which keeps the others for nodes that may return.
    pub(crate) fn lease(
        &self,
        hello: &Hello,
        connection: &Connection,
    ) -> Result<NodeId, (CloseCode, String)> {
        let mut fitting: Vec<NodeId> = match hello.wanted {
            Some(node) => vec![node],
            None => self.ids().collect(),
        };
        fitting
            .retain(|n| self.places.get(n.index()).is_some_and(|s| hello.roles.contains(&s.role)));
        let preference = |node: &NodeId| match self.last_holders.get(node) {
            _ if hello.previous == Some(*node) => Preference::Previous,
            Some(holder) if holder.is_some() && *holder == hello.identity => {
                Preference::SameIdentity
            }
            None => Preference::Unused,
            Some(_) => Preference::AnotherIdentity,
        };
        let mut ranked: Vec<_> = fitting.iter().map(|node| (preference(node), *node)).collect();
        ranked.sort_unstable();
        // The connections of killed containers time out one by one, in no order. Those that are
        // restarted before that must not swap places, and with them batteries.
        if ranked.iter().any(|(preference, _)| *preference == Preference::SameIdentity) {
            let is_reserved =
                |node| self.vacated.get(&node).is_some_and(|at| at.elapsed() < RESERVATION_TIME);
            ranked.retain(|(preference, node)| {
                *preference != Preference::AnotherIdentity || !is_reserved(*node)
            });
        }
        for (_, node) in ranked {
            if let Entry::Vacant(place) = self.present.entry(node) {
                place.insert(Member { connection: connection.clone(), http: None });
                self.last_holders.insert(node, hello.identity.clone());
                return Ok(node);
            }
        }
        let roles = hello.roles.iter().map(|role| role.name()).collect::<Vec<_>>().join(" or ");
        let number = hello.wanted.map_or(String::new(), |node| format!(" with the number {node}"));
        Err(match fitting.is_empty() {
            true => (CloseCode::Refused, format!("this run has no {roles}{number}")),
            false => (CloseCode::Later, format!("every place for a {roles}{number} is taken")),
        })
    }

    pub(crate) fn publish(&self, node: NodeId, http: SocketAddr) {
        self.present.entry(node).and_modify(|member| member.http = Some(http));
        self.joins.fetch_add(1, Ordering::Relaxed);
    }

    pub(crate) fn release(&self, node: NodeId) {
        self.vacated.insert(node, Instant::now());
        self.present.remove(&node);
    }
}
