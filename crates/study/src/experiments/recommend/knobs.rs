//! Which values are tried: ours, unless the user has fixed a key or given a list for it.

use motecache_mote::{NATIVE_POLICY, WorkloadKind};
use motecache_scenario::{Draft, Registered, Registry, Scenario};
use motecache_terminal::failure::Failure;
use serde_json::{Value, json};

use super::space::{Knob, Scope, Setting, Space};
use crate::analysis::Axis;

/// Every option of a knob is run at least once.
const MAX_OPTIONS: usize = 1000;

/// The keys of each table that are tried with its medium access or protocol, and their values.
const TABLE_KEYS: &[(&str, &[&str])] = &[
    // ContikiMAC checks the channel a power of two times a second.
    ("radio.lpl.interval_s", &["0.125", "0.25", "0.5", "1", "0.0625", "0.03125"]),
    ("radio.tsch.schedule", &["orchestra", "minimal"]),
    // Primes, so that a cell meets every channel and does not keep clashing with another.
    ("radio.tsch.slotframe", &["17", "7", "47", "101"]),
    ("protocols.cache-data.popular_requests", &["4"]),
    ("protocols.bernoulli.probability", &["1"]),
    ("protocols.nicoca.answer_wait_hops", &["3"]),
    ("protocols.ebccoca.answer_wait_hops", &["3"]),
    // Its rounds collect readings, which no rival has to do.
    ("protocols.c3s.round_s", &["0"]),
    ("protocols.chic.chsi_threshold", &["0"]),
    ("protocols.larder.reach_hops", &["0"]),
];

struct Chooser<'a> {
    draft: &'a Draft,
    /// The scenario, with the settings of every protocol filled in.
    own: Value,
    /// The user's lists that no knob has taken yet.
    lists: Vec<Axis>,
}

/// The space around `scenario`, which `draft` gave. With no `protocols`, all that can serve it are in it.
pub(super) fn space(
    draft: &Draft,
    scenario: &Scenario,
    protocols: &[String],
    lists: Vec<Axis>,
    registry: &Registry,
) -> Result<Space, Failure> {
    let protocols = contenders(draft, scenario, protocols, registry)?;
    let mut own = json!(scenario);
    // A scenario leaves this key out while it is false.
    own["cache"]["renew"] = scenario.cache.renew.into();
    for protocol in &protocols {
        let settings = &mut own["protocols"][protocol.name()];
        if settings.is_null() {
            *settings = protocol.complete_settings(json!({}))?;
        }
    }
    let mut chooser = Chooser { draft, own, lists };
    let (mut variants, mut scopes) = (Vec::new(), Vec::new());
    for (place, protocol) in protocols.iter().enumerate() {
        let name = Setting { key: "protocol".into(), value: protocol.name().into(), is_own: false };
        let table = format!("protocols.{}.", protocol.name());
        let found = if place == 0 { vec![vec![name]] } else { chooser.with_table(name, &table)? };
        scopes.extend(found.iter().map(|_| scopes_of(protocol, place > 0)));
        variants.extend(found);
    }
    let macs: &[&str] =
        if scenario.radio.mac.is_802_15_4() { &["lpl", "tsch", "csma"] } else { &[] };
    let mut schedules = Vec::new();
    for mac in chooser.values("radio.mac", macs) {
        let table = format!("radio.{}.", mac.value);
        schedules.extend(chooser.with_table(mac, &table)?);
    }
    let policies = registry.policies().map(|policy| policy.name());
    let policies: Vec<&str> = [NATIVE_POLICY].into_iter().chain(policies).collect();
    let mut knobs = vec![
        Knob { name: "protocols".into(), scope: Scope::All, options: variants },
        Knob { name: "sleep schedules".into(), scope: Scope::All, options: schedules },
        chooser.knob("transport.pacing_hops", Scope::All, &["3", "0"]),
        chooser.knob("cache.renew", Scope::Renewing, &["false", "true"]),
        chooser.knob("cache.policy", Scope::Evicting, &policies),
    ];
    while let Some(key) = chooser.lists.first().map(|list| list.key.clone()) {
        if ["protocols.", "radio.lpl.", "radio.tsch."].iter().any(|table| key.starts_with(table)) {
            return Err(Failure::bad_input(format!("--vary {key}: no candidate would use it")));
        }
        let scope = if key.starts_with("cache.") { Scope::Caching } else { Scope::All };
        knobs.push(chooser.knob(&key, scope, &[]));
    }
    knobs.iter().try_for_each(|knob| refuse_too_many(knob.options.len(), &knob.name))?;
    Ok(Space { knobs, scopes })
}

