//! The charge left in each node, and when idling will empty it.

use motecache_mote::{Energy, NodeId, Span, Time};

use crate::timers::{Edge, Timers};
use crate::{Account, EnergySettings, Ledger};

/// The depletion time of a battery that lasts longer than this is not recomputed after every frame.
const FAR_OFF: Span = Span::from_secs(3600);

/// Everything that a charge reads, in one CPU cache line.
#[derive(Debug, Clone, Default)]
#[repr(align(64))]
struct Battery {
    /// [`Energy::MAINS`] for a node that never runs out.
    left: Energy,
    /// The node's time switched on, as far as it has been charged for.
    time_on: Span,
    /// The start of the time not yet charged for; `NEVER` while the node is off.
    unpaid_from: Time,
    /// The cost of the idling that frames have replaced.
    displaced: Energy,
    /// What frames may still spend before the depletion timer must be recomputed. Zero if it is
    /// exact.
    allowance: Energy,
    /// Copies of the ledger's totals: for idling with its [`Drains`], and for everything but faults.
    idled: Energy,
    consumed: Energy,
}

/// A node's idle power, and its time switched on and idle energy when that was set.
#[derive(Debug, Clone, Copy)]
struct Idling {
    power: Option<IdlePower>,
    since: Span,
    before: Energy,
}

impl Idling {
    #[inline]
    fn cost(self, time_on: Span) -> Energy {
        self.before + self.power.map_or(Energy::ZERO, |power| power.cost(time_on - self.since))
    }
}

/// Idle energy is computed from a node's total time switched on, so that rounding, and with it the
/// run, does not depend on how often it is read.
#[derive(Debug)]
pub(crate) struct Batteries {
    batteries: Vec<Battery>,
    ledger: Ledger,
    idling: Vec<Idling>,
    drains: Vec<Drains>,
    /// Whether any node has ever had an idle power.
    has_idle_power: bool,
    /// When every node's idling was last charged. The results read the ledger once for each node.
    all_settled: Option<Time>,
    /// When each battery runs out if its node only idles, or a lower bound of that time.
    pub depletions: Timers,
}

impl Batteries {
    pub fn new(initial: &[Energy], idle_mw: f64, energy: &EnergySettings) -> Self {
        let nodes = initial.len();
        let drains: Vec<_> = initial.iter().map(|&full| Drains::of(energy, full)).collect();
        let idling = |drains: &Drains| Idling {
            power: drains.with_idling(idle_mw),
            since: Span::ZERO,
            before: Energy::ZERO,
        };
        let idling: Vec<_> = drains.iter().map(idling).collect();
        let battery =
            |&left: &Energy| Battery { left, unpaid_from: Time::NEVER, ..Battery::default() };
        let mut all = Self {
            batteries: initial.iter().map(battery).collect(),
            ledger: Ledger::new(nodes),
            has_idle_power: idling.iter().any(|idling| idling.power.is_some()),
            idling,
            drains,
            all_settled: None,
            depletions: Timers::new(nodes),
        };
        (0..nodes as u32).for_each(|node| all.start_idling(Time::ZERO, NodeId(node)));
        all
    }

    /// Returns whether the battery whose timer is due has run out. If not, the timer is recomputed.
    pub fn has_run_out(&mut self, now: Time, node: NodeId) -> bool {
        let is_exact = self.batteries[node.index()].allowance == Energy::ZERO;
        if !is_exact {
            self.schedule_depletion(now, node);
        }
        is_exact
    }

    #[inline]
    pub fn left(&self, now: Time, node: NodeId) -> Energy {
        match self.batteries[node.index()].left {
            Energy::MAINS => Energy::MAINS,
            left => left - self.unpaid_idling(now, node),
        }
    }

    pub fn ledger(&mut self, now: Time) -> &Ledger {
        if self.has_idle_power && self.all_settled.replace(now) != Some(now) {
            for node in (0..self.batteries.len() as u32).map(NodeId) {
                self.settle(now, node);
                self.itemise_idling(node);
            }
        }
        &self.ledger
    }

    pub fn consumed(&self, now: Time, node: NodeId) -> Energy {
        self.batteries[node.index()].consumed + self.unpaid_idling(now, node)
    }

    pub fn displaced(&self, node: NodeId) -> Energy {
        self.batteries[node.index()].displaced
    }

    pub fn time_on(&self, now: Time, node: NodeId) -> Span {
        let battery = &self.batteries[node.index()];
        battery.time_on + (now - battery.unpaid_from)
    }

    #[inline]
    pub fn is_empty(&self, node: NodeId) -> bool {
        self.batteries[node.index()].left == Energy::ZERO
    }

    /// Takes `amount`, or the remaining charge if less, and returns it. Refunds `displaced` of
    /// idling.
    #[inline]
    pub fn spend(
        &mut self,
        now: Time,
        node: NodeId,
        account: Account,
        amount: Energy,
        displaced: Energy,
    ) -> Energy {
        if !self.has_idle_power {
            return self.take(node, account, amount);
        }
        self.spend_while_idling(now, node, account, amount, displaced)
    }

    #[inline(never)]
    fn spend_while_idling(
        &mut self,
        now: Time,
        node: NodeId,
        account: Account,
        amount: Energy,
        displaced: Energy,
    ) -> Energy {
        self.settle(now, node);
        self.batteries[node.index()].displaced += displaced;
        let taken = self.take(node, account, amount);
        let battery = &mut self.batteries[node.index()];
        battery.allowance = battery.allowance - taken;
        if battery.allowance == Energy::ZERO {
            self.schedule_depletion(now, node);
        }
        taken
    }

