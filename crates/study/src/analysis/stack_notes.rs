//! Saying which layers some runs used.

use motecache_results::Stack;

use crate::analysis::Run;

/// A sentence that names each layer's implementations, and a warning for what they got free.
pub(crate) fn stack_notes<'a>(runs: impl Iterator<Item = &'a Run>) -> Vec<String> {
    let stacks: Vec<&Stack> = runs.map(|run| &run.summary.stack).collect();
    let used = |layer: fn(&Stack) -> &String| distinct(stacks.iter().map(|stack| layer(stack)));
    let mut notes = vec![format!(
        "Stack: {} channel, {} access, {} energy, {} routing, {} eviction.",
        used(|stack| &stack.channel),
        used(|stack| &stack.mac),
        used(|stack| &stack.energy),
        used(|stack| &stack.routing),
        used(|stack| &stack.policy),
    )];
    let free = distinct(stacks.iter().filter(|stack| stack.true_graph).map(|stack| &stack.routing));
    if !free.is_empty() {
        notes.push(format!(
            "With {free} routing, routes came from the true graph and cost nothing to find or repair."
        ));
    }
    if stacks.iter().any(|stack| stack.mac == "tsch") {
        notes.push(
            "With tsch access, nodes did not have to join, and their clocks did not drift."
                .to_owned(),
        );
    }
    notes
}

/// Each name once, in the order of the runs.
fn distinct<'a>(names: impl Iterator<Item = &'a String>) -> String {
    let mut seen: Vec<&str> = Vec::new();
    for name in names {
        if !seen.contains(&name.as_str()) {
            seen.push(name);
        }
    }
    seen.join(" or ")
}
