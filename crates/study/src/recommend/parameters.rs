//! Builds the search space from the default ranges, the user's lists and the keys that are fixed.

use motecache_mote::{NATIVE_POLICY, WorkloadKind};
use motecache_radio::Schedule;
use motecache_scenario::{Firmware, Registered, Registry, Scenario, ScenarioBuilder};
use motecache_terminal::failure::Failure;
use serde_json::json;

use super::ranges::{self, MEDIUM, Range, SCHEDULE};
use super::setup::apply;
use super::space::{Parameter, Scope, SearchedProtocol, Setting, Space, Stack, Value};
use crate::comparison::Axis;
use crate::report::{distinct, row};

/// Each value of a list is validated before the search.
const MAX_VALUES: usize = 1000;
/// A list for a key of these tables is of use only if some candidate has that MAC or protocol.
const OWNED_TABLES: [&str; 5] =
    ["protocols.", "radio.lpl.", "radio.tsch.", "radio.polling.", "radio.csma."];
const STACK_KEYS: [&str; 3] = ["firmware", "radio.mac", SCHEDULE];

struct SpaceBuilder<'a> {
    builder: &'a ScenarioBuilder,
    registry: &'a Registry,
    lists: &'a [Axis],
    protocols: Vec<&'a Registered>,
    /// An update runs on a network that was built for its everyday job. Its energy excludes idling,
    /// so a free choice would be a radio that never sleeps.
    holds_network: bool,
}

/// The space around `scenario`, which `builder` produced. Without `protocols`, it has all that serve
/// the workload.
pub(super) fn build_space(
    builder: &ScenarioBuilder,
    scenario: &Scenario,
    protocols: &[String],
    lists: &[Axis],
    registry: &Registry,
) -> Result<Space, Failure> {
    if let Some(Axis { key, values }) = lists.iter().find(|list| list.values.len() > MAX_VALUES) {
        return Err(Failure::bad_input(format!(
            "--vary {key}: that makes {} values, but a search takes at most {MAX_VALUES}",
            values.len()
        )));
    }
    let with_python = scenario.with_python(registry)?;
    let protocols = protocols_to_search(builder, scenario, protocols, &with_python)?;
    let holds_network = scenario.workload.kind == WorkloadKind::Dissemination;
    let parts = SpaceBuilder { builder, registry, lists, protocols, holds_network };
    let stacks = parts.stack_settings(scenario).into_iter().map(|own| parts.stack(own));
    let stacks = stacks.collect::<Result<Vec<_>, _>>()?;
    let is_used = |key: &str| {
        let has = |stack: &Stack| {
            stack.settings.iter().any(|own| own.key == key)
                || stack.parameters.iter().any(|own| own.key() == key)
        };
        stacks.iter().any(has)
    };
    if let Some(Axis { key, .. }) = lists.iter().find(|list| !is_used(&list.key)) {
        return Err(Failure::bad_input(format!("--vary {key}: no candidate would use it")));
    }
    Ok(Space { protocols: parts.protocols.iter().enumerate().map(searched).collect(), stacks })
}

/// The baseline, then the scenario's own protocol, which the others must beat, and then the others.
///
/// The baseline is the first registered protocol of the workload that does not cache.
fn protocols_to_search<'a>(
    builder: &ScenarioBuilder,
    scenario: &Scenario,
    named: &[String],
    registry: &'a Registry,
) -> Result<Vec<&'a Registered>, Failure> {
    let serving = || registry.iter().filter(|p| p.workloads().contains(&scenario.workload.kind));
    let baseline = serving().find(|protocol| !protocol.caches()).ok_or_else(|| {
        Failure::bad_input("a search needs a baseline, but every protocol of this workload caches")
    })?;
    let mut names = vec![baseline.name().to_owned()];
    if named.is_empty() {
        names.push(scenario.protocol.clone());
        let others = serving().filter(|_| !builder.is_from_flag("protocol"));
        let mut others = row!(others.map(Registered::name));
        // The first cache stands for all on each stack, and only some keep the reports that pass.
        others
            .sort_by_key(|name| !(ranges::expires_on_report(scenario) && name == "gateway-cache"));
        names.extend(others);
    }
    for name in named {
        let mut builder = builder.clone();
        builder.set_value("protocol", name.trim(), "--protocols")?;
        names.push(builder.scenario(registry)?.protocol);
    }
    let find = |name: &String| {
        registry.get(name).ok_or_else(|| Failure::failed(format!("this program lacks {name}")))
    };
    distinct(&names).into_iter().map(find).collect()
}

