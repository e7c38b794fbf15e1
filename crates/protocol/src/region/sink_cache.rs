//! The upper cache tier, with replacement by popularity (section 4.2).

use std::collections::{BTreeMap, VecDeque};

use motecache_mote::{Attribute, Hit, NodeId};

use super::equations::popularity;
use super::grid::{Attributes, Cell, Unit};
use super::messages::{CellReply, ReplyValue, SinkCopy};
use super::settings::PccSettings;

/// The readings of one unit, and where the last query found each.
pub(super) type Readings = BTreeMap<NodeId, (f32, Hit)>;

/// How many queries in one slot needed each unit.
#[derive(Default)]
struct Demand {
    slot: u64,
    queries: BTreeMap<Unit, u32>,
    total: u32,
}

pub(super) struct SinkCache {
    capacity: usize,
    attenuation: f64,
    history_slots: u64,
    units: BTreeMap<Unit, Readings>,
    /// The round of each cell's last reply.
    rounds: BTreeMap<Cell, u32>,
    /// The latest slot first.
    history: VecDeque<Demand>,
}

impl SinkCache {
    pub fn new(settings: &PccSettings, capacity: usize) -> Self {
        let (units, rounds, history) = Default::default();
        let (attenuation, history_slots) = (settings.attenuation, settings.history_slots.into());
        Self { capacity, attenuation, history_slots, units, rounds, history }
    }

    /// Counts one query of `slot`.
    pub fn record_demand(&mut self, slot: u64, units: impl Iterator<Item = Unit>) {
        let unseen = self.history.front().map_or(0, |latest| latest.slot + 1);
        for slot in unseen.max(slot.saturating_sub(self.history_slots))..=slot {
            self.history.push_front(Demand { slot, ..Demand::default() });
        }
        self.history.truncate(self.history_slots as usize);
        let Some(demand) = self.history.front_mut() else { return };
        for unit in units {
            *demand.queries.entry(unit).or_default() += 1;
            demand.total += 1;
        }
    }

    /// Which of `attributes` are cached for `cell`: the paper's GC-SNCache table.
    pub fn copy_of(&self, cell: Cell, attributes: Attributes) -> Option<SinkCopy> {
        let first = Unit { cell, attribute: Attribute(0) };
        let mut of_cell = self.units.range(first..).map(|(unit, _)| unit.cell);
        let round = *self.rounds.get(&cell).filter(|_| of_cell.next() == Some(cell))?;
        let cached = attributes.units(cell).filter(|unit| self.units.contains_key(unit));
        Some(SinkCopy { attributes: cached.map(|unit| unit.attribute).collect(), round })
    }

    /// Removes the `asked` units from the cache, and returns them updated with `reply`.
    pub fn apply_reply(
        &mut self,
        asked: Attributes,
        reply: CellReply,
        round: u32,
    ) -> BTreeMap<Unit, Readings> {
        let cell = reply.cell;
        self.rounds.insert(cell, round);
        if !reply.is_delta {
            self.units.retain(|unit, _| unit.cell != cell);
        }
        let take = |unit| (unit, self.units.remove(&unit).unwrap_or_default());
        let mut units: BTreeMap<Unit, Readings> = asked.units(cell).map(take).collect();
        units.values_mut().flatten().for_each(|(_, (_, hit))| *hit = Hit::Local);
        for (sensor, attribute, found) in reply.values {
            let Some(readings) = units.get_mut(&Unit { cell, attribute }) else { continue };
            match found {
                ReplyValue::Cached(value) => readings.insert(sensor, (value, Hit::Remote)),
                ReplyValue::Polled(value) => readings.insert(sensor, (value, Hit::Global)),
                ReplyValue::Gone => readings.remove(&sensor),
            };
        }
        units
    }

    fn popularity(&self, unit: Unit, size: usize) -> f64 {
        let share = |demand: &Demand| {
            let count = demand.queries.get(&unit);
            count.map_or(0.0, |&count| f64::from(count) / f64::from(demand.total))
        };
        popularity(size, self.attenuation, self.history.iter().map(share))
    }

    /// Section 4.2: keeps the cached and `fresh` units in order of popularity, up to the first that
    /// does not fit. Returns how many were dropped.
    pub fn admit(&mut self, mut fresh: BTreeMap<Unit, Readings>) -> usize {
        if self.capacity == 0 {
            return 0;
        }
        self.units.append(&mut fresh);
        let rate = |(&unit, readings): (&Unit, &Readings)| {
            (self.popularity(unit, readings.len()), unit, readings.len())
        };
        let mut ranking: Vec<_> = self.units.iter().map(rate).collect();
        ranking.sort_by(|a, b| b.0.total_cmp(&a.0));
        let (mut used, count) = (0, ranking.len());
        for (_, unit, size) in ranking {
            used += size;
            if used > self.capacity {
                self.units.remove(&unit);
            }
        }
        count - self.units.len()
    }

    pub fn sizes(&self) -> BTreeMap<Unit, usize> {
        self.units.iter().map(|(&unit, readings)| (unit, readings.len())).collect()
    }
}
