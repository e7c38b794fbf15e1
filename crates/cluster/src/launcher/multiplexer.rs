//! One UDP socket that carries every node's stimuli and reactions.

use std::collections::VecDeque;
use std::io;
use std::net::{SocketAddr, UdpSocket};
use std::time::{Duration, Instant};

use motecache_mote::machine::Stimulus;
use motecache_mote::{NodeId, Time, codec};
use motecache_terminal::failure::Failure;
use rustix::event::{PollFd, PollFlags, Timespec};
use rustix::io::Errno;
use rustix::net::{RecvFlags, SendFlags, sendto, sockopt};

use crate::wire::batch::{self, Reaction};
use crate::wire::credentials::Secret;
use crate::wire::link::{self, Caller, DATAGRAM_LIMIT, Rejected};

/// The least time between two checks for overdue replies.
pub const TICK: Duration = Duration::from_millis(10);
/// The kernel rounds a socket's timeout up, so ticks are measured. One counts for this much at
/// most, so that time for which the orchestrator is suspended or starved counts against no node.
pub const MAX_TICK: Duration = Duration::from_millis(20);
/// A datagram is retransmitted after 4, 8, 16 and 32 ticks, and then every 32.
const FIRST_RETRANSMIT: u32 = 4;
const MAX_RETRANSMIT_INTERVAL: u32 = 32;
/// After so many sends the replies are collected, before they overflow the socket's buffer.
const BURST: usize = 64;
/// A flood of foreign datagrams cannot keep the driver in one call for longer than this many.
const DRAIN_LIMIT: usize = 1024;
const SOCKET_BUFFER: usize = 4 << 20;

/// A node's reaction to the stimulus it got for `at`.
pub struct Arrival {
    pub node: NodeId,
    pub at: Time,
    pub reaction: Reaction,
}

/// Errors on the host's network. They do not affect the radio model.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct DatagramCounts {
    /// Sent again because no reply came.
    pub retransmitted: u64,
    /// Not from any node of this run.
    pub foreign: u64,
    /// Authentic but out of sequence: mostly second replies to a retransmitted datagram.
    pub replayed: u64,
}

struct Session {
    link: Caller,
    address: SocketAddr,
    /// The next call, and the times of the stimuli in it.
    queue: Vec<u8>,
    queued: Vec<Time>,
    /// The times of the stimuli in the open call.
    in_flight: Vec<Time>,
    /// Ticks since the node was last heard, or since the open call began.
    ticks: u32,
    /// The time that those ticks count for.
    waited: Duration,
    /// The reply to the open call will be discarded.
    abandoned: bool,
}

impl Session {
    fn is_idle(&self) -> bool {
        self.link.unanswered().is_none()
    }

    fn call(&mut self, socket: &UdpSocket) {
        std::mem::swap(&mut self.queued, &mut self.in_flight);
        self.link.call(&mut self.queue);
        (self.ticks, self.waited) = (0, Duration::ZERO);
        self.transmit(socket);
    }

    fn transmit(&self, socket: &UdpSocket) {
        if let Some(datagram) = self.link.unanswered() {
            // A send that fails or would block is a dropped datagram like any other.
            let _ = sendto(socket, datagram, SendFlags::DONTWAIT, &self.address);
        }
    }
}

pub struct Multiplexer {
    socket: UdpSocket,
    buffer: Vec<u8>,
    sessions: Vec<Option<Session>>,
    /// Nodes that have stimuli queued and no call open.
    callable: VecDeque<NodeId>,
    arrivals: VecDeque<Arrival>,
    last_tick: Instant,
    pub counts: DatagramCounts,
}

impl Multiplexer {
    pub fn bind(address: SocketAddr, nodes: usize) -> io::Result<Self> {
        let socket = UdpSocket::bind(address)?;
        socket.set_read_timeout(Some(TICK))?;
        // A smaller buffer only means more retransmissions.
        let _ = sockopt::set_socket_recv_buffer_size(&socket, SOCKET_BUFFER);
        let _ = sockopt::set_socket_send_buffer_size(&socket, SOCKET_BUFFER);
        Ok(Self {
            socket,
            buffer: vec![0; DATAGRAM_LIMIT],
            sessions: (0..nodes).map(|_| None).collect(),
            callable: VecDeque::new(),
            arrivals: VecDeque::new(),
            last_tick: Instant::now(),
            counts: DatagramCounts::default(),
        })
    }

    pub fn address(&self) -> io::Result<SocketAddr> {
        self.socket.local_addr()
    }

    /// Starts a session with `node`.
    pub fn attach(&mut self, node: NodeId, address: SocketAddr, key: &Secret) {
        let link = Caller::new(node, key);
        let (queue, queued, in_flight, ticks, waited) = Default::default();
        let session =
            Session { link, address, queue, queued, in_flight, ticks, waited, abandoned: false };
        self.sessions[node.index()] = Some(session);
    }

    pub fn detach(&mut self, node: NodeId) {
        self.sessions[node.index()] = None;
    }

    pub fn is_attached(&self, node: NodeId) -> bool {
        self.sessions[node.index()].is_some()
    }

    /// Forgets every stimulus that `node` has not answered, but keeps calling it.
    pub fn abandon(&mut self, node: NodeId) {
        self.arrivals.retain(|arrival| arrival.node != node);
        if let Some(session) = &mut self.sessions[node.index()] {
            (session.queue, session.queued, session.in_flight) = Default::default();
            session.abandoned = !session.is_idle();
        }
    }

