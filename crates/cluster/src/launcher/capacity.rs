//! Refusing a run that this machine cannot hold, before any of it starts.

use std::fmt;

use motecache_scenario::Plan;
use rustix::process::{Resource, getrlimit, getuid};

use crate::launcher::host::Host;

/// What a node takes at the least, before its tables and its cache fill. The bytes are below
/// those of docs/performance.md#scale: a little for a process, and far for a node in-process.
const BYTES_IN_PROCESS: u64 = 4 << 10;
const BYTES_AS_PROCESS: u64 = 1100 << 10;
const THREADS: u64 = 2;
const OPEN_FILES: u64 = 14;
const UDP_PORTS: u64 = 2;
/// Of each thing that is counted, so many are left to the orchestrator and to other programs.
const SPARE: u64 = 16;

/// A run has more nodes than fit.
#[derive(Debug, thiserror::Error)]
pub struct NoRoom {
    nodes: u64,
    servers: u64,
    tightest: Limit,
    has_processes: bool,
}

/// Something of which each node takes some.
#[derive(Debug)]
struct Limit {
    fitting: u64,
    name: &'static str,
    cause: String,
}

impl fmt::Display for NoRoom {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { nodes, servers, tightest: Limit { fitting, name, cause }, .. } = self;
        let (what, way_out) = match self.has_processes {
            true => ("node processes", "use --engine in-process"),
            false => ("nodes", "free some memory"),
        };
        write!(out, "this machine has room for {fitting} {what}, and the run needs {nodes}. ")?;
        write!(out, "It is short of {name}: {cause}. ")?;
        match fitting.saturating_sub(*servers) {
            0 => write!(out, "Raise that limit, or {way_out}"),
            sensors => write!(out, "Keep to {sensors} sensors, or {way_out}"),
        }
    }
}

/// Fails if the nodes of `plan` cannot each have a process here.
pub fn check_room_for_processes(plan: &Plan) -> Result<(), NoRoom> {
    let own_limit = getrlimit(Resource::Nproc).current.filter(|_| !getuid().is_root());
    check(plan, limits_on_processes(&Host::at("/"), own_limit), true)
}

/// Fails if the nodes of `plan` do not fit in this process.
pub fn check_room_in_process(plan: &Plan) -> Result<(), NoRoom> {
    check(plan, limits_on_memory(&Host::at("/"), BYTES_IN_PROCESS), false)
}

fn check(plan: &Plan, limits: Vec<Limit>, has_processes: bool) -> Result<(), NoRoom> {
    let all = plan.field().nodes();
    let (nodes, servers) = (all.len() as u64, all.iter().filter(|n| !n.role.is_mote()).count());
    match limits.into_iter().min_by_key(|limit| limit.fitting) {
        Some(tightest) if tightest.fitting < nodes => {
            Err(NoRoom { nodes, servers: servers as u64, tightest, has_processes })
        }
        _ => Ok(()),
    }
}

fn limits_on_processes(host: &Host, own_limit: Option<u64>) -> Vec<Limit> {
    let counted = [
        ("threads", THREADS, "kernel.pid_max", host.threads_below("pid_max")),
        ("threads", THREADS, "kernel.threads-max", host.threads_below("threads-max")),
        ("threads", THREADS, "the control group's pids.max", host.threads_in_group()),
        ("threads", THREADS, "`ulimit -u`", own_limit),
        ("open files", OPEN_FILES, "fs.file-max", host.open_files()),
        ("UDP ports", UDP_PORTS, "net.ipv4.ip_local_port_range", host.ports()),
    ];
    let limits = counted.into_iter().filter_map(|(name, each, setting, free)| {
        let cause = format!("each takes {each}, and {setting} leaves {}", free?);
        Some(Limit { fitting: free?.saturating_sub(SPARE) / each, name, cause })
    });
    limits.chain(limits_on_memory(host, BYTES_AS_PROCESS)).collect()
}

