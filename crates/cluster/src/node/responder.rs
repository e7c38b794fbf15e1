//! The thread that runs the state machine. It blocks on its socket, so a call costs two system
//! calls and one wake-up, and a machine that hangs blocks neither QUIC nor signal handling.

use std::io;
use std::net::{SocketAddr, UdpSocket};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use motecache_mote::Role;
use motecache_mote::machine::{Action, Machine, Stimulus};
use tokio::sync::{Mutex, oneshot};

use crate::http;
use crate::node::metrics::Counters;
use crate::wire::batch;
use crate::wire::link::{Callee, DATAGRAM_LIMIT, Rejected};

/// A node that has joined.
pub struct Node {
    pub name: String,
    pub role: Role,
    pub machine: Box<dyn Machine>,
    pub counters: Counters,
}

impl Node {
    fn handle_call(&mut self, mut call: &[u8], reply: &mut Vec<u8>, actions: &mut Vec<Action>) {
        while !call.is_empty() {
            // The orchestrator notices that reactions are missing, and evicts this node.
            let Ok(stimulus) = batch::take::<Stimulus>(&mut call) else { return };
            self.counters.count_stimulus(&stimulus);
            let wake = self.machine.react(stimulus, actions);
            batch::put_reaction(actions, wake, reply);
            actions.drain(..).for_each(|action| self.counters.count_action(&action));
        }
    }
}

/// The thread's handle. Dropping it ends the thread.
pub struct Responder {
    pub node: Arc<Mutex<Node>>,
    socket: Arc<UdpSocket>,
    stop: Arc<AtomicBool>,
    failure: oneshot::Receiver<io::Error>,
}

impl Responder {
    pub fn start(
        node: Node,
        link: Callee,
        socket: UdpSocket,
        orchestrator: SocketAddr,
    ) -> io::Result<Self> {
        let (failed, failure) = oneshot::channel();
        let (node, socket) = (Arc::new(Mutex::new(node)), Arc::new(socket));
        let stop = Arc::new(AtomicBool::new(false));
        let responder =
            Self { node: node.clone(), socket: socket.clone(), stop: stop.clone(), failure };
        std::thread::Builder::new().name("machine".into()).spawn(move || {
            if let Err(error) = respond(&node, link, &socket, orchestrator, &stop) {
                let _ = failed.send(error);
            }
        })?;
        Ok(responder)
    }

    /// Waits for the thread to fail, and says how it did.
    pub async fn failed(&mut self) -> String {
        match (&mut self.failure).await {
            Ok(error) => format!("cannot receive datagrams: {error}"),
            Err(_) => "the node's state machine panicked".to_owned(),
        }
    }
}

impl Drop for Responder {
    fn drop(&mut self) {
        self.stop.store(true, Ordering::Release);
        // Any datagram wakes the thread.
        if let Ok(address) = self.socket.local_addr() {
            let _ = self.socket.send_to(&[], http::reachable(address));
        }
    }
}

fn respond(
    node: &Mutex<Node>,
    mut link: Callee,
    socket: &UdpSocket,
    orchestrator: SocketAddr,
    stop: &AtomicBool,
) -> io::Result<()> {
    let mut buffer = vec![0; DATAGRAM_LIMIT];
    let mut actions = Vec::new();
    loop {
        let length = match socket.recv(&mut buffer) {
            Err(error) if error.kind() == io::ErrorKind::Interrupted => continue,
            received => received?,
        };
        if stop.load(Ordering::Acquire) {
            return Ok(());
        }
        let mut node = node.try_lock().unwrap_or_else(|_| node.blocking_lock());
        match link
            .receive(&buffer[..length], |call, reply| node.handle_call(call, reply, &mut actions))
        {
            Ok(response) => {
                node.counters.repeated += u64::from(response.repeated);
                drop(node);
                // A failed send is a dropped datagram: the orchestrator retransmits.
                let _ = socket.send_to(response.datagram, orchestrator);
            }
            Err(Rejected::Foreign) => node.counters.foreign += 1,
            Err(Rejected::Replayed) => node.counters.replayed += 1,
        }
    }
}
