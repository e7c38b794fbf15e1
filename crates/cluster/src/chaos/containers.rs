//! Finding the nodes' containers with this host's `docker` command.

use std::collections::BTreeMap;
use std::os::unix::process::CommandExt;
use std::process::{Command, Output, Stdio};

use motecache_terminal::failure::Failure;
use serde::Deserialize;

use crate::api::{Node, Process};

/// Only these fields are read: a container's other settings may hold secrets.
const FORMAT: &str = r#"{"id": {{json .Id}}, "hostname": {{json .Config.Hostname}}, "networks": {{json .NetworkSettings.Networks}}, "task": {{with .Config.Labels}}{{json (index . "com.docker.swarm.task.id")}}{{else}}null{{end}}}"#;

/// The containers of some nodes.
pub struct Containers {
    ids: Vec<String>,
    /// A swarm replaces a task that is killed, but leaves a paused one alone.
    pub are_tasks: bool,
}

#[derive(Deserialize)]
struct Container {
    id: String,
    hostname: String,
    networks: Option<BTreeMap<String, Attachment>>,
    task: Option<String>,
}

#[derive(Deserialize)]
struct Attachment {
    #[serde(rename = "IPAddress", default)]
    ipv4: String,
    #[serde(rename = "GlobalIPv6Address", default)]
    ipv6: String,
}

impl Container {
    /// Stacks may share host names and hosts may share addresses, so both must agree.
    fn runs(&self, process: &Process) -> bool {
        let attachments = self.networks.iter().flat_map(BTreeMap::values);
        let mut addresses = attachments.flat_map(|network| [&network.ipv4, &network.ipv6]);
        process.identity.as_ref() == Some(&self.hostname)
            && addresses.any(|address| address.parse() == Ok(process.address))
    }
}

impl Containers {
    pub fn kill(&self) -> Result<(), Failure> {
        docker(&[if self.are_tasks { "pause" } else { "kill" }], &self.ids).map(drop)
    }

    pub fn revive(&self) -> Result<(), Failure> {
        docker(&[if self.are_tasks { "unpause" } else { "start" }], &self.ids).map(drop)
    }
}

/// Each node's container, or an error unless each has exactly one.
pub fn of<'a>(nodes: impl Iterator<Item = &'a Node>) -> Result<Containers, Failure> {
    let listed = docker(&["ps", "--quiet", "--no-trunc"], &[])?;
    let ids: Vec<String> = listed.lines().map(str::to_owned).collect();
    // It fails if any container has gone since, but still describes the rest.
    let described = execute(&["container", "inspect", "--format", FORMAT], &ids)?.stdout;
    let lines = described.split(|&byte| byte == b'\n');
    let running: Vec<Container> = lines.flat_map(serde_json::from_slice).collect();
    let find = |node: &Node| {
        let runs_it = |container: &&Container| node.process.iter().any(|p| container.runs(p));
        match running.iter().filter(runs_it).collect::<Vec<_>>()[..] {
            [container] => Ok(container),
            _ => Err(Failure::failed(format!(
                "no single container here has the host name and address that node {:?} joined \
                 with, so none was killed; run chaos on the stack's Docker host",
                node.name
            ))),
        }
    };
    let found: Vec<&Container> = nodes.map(find).collect::<Result<_, _>>()?;
    Ok(Containers {
        ids: found.iter().map(|container| container.id.clone()).collect(),
        are_tasks: found.iter().flat_map(|container| &container.task).any(|id| !id.is_empty()),
    })
}

/// What `docker` prints, if it succeeds.
fn docker(words: &[&str], ids: &[String]) -> Result<String, Failure> {
    let Output { status, stdout, stderr } = execute(words, ids)?;
    if !status.success() {
        let cause = String::from_utf8_lossy(&stderr);
        return Err(Failure::failed(format!("`docker {}` failed: {}", words[0], cause.trim())));
    }
    Ok(String::from_utf8_lossy(&stdout).into_owned())
}

fn execute(words: &[&str], ids: &[String]) -> Result<Output, Failure> {
    let mut command = Command::new("docker");
    // Ctrl-C must not reach it, or it would be unknown which containers were killed.
    command.args(words).args(ids).stdin(Stdio::null()).process_group(0);
    command.output().map_err(|error| {
        Failure::failed(format!(
            "these nodes joined from outside, and `docker` cannot be run: {error}"
        ))
    })
}
