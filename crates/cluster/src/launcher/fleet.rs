//! The processes of one run and all that connects them, from the first join to the last exit.

use std::collections::BTreeMap;
use std::io;
use std::net::SocketAddr;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, mpsc};
use std::time::Duration;

use motecache_mote::NodeId;
use motecache_mote::machine::Status;
use quinn::Endpoint;
use tokio::runtime::Runtime;

use crate::launcher::admission::{Admission, Change, Configure};
use crate::launcher::children::{
    Children, {self},
};
use crate::launcher::hub::{Counts, Hub, TICK};
use crate::launcher::members::{Members, Place};
use crate::launcher::{ClusterError, reports};
use crate::service::credentials::{Credentials, Secret};
use crate::service::handshake::CloseCode;
use crate::service::quic;

/// How long a node may keep a run waiting. A busy host is no hang, so this is generous.
pub const HANG_TIME: Duration = Duration::from_secs(30);
/// The same for a process that the kernel shows as stopped.
const STOPPED_TIME: Duration = Duration::from_secs(3);
/// How long the start waits for the next node, which may be loading a large configuration.
const JOIN_TIME: Duration = Duration::from_secs(120);
/// A thousand handshakes at once overflow the socket, and QUIC then backs off for minutes.
const JOINING_AT_ONCE: usize = 32;
const JOIN_POLL: Duration = Duration::from_millis(2);
const EXIT_TIME: Duration = Duration::from_secs(1);

/// What is known of the processes when the run is over.
pub struct FinalState {
    pub statuses: Vec<Option<Status>>,
    /// The names of the nodes whose process failed at any time.
    pub lost: Vec<String>,
    pub counts: Counts,
}

#[derive(PartialEq)]
enum Loss {
    Current,
    Past,
}

/// The node processes of one run.
pub struct Fleet {
    // Declared first, so that children are killed before their connections drop.
    pub(crate) children: Children,
    pub(crate) hub: Hub,
    /// Who holds which place.
    pub members: Arc<Members>,
    /// What a node needs in order to join.
    pub credentials: Credentials,
    changes: mpsc::Receiver<Change>,
    lost: BTreeMap<NodeId, Loss>,
    endpoint: Endpoint,
    runtime: Runtime,
}

impl Fleet {
    /// Starts admitting nodes at `address`. Port zero takes any free one, as datagrams always do.
    pub(crate) fn open(
        address: SocketAddr,
        places: Vec<Place>,
        configure: Configure,
    ) -> Result<Self, ClusterError> {
        children::raise_open_file_limit()?;
        let listen = || -> io::Result<Self> {
            let runtime = tokio::runtime::Builder::new_multi_thread()
                .worker_threads(1)
                .max_blocking_threads(2)
                .enable_all()
                .build()?;
            let (endpoint, certificate) = runtime.block_on(async { quic::listen(address) })?;
            let hub = Hub::bind(SocketAddr::new(address.ip(), 0), places.len())?;
            let (token, members) = (Secret::random()?, Arc::new(Members::new(places)));
            let credentials =
                Credentials::new(endpoint.local_addr()?.to_string(), certificate, token.clone());
            let (sender, changes) = mpsc::channel();
            let link_port = hub.address()?.port();
            let admission = Admission {
                token,
                link_port,
                members: members.clone(),
                configure,
                changes: sender,
            };
            runtime.spawn(admission.run(endpoint.clone()));
            runtime.spawn(reports::monitor(members.clone()));
            let (children, lost) = Default::default();
            Ok(Self { children, hub, members, credentials, changes, lost, endpoint, runtime })
        };
        listen().map_err(|cause| ClusterError::Listen { address, cause })
    }

    /// Starts a process for `node`.
    pub(crate) fn spawn(&mut self, node: NodeId) -> Result<(), ClusterError> {
        let spawned = self.children.spawn(node, &self.credentials);
        spawned.map_err(|cause| ClusterError::Spawn { name: self.name(node), cause })
    }

    /// Starts a process for `node`, unless its last one still runs.
    pub fn respawn(&mut self, node: NodeId) -> Result<(), ClusterError> {
        if let Some(cause) = self.exit_reason(node) {
            self.evict(node, &cause);
        }
        if self.children.contains(node) { Ok(()) } else { self.spawn(node) }
    }

    /// Kills the node's process and tells nobody. False if it has none that is ours.
    pub fn crash(&mut self, node: NodeId) -> bool {
        self.children.crash(node)
    }

    /// The trouble on the host's network so far.
    pub fn datagrams(&self) -> Counts {
        self.hub.counts()
    }

    /// The id of the node's process, if it is a child.
    pub fn pid(&self, node: NodeId) -> Option<u32> {
        self.children.pid(node)
    }

