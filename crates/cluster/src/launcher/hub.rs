//! One UDP socket that carries every node's stimuli and reactions.

use std::collections::VecDeque;
use std::io;
use std::net::{SocketAddr, UdpSocket};
use std::time::{Duration, Instant};

use motecache_mote::machine::Stimulus;
use motecache_mote::{NodeId, Time};
use rustix::event::{PollFd, PollFlags, Timespec};
use rustix::io::Errno;
use rustix::net::RecvFlags;

use crate::service::batch::{
    Reaction, {self},
};
use crate::service::credentials::Secret;
use crate::service::link::{
    Caller, DATAGRAM_LIMIT, Rejected, {self},
};

/// The least time between two looks at the nodes that owe an answer.
pub const TICK: Duration = Duration::from_millis(10);
/// The kernel rounds a socket's timeout up, so ticks are measured. One counts for this much at
/// most, so that time for which the orchestrator is suspended or starved is held against no node.
pub const LONGEST_TICK: Duration = Duration::from_millis(20);
/// A datagram is sent again after 4, 8, 16 and 32 ticks, and then every 32.
const FIRST_REPEAT: u32 = 4;
const SLOWEST_REPEAT: u32 = 32;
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

/// Trouble on the host's network. None of it reaches the radio model.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct Counts {
    /// Sent again for want of an answer.
    pub retransmitted: u64,
    /// Not from any node of this run.
    pub foreign: u64,
    /// Genuine but out of turn: mostly second answers to a datagram that was sent again.
    pub replayed: u64,
}

struct Port {
    link: Caller,
    address: SocketAddr,
    /// The next call, and the times of the stimuli in it.
    queue: Vec<u8>,
    queued: Vec<Time>,
    /// The times of the stimuli in the open call.
    asked: Vec<Time>,
    /// Ticks since the node was last heard, or since the open call began.
    ticks: u32,
    /// What those ticks count for.
    waited: Duration,
    /// Nobody wants the reply to the open call.
    abandoned: bool,
}

impl Port {
    fn is_idle(&self) -> bool {
        self.link.unanswered().is_none()
    }

    fn call(&mut self, socket: &UdpSocket) {
        std::mem::swap(&mut self.queued, &mut self.asked);
        self.link.call(&mut self.queue);
        (self.ticks, self.waited) = (0, Duration::ZERO);
        self.transmit(socket);
    }

    fn transmit(&self, socket: &UdpSocket) {
        if let Some(datagram) = self.link.unanswered() {
            // A send that fails or would block is a dropped datagram like any other.
            let _ = rustix::net::sendto(
                socket,
                datagram,
                rustix::net::SendFlags::DONTWAIT,
                &self.address,
            );
        }
    }
}

pub struct Hub {
    socket: UdpSocket,
    buffer: Vec<u8>,
    ports: Vec<Option<Port>>,
    /// Nodes that have stimuli queued and no call open.
    callable: VecDeque<NodeId>,
    arrivals: VecDeque<Arrival>,
    last_tick: Instant,
    counts: Counts,
}

impl Hub {
    pub fn bind(address: SocketAddr, nodes: usize) -> io::Result<Self> {
        let socket = UdpSocket::bind(address)?;
        socket.set_read_timeout(Some(TICK))?;
        // A smaller buffer only means more datagrams sent again.
        let _ = rustix::net::sockopt::set_socket_recv_buffer_size(&socket, SOCKET_BUFFER);
        let _ = rustix::net::sockopt::set_socket_send_buffer_size(&socket, SOCKET_BUFFER);
        Ok(Self {
            socket,
            buffer: vec![0; DATAGRAM_LIMIT],
            ports: (0..nodes).map(|_| None).collect(),
            callable: VecDeque::new(),
            arrivals: VecDeque::new(),
            last_tick: Instant::now(),
            counts: Counts::default(),
        })
    }

    pub fn address(&self) -> io::Result<SocketAddr> {
        self.socket.local_addr()
    }

    pub fn counts(&self) -> Counts {
        self.counts
    }

    /// Starts a session with `node`.
    pub fn attach(&mut self, node: NodeId, address: SocketAddr, key: &Secret) {
        let link = Caller::new(node, key);
        let (queue, queued, asked, ticks, waited) = Default::default();
        let port = Port { link, address, queue, queued, asked, ticks, waited, abandoned: false };
        self.ports[node.index()] = Some(port);
    }

    pub fn detach(&mut self, node: NodeId) {
        self.ports[node.index()] = None;
    }

    pub fn is_attached(&self, node: NodeId) -> bool {
        self.ports[node.index()].is_some()
    }

    /// Forgets every stimulus that `node` has not answered, but keeps calling it.
    pub fn abandon(&mut self, node: NodeId) {
        self.arrivals.retain(|arrival| arrival.node != node);
        if let Some(port) = &mut self.ports[node.index()] {
            (port.queue, port.queued, port.asked) = Default::default();
            port.abandoned = !port.is_idle();
        }
    }

