//! The node processes that this orchestrator starts itself.

use std::collections::BTreeMap;
use std::io;
use std::marker::PhantomData;
use std::os::unix::process::CommandExt;
use std::process::{Child, Command, ExitStatus, Stdio};
use std::time::{Duration, Instant};

use motecache_mote::NodeId;
use motecache_python::reads;
use motecache_terminal::failure::Failure;
use rustix::process::{Pid, Resource, Rlimit, WaitId, WaitIdOptions, getrlimit, setrlimit, waitid};

use crate::wire::credentials::{self, Credentials};

/// All nodes share two sockets and have no pipes, so this is enough for any number of them.
const OPEN_FILES_NEEDED: u64 = 64;
const OPEN_FILES_WANTED: u64 = 4096;

/// Dropping this kills and reaps every child.
#[derive(Default)]
pub struct Children {
    processes: BTreeMap<NodeId, Child>,
    /// The kernel kills a child when the *thread* that started it ends, so stay on that thread.
    thread_bound: PhantomData<*const ()>,
}

impl Children {
    /// Runs this program again as `node`.
    pub fn spawn(&mut self, node: NodeId, credentials: &Credentials) -> io::Result<()> {
        let child = Command::new(std::env::current_exe()?)
            .args(["node", "--id", &node.to_string(), "--parent", &std::process::id().to_string()])
            .args(["--bind", "127.0.0.1", "--http-port", "0"])
            // The user has consented to whatever this orchestrator's plan names.
            .arg("--allow-python")
            .envs(reads::log_path().map(|log| (reads::LOG_VARIABLE, log)))
            .env(credentials::VARIABLE, credentials.to_text())
            .env_remove("MOTECACHE_CREDENTIALS_FILE")
            // Huge pages would make a node several times as large, and a large arena a sixth larger.
            .envs([("MIMALLOC_ALLOW_THP", "0"), ("MIMALLOC_ARENA_RESERVE", "32MiB")])
            .stdin(Stdio::null())
            .stdout(Stdio::null())
            // The terminal's Ctrl-C and Ctrl-Z must not reach a node.
            .process_group(0)
            .spawn()?;
        self.kill(node);
        self.processes.insert(node, child);
        Ok(())
    }

    pub fn contains(&self, node: NodeId) -> bool {
        self.processes.contains_key(&node)
    }

    /// How the node's process ended, if it is a child and has.
    pub fn exit_status(&mut self, node: NodeId) -> Option<ExitStatus> {
        self.processes.get_mut(&node)?.try_wait().ok()?
    }

    /// The id of the node's process, if it is a child. It may have just ended.
    pub fn pid(&self, node: NodeId) -> Option<u32> {
        self.processes.get(&node).map(Child::id)
    }

    /// The ids of the processes that have not been reaped, and so cannot have been reused.
    #[cfg(target_os = "linux")]
    pub fn pids(&mut self) -> impl Iterator<Item = u32> {
        let running = |child: &mut Child| matches!(child.try_wait(), Ok(None)).then(|| child.id());
        self.processes.values_mut().filter_map(running)
    }

    /// Kills the node's process but keeps its record, as after a crash. False if none was running.
    pub fn crash(&mut self, node: NodeId) -> bool {
        let running = self.exit_status(node).is_none();
        self.processes.get_mut(&node).filter(|_| running).map(reap).is_some()
    }

    pub fn is_stopped(&self, node: NodeId) -> bool {
        let peek = WaitIdOptions::STOPPED | WaitIdOptions::NOHANG | WaitIdOptions::NOWAIT;
        let pid = self.processes.get(&node).map(Pid::from_child);
        pid.is_some_and(|pid| matches!(waitid(WaitId::Pid(pid), peek), Ok(Some(_))))
    }

    pub fn kill(&mut self, node: NodeId) {
        if let Some(mut child) = self.processes.remove(&node) {
            reap(&mut child);
        }
    }

    /// Waits up to `grace` for the children to exit by themselves.
    pub fn wait_for_exits(&mut self, grace: Duration) {
        let start = Instant::now();
        while !self.processes.is_empty() && start.elapsed() < grace {
            std::thread::sleep(Duration::from_millis(2));
            self.processes.retain(|_, child| matches!(child.try_wait(), Ok(None)));
        }
    }
}

impl Drop for Children {
    fn drop(&mut self) {
        // All are signalled first, so that they exit in parallel.
        self.processes.values_mut().for_each(|child| drop(child.kill()));
        self.processes.values_mut().for_each(reap);
    }
}

fn reap(child: &mut Child) {
    // Both fail only for a child that is already gone.
    let _ = child.kill();
    let _ = child.wait();
}

/// Raises the soft limit on open files, or explains a hard limit that is too low.
pub fn raise_open_file_limit() -> Result<(), Failure> {
    let limit = getrlimit(Resource::Nofile);
    let wanted = limit.maximum.map_or(OPEN_FILES_WANTED, |hard| hard.min(OPEN_FILES_WANTED));
    if limit.current.is_some_and(|soft| soft < wanted) {
        let _ = setrlimit(Resource::Nofile, Rlimit { current: Some(wanted), ..limit });
    }
    match getrlimit(Resource::Nofile).current {
        Some(limit) if limit < OPEN_FILES_NEEDED => Err(Failure::failed(format!(
            "the limit on open files is {limit} and a run with processes needs {OPEN_FILES_NEEDED}; \
             raise it with `ulimit -n {OPEN_FILES_NEEDED}`, or use --engine in-process"
        ))),
        _ => Ok(()),
    }
}
