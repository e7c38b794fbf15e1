//! Asking the nodes for their reports.

use std::io;
use std::sync::Arc;
use std::time::Duration;

use motecache_mote::NodeId;
use tokio::sync::Semaphore;
use tokio::time::timeout;

use crate::launcher::members::Members;
use crate::service::report::{
    Report, {self},
};

/// During a run one node is asked this often, whatever their number, so the cost is fixed.
const PACE: Duration = Duration::from_millis(100);
const TIMEOUT: Duration = Duration::from_secs(3);
const AT_ONCE: usize = 16;

/// `None` if the node is not part of the run.
async fn ask(members: &Members, node: NodeId) -> Option<io::Result<Report>> {
    let answer = timeout(TIMEOUT, report::request(&members.connection(node)?)).await;
    Some(answer.unwrap_or_else(|elapsed| Err(elapsed.into())))
}

/// Visits the nodes in turn for ever, and warns once of each kind of trouble.
pub async fn monitor(members: Arc<Members>) {
    let mut failed_before = vec![false; members.ids().len()];
    let (mut warned_of_foreign, mut warned_of_failure) = (false, false);
    for node in members.ids().cycle() {
        tokio::time::sleep(PACE).await;
        let Some(result) = ask(&members, node).await else { continue };
        let name = &members.place(node).name;
        let failed_before = std::mem::replace(&mut failed_before[node.index()], result.is_err());
        match result {
            Ok(report) if report.foreign > 0 && !warned_of_foreign => {
                warned_of_foreign = true;
                tracing::warn!(
                    "node {name:?} gets datagrams from outside this run, and drops them"
                );
            }
            Err(error) if failed_before && !warned_of_failure => {
                warned_of_failure = true;
                tracing::warn!("cannot get a report from node {name:?}: {error}");
            }
            _ => {}
        }
    }
}

/// Asks each of `nodes`, in up to `attempts` tries.
pub async fn each(
    members: &Arc<Members>,
    nodes: &[NodeId],
    attempts: u32,
) -> Vec<io::Result<Report>> {
    let turns = Arc::new(Semaphore::new(AT_ONCE));
    let read = |&node| {
        let (members, turns) = (members.clone(), turns.clone());
        tokio::spawn(async move {
            let _turn = turns.acquire().await;
            let mut result = ask(&members, node).await;
            for _ in 1..attempts {
                if matches!(result, Some(Err(_))) {
                    result = ask(&members, node).await;
                }
            }
            result.unwrap_or_else(|| Err(io::Error::other("it has left")))
        })
    };
    let mut results = Vec::new();
    for task in nodes.iter().map(read).collect::<Vec<_>>() {
        results.push(task.await.unwrap_or_else(|error| Err(error.into())));
    }
    results
}