    /// For how long `node` has owed an answer. `None` if it is detached or still abandoned.
    pub fn silence(&self, node: NodeId) -> Option<Duration> {
        let port = self.ports[node.index()].as_ref().filter(|port| !port.abandoned)?;
        Some(if port.is_idle() { Duration::ZERO } else { port.waited })
    }

    /// The bytes of the stimuli that wait for `node`'s open call to end.
    pub fn backlog(&self, node: NodeId) -> usize {
        self.ports[node.index()].as_ref().map_or(0, |port| port.queue.len())
    }

    /// Queues a stimulus for [`Self::flush`]. One for a detached node is dropped.
    pub fn post(&mut self, node: NodeId, stimulus: &Stimulus) {
        let Some(port) = &mut self.ports[node.index()] else { return };
        if port.queued.is_empty() && port.is_idle() {
            self.callable.push_back(node);
        }
        batch::put_stimulus(stimulus, &mut port.queue);
        port.queued.push(stimulus.at);
    }

    /// Sends each node all that is queued for it, unless it still owes an answer.
    pub fn flush(&mut self) -> io::Result<()> {
        let mut sent = 0;
        while let Some(node) = self.callable.pop_front() {
            let Some(port) = &mut self.ports[node.index()] else { continue };
            if port.is_idle() && !port.queued.is_empty() {
                port.call(&self.socket);
                sent += 1;
                if sent % BURST == 0 {
                    self.drain()?;
                }
            }
        }
        Ok(())
    }

    /// Makes an empty call to every node that has had none for `quiet`.
    pub fn ping(&mut self, quiet: Duration) {
        let due = |port: &&mut Port| port.is_idle() && port.waited >= quiet;
        for port in self.ports.iter_mut().flatten().filter(due).take(BURST) {
            port.call(&self.socket);
        }
    }

    /// The next reaction received. One node's come in the order of its stimuli.
    pub fn next_arrival(&mut self) -> Option<Arrival> {
        self.arrivals.pop_front()
    }

    /// Waits about a tick at most for one datagram, in one system call.
    pub fn wait(&mut self) -> io::Result<()> {
        self.receive(RecvFlags::empty()).map(drop)
    }

    /// Waits no longer than `limit`, to the microsecond, and takes all that has come.
    pub fn wait_precisely(&mut self, limit: Duration) -> io::Result<()> {
        let limit = Timespec::try_from(limit).map_err(io::Error::other)?;
        match rustix::event::poll(&mut [PollFd::new(&self.socket, PollFlags::IN)], Some(&limit)) {
            Ok(0) | Err(Errno::INTR) => Ok(()),
            Ok(_) => self.drain(),
            Err(error) => Err(error.into()),
        }
    }

    /// If a tick has passed, repeats the datagrams that are overdue and returns true.
    pub fn tick(&mut self) -> io::Result<bool> {
        let length = self.last_tick.elapsed();
        if length < TICK {
            return Ok(false);
        }
        self.drain()?;
        self.last_tick = Instant::now();
        for port in self.ports.iter_mut().flatten() {
            port.waited += length.min(LONGEST_TICK);
            port.ticks = port.ticks.saturating_add(1);
            let ticks = port.ticks;
            let due =
                ticks >= FIRST_REPEAT && (ticks.is_power_of_two() || ticks % SLOWEST_REPEAT == 0);
            if due && !port.is_idle() {
                port.transmit(&self.socket);
                self.counts.retransmitted += 1;
            }
        }
        Ok(true)
    }

    fn drain(&mut self) -> io::Result<()> {
        for _ in 0..DRAIN_LIMIT {
            if !self.receive(RecvFlags::DONTWAIT)? {
                break;
            }
        }
        Ok(())
    }

    fn receive(&mut self, flags: RecvFlags) -> io::Result<bool> {
        let length = match rustix::net::recv(&self.socket, &mut self.buffer[..], flags) {
            Ok((length, _)) => length,
            Err(Errno::AGAIN | Errno::INTR) => return Ok(false),
            Err(error) => return Err(error.into()),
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
        let port = self.ports.get_mut(node.index()).and_then(Option::as_mut);
        let port = port.ok_or(Rejected::Foreign)?;
        let reply = port.link.receive(datagram)?;
        (port.ticks, port.waited) = (0, Duration::ZERO);
        let Some(mut reply) = reply else {
            port.transmit(&self.socket);
            return Ok(());
        };
        port.abandoned = false;
        if !port.queued.is_empty() {
            self.callable.push_back(node);
        }
        let read = port.asked.drain(..).try_for_each(|at| {
            batch::take_reaction(&mut reply)
                .map(|reaction| self.arrivals.push_back(Arrival { node, at, reaction }))
        });
        // A node that holds the key and talks nonsense is broken, and asking again would not help.
        read.map_err(|_| {
            self.detach(node);
            Rejected::Foreign
        })
    }
}
