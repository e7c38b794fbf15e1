//! A plan's requests, put to each of the two bounds.

use std::collections::BTreeMap;

use motecache_mote::{ItemId, NodeId, Span, Time};
use motecache_scenario::{Arrivals, Plan};

use crate::bound::capacity::{Asker, Problem};
use crate::bound::cuts::{Need, Packer};
use crate::bound::graph::Graph;

/// A link that delivers less than this share of full frames is taken to carry no items.
pub(crate) const MIN_DELIVERY: f64 = 0.01;
/// The capacity bound takes time in proportion to askers times nodes times items.
const MAX_CAPACITY_WORK: f64 = 1e8;
/// With fewer requests its margin for luck leaves nothing of it.
const MIN_CAPACITY_REQUESTS: usize = 500;
/// The natural logarithm of a million: luck beats the margin less often than once in that many.
const SURPRISE: f64 = 13.82;

pub(crate) struct Requests<'a> {
    plan: &'a Plan,
    graph: Graph,
    /// The askers, each with its distance from every node.
    askers: Vec<(NodeId, Vec<f32>)>,
    /// Those after the warm-up that can be answered, by rising time, with the asker's place.
    by_item: BTreeMap<ItemId, Vec<(Time, usize)>>,
    measured_from: Time,
    pub count: usize,
    pub unanswerable: usize,
}

impl<'a> Requests<'a> {
    pub fn of(plan: &'a Plan) -> Self {
        let (field, scenario) = (plan.field(), plan.scenario());
        let mut senders = vec![Vec::new(); field.nodes().len()];
        for from in field.ids() {
            let usable = field.links().deliveries(from).filter(|(_, share)| *share >= MIN_DELIVERY);
            usable.for_each(|(to, _)| senders[to.index()].push(from.index()));
        }
        let measured_from = scenario.run.warmup_s.map_or(Time::ZERO, Time::from_secs_f64);
        let (graph, (askers, by_item)) = (Graph(senders), Default::default());
        let mut all =
            Self { plan, graph, askers, by_item, measured_from, count: 0, unanswerable: 0 };
        for node in field.ids() {
            let Some(demand) = plan.demand(node) else { continue };
            let hops = all.graph.hops_to(node.index());
            for (at, item) in demand.requests(scenario.seed).filter(|(at, _)| *at >= measured_from)
            {
                if hops[plan.catalog().sources().of(item).index()].is_finite() {
                    all.by_item.entry(item).or_default().push((at, all.askers.len()));
                    all.count += 1;
                } else {
                    all.unanswerable += 1;
                }
            }
            all.askers.push((node, hops));
        }
        all.by_item.values_mut().for_each(|requests| requests.sort_unstable());
        all
    }

    /// The byte-hops of all requests if each came from its source by the shortest way.
    pub fn without_caches(&self) -> f64 {
        let catalog = self.plan.catalog();
        let cost = |item: ItemId, &(at, asker): &(Time, usize)| {
            let hops = self.askers[asker].1[catalog.sources().of(item).index()];
            f64::from(hops) * f64::from(catalog.size(item, catalog.version(item, at)))
        };
        self.by_item
            .iter()
            .flat_map(|(&item, requests)| requests.iter().map(move |r| cost(item, r)))
            .sum()
    }

    pub fn by_cuts(&self) -> f64 {
        let mut packer = Packer::new(&self.graph);
        let pack = |(&item, requests): (&ItemId, &Vec<(Time, usize)>)| {
            let needs =
                requests.iter().map(|&(at, asker)| self.need(item, at, self.askers[asker].0));
            // What may have travelled in the warm-up was not counted.
            let counted = needs.filter(|need| need.from >= self.measured_from).collect();
            packer.pack(self.plan.catalog().sources().of(item).index(), counted)
        };
        self.by_item.iter().map(pack).sum()
    }

