//! The steps around the search: adding nodes to the layout before it, and surveying the site after.

use std::time::Duration;

use motecache_scenario::ScenarioBuilder;
use motecache_terminal::failure::Failure;

use super::{Recommendation, Request, recommend};
use crate::runner::Runner;
use crate::site::{AddedNode, Additions, WeakPoints, extend_layout};
use crate::store::Destination;

/// What is known of the site without a run.
#[derive(Debug, Clone, Default)]
pub(super) struct Survey {
    pub allowed: Additions,
    pub added: Vec<AddedNode>,
    /// Of the layout with the added nodes.
    pub weak_points: WeakPoints,
}

/// Adds the `allowed` nodes that help, and searches on that layout for up to `budget`.
pub fn advise(
    mut builder: ScenarioBuilder,
    request: Request,
    allowed: Additions,
    runner: &Runner,
    destination: &Destination,
    budget: Duration,
) -> Result<Recommendation, Failure> {
    // The search copies the extended layout from here into its directory, like any other input.
    let folder = (allowed != Additions::default()).then(tempfile::tempdir);
    let folder = folder.transpose().map_err(Failure::failed)?;
    let added = match &folder {
        Some(folder) => extend_layout(&mut builder, allowed, runner.registry, folder.path())?,
        None => Vec::new(),
    };
    let mut found = recommend(&builder, request, runner, destination, budget)?;
    found.survey = Survey { allowed, added, weak_points: WeakPoints::of(found.plan.scenario()) };
    found.scenario = builder.brief_text(&found.scenario, &found.directory, runner.registry);
    if let Some(folder) = folder {
        let folder = folder.path().to_string_lossy();
        found.notices.iter_mut().for_each(|notice| *notice = notice.replace(&*folder, "inputs"));
    }
    Ok(found)
}