fn searched((index, protocol): (usize, &&Registered)) -> SearchedProtocol {
    let scopes = [
        (Scope::All, true),
        (Scope::Protocol(index), true),
        (Scope::Caching, protocol.caches()),
        (Scope::Evicting, protocol.caches() && protocol.follows_policy()),
        (Scope::Renewing, protocol.caches() && protocol.renews()),
        (Scope::Beaconing, protocol.sends_beacons()),
    ];
    SearchedProtocol {
        setting: Setting::change("protocol", protocol.name()),
        is_end_to_end: !protocol.sends_beacons() && !protocol.inspects_packets(),
        scopes: scopes.into_iter().filter(|(_, is_in)| *is_in).map(|(scope, _)| scope).collect(),
    }
}

fn own_value(scenario: &serde_json::Value, key: &str) -> Option<String> {
    match key.split('.').fold(scenario, |value, part| &value[part]) {
        serde_json::Value::Null => None,
        serde_json::Value::String(word) => Some(word.clone()),
        other => Some(other.as_f64().map_or_else(|| other.to_string(), |n| n.to_string())),
    }
}

impl SpaceBuilder<'_> {
    /// The values to try for `key`. The scenario's `own` comes first.
    fn values(&self, own: Option<String>, key: &str, usual: &[String]) -> Vec<Setting> {
        let is_held = self.holds_network
            && (key == "firmware" || key.starts_with("radio.") || key.starts_with("routing."));
        let mut values = distinct(match self.lists.iter().find(|list| list.key == key) {
            Some(list) => list.values.clone(),
            None if is_held || own.is_some() && self.builder.is_from_flag(key) => row!(&own),
            None => row!(&own, usual),
        });
        let is_change = |value: &String| Some(value) != own.as_ref();
        values.sort_by_key(is_change);
        let setting = |value| Setting { key: key.into(), is_change: is_change(&value), value };
        values.into_iter().map(setting).collect()
    }

    /// Each MAC, with each of TSCH's schedules; on a real chip, with each firmware that has it.
    fn stack_settings(&self, scenario: &Scenario) -> Vec<Vec<Setting>> {
        let (own, is_ideal) = (json!(scenario), scenario.firmware == Firmware::Ideal);
        let offered = scenario.offered_macs().into_iter();
        let (firmwares, mut macs): (Vec<String>, Vec<String>) =
            offered.map(|(firmware, mac)| (firmware.into(), mac.to_string())).unzip();
        if is_ideal && scenario.radio.mac.is_802_15_4() && scenario.routing.kind != "thread" {
            macs = row!(["lpl", "tsch", "csma"]);
        }
        let mut stacks = Vec::new();
        for mac in self.values(own_value(&own, "radio.mac"), "radio.mac", &macs) {
            if mac.value == "tsch" {
                let schedules = self.values(
                    own_value(&own, SCHEDULE),
                    SCHEDULE,
                    &row!(["orchestra", "minimal"]),
                );
                stacks.extend(schedules.into_iter().map(|schedule| vec![mac.clone(), schedule]));
            } else {
                stacks.push(vec![mac]);
            }
        }
        if is_ideal && self.lists.iter().all(|list| list.key != "firmware") {
            return stacks;
        }
        let with = |firmware: Setting| {
            stacks.iter().map(move |own| [std::slice::from_ref(&firmware), own].concat())
        };
        let mut all = Vec::from_iter(
            self.values(own_value(&own, "firmware"), "firmware", &firmwares)
                .into_iter()
                .flat_map(with),
        );
        let may_exist = |stack: &Vec<Setting>| {
            let pair = (&stack[0].value, &stack[1].value);
            !firmwares.contains(pair.0) || firmwares.iter().zip(&macs).any(|other| other == pair)
        };
        // If none exists they are kept, so that the refusal can give the reason.
        if all.iter().any(may_exist) {
            all.retain(may_exist);
        }
        all
    }

    fn stack(&self, settings: Vec<Setting>) -> Result<Stack, Failure> {
        // Another firmware starts from its own settings.
        let mut scenario = apply(self.builder, &settings)?.scenario(self.registry)?;
        let usual_slots = if scenario.radio.tsch.schedule == Schedule::Minimal { 7 } else { 17 };
        scenario.radio.tsch.slotframe.get_or_insert(usual_slots);
        let mut own = json!(scenario);
        let policies = row!([NATIVE_POLICY], self.registry.policies().map(|policy| policy.name()));
        let mut ranges = ranges::of_network(&scenario);
        ranges.extend(ranges::of_application(&scenario, policies));
        for (index, protocol) in self.protocols.iter().enumerate() {
            let table = &mut own["protocols"][protocol.name()];
            if table.is_null() {
                *table = protocol.complete_settings(json!({}))?;
            }
            ranges.extend(protocol.tunable().iter().map(|tunable| {
                let key = format!("protocols.{}.{}", protocol.name(), tunable.key);
                Range::new(&key, MEDIUM, row!(tunable.values)).within(Scope::Protocol(index))
            }));
        }
        for Axis { key, .. } in self.lists {
            if !STACK_KEYS.contains(&&**key) && ranges.iter().all(|range| range.key != *key) {
                let range = |scope| Range::new(key, MEDIUM, Vec::new()).within(scope);
                ranges.extend(self.scope_of(key, &scenario).map(range));
            }
        }
        let parameters = ranges.into_iter().filter_map(|range| self.parameter(&own, range));
        Ok(Stack { settings, parameters: parameters.collect() })
    }

    /// `None` if the key has no effect on the stack of `scenario`.
    fn scope_of(&self, key: &str, scenario: &Scenario) -> Option<Scope> {
        let is_in = |parent: &str, name: &str| key.starts_with(&format!("{parent}.{name}."));
        match self.protocols.iter().position(|own| is_in("protocols", own.name())) {
            Some(index) => Some(Scope::Protocol(index)),
            None if is_in("radio", &scenario.radio.mac.to_string()) => Some(Scope::All),
            None if OWNED_TABLES.iter().any(|table| key.starts_with(table)) => None,
            None => Some(if key.starts_with("cache.") { Scope::Caching } else { Scope::All }),
        }
    }

    fn parameter(&self, scenario: &serde_json::Value, range: Range) -> Option<Parameter> {
        let own = own_value(scenario, &range.key);
        let is_unset = own.is_none();
        let settings = self.values(own.or(range.implied), &range.key, &range.values);
        let first = settings.first()?.value.clone();
        let number = |setting: &Setting| setting.value.parse::<f64>().ok();
        let is_ordered = settings.iter().all(|own| number(own).is_some_and(|n| n > 0.0));
        let value = |setting: Setting| {
            let number = number(&setting);
            let position = number.filter(|_| is_ordered).map(libm::log);
            Value { is_implied: is_unset && !setting.is_change, setting, number, position }
        };
        let mut options = Vec::from_iter(settings.into_iter().map(value));
        options.sort_by(|a, b| a.position.unwrap_or(0.0).total_cmp(&b.position.unwrap_or(0.0)));
        let start = options.iter().position(|own| own.setting.value == first)?;
        let Range { scope, influence, companion, .. } = range;
        Some(Parameter { scope, options, start, influence, companion })
    }
}