fn limits_on_memory(host: &Host, each: u64) -> Vec<Limit> {
    let owners = [("the machine", host.memory()), ("the control group", host.memory_in_group())];
    let limit = |(owner, free): (&str, Option<u64>)| {
        let (each_kb, free_mb) = (each / 1000, free? / 1_000_000);
        let cause = format!("each takes {each_kb} KB or more, and {owner} has {free_mb} MB free");
        Some(Limit { fitting: free? / each, name: "memory", cause })
    };
    owners.into_iter().filter_map(limit).collect()
}

#[cfg(test)]
mod tests {
    use motecache_scenario::Draft;

    use super::*;

    const ROOMY: [(&str, &str); 7] = [
        ("proc/loadavg", "0.52 0.08 1.00 2/300 4242\n"),
        ("proc/meminfo", "MemTotal: 9000000 kB\nMemAvailable:    8000000 kB\nSwapFree: 0 kB\n"),
        ("proc/self/cgroup", "4:memory:/old/style\n0::/user/job\n"),
        ("proc/sys/fs/file-nr", "1000\t0\t9223372036854775807\n"),
        ("proc/sys/kernel/pid_max", "32768\n"),
        ("proc/sys/net/ipv4/ip_local_port_range", "32768\t60999\n"),
        ("sys/fs/cgroup/user/job/memory.max", "max\n"),
    ];

    /// What is said of the default field's 102 processes, on a roomy host but for `changes`.
    fn refusal(changes: &[(&str, &str)], own_limit: Option<u64>) -> Option<String> {
        let root = tempfile::tempdir().unwrap();
        for (file, text) in ROOMY.iter().chain(changes) {
            let path = root.path().join(file);
            std::fs::create_dir_all(path.parent().unwrap()).unwrap();
            std::fs::write(path, text).unwrap();
        }
        let draft = Draft::open("nicoca".as_ref()).unwrap();
        let plan = Plan::new(draft.scenario(&motecache_scenario::Registry::default()).unwrap());
        let limits = limits_on_processes(&Host::at(root.path()), own_limit);
        check(&plan.unwrap(), limits, true).err().map(|error| error.to_string())
    }

    #[test]
    fn the_tightest_limit_is_named_with_the_figure_that_fits() {
        assert_eq!(refusal(&[], None), None);
        let for_50 = (50 * BYTES_AS_PROCESS).to_string();
        let for_60 = (60 * BYTES_AS_PROCESS).to_string();
        let used = format!("file 5\nanon {}\nanon_thp 0\n", 10 * BYTES_AS_PROCESS);
        let meminfo = format!("MemAvailable: {} kB\n", 50 * BYTES_AS_PROCESS / 1024 + 1);
        let group = |file| format!("sys/fs/cgroup/{file}");
        let cases: [(&[(&str, &str)], &str); 8] = [
            (&[("proc/sys/kernel/pid_max", "416")], "kernel.pid_max leaves 116"),
            (&[("proc/sys/kernel/threads-max", "416")], "kernel.threads-max"),
            (&[("proc/sys/fs/file-nr", "1000 0 1716")], "open files"),
            (&[("proc/sys/net/ipv4/ip_local_port_range", "1000 1116")], "UDP ports"),
            (&[("proc/meminfo", &meminfo)], "the machine has"),
            (&[(&group("user/pids.max"), "120"), (&group("user/pids.current"), "4")], "pids.max"),
            (
                &[(&group("user/memory.max"), &for_60), (&group("user/memory.stat"), &used)],
                "group has",
            ),
            (&[(&group("memory/old/memory.limit_in_bytes"), &for_50)], "group has"),
        ];
        let own = (refusal(&[], Some(116)), "`ulimit -u`");
        for (said, cause) in
            cases.map(|(files, cause)| (refusal(files, None), cause)).into_iter().chain([own])
        {
            let said = said.expect(cause);
            for part in ["room for 50 node processes", "needs 102", "Keep to 48 sensors", cause] {
                assert!(said.contains(part), "{part}: {said}");
            }
        }
    }

    #[test]
    fn a_run_that_just_fits_is_let_through_and_so_is_one_on_an_unknown_host() {
        assert_eq!(refusal(&[], Some(102 * THREADS + SPARE)), None);
        assert!(refusal(&[], Some(102 * THREADS + SPARE - 1)).is_some());
        assert_eq!(refusal(&ROOMY.map(|(file, _)| (file, "unreadable")), None), None);
    }
}
