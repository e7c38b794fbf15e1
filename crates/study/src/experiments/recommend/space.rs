//! The candidates of a search: a value for each of a few knobs.

use crate::analysis::recommendation::Deployment;

pub(super) const PROTOCOL: usize = 0;
pub(super) const SCHEDULE: usize = 1;

/// A key and a value as `--set` would take them.
#[derive(Debug, Clone)]
pub(super) struct Setting {
    pub key: String,
    pub value: String,
    /// The scenario has this value already.
    pub is_own: bool,
}

/// The protocols on which a knob has an effect.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Scope {
    All,
    Caching,
    Evicting,
    Renewing,
}

/// Settings that are chosen together, such as a medium access with its wake interval.
#[derive(Debug, Clone)]
pub(super) struct Knob {
    /// For the line of progress.
    pub name: String,
    pub scope: Scope,
    /// The search starts from the first.
    pub options: Vec<Vec<Setting>>,
}

/// The place of an option on each knob. It is 0 where the knob has no effect.
#[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Candidate(pub Vec<usize>);

impl Candidate {
    pub fn caches(&self) -> bool {
        self.0[PROTOCOL] > 0
    }
}

pub(super) struct Space {
    pub knobs: Vec<Knob>,
    /// For each option of [`PROTOCOL`], the scopes that it is in. The first option is no cache.
    pub scopes: Vec<Vec<Scope>>,
}

impl Space {
    /// The scenario's own settings, without a cache.
    pub fn start(&self) -> Candidate {
        Candidate(vec![0; self.knobs.len()])
    }

    pub fn has_caches(&self) -> bool {
        self.scopes.len() > 1
    }

    fn applies(&self, protocol: usize, knob: usize) -> bool {
        self.scopes[protocol].contains(&self.knobs[knob].scope)
    }

    pub fn with(&self, candidate: &Candidate, knob: usize, option: usize) -> Candidate {
        let mut places = candidate.0.clone();
        places[knob] = option;
        let protocol = places[PROTOCOL];
        (0..places.len()).filter(|k| !self.applies(protocol, *k)).for_each(|k| places[k] = 0);
        Candidate(places)
    }

    /// `candidate`, and then all that differ from it in `knob`. None gains or loses its cache.
    pub fn along(&self, candidate: &Candidate, knob: usize) -> Vec<Candidate> {
        let all =
            (0..self.knobs[knob].options.len()).map(|option| self.with(candidate, knob, option));
        let others = all.filter(|other| other != candidate && other.caches() == candidate.caches());
        [candidate.clone()].into_iter().chain(others).collect()
    }

    /// The start, and candidates that between them have every option of every knob that has an effect.
    pub fn samples(&self) -> Vec<Candidate> {
        let mut samples = Vec::new();
        for (knob, own) in self.knobs.iter().enumerate() {
            let user = (0..self.scopes.len()).find(|protocol| self.applies(*protocol, knob));
            let base = user.map(|protocol| self.with(&self.start(), PROTOCOL, protocol));
            samples.extend(
                base.iter()
                    .flat_map(|base| (0..own.options.len()).map(|o| self.with(base, knob, o))),
            );
        }
        samples
    }

    /// How many candidates there are.
    pub fn size(&self) -> usize {
        let of_protocol = |protocol| {
            let knobs = (SCHEDULE..self.knobs.len()).filter(|knob| self.applies(protocol, *knob));
            knobs.map(|knob| self.knobs[knob].options.len()).fold(1, usize::saturating_mul)
        };
        (0..self.scopes.len()).map(of_protocol).fold(0, usize::saturating_add)
    }

    /// Each setting of `candidate` with its knob. The first is the protocol.
    pub fn settings(&self, candidate: &Candidate) -> Vec<(usize, &Setting)> {
        let knobs = (0..self.knobs.len()).filter(|knob| self.applies(candidate.0[PROTOCOL], *knob));
        let of = |knob: usize| {
            self.knobs[knob].options[candidate.0[knob]].iter().map(move |s| (knob, s))
        };
        knobs.flat_map(of).collect()
    }

    pub fn deployment(&self, candidate: &Candidate) -> Deployment {
        let all = self.settings(candidate);
        let changes =
            all[1..].iter().filter(|(knob, setting)| *knob != SCHEDULE && !setting.is_own);
        Deployment {
            protocol: all[0].1.value.clone(),
            caches: candidate.caches(),
            settings: all[1..].iter().map(|(_, s)| (s.key.clone(), s.value.clone())).collect(),
            changes: changes.map(|(_, s)| format!("{}={}", s.key, s.value)).collect(),
        }
    }
}