    /// Changes what `node` draws from `now` on.
    pub fn set_idle_power(&mut self, now: Time, node: NodeId, idle_mw: f64) {
        self.settle(now, node);
        let (since, power) =
            (self.time_on(now, node), self.drains[node.index()].with_idling(idle_mw));
        let idling = &mut self.idling[node.index()];
        *idling = Idling { power, since, before: idling.cost(since) };
        self.has_idle_power |= power.is_some();
        self.depletions.cancel(node);
        if self.batteries[node.index()].unpaid_from < Time::NEVER {
            self.schedule_depletion(now, node);
        }
    }

    pub fn start_idling(&mut self, now: Time, node: NodeId) {
        self.batteries[node.index()].unpaid_from = now;
        self.schedule_depletion(now, node);
    }

    pub fn stop_idling(&mut self, now: Time, node: NodeId) {
        self.settle(now, node);
        self.batteries[node.index()].unpaid_from = Time::NEVER;
        self.depletions.cancel(node);
    }

    #[inline(always)]
    fn take(&mut self, node: NodeId, account: Account, amount: Energy) -> Energy {
        let battery = &mut self.batteries[node.index()];
        let taken = amount.min(battery.left);
        if battery.left != Energy::MAINS {
            battery.left = battery.left - taken;
        }
        if account != Account::Drained {
            battery.consumed += taken;
        }
        if account == Account::Idle {
            battery.idled += taken;
        }
        self.ledger.record(node, account, taken);
        taken
    }

    #[inline]
    fn unpaid_idling(&self, now: Time, node: NodeId) -> Energy {
        if !self.has_idle_power {
            return Energy::ZERO;
        }
        let Battery { displaced, idled, .. } = self.batteries[node.index()];
        self.idling[node.index()].cost(self.time_on(now, node)) - displaced - idled
    }

    #[inline(always)]
    fn settle(&mut self, now: Time, node: NodeId) {
        if self.batteries[node.index()].unpaid_from == now {
            return;
        }
        self.take(node, Account::Idle, self.unpaid_idling(now, node));
        let battery = &mut self.batteries[node.index()];
        battery.time_on = battery.time_on + (now - battery.unpaid_from);
        battery.unpaid_from = battery.unpaid_from.max(now);
    }

    /// The drains are charged with idling, and get their own accounts only when the ledger is read.
    fn itemise_idling(&mut self, node: NodeId) {
        let Battery { time_on, idled, .. } = self.batteries[node.index()];
        let Drains { sensing, total } = self.drains[node.index()];
        let [sensing, total] = [sensing, total].map(|power| power.cost(time_on).min(idled));
        self.ledger.set(node, Account::Sensing, sensing);
        self.ledger.set(node, Account::SelfDischarge, total - sensing);
        self.ledger.set(node, Account::Idle, idled - total);
    }

    #[cold]
    fn schedule_depletion(&mut self, now: Time, node: NodeId) {
        let (left, battery) = (self.left(now, node), &mut self.batteries[node.index()]);
        let Idling { power, since, before } = self.idling[node.index()];
        let Some(idle) = power.filter(|_| left != Energy::MAINS) else { return };
        let is_far_off = left > idle.cost(FAR_OFF);
        battery.allowance =
            Energy::from_picojoules(if is_far_off { left.as_picojoules() / 2 } else { 0 });
        let for_idling = battery.left - battery.allowance + battery.displaced + battery.idled;
        let depletion = battery.unpaid_from
            + (since + idle.time_to_spend(for_idling - before) - battery.time_on);
        self.depletions.set(node, depletion, Edge::End);
    }
}

/// What a battery loses to sensing and self-discharge while its node is on.
#[derive(Debug, Clone, Copy, Default)]
struct Drains {
    sensing: IdlePower,
    total: IdlePower,
}

impl Drains {
    fn of(energy: &EnergySettings, full: Energy) -> Self {
        if full == Energy::MAINS {
            return Self::default();
        }
        let sensing = IdlePower::of(energy.sensing_mw());
        Self { sensing, total: sensing.plus(energy.self_discharge_mw(full)) }
    }

    /// `None` if a node draws nothing while it idles.
    fn with_idling(self, idle_mw: f64) -> Option<IdlePower> {
        Some(self.total.plus(idle_mw)).filter(|power| power.0 > 0)
    }
}

/// A constant draw, in whole picowatts so that the moment a battery runs out is exact.
#[derive(Debug, Clone, Copy, Default)]
struct IdlePower(u64);

impl IdlePower {
    const NANOS_PER_SECOND: u64 = 1_000_000_000;

    fn of(milliwatts: f64) -> Self {
        Self((milliwatts * 1e9 + 0.5) as u64)
    }

    fn plus(self, milliwatts: f64) -> Self {
        Self(self.0.saturating_add(Self::of(milliwatts).0))
    }

    /// E_idle = P·t, rounded down. It is computed in parts, as 128-bit division is slow.
    #[inline]
    fn cost(self, time_on: Span) -> Energy {
        let split = |number| (number / Self::NANOS_PER_SECOND, number % Self::NANOS_PER_SECOND);
        let ((milliwatts, picowatts), (seconds, nanos)) =
            (split(self.0), split(time_on.as_nanos()));
        let parts = [
            milliwatts.saturating_mul(time_on.as_nanos()),
            picowatts.saturating_mul(seconds),
            picowatts * nanos / Self::NANOS_PER_SECOND,
        ];
        parts.into_iter().map(Energy::from_picojoules).sum()
    }

    /// The shortest time whose cost reaches `energy`.
    fn time_to_spend(self, energy: Energy) -> Span {
        let scaled = u128::from(energy.as_picojoules()) * u128::from(Self::NANOS_PER_SECOND);
        Span::from_nanos(scaled.div_ceil(self.0.into()).try_into().unwrap_or(u64::MAX))
    }
}
