//! The search space. A candidate has one option for each of a few parameters.

/// The index of the parameter that chooses the protocol.
pub(super) const PROTOCOL: usize = 0;
/// The index of the parameter that chooses the MAC and its sleep schedule.
pub(super) const SCHEDULE: usize = 1;

/// A key and a value, as `--set` takes them.
#[derive(Debug, Clone)]
pub(super) struct Setting {
    pub key: String,
    pub value: String,
    /// The scenario has another value.
    pub is_change: bool,
}

/// The protocols on which a parameter has an effect.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Scope {
    All,
    Caching,
    Evicting,
    Renewing,
}

/// Settings that are chosen together, such as a MAC and its wake interval.
#[derive(Debug, Clone)]
pub(super) struct Parameter {
    /// For progress messages.
    pub name: String,
    pub scope: Scope,
    /// The search starts from the first.
    pub options: Vec<Vec<Setting>>,
}

/// The index of an option for each parameter. It is 0 where the parameter has no effect.
#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Candidate(pub Vec<usize>);

impl Candidate {
    pub fn caches(&self) -> bool {
        self.0[PROTOCOL] > 0
    }
}

pub(super) struct Space {
    pub parameters: Vec<Parameter>,
    /// The scopes of each option of [`PROTOCOL`]. The first option is the baseline without a cache.
    pub scopes: Vec<Vec<Scope>>,
}

impl Space {
    /// The scenario's own settings, without a cache.
    pub fn start(&self) -> Candidate {
        Candidate(vec![0; self.parameters.len()])
    }

    fn applies(&self, protocol: usize, parameter: usize) -> bool {
        self.scopes[protocol].contains(&self.parameters[parameter].scope)
    }

    /// `candidate` with another `option` for one `parameter`.
    pub fn with(&self, candidate: &Candidate, parameter: usize, option: usize) -> Candidate {
        let mut options = candidate.0.clone();
        options[parameter] = option;
        let protocol = options[PROTOCOL];
        (0..options.len()).filter(|p| !self.applies(protocol, *p)).for_each(|p| options[p] = 0);
        Candidate(options)
    }

    fn with_each_option(&self, base: &Candidate, parameter: usize) -> Vec<Candidate> {
        let options = 0..self.parameters[parameter].options.len();
        options.map(|option| self.with(base, parameter, option)).collect()
    }

    /// `candidate`, and then all that differ from it in `parameter`. None gains or loses its cache.
    pub fn neighbours(&self, candidate: &Candidate, parameter: usize) -> Vec<Candidate> {
        let all = self.with_each_option(candidate, parameter).into_iter();
        let others = all.filter(|other| other != candidate && other.caches() == candidate.caches());
        [candidate.clone()].into_iter().chain(others).collect()
    }

    /// The start, and candidates that together cover every option that has an effect.
    pub fn covering_set(&self) -> Vec<Candidate> {
        let mut all = Vec::new();
        for parameter in 0..self.parameters.len() {
            if let Some(protocol) = (0..self.scopes.len()).find(|p| self.applies(*p, parameter)) {
                let base = self.with(&self.start(), PROTOCOL, protocol);
                all.extend(self.with_each_option(&base, parameter));
            }
        }
        all
    }

    /// The number of candidates.
    pub fn size(&self) -> usize {
        let of_protocol = |protocol| {
            let used = (SCHEDULE..self.parameters.len()).filter(|p| self.applies(protocol, *p));
            used.map(|p| self.parameters[p].options.len()).fold(1, usize::saturating_mul)
        };
        (0..self.scopes.len()).map(of_protocol).fold(0, usize::saturating_add)
    }

    /// Each setting of `candidate`, with its parameter. The first is the protocol.
    pub fn settings(&self, candidate: &Candidate) -> impl Iterator<Item = (usize, &Setting)> {
        let used = (0..self.parameters.len()).filter(|p| self.applies(candidate.0[PROTOCOL], *p));
        used.flat_map(|p| self.parameters[p].options[candidate.0[p]].iter().map(move |s| (p, s)))
    }
}
