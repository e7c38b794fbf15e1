//! Shortens a scenario that spells out every setting to a preset and what differs from it.
//!
//! Settings imply one another through the chip, the firmware and the preset. So this does not
//! reason about them: it drops settings, and keeps each drop that still builds the same scenario.

use std::path::Path;

use toml::{Table, Value};

use super::{ScenarioBuilder, flatten};
use crate::{Firmware, Plan, Registry, Scenario, TopologySettings};

/// These stay even where they are implied, in this order, as a reader looks for them.
const LEADING_KEYS: [&str; 6] = ["format", "preset", "protocol", "seed", "hardware", "firmware"];

type Settings = Vec<(String, Value)>;

struct Shortener<'a> {
    folder: &'a Path,
    registry: &'a Registry,
    /// Whether the keys that add servers to a layout have no effect.
    has_own_servers: bool,
}

impl ScenarioBuilder {
    /// Shortens `text`, which spells out a scenario of this builder and is saved in `folder`. It
    /// stays as it is if it cannot be read.
    pub fn brief_text(&self, text: &str, folder: &Path, registry: &Registry) -> String {
        self.try_brief_text(text, folder, registry).unwrap_or_else(|| text.to_owned())
    }

    fn try_brief_text(&self, text: &str, folder: &Path, registry: &Registry) -> Option<String> {
        let mut table: Table = text.parse().ok()?;
        // Their keys are paths, which may have dots.
        let checksums = table.remove("checksums");
        let mut all = Vec::new();
        flatten("", table, &mut all);
        let mut shortener = Shortener { folder, registry, has_own_servers: false };
        let full = shortener.build(&all)?;
        shortener.has_own_servers = has_own_servers(&full);
        let wanted = shortener.essence(full.clone());

        let for_firmware = (full.firmware != Firmware::Ideal).then_some("mote");
        let presets = [for_firmware, self.preset, None];
        let briefs = presets.iter().enumerate().filter_map(|(index, preset)| {
            let mut settings = all.clone();
            settings.extend(preset.map(|name| ("preset".to_owned(), name.into())));
            let is_new = !presets[..index].contains(preset);
            is_new.then(|| shortener.shortest(settings, &wanted))?
        });
        let mut text = file_text(&briefs.min_by_key(Vec::len)?);
        if let Some(checksums) = checksums {
            text += &format!("\n{}", Table::from_iter([("checksums".to_owned(), checksums)]));
        }
        Some(text)
    }
}

impl Shortener<'_> {
    fn build(&self, settings: &[(String, Value)]) -> Option<Scenario> {
        let mut builder = ScenarioBuilder::parse(&file_text(settings), "", self.folder).ok()?;
        builder.check_only();
        builder.scenario(self.registry).ok()
    }

    /// The text of all that can affect a run of `scenario`.
    fn essence(&self, mut scenario: Scenario) -> String {
        scenario.energy.initial_j = scenario.energy.default_battery_j();
        let protocol = scenario.protocol.clone();
        scenario.protocols.retain(|name, _| *name == protocol);
        if scenario.topology.layout.is_none() {
            return scenario.to_toml();
        }
        let (topology, unset) = (&mut scenario.topology, TopologySettings::default());
        (topology.nodes, topology.side_m) = (unset.nodes, unset.side_m);
        (topology.skew, topology.connect) = (unset.skew, unset.connect);
        if self.has_own_servers {
            (topology.datacenters, topology.sink) = (unset.datacenters, unset.sink);
            topology.shape = unset.shape;
        }
        let has_range = scenario.radio.range_m.is_some();
        if has_range || scenario.radio.has_path_loss() {
            topology.degree = unset.degree;
        }
        // A preset's range gives way to the layout's own, and the file's does not.
        format!("{}{}", scenario.to_toml(), has_range && scenario.range_is_chosen)
    }

    /// `settings` without all that `wanted` does not need; `None` if they do not give it.
    fn shortest(&self, mut settings: Settings, wanted: &str) -> Option<Settings> {
        let is_same = |settings: &Settings| {
            self.build(settings).is_some_and(|scenario| self.essence(scenario) == wanted)
        };
        is_same(&settings).then_some(())?;
        loop {
            let keys = settings.iter().map(|(key, _)| key.clone());
            let droppable = Vec::from_iter(keys.filter(|key| !LEADING_KEYS.contains(&&**key)));
            let (count, mut groups) = (settings.len(), vec![&droppable[..]]);
            // Most keys can go, so they are tried in groups, and a needed group is halved.
            while let Some(group) = groups.pop() {
                let mut fewer = settings.clone();
                fewer.retain(|(key, _)| !group.contains(key));
                if is_same(&fewer) {
                    settings = fewer;
                } else if group.len() > 1 {
                    groups.extend(<[_; 2]>::from(group.split_at(group.len() / 2)));
                }
            }
            if settings.len() == count {
                return Some(settings);
            }
        }
    }
}

