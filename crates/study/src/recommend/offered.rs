//! Validates the options of a search, and keeps it to those that a real firmware offers.

use motecache_scenario::{Firmware, Plan, Registry, Scenario, ScenarioBuilder};
use motecache_terminal::failure::Failure;

use super::ranges::SLEEP_KEYS;
use super::setup::apply;
use super::space::{Candidate, Space};
use crate::comparison::Axis;
use crate::report::distinct;

/// Of a longer default range, only the ends and the start are checked.
const MAX_CHECKED: usize = 6;

struct Checker<'a> {
    builder: &'a ScenarioBuilder,
    lists: &'a [Axis],
    registry: &'a Registry,
    scenarios: Vec<Scenario>,
}

/// Drops each option and stack that no firmware offers, and fails if nothing is left. Returns
/// scenarios that between them have every stack, every protocol and every value of the `lists`.
pub(super) fn keep_offered(
    space: &mut Space,
    builder: &ScenarioBuilder,
    lists: &[Axis],
    registry: &Registry,
) -> Result<Vec<Scenario>, Failure> {
    let mut checker = Checker { builder, lists, registry, scenarios: Vec::new() };
    let (mut stack, mut refused) = (0, Vec::new());
    while stack < space.stacks.len() {
        for parameter in 0..space.stacks[stack].parameters.len() {
            checker.filter(space, stack, parameter)?;
        }
        let reasons = checker.reasons(space, &space.start(stack, 0))?;
        if reasons.is_empty() {
            stack += 1;
        } else {
            space.stacks.remove(stack);
            refused.extend(reasons);
        }
    }
    if space.stacks.is_empty() {
        return Err(Failure::bad_input(format!(
            "no firmware offers any candidate: {}. Change that, or search with firmware=ideal",
            distinct(refused).join("; ")
        )));
    }
    for protocol in 1..space.protocols.len() {
        checker.reasons(space, &space.start(0, protocol))?;
    }
    Ok(checker.scenarios)
}

impl Checker<'_> {
    /// Why no firmware offers `candidate`.
    fn reasons(&mut self, space: &Space, candidate: &Candidate) -> Result<Vec<String>, Failure> {
        let scenario = apply(self.builder, space.settings(candidate))?.scenario(self.registry)?;
        let plan = Plan::new(scenario.clone())?;
        let is_real = scenario.firmware != Firmware::Ideal;
        self.scenarios.push(scenario);
        Ok(if is_real { plan.unsupported() } else { Vec::new() })
    }

    /// Keeps the options of a parameter against which there are the fewest reasons.
    fn filter(&mut self, space: &mut Space, stack: usize, index: usize) -> Result<(), Failure> {
        let parameter = &space.stacks[stack].parameters[index];
        let (key, last, start) = (parameter.key(), parameter.options.len() - 1, parameter.start);
        let is_listed = self.lists.iter().any(|list| list.key == key);
        let checks_all = is_listed || SLEEP_KEYS.contains(&key) && last < MAX_CHECKED;
        // A firmware limits only the settings of these layers.
        let may_be_limited = key.starts_with("radio.") || key.starts_with("routing.");
        let user = (0..space.protocols.len()).find(|&own| space.applies(own, parameter.scope));
        let is_checked = is_listed || last > 0 && (may_be_limited || stack == 0);
        let Some(protocol) = user.filter(|_| is_checked) else { return Ok(()) };
        let mut checked = Vec::new();
        for option in (0..=last).filter(|option| checks_all || [0, last, start].contains(option)) {
            let mut candidate = space.start(stack, protocol);
            candidate.options[index] = option;
            let reasons = match self.reasons(space, &candidate) {
                // It may be possible with another value of the other slotframe.
                Err(_) if option != start && !space.is_possible(&candidate) => 0,
                Ok(reasons) => reasons.len(),
                // A default value may clash with another of the scenario's settings.
                Err(_) if !is_listed && option != start => usize::MAX,
                Err(failure) => return Err(failure),
            };
            checked.push((option, reasons));
        }
        let fewest = checked.iter().map(|(_, reasons)| *reasons).min().unwrap_or(0);
        let passed = checked.iter().filter(|(_, reasons)| *reasons == fewest);
        let mut kept = Vec::from_iter(passed.map(|(option, _)| *option));
        if !checks_all && kept.contains(&0) && kept.contains(&last) {
            kept = (0..=last).filter(|option| *option != start || kept.contains(&start)).collect();
        }
        let parameter = &mut space.stacks[stack].parameters[index];
        parameter.options = kept.iter().map(|&option| parameter.options[option].clone()).collect();
        let nearest = (0..kept.len()).min_by_key(|&at| kept[at].abs_diff(start));
        parameter.start = nearest.unwrap_or(0);
        Ok(())
    }
}