/// No cache, then the scenario's own protocol, which the others have to beat, and then the others.
fn contenders<'a>(
    draft: &Draft,
    scenario: &Scenario,
    named: &[String],
    registry: &'a Registry,
) -> Result<Vec<&'a Registered>, Failure> {
    let workload = scenario.workload.kind;
    let mut names =
        vec![if workload == WorkloadKind::RegionQuery { "mqp" } else { "none" }.to_owned()];
    if named.is_empty() {
        names.push(scenario.protocol.clone());
        let serving = registry.iter().filter(|protocol| protocol.workloads().contains(&workload));
        names.extend(
            serving.filter(|_| !draft.is_from_flag("protocol")).map(|p| p.name().to_owned()),
        );
    }
    for name in named {
        let mut draft = draft.clone();
        draft.set_value("protocol", name.trim(), "--protocols")?;
        names.push(draft.scenario(registry)?.protocol);
    }
    let firsts = names.iter().enumerate().filter(|(place, name)| !names[..*place].contains(name));
    let find = |(_, name): (usize, &String)| {
        registry.get(name).ok_or_else(|| Failure::failed(format!("this program lacks {name}")))
    };
    firsts.map(find).collect()
}

fn scopes_of(protocol: &Registered, caches: bool) -> Vec<Scope> {
    let scopes = [
        (Scope::All, true),
        (Scope::Caching, caches),
        (Scope::Evicting, caches && protocol.follows_policy()),
        (Scope::Renewing, caches && protocol.renews()),
    ];
    scopes.into_iter().filter(|(_, is_in)| *is_in).map(|(scope, _)| scope).collect()
}

fn refuse_too_many(options: usize, what: &str) -> Result<(), Failure> {
    match options {
        ..=MAX_OPTIONS => Ok(()),
        _ => Err(Failure::bad_input(format!(
            "--vary: that makes {options} choices of {what}, but a search takes at most {MAX_OPTIONS}"
        ))),
    }
}

impl Chooser<'_> {
    fn own(&self, key: &str) -> Option<String> {
        match key.split('.').fold(&self.own, |value, part| &value[part]) {
            Value::Null => None,
            Value::String(word) => Some(word.clone()),
            other => {
                Some(other.as_f64().map_or_else(|| other.to_string(), |number| number.to_string()))
            }
        }
    }

    /// The scenario's own value comes first.
    fn values(&mut self, key: &str, ours: &[&str]) -> Vec<Setting> {
        let own = self.own(key);
        let mut values: Vec<String> = match self.lists.iter().position(|list| list.key == key) {
            Some(place) => self.lists.remove(place).values,
            None if own.is_some() && self.draft.is_from_flag(key) => own.iter().cloned().collect(),
            None => own.iter().cloned().chain(ours.iter().map(|&value| value.to_owned())).collect(),
        };
        values.sort_by_key(|value| Some(value) != own.as_ref());
        values.dedup();
        let setting =
            |value| Setting { key: key.into(), is_own: Some(&value) == own.as_ref(), value };
        values.into_iter().map(setting).collect()
    }

    fn knob(&mut self, key: &str, scope: Scope, ours: &[&str]) -> Knob {
        let options = self.values(key, ours).into_iter().map(|setting| vec![setting]).collect();
        Knob { name: key.to_owned(), scope, options }
    }

    /// `choice` with each combination of the values that are tried in its `table`.
    fn with_table(&mut self, choice: Setting, table: &str) -> Result<Vec<Vec<Setting>>, Failure> {
        let ours = TABLE_KEYS.iter().filter(|(key, _)| key.starts_with(table));
        let mut values: Vec<_> = ours.map(|(key, ours)| self.values(key, ours)).collect();
        while let Some(list) = self.lists.iter().find(|list| list.key.starts_with(table)) {
            values.push(self.values(&list.key.clone(), &[]));
        }
        refuse_too_many(values.iter().map(Vec::len).fold(1, usize::saturating_mul), &choice.value)?;
        Ok(values.iter().fold(vec![vec![choice]], |options, values| {
            let extended = |option: &Vec<Setting>| -> Vec<Vec<Setting>> {
                values
                    .iter()
                    .map(|value| [&option[..], std::slice::from_ref(value)].concat())
                    .collect()
            };
            options.iter().flat_map(extended).collect()
        }))
    }
}