/// Whether the layout has the same nodes whatever servers the scenario asks for.
fn has_own_servers(scenario: &Scenario) -> bool {
    let nodes = |datacenters, sink| {
        let mut scenario = scenario.clone();
        (scenario.topology.datacenters, scenario.topology.sink) = (datacenters, sink);
        Some(Plan::new(scenario).ok()?.field().nodes().to_vec())
    };
    let TopologySettings { layout, datacenters, sink, .. } = &scenario.topology;
    layout.is_some() && nodes(*datacenters, *sink) == nodes(datacenters % 2 + 1, None)
}

fn file_text(settings: &[(String, Value)]) -> String {
    let mut tables = Table::new();
    for (key, value) in settings.iter().filter(|(key, _)| !LEADING_KEYS.contains(&&**key)) {
        let mut parts = Vec::from_iter(key.split('.'));
        let name = parts.pop().unwrap_or_default();
        let inner = parts.into_iter().try_fold(&mut tables, |table, part| {
            table.entry(part).or_insert_with(|| Table::new().into()).as_table_mut()
        });
        inner.into_iter().for_each(|table| drop(table.insert(name.to_owned(), value.clone())));
    }
    let leading = LEADING_KEYS.iter().filter_map(|key| settings.iter().find(|(own, _)| own == key));
    let lines: String = leading.map(|(key, value)| format!("{key} = {value}\n")).collect();
    if tables.is_empty() { lines } else { format!("{lines}\n{tables}") }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The short text of a scenario, which must give the same nodes, links and stack.
    fn brief(preset: &str, settings: &[&str]) -> String {
        let (folder, registry) = (tempfile::tempdir().unwrap(), Registry::default());
        let layout = folder.path().join("row.csv");
        std::fs::write(&layout, "id,x,y,role\ng,0,0,datacenter\na,30,0,\nb,60,0,\n").unwrap();
        let mut builder = ScenarioBuilder::open(Path::new(preset)).unwrap();
        for setting in settings {
            builder.set(&setting.replace("ROW", layout.to_str().unwrap())).unwrap();
        }
        let plan = Plan::new(builder.scenario(&registry).unwrap()).unwrap();
        let text = builder.brief_text(&plan.scenario().to_toml(), folder.path(), &registry);
        let again = ScenarioBuilder::parse(&text, "", folder.path()).unwrap();
        let again = Plan::new(again.scenario(&registry).unwrap()).unwrap();
        assert_eq!(again.field().nodes(), plan.field().nodes());
        assert_eq!(again.field().range_m(), plan.field().range_m());
        let [ours, theirs] = [&again, &plan].map(|plan| {
            Scenario { topology: TopologySettings::default(), ..plan.scenario().clone() }.to_toml()
        });
        assert_eq!(ours, theirs);
        text
    }

    #[test]
    fn only_the_preset_and_what_differs_from_it_are_left() {
        let settings = [
            "topology.layout=ROW",
            "topology.datacenters=3",
            "topology.nodes=7",
            "firmware=contiki-3",
            "radio.lpl.interval_s=0.25",
            "radio.lpl.attempts=8",
        ];
        let text = brief("mote", &settings);
        let keys = Vec::from_iter(text.lines().filter_map(|line| Some(line.split_once(" = ")?.0)));
        assert_eq!(keys, [&LEADING_KEYS[..], &["interval_s", "layout"]].concat(), "{text}");
    }

    #[test]
    fn a_setting_that_the_preset_has_and_the_scenario_lacks_stays_unset() {
        let text = brief("mote", &["energy.initial_j=50", "workload.duration_s="]);
        assert!(!text.contains("preset") && text.lines().count() < 100, "{text}");
        assert!(brief("nicoca", &["topology.layout=ROW"]).contains("range_m"));
    }
}
