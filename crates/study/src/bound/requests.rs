//! A plan's requests, prepared for each of the two bounds.

use std::collections::BTreeMap;

use motecache_mote::{ItemId, NodeId, Span, Time};
use motecache_scenario::{Arrivals, Plan};

use super::capacity::{Problem, Requester};
use super::cuts::{CutPacker, Demand};
use super::graph::Graph;

/// A link that delivers less than this share of full frames is taken to carry no items.
pub(super) const MIN_DELIVERY: f64 = 0.01;
/// The capacity bound takes time in proportion to requesters times nodes times items.
const MAX_CAPACITY_WORK: f64 = 1e8;
/// With fewer requests the margin for randomness cancels the bound.
const MIN_CAPACITY_REQUESTS: usize = 500;
/// The natural logarithm of a million: randomness exceeds the margin in under one run in a million.
const LN_MILLION: f64 = 13.82;

pub(super) struct Requests<'a> {
    plan: &'a Plan,
    graph: Graph,
    /// The requesters, each with its distance from every node.
    requesters: Vec<(NodeId, Vec<f32>)>,
    /// Those after the warm-up that can be answered, in time order, with the requester's index.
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
        let (graph, (requesters, by_item)) = (Graph(senders), Default::default());
        let mut all =
            Self { plan, graph, requesters, by_item, measured_from, count: 0, unanswerable: 0 };
        for node in field.ids() {
            let Some(demand) = plan.demand(node) else { continue };
            let hops = all.graph.hops_to(node.index());
            for (at, item) in demand.requests(scenario.seed).filter(|(at, _)| *at >= measured_from)
            {
                if hops[plan.catalog().sources().of(item).index()].is_finite() {
                    all.by_item.entry(item).or_default().push((at, all.requesters.len()));
                    all.count += 1;
                } else {
                    all.unanswerable += 1;
                }
            }
            all.requesters.push((node, hops));
        }
        all.by_item.values_mut().for_each(|requests| requests.sort_unstable());
        all
    }

    /// The byte-hops of all requests if each came from its source by the shortest path.
    pub fn without_caches(&self) -> f64 {
        let catalog = self.plan.catalog();
        let cost = |item: ItemId, &(at, requester): &(Time, usize)| {
            let hops = self.requesters[requester].1[catalog.sources().of(item).index()];
            f64::from(hops) * f64::from(catalog.size(item, catalog.version(item, at)))
        };
        let all = self.by_item.iter();
        all.flat_map(|(&item, requests)| requests.iter().map(move |r| cost(item, r))).sum()
    }

    pub fn by_cuts(&self) -> f64 {
        let (mut packer, sources) = (CutPacker::new(&self.graph), self.plan.catalog().sources());
        let pack = |(&item, requests): (&ItemId, &Vec<(Time, usize)>)| {
            let demands = requests.iter().map(|&(at, requester)| self.demand(item, at, requester));
            // What may have travelled in the warm-up was not counted.
            let counted = demands.filter(|demand| demand.from >= self.measured_from).collect();
            packer.pack(sources.of(item).index(), counted)
        };
        self.by_item.iter().map(pack).sum()
    }

    fn demand(&self, item: ItemId, at: Time, requester: usize) -> Demand {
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
        Demand { requester: self.requesters[requester].0.index(), from, until, bytes }
    }

    /// `None` unless requests are independent, and the problem is of a suitable size.
    pub fn by_capacity(&self) -> Option<f64> {
        let (scenario, catalog) = (self.plan.scenario(), self.plan.catalog());
        let work =
            self.requesters.len() as f64 * self.graph.0.len() as f64 * f64::from(catalog.count());
        if work > MAX_CAPACITY_WORK
            || self.count < MIN_CAPACITY_REQUESTS
            || scenario.workload.arrivals == Arrivals::Periodic
        {
            return None;
        }
        let items = || (0..catalog.count()).map(ItemId);
        let requester = |(node, hops): &(NodeId, Vec<f32>)| {
            let probabilities =
                self.plan.demand(*node)?.probabilities()?.into_iter().map(|p| p as f32).collect();
            let to_source = items().map(|item| hops[catalog.sources().of(item).index()]);
            let source_hops =
                to_source.map(|hops| if hops.is_finite() { hops } else { 0.0 }).collect();
            Some(Requester { probabilities, source_hops, hops: hops.clone() })
        };
        let start = self.measured_from.max(Time::from_secs_f64(scenario.workload.start_s));
        let end = self.by_item.values().flatten().map(|(at, _)| *at).max()?;
        let turns = ((end - start).as_secs_f64() / scenario.workload.interval_s).max(1.0);
        let field = self.plan.field();
        let problem = Problem {
            requesters: self.requesters.iter().map(requester).collect::<Option<_>>()?,
            item_bytes: items().map(|item| catalog.size(item, 0) as f32).collect(),
            cache_bytes: field.ids().map(|node| self.plan.cache_bytes(node) as f64).collect(),
            activity: ((self.count as f64 / self.requesters.len() as f64 / turns) as f32).min(1.0),
        };
        let prices = problem.solve();
        let price = |item: ItemId, requester: usize| {
            f64::from(prices.hops[requester][item.0 as usize]) * f64::from(catalog.size(item, 0))
        };
        // A request that follows another within one attempt may share its transfer, and is free.
        let attempt =
            Span::from_secs_f64(scenario.workload.timeout_s) / scenario.workload.attempts.into();
        let mut paid = 0.0;
        for (&item, requests) in &self.by_item {
            let apart = requests.windows(2).filter(|pair| pair[1].0 - pair[0].0 > attempt);
            let alone = requests.first().into_iter().chain(apart.map(|pair| &pair[1]));
            paid += alone.map(|&(_, requester)| price(item, requester)).sum::<f64>();
        }
        // Freedman's inequality: no request saves more than its price.
        let all = (0..self.requesters.len())
            .flat_map(|requester| items().map(move |item| (item, requester)));
        let max_price = all.map(|(item, requester)| price(item, requester)).fold(0.0, f64::max);
        let savings = prices.savings * turns;
        let margin =
            (2.0 * max_price * savings * LN_MILLION).sqrt() + 2.0 / 3.0 * max_price * LN_MILLION;
        Some((paid - savings - if savings > 0.0 { margin } else { 0.0 }).max(0.0))
    }
}