    /// Starts a process for every node and waits until each has joined or is lost, or until `stop`.
    pub fn launch(&mut self, stop: &AtomicBool) -> Result<(), ClusterError> {
        let mut unstarted = self.members.ids();
        let mut missing = Vec::new();
        let mut waited = Duration::ZERO;
        while !stop.load(Ordering::Relaxed) {
            for node in unstarted.by_ref().take(JOINING_AT_ONCE - missing.len()) {
                self.spawn(node)?;
                missing.push(node);
                waited = Duration::ZERO;
            }
            if missing.is_empty() {
                break;
            }
            std::thread::sleep(JOIN_POLL);
            waited += JOIN_POLL;
            while let Some(change) = self.next_change() {
                if let Change::SetupFailed(node, cause) = change {
                    return Err(ClusterError::Join { name: self.name(node), cause });
                }
                waited = Duration::ZERO;
            }
            missing.retain(|&node| !self.hub.is_attached(node) && !self.lost.contains_key(&node));
            for &node in &missing {
                let cause = match self.children.exit_status(node) {
                    // It gave up by itself and has said why. The others are likely to follow.
                    Some(status) if status.code().is_some() => format!("it ended with {status}"),
                    _ if waited >= JOIN_TIME => format!("no word in {} s", JOIN_TIME.as_secs()),
                    _ => {
                        if let Some(cause) = self.eviction_reason(node, waited.min(STOPPED_TIME)) {
                            self.evict(node, &cause);
                        }
                        continue;
                    }
                };
                return Err(ClusterError::Join { name: self.name(node), cause });
            }
        }
        Ok(())
    }

    /// The next join or departure, which the hub has then been told of.
    pub(crate) fn next_change(&mut self) -> Option<Change> {
        let change = self.changes.try_recv().ok()?;
        match &change {
            Change::Joined(node, address, key) => self.hub.attach(*node, *address, key),
            Change::Left(node) => self.hub.detach(*node),
            Change::SetupFailed(..) => {}
        }
        Some(change)
    }

    /// How the node's process ended, if it is a child and has.
    pub(crate) fn exit_reason(&mut self, node: NodeId) -> Option<String> {
        self.children.exit_status(node).map(|status| format!("its process ended ({status})"))
    }

    /// Why to give up on a node that has kept the run waiting for `silence`, if it is time to.
    fn eviction_reason(&mut self, node: NodeId, silence: Duration) -> Option<String> {
        self.exit_reason(node).or_else(|| {
            if silence >= STOPPED_TIME && self.children.is_stopped(node) {
                Some("its process is stopped".to_owned())
            } else {
                (silence >= HANG_TIME).then(|| format!("it hung for {} s", HANG_TIME.as_secs()))
            }
        })
    }

    /// Evicts every node whose answer is no longer worth waiting for.
    pub(crate) fn evict_unresponsive(&mut self) {
        for node in self.members.ids() {
            if let Some(silence) = self.hub.silence(node).filter(|&silence| silence > TICK)
                && let Some(cause) = self.eviction_reason(node, silence)
            {
                self.evict(node, &cause);
            }
        }
    }

    /// Reports that `node` has dropped out of the run, unless that is known.
    pub(crate) fn report_loss(&mut self, node: NodeId, cause: &str) {
        if self.lost.insert(node, Loss::Current) != Some(Loss::Current) {
            tracing::warn!("node {:?} is lost and counts as dead: {cause}", self.name(node));
        }
    }

    /// Reports that `node` is back, if it was lost.
    pub(crate) fn report_return(&mut self, node: NodeId) {
        if let Some(loss) = self.lost.get_mut(&node) {
            *loss = Loss::Past;
            tracing::warn!("node {:?} is back, and starts afresh", self.name(node));
        }
    }

    /// Kills the node's process if it is ours, and frees its place.
    pub(crate) fn remove(&mut self, node: NodeId) {
        self.children.kill(node);
        self.hub.detach(node);
        self.members.disconnect(node, "the orchestrator gave this node up");
    }

    /// Reports the node and makes sure that it does not come back.
    pub(crate) fn evict(&mut self, node: NodeId, cause: &str) {
        self.report_loss(node, cause);
        self.remove(node);
    }

    /// Takes every node's last report and ends the processes. With `single_try`, a node
    /// that does not answer is not asked again.
    pub(crate) fn close(mut self, single_try: bool) -> FinalState {
        for node in self.members.ids() {
            // A node with nothing left to do can fail without the driver noticing.
            if let Some(cause) = self.eviction_reason(node, STOPPED_TIME) {
                self.evict(node, &cause);
            } else if self.hub.silence(node).is_none_or(|silence| silence >= STOPPED_TIME) {
                self.remove(node);
            }
        }
        let attempts = if single_try { 1 } else { 10 };
        let wanted: Vec<NodeId> = self.members.ids().filter(|&n| self.hub.is_attached(n)).collect();
        let answers = self.runtime.block_on(reports::each(&self.members, &wanted, attempts));
        let mut counts = self.hub.counts();
        let mut statuses = vec![None; self.members.ids().len()];
        for (node, answer) in wanted.into_iter().zip(answers) {
            match answer {
                Ok(report) => {
                    counts.foreign += report.foreign;
                    statuses[node.index()] = Some(report.status);
                }
                Err(error) => self.evict(node, &format!("it gave no report: {error}")),
            }
        }

        let outsiders =
            self.members.ids().any(|n| self.hub.is_attached(n) && !self.children.contains(n));
        self.endpoint.close(CloseCode::Done.code(), b"the run is over");
        self.children.wait_for_exits(EXIT_TIME);
        if outsiders {
            let closing =
                async { tokio::time::timeout(EXIT_TIME, self.endpoint.wait_idle()).await };
            let _ = self.runtime.block_on(closing);
        }
        FinalState {
            statuses,
            lost: self.lost.keys().map(|&node| self.name(node)).collect(),
            counts,
        }
    }

    pub(crate) fn name(&self, node: NodeId) -> String {
        self.members.place(node).name.clone()
    }
}
