//! Refusing a run that this machine cannot hold, before any of it starts.

use motecache_scenario::Plan;
use motecache_terminal::failure::Failure;
use rustix::process::{Resource, getrlimit, getuid};

use crate::launcher::resources::Host;

/// The least that a node needs, before its tables and its cache fill. The bytes are below
/// those of docs/benchmarks.md#large-fields: slightly for a process, and by far in-process.
const BYTES_IN_PROCESS: u64 = 4 << 10;
const BYTES_AS_PROCESS: u64 = 1100 << 10;
const THREADS: u64 = 2;
const OPEN_FILES: u64 = 14;
const UDP_PORTS: u64 = 2;
/// This much of each counted resource is left for the orchestrator and other programs.
const SPARE: u64 = 16;

/// A resource, and how many nodes it is enough for.
struct Limit {
    max_nodes: u64,
    name: &'static str,
    cause: String,
}

/// Nodes rely on Linux to end them with their parent, and on its default size of a UDP datagram.
pub fn require_linux() -> Result<(), Failure> {
    let advice = "node processes and `serve` need Linux; use `run --engine in-process`";
    if cfg!(target_os = "linux") { Ok(()) } else { Err(Failure::bad_input(advice)) }
}

/// Fails if the nodes of `plan` cannot each have a process here.
pub fn check_process_capacity(plan: &Plan) -> Result<(), Failure> {
    require_linux()?;
    let own_limit = getrlimit(Resource::Nproc).current.filter(|_| !getuid().is_root());
    let limits = limits_on_processes(&Host::at("/"), own_limit);
    check(plan, limits, "node processes", "use --engine in-process")
}

/// Fails if the nodes of `plan` do not fit in this process.
pub fn check_in_process_capacity(plan: &Plan) -> Result<(), Failure> {
    check(plan, limits_on_memory(&Host::at("/"), BYTES_IN_PROCESS), "nodes", "free some memory")
}

fn check(plan: &Plan, limits: Vec<Limit>, unit: &str, alternative: &str) -> Result<(), Failure> {
    let nodes = plan.field().nodes();
    let needed = nodes.len() as u64;
    let exceeded = limits.into_iter().filter(|limit| limit.max_nodes < needed);
    let Some(Limit { max_nodes, name, cause }) = exceeded.min_by_key(|limit| limit.max_nodes)
    else {
        return Ok(());
    };
    let servers = nodes.iter().filter(|node| !node.role.is_mote()).count() as u64;
    let remedy = match max_nodes.saturating_sub(servers) {
        0 => "Raise that limit".to_owned(),
        sensors => format!("Use at most {sensors} sensors"),
    };
    Err(Failure::bad_input(format!(
        "this machine has room for {max_nodes} {unit}, and the run needs {needed}. \
         It is short of {name}: {cause}. {remedy}, or {alternative}"
    )))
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
        Some(Limit { max_nodes: free?.saturating_sub(SPARE) / each, name, cause })
    });
    limits.chain(limits_on_memory(host, BYTES_AS_PROCESS)).collect()
}

fn limits_on_memory(host: &Host, each: u64) -> Vec<Limit> {
    let owners = [("the machine", host.memory()), ("the control group", host.memory_in_group())];
    let limit = |(owner, free): (&str, Option<u64>)| {
        let (each_kb, free_mb) = (each / 1000, free? / 1_000_000);
        let cause = format!("each takes {each_kb} KB or more, and {owner} has {free_mb} MB free");
        Some(Limit { max_nodes: free? / each, name: "memory", cause })
    };
    owners.into_iter().filter_map(limit).collect()
}

#[cfg(test)]
mod tests {
    use motecache_scenario::ScenarioBuilder;

    use super::*;

    const LARGE_HOST: [(&str, &str); 7] = [
        ("proc/loadavg", "0.52 0.08 1.00 2/300 4242\n"),
        ("proc/meminfo", "MemTotal: 9000000 kB\nMemAvailable:    8000000 kB\nSwapFree: 0 kB\n"),
        ("proc/self/cgroup", "4:memory:/old/style\n0::/user/job\n"),
        ("proc/sys/fs/file-nr", "1000\t0\t9223372036854775807\n"),
        ("proc/sys/kernel/pid_max", "32768\n"),
        ("proc/sys/net/ipv4/ip_local_port_range", "32768\t60999\n"),
        ("sys/fs/cgroup/user/job/memory.max", "max\n"),
    ];

    /// The error for the default field's 102 processes, on a large host with `changes`.
    fn error_on(changes: &[(&str, &str)], own_limit: Option<u64>) -> Option<String> {
        let root = tempfile::tempdir().unwrap();
        for (file, text) in LARGE_HOST.iter().chain(changes) {
            let path = root.path().join(file);
            std::fs::create_dir_all(path.parent().unwrap()).unwrap();
            std::fs::write(path, text).unwrap();
        }
        let builder = ScenarioBuilder::open("nicoca".as_ref()).unwrap();
        let plan = Plan::new(builder.scenario(&motecache_scenario::Registry::default()).unwrap());
        let limits = limits_on_processes(&Host::at(root.path()), own_limit);
        check(&plan.unwrap(), limits, "processes", "stop").err().map(|error| error.to_string())
    }

    #[test]
    fn the_error_names_the_tightest_limit_and_how_many_nodes_fit() {
        assert_eq!(error_on(&[], None), None);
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
        let own = (error_on(&[], Some(116)), "`ulimit -u`");
        for (message, cause) in
            cases.map(|(files, cause)| (error_on(files, None), cause)).into_iter().chain([own])
        {
            let message = message.expect(cause);
            for part in ["room for 50", "needs 102", "48 sensors", cause] {
                assert!(message.contains(part), "{part}: {message}");
            }
        }
    }

    #[test]
    fn a_run_is_accepted_if_it_just_fits_or_the_limits_are_unknown() {
        assert_eq!(error_on(&[], Some(102 * THREADS + SPARE)), None);
        assert!(error_on(&[], Some(102 * THREADS + SPARE - 1)).is_some());
        assert_eq!(error_on(&LARGE_HOST.map(|(file, _)| (file, "unreadable")), None), None);
    }
}