    fn need(&self, item: ItemId, at: Time, asker: NodeId) -> Need {
        let (scenario, catalog) = (self.plan.scenario(), self.plan.catalog());
        let ttl = Span::from_secs_f64(scenario.items.ttl_s);
        let mut from = Time::from_nanos(at.as_nanos().saturating_sub(ttl.as_nanos()));
        let until = at + Span::from_secs_f64(scenario.workload.timeout_s);
        let oldest = catalog.version(item, from);
        if scenario.cache.renew {
            // A renewed body may have travelled at any time since its version began.
            let mut earlier = 0;
            while earlier < from.as_nanos() {
                let middle = Time::from_nanos(earlier.midpoint(from.as_nanos()));
                match catalog.version(item, middle) < oldest {
                    true => earlier = middle.as_nanos() + 1,
                    false => from = middle,
                }
            }
        }
        let newest = if catalog.has_traced_sizes() { catalog.version(item, until) } else { oldest };
        let bytes = (oldest..=newest).map(|version| catalog.size(item, version)).min().unwrap_or(0);
        Need { asker: asker.index(), from, until, bytes }
    }

    /// `None` unless requests are independent, and the problem is of a size to be worth solving.
    pub fn by_capacity(&self) -> Option<f64> {
        let (scenario, catalog) = (self.plan.scenario(), self.plan.catalog());
        let work =
            self.askers.len() as f64 * self.graph.0.len() as f64 * f64::from(catalog.count());
        if work > MAX_CAPACITY_WORK
            || self.count < MIN_CAPACITY_REQUESTS
            || scenario.workload.arrivals == Arrivals::Periodic
        {
            return None;
        }
        let items = || (0..catalog.count()).map(ItemId);
        let asker = |(node, hops): &(NodeId, Vec<f32>)| {
            let chances =
                self.plan.demand(*node)?.chances()?.into_iter().map(|p| p as f32).collect();
            let to_source = items().map(|item| hops[catalog.sources().of(item).index()]);
            let source_hops =
                to_source.map(|hops| if hops.is_finite() { hops } else { 0.0 }).collect();
            Some(Asker { chances, source_hops, hops: hops.clone() })
        };
        let start = self.measured_from.max(Time::from_secs_f64(scenario.workload.start_s));
        let end = self.by_item.values().flatten().map(|(at, _)| *at).max()?;
        let turns = ((end - start).as_secs_f64() / scenario.workload.interval_s).max(1.0);
        let problem = Problem {
            askers: self.askers.iter().map(asker).collect::<Option<_>>()?,
            item_bytes: items().map(|item| catalog.size(item, 0) as f32).collect(),
            cache_bytes: self
                .plan
                .field()
                .ids()
                .map(|node| self.plan.cache_bytes(node) as f64)
                .collect(),
            activity: ((self.count as f64 / self.askers.len() as f64 / turns) as f32).min(1.0),
        };
        let prices = problem.solve();
        let price = |item: ItemId, asker: usize| {
            f64::from(prices.hops[asker][item.0 as usize]) * f64::from(catalog.size(item, 0))
        };
        // A request that follows another within one attempt may share its transfer, and is free.
        let attempt =
            Span::from_secs_f64(scenario.workload.timeout_s) / scenario.workload.attempts.into();
        let mut paid = 0.0;
        for (&item, requests) in &self.by_item {
            let apart = requests.windows(2).filter(|pair| pair[1].0 - pair[0].0 > attempt);
            let alone = requests.first().into_iter().chain(apart.map(|pair| &pair[1]));
            paid += alone.map(|&(_, asker)| price(item, asker)).sum::<f64>();
        }
        // Freedman's inequality: no request saves more than its price.
        let all = (0..self.askers.len()).flat_map(|asker| items().map(move |item| (item, asker)));
        let most = all.map(|(item, asker)| price(item, asker)).fold(0.0, f64::max);
        let savings = prices.savings * turns;
        let luck = (2.0 * most * savings * SURPRISE).sqrt() + 2.0 / 3.0 * most * SURPRISE;
        Some((paid - savings - if savings > 0.0 { luck } else { 0.0 }).max(0.0))
    }
}