    /// How long a reply from `node` has been outstanding. `None` if detached or abandoned.
    pub fn silence(&self, node: NodeId) -> Option<Duration> {
        let session = self.sessions[node.index()].as_ref().filter(|session| !session.abandoned)?;
        Some(if session.is_idle() { Duration::ZERO } else { session.waited })
    }

    /// The bytes of the stimuli that wait for `node`'s open call to end.
    pub fn backlog(&self, node: NodeId) -> usize {
        self.sessions[node.index()].as_ref().map_or(0, |session| session.queue.len())
    }

    /// Queues a stimulus for [`Self::flush`]. One for a detached node is dropped.
    pub fn post(&mut self, node: NodeId, stimulus: &Stimulus) {
        let Some(session) = &mut self.sessions[node.index()] else { return };
        if session.queued.is_empty() && session.is_idle() {
            self.callable.push_back(node);
        }
        codec::encode_into(stimulus, &mut session.queue);
        session.queued.push(stimulus.at);
    }

    /// Sends each node all that is queued for it, unless it has a call open.
    pub fn flush(&mut self) -> Result<(), Failure> {
        let mut sent = 0;
        while let Some(node) = self.callable.pop_front() {
            let Some(session) = &mut self.sessions[node.index()] else { continue };
            if session.is_idle() && !session.queued.is_empty() {
                session.call(&self.socket);
                sent += 1;
                if sent % BURST == 0 {
                    self.drain()?;
                }
            }
        }
        Ok(())
    }

    /// Makes an empty call to every node that has had none for `idle_time`.
    pub fn ping(&mut self, idle_time: Duration) {
        let due = |session: &&mut Session| session.is_idle() && session.waited >= idle_time;
        for session in self.sessions.iter_mut().flatten().filter(due).take(BURST) {
            session.call(&self.socket);
        }
    }

    /// The next reaction received. One node's come in the order of its stimuli.
    pub fn next_arrival(&mut self) -> Option<Arrival> {
        self.arrivals.pop_front()
    }

    /// Waits about a tick at most for one datagram, in one system call.
    pub fn wait(&mut self) -> Result<(), Failure> {
        self.receive(RecvFlags::empty()).map(drop)
    }

    /// Waits no longer than `limit`, to the microsecond, and receives all that has arrived.
    pub fn wait_precisely(&mut self, limit: Duration) -> Result<(), Failure> {
        let limit = Timespec::try_from(limit).map_err(Failure::failed)?;
        match rustix::event::poll(&mut [PollFd::new(&self.socket, PollFlags::IN)], Some(&limit)) {
            Ok(0) | Err(Errno::INTR) => Ok(()),
            Ok(_) => self.drain(),
            Err(error) => Err(receive_failure(error)),
        }
    }

    /// If a tick has passed, retransmits the datagrams that are overdue and returns true.
    pub fn tick(&mut self) -> Result<bool, Failure> {
        let length = self.last_tick.elapsed();
        if length < TICK {
            return Ok(false);
        }
        self.drain()?;
        self.last_tick = Instant::now();
        for session in self.sessions.iter_mut().flatten() {
            session.waited += length.min(MAX_TICK);
            session.ticks = session.ticks.saturating_add(1);
            let ticks = session.ticks;
            let due = ticks >= FIRST_RETRANSMIT
                && (ticks.is_power_of_two() || ticks % MAX_RETRANSMIT_INTERVAL == 0);
            if due && !session.is_idle() {
                session.transmit(&self.socket);
                self.counts.retransmitted += 1;
            }
        }
        Ok(true)
    }

    fn drain(&mut self) -> Result<(), Failure> {
        for _ in 0..DRAIN_LIMIT {
            if !self.receive(RecvFlags::DONTWAIT)? {
                break;
            }
        }
        Ok(())
    }

    fn receive(&mut self, flags: RecvFlags) -> Result<bool, Failure> {
        let length = match rustix::net::recv(&self.socket, &mut self.buffer[..], flags) {
            Ok((length, _)) => length,
            Err(Errno::AGAIN | Errno::INTR) => return Ok(false),
            Err(error) => return Err(receive_failure(error)),
        };
        match self.accept(length) {
            Ok(()) => {}
            Err(Rejected::Foreign) => self.counts.foreign += 1,
            Err(Rejected::Replayed) => self.counts.replayed += 1,
        }
        Ok(true)
    }

    fn accept(&mut self, length: usize) -> Result<(), Rejected> {
        let datagram = &self.buffer[..length];
        let node = link::node_of(datagram).ok_or(Rejected::Foreign)?;
        let session = self.sessions.get_mut(node.index()).and_then(Option::as_mut);
        let session = session.ok_or(Rejected::Foreign)?;
        let reply = session.link.receive(datagram)?;
        (session.ticks, session.waited) = (0, Duration::ZERO);
        let Some(mut reply) = reply else {
            session.transmit(&self.socket);
            return Ok(());
        };
        session.abandoned = false;
        if !session.queued.is_empty() {
            self.callable.push_back(node);
        }
        let read = session.in_flight.drain(..).try_for_each(|at| {
            batch::take_reaction(&mut reply)
                .map(|reaction| self.arrivals.push_back(Arrival { node, at, reaction }))
        });
        // An authenticated node that sends a malformed reply is broken, and a retry would not help.
        read.map_err(|_| {
            self.detach(node);
            Rejected::Foreign
        })
    }
}

fn receive_failure(error: Errno) -> Failure {
    Failure::failed(format!("cannot receive the nodes' datagrams: {error}"))
}