#[cfg(test)]
mod tests {
    use std::path::Path;

    use motecache_mote::{Context, ItemId, NodeInfo, Parcel, Protocol, Settings, Traffic, Tunable};
    use serde::{Deserialize, Serialize};

    use super::*;

    #[derive(Debug, Clone, Default, Serialize, Deserialize)]
    #[serde(default)]
    struct Outside {
        depth: u32,
    }

    impl Settings for Outside {}

    impl motecache_mote::Message for Outside {
        fn traffic(&self) -> Traffic {
            Traffic::Request
        }
    }

    impl Protocol for Outside {
        const NAME: &'static str = "outside";
        const SUMMARY: &'static str = "is never run";
        const TUNABLE: &'static [Tunable] = &[Tunable { key: "depth", values: &["2", "5"] }];
        type Settings = Self;
        type Message = Self;
        type Timer = ();

        fn new(settings: &Self, _: &NodeInfo) -> Self {
            settings.clone()
        }

        fn on_request(&mut self, _: &mut Context<'_, Self>, _: ItemId, _: u32) {}

        fn on_message(&mut self, _: &mut Context<'_, Self>, _: Parcel<Self>) {}
    }

    fn space(preset: &str, settings: &[&str], protocols: &[String]) -> Result<Space, Failure> {
        let mut builder = ScenarioBuilder::open(Path::new(preset))?;
        let registry = Registry::default().with::<Outside>();
        ["topology.nodes=4"].iter().chain(settings).try_for_each(|setting| builder.set(setting))?;
        let scenario = builder.scenario(&registry)?;
        let mut space = build_space(&builder, &scenario, protocols, &[], &registry)?;
        crate::recommend::offered::keep_offered(&mut space, &builder, &[], &registry)?;
        Ok(space)
    }

    /// The values of `key` on all stacks of `mote` with these `settings`.
    fn values(settings: &[&str], key: &str) -> Vec<String> {
        let space = space("mote", settings, &["outside".into()]).unwrap();
        let parameters = space.stacks.iter().flat_map(|stack| &stack.parameters);
        let options = parameters.filter(|own| own.key() == key).flat_map(|own| &own.options);
        distinct(options.map(|own| own.setting.value.clone()))
    }

    fn stacks(settings: &[&str]) -> Result<Vec<String>, Failure> {
        let name = |stack: &Stack| row!(stack.settings.iter().map(|own| &own.value)).join(" ");
        Ok(space("mote", settings, &["none".into()])?.stacks.iter().map(name).collect())
    }

    #[test]
    fn an_outside_protocol_is_searched_with_its_tunable_values() {
        assert_eq!(values(&["radio.mac=csma"], "protocols.outside.depth"), ["0", "2", "5"]);
    }

    #[test]
    fn only_what_a_firmware_offers_on_the_chip_is_searched() {
        assert_eq!(
            stacks(&[]).unwrap().join(", "),
            "contiki-ng tsch orchestra, contiki-ng tsch minimal, contiki-ng csma, contiki-3 csma, \
             contiki-3 lpl"
        );
        assert_eq!(stacks(&["firmware=openthread"]).unwrap(), ["openthread polling"]);
        let lpl = |chip, key| values(&["radio.mac=lpl", chip], key);
        assert_eq!(lpl("hardware=cc2650", ranges::PHASE_LOCK), ["false"]);
        assert_eq!(lpl("hardware=telosb", ranges::PHASE_LOCK), ["false", "true"]);
        let intervals = lpl("hardware=cc2650", ranges::LPL_INTERVAL);
        assert_eq!(intervals, ["0.03125", "0.0625", "0.125", "0.25", "0.5", "1"]);
        assert!(lpl("firmware=ideal", ranges::LPL_INTERVAL).contains(&"0.37".to_owned()));
        for impossible in [&["firmware=contiki-ng", "radio.mac=lpl"][..], &["cache.bytes=9000"]] {
            assert!(stacks(impossible).unwrap_err().to_string().contains("no firmware offers"));
        }
    }

    #[test]
    fn an_update_runs_on_the_scenarios_own_network() {
        let space = space("mote", &["workload.kind=dissemination"], &[]).unwrap();
        let [stack] = &space.stacks[..] else { panic!("{:?}", space.stacks) };
        let searched = stack.parameters.iter().filter(|own| own.options.len() > 1);
        let tables = distinct(searched.filter_map(|own| own.key().split('.').next()));
        assert_eq!(tables, ["transport", "beacons", "dissemination", "workload", "protocols"]);
    }

    #[test]
    fn another_ttl_leaves_the_rate_of_change_as_it_was() {
        let settings = ["workload.kind=sink-query", "reports.period_s=0", "radio.mac=csma"];
        let space = space("mote", &settings, &["simple".into()]).unwrap();
        let start = space.start(0, 1);
        let (ttl, _) = space.parameters(&start).find(|(_, own)| own.key() == ranges::TTL).unwrap();
        let settings = space.settings(&space.neighbours(&start, ttl)[0]);
        let pinned = settings.iter().find(|own| own.key == "items.update_interval_s");
        assert_eq!(pinned.unwrap().value, "36000");
    }

    #[test]
    fn the_baseline_is_the_workloads_protocol_without_a_cache() {
        let protocols = space("pcc", &[], &[]).unwrap().protocols;
        assert_eq!(row!(protocols.iter().map(|own| &own.setting.value)), ["mqp", "pcc"]);
    }
}
