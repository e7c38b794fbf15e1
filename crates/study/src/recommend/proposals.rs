//! Which candidates are worth a run, by the surrogate.

use super::ranges::MAJOR;
use super::space::{Candidate, Parameter, Scope, Space};
use super::surrogate::{Outlook, Surrogate};
use crate::report::distinct;
use crate::statistics::TIE_MARGIN;

/// The most passes over the parameters in one climb.
const MAX_PASSES: usize = 8;
/// Besides each stack's best, this many of the best protocols are climbed from.
const CLIMBED_PROTOCOLS: usize = 3;

/// A run at a smaller squared distance from an earlier one would teach little.
const MIN_NOVELTY: f64 = 0.03;

pub(super) struct Proposer<'a> {
    pub space: &'a Space,
    pub surrogate: Surrogate<'a>,
    /// Every candidate that has been run, the best first.
    pub ranking: Vec<Candidate>,
    /// If no cache has filled, all eviction policies are equal.
    pub caches_fill: bool,
}

impl Proposer<'_> {
    /// The candidates that have been run with a cache, or without one, the best first.
    pub fn side(&self, caches: bool) -> impl Iterator<Item = &Candidate> {
        self.ranking.iter().filter(move |own| own.caches() == caches)
    }

    fn parameters(&self, candidate: &Candidate, wanted: fn(&Parameter) -> bool) -> Vec<usize> {
        let matters = |own: &Parameter| own.scope != Scope::Evicting || self.caches_fill;
        let all = self.space.parameters(candidate).filter(|(_, own)| matters(own) && wanted(own));
        all.map(|(index, _)| index).collect()
    }

    fn is_novel(&self, candidate: &Candidate) -> bool {
        let mut others = self.ranking.iter().filter(|own| own.stack == candidate.stack);
        others.all(|own| self.space.squared_distance(own, candidate) >= MIN_NOVELTY)
    }

    /// Coordinate ascent over the `wanted` parameters.
    pub fn climb(&self, mut best: Candidate, wanted: fn(&Parameter) -> bool) -> Candidate {
        let mut merit = self.surrogate.merit(&best, Outlook::CAUTIOUS);
        for _ in 0..MAX_PASSES {
            let before = merit;
            for parameter in self.parameters(&best, wanted) {
                for other in self.space.neighbours(&best, parameter) {
                    let own = self.surrogate.merit(&other, Outlook::CAUTIOUS);
                    if own > merit {
                        (best, merit) = (other, own);
                    }
                }
            }
            if merit - before < TIE_MARGIN / 10.0 {
                break;
            }
        }
        best
    }

    /// The local optima near the best runs, the best first. Each side starts from the other's
    /// MAC and routing too, so that a cache gets no credit for settings that were found with it.
    pub fn optima(&self, caches: bool) -> Vec<Candidate> {
        let Some(leader) = self.side(caches).next() else { return Vec::new() };
        let mut starts: Vec<Candidate> = Vec::new();
        for own in self.side(caches) {
            let is_new = starts.iter().all(|other| other.protocol != own.protocol);
            starts.extend((is_new && starts.len() < CLIMBED_PROTOCOLS).then(|| own.clone()));
        }
        let best_of = |stack| self.ranking.iter().find(|own| own.stack == stack);
        let networks = (0..self.space.stacks.len()).filter_map(best_of);
        starts.extend(networks.map(|network| self.space.combine(leader, network)));
        let optima = distinct(starts).into_iter().map(|start| self.climb(start, |_| true));
        let ranked = self.surrogate.rank(distinct(optima), Outlook::CAUTIOUS);
        ranked.into_iter().map(|(own, _)| own).collect()
    }

    /// The best run with a faster and with a slower sleep schedule. The model is sure of its optimum
    /// there, and the regression cannot correct it without runs on both sides.
    pub fn bracket(&self, caches: bool) -> Vec<Candidate> {
        let Some(leader) = self.side(caches).next() else { return Vec::new() };
        let mut parameters = self.space.parameters(leader);
        let Some((index, _)) = parameters.find(|(_, own)| own.influence == MAJOR) else {
            return Vec::new();
        };
        let mut others = self.space.neighbours(leader, index);
        others.retain(|own| self.space.squared_distance(own, leader) >= MIN_NOVELTY);
        let first_slower = others.partition_point(|own| own.options[index] < leader.options[index]);
        others.truncate(first_slower + 1);
        others.split_off(first_slower.saturating_sub(1))
    }

    /// Up to `count` new candidates that may beat the best run. The first is the likeliest optimum.
    /// Each other one changes another parameter of an optimum.
    pub fn explore(&self, caches: bool, count: usize) -> Vec<Candidate> {
        let Some(leader) = self.side(caches).next() else { return Vec::new() };
        let to_beat = self.surrogate.merit(leader, Outlook::EXPECTED) + TIE_MARGIN;
        let best_new = |candidates: Vec<Candidate>, outlook| {
            let new = candidates.into_iter().filter(|own| !self.ranking.contains(own));
            self.surrogate.rank(new, outlook).into_iter().next().filter(|own| own.1 > to_beat)
        };
        let optima = self.optima(caches);
        let likeliest = best_new(optima.clone(), Outlook::EXPECTED);
        let mut moves = Vec::new();
        for stack in 0..self.space.stacks.len() {
            let mut bases = Vec::from_iter(optima.iter().find(|own| own.stack == stack));
            bases.extend(Some(leader).filter(|own| own.stack == stack && !bases.contains(own)));
            let parameters = bases.iter().flat_map(|base| self.parameters(base, |_| true));
            for parameter in distinct(parameters) {
                let users = bases
                    .iter()
                    .filter(|base| self.parameters(base, |_| true).contains(&parameter));
                let near = users.flat_map(|base| self.space.neighbours(base, parameter));
                moves.extend(best_new(
                    near.filter(|own| self.is_novel(own)).collect(),
                    Outlook::HOPEFUL,
                ));
            }
            let protocols = if caches { 1..self.space.protocols.len() } else { 0..1 };
            let swaps = bases.iter().flat_map(|base| {
                protocols.clone().map(|protocol| self.space.with_protocol(base, protocol))
            });
            moves.extend(best_new(swaps.collect(), Outlook::HOPEFUL));
        }
        moves.sort_by(|a, b| b.1.total_cmp(&a.1));
        let mut all = distinct(likeliest.into_iter().chain(moves).map(|(own, _)| own));
        all.truncate(count);
        all
    }
}
