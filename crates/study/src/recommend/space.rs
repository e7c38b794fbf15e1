//! The search space. A candidate has a stack, a protocol, and an option for each parameter.

use super::ranges::{BROADCAST_SLOTFRAME, SLOTFRAME};

/// A longer list of ordered options is searched in steps that double.
const SHORT_LIST: usize = 12;
/// The squared distance between two protocols with a cache, and the same again if only one has.
const PROTOCOL_DISTANCE: f64 = 0.5;

/// A key and a value, as `--set` takes them.
#[derive(Debug, Clone)]
pub(super) struct Setting {
    pub key: String,
    pub value: String,
    /// The scenario has another value.
    pub is_change: bool,
}

impl Setting {
    pub fn change(key: &str, value: impl ToString) -> Self {
        Self { key: key.to_owned(), value: value.to_string(), is_change: true }
    }
}

/// The protocols on which a parameter has an effect.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Scope {
    All,
    Caching,
    Evicting,
    Renewing,
    Beaconing,
    /// Only the protocol with this index.
    Protocol(usize),
}

/// One value of a parameter.
#[derive(Debug, Clone)]
pub(super) struct Value {
    pub setting: Setting,
    /// The scenario leaves the key unset, to this effect. It stays unset.
    pub is_implied: bool,
    pub number: Option<f64>,
    /// The logarithm of its number, if the parameter's values are ordered.
    pub position: Option<f64>,
}

/// A key that is searched.
#[derive(Debug, Clone)]
pub(super) struct Parameter {
    pub scope: Scope,
    /// Ascending, if they are ordered.
    pub options: Vec<Value>,
    /// The scenario's own option, or else the first that the user listed.
    pub start: usize,
    /// The distance between two options, or for each unit between their positions. Runs at a
    /// distance of 1 say little about each other.
    pub influence: f64,
    /// Set together with any change, so that the change does not alter the job.
    pub companion: Option<Setting>,
}

impl Parameter {
    pub fn key(&self) -> &str {
        &self.options[0].setting.key
    }

    /// The options to try in place of `current`.
    fn moves(&self, current: usize) -> Vec<usize> {
        let last = self.options.len() - 1;
        let mut moves = Vec::from_iter(0..=last);
        if last >= SHORT_LIST && self.options[current].position.is_some() {
            moves.retain(|&to| to == 0 || to == last || to.abs_diff(current).is_power_of_two());
        }
        moves.retain(|&to| to != current);
        moves
    }

    fn distance(&self, a: usize, b: usize) -> f64 {
        match (self.options[a].position, self.options[b].position) {
            _ if a == b => 0.0,
            (Some(a), Some(b)) => self.influence * (a - b).abs(),
            _ => self.influence,
        }
    }
}

/// A firmware with a MAC and, under TSCH, a schedule.
#[derive(Debug, Clone)]
pub(super) struct Stack {
    pub settings: Vec<Setting>,
    pub parameters: Vec<Parameter>,
}

#[derive(Debug, Clone)]
pub(super) struct SearchedProtocol {
    pub setting: Setting,
    pub scopes: Vec<Scope>,
    /// It needs no beacons and no sight of forwarded packets, so any stack can carry it.
    pub is_end_to_end: bool,
}

/// Indices into a [`Space`]. A parameter without effect is at its start.
#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Candidate {
    pub stack: usize,
    pub protocol: usize,
    pub options: Vec<usize>,
}

impl Candidate {
    pub fn caches(&self) -> bool {
        self.protocol > 0
    }
}

#[derive(Debug)]
pub(super) struct Space {
    /// The first is the baseline without a cache.
    pub protocols: Vec<SearchedProtocol>,
    /// The first is the scenario's own, if that is searched.
    pub stacks: Vec<Stack>,
}

impl Space {
    /// The scenario's own settings, on `stack` and with `protocol`.
    pub fn start(&self, stack: usize, protocol: usize) -> Candidate {
        let options = self.stacks[stack].parameters.iter().map(|own| own.start).collect();
        Candidate { stack, protocol, options }
    }

    pub fn applies(&self, protocol: usize, scope: Scope) -> bool {
        self.protocols[protocol].scopes.contains(&scope)
    }

    /// The parameters that have an effect on `candidate`, with their indices.
    pub fn parameters(&self, candidate: &Candidate) -> impl Iterator<Item = (usize, &Parameter)> {
        let all = self.stacks[candidate.stack].parameters.iter().enumerate();
        all.filter(|(_, own)| self.applies(candidate.protocol, own.scope))
    }

    pub fn values(&self, candidate: &Candidate) -> impl Iterator<Item = &Value> {
        let all =
            self.parameters(candidate).map(|(index, own)| &own.options[candidate.options[index]]);
        all.filter(|value| !value.is_implied)
    }

    /// False if two of Orchestra's slotframes share a factor, which the radio refuses.
    pub fn is_possible(&self, candidate: &Candidate) -> bool {
        let slots =
            |key| Some(self.values(candidate).find(|own| own.setting.key == key)?.number? as u32);
        let Some(mut a) = slots(BROADCAST_SLOTFRAME) else { return true };
        let mut b = slots(SLOTFRAME).unwrap_or(1);
        while b > 0 {
            (a, b) = (b, a % b);
        }
        a == 1
    }

    /// `candidate` with another protocol.
    pub fn with_protocol(&self, candidate: &Candidate, protocol: usize) -> Candidate {
        let mut other = self.start(candidate.stack, protocol);
        for (index, _) in self.parameters(&other.clone()) {
            other.options[index] = candidate.options[index];
        }
        other
    }

    /// The protocol of `application` and its settings, on the MAC and routing of `network`.
    pub fn combine(&self, application: &Candidate, network: &Candidate) -> Candidate {
        let mut both = self.with_protocol(network, application.protocol);
        let own = self.values(application).map(|value| &value.setting);
        let own = Vec::from_iter(own.map(|setting| (&setting.key, &setting.value)));
        for (index, parameter) in self.parameters(&both.clone()) {
            let is_same = |value: &Value| own.contains(&(&value.setting.key, &value.setting.value));
            if parameter.scope != Scope::All {
                let option = parameter.options.iter().position(is_same);
                both.options[index] = option.unwrap_or(parameter.start);
            }
        }
        both
    }

    /// The candidates that differ from `candidate` in one `parameter`.
    pub fn neighbours(&self, candidate: &Candidate, parameter: usize) -> Vec<Candidate> {
        let own = &self.stacks[candidate.stack].parameters[parameter];
        let with = |option| {
            let mut other = candidate.clone();
            other.options[parameter] = option;
            other
        };
        own.moves(candidate.options[parameter])
            .into_iter()
            .map(with)
            .filter(|own| self.is_possible(own))
            .collect()
    }

    /// `candidate` with `factor` times its value of `key`, as in [`Space::at_least`].
    pub fn scaled(&self, candidate: &Candidate, key: &str, factor: f64) -> Option<Candidate> {
        let (index, own) = self.parameters(candidate).find(|(_, own)| own.key() == key)?;
        self.at_least(candidate, key, factor * own.options[candidate.options[index]].number?)
    }

    /// `candidate` with `key` raised to `wanted`, or as far as it goes. `None` if that changes nothing.
    pub fn at_least(&self, candidate: &Candidate, key: &str, wanted: f64) -> Option<Candidate> {
        let (index, own) = self.parameters(candidate).find(|(_, own)| own.key() == key)?;
        let number = |candidate: &Candidate| own.options[candidate.options[index]].number;
        let present = number(candidate).filter(|present| *present < wanted)?;
        let all = (0..own.options.len()).map(|option| {
            let mut other = candidate.clone();
            other.options[index] = option;
            other
        });
        let mut higher =
            all.filter(|other| number(other) > Some(present) && self.is_possible(other));
        higher.clone().find(|other| number(other) >= Some(wanted)).or_else(|| higher.next_back())
    }

    /// How many parameters are not at their start.
    pub fn changes(&self, candidate: &Candidate) -> usize {
        let parameters = &self.stacks[candidate.stack].parameters;
        parameters.iter().zip(&candidate.options).filter(|(own, at)| own.start != **at).count()
    }

    /// The squared distance between two candidates of one stack.
    pub fn squared_distance(&self, a: &Candidate, b: &Candidate) -> f64 {
        let differences = u8::from(a.protocol != b.protocol) + u8::from(a.caches() != b.caches());
        let mut sum = PROTOCOL_DISTANCE * f64::from(differences);
        for (index, own) in self.stacks[a.stack].parameters.iter().enumerate() {
            let distance = own.distance(a.options[index], b.options[index]);
            sum += distance * distance;
        }
        sum
    }

    /// Each setting of `candidate`. The first is the protocol.
    pub fn settings(&self, candidate: &Candidate) -> Vec<&Setting> {
        let mut all = vec![&self.protocols[candidate.protocol].setting];
        all.extend(&self.stacks[candidate.stack].settings);
        for (index, parameter) in self.parameters(candidate) {
            let Value { setting, is_implied, .. } = &parameter.options[candidate.options[index]];
            all.extend((!is_implied).then_some(setting));
            all.extend(parameter.companion.iter().filter(|_| setting.is_change));
        }
        all
    }
}
