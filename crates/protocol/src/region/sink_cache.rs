//! The upper cache tier, with replacement by popularity (section 4.2).

use std::collections::{BTreeMap, VecDeque};

use motecache_mote::{Hit, NodeId};

use super::equations::popularity;
use super::grid::{Attributes, Cell, Unit};
use super::messages::{CellReply, Found, SinkCopy};
use super::settings::PccSettings;

/// The readings of one unit, and where the last query found each.
pub(super) type Readings = BTreeMap<NodeId, (f32, Hit)>;

/// How many queries of one slot wanted each unit.
#[derive(Default)]
struct Demand {
    slot: u64,
    queries: BTreeMap<Unit, u32>,
    total: u32,
}

pub(super) struct SinkCache {
    room: usize,
    attenuation: f64,
    history_slots: u64,
    units: BTreeMap<Unit, Readings>,
    /// The round of each cell's last reply.
    rounds: BTreeMap<Cell, u32>,
    /// The latest slot first.
    history: VecDeque<Demand>,
}

impl SinkCache {
    pub fn new(settings: &PccSettings, room: usize) -> Self {
        let (units, rounds, history) = Default::default();
        let (attenuation, history_slots) = (settings.attenuation, settings.history_slots.into());
        Self { room, attenuation, history_slots, units, rounds, history }
    }

    /// Counts one query of `slot`.
    pub fn note_demand(&mut self, slot: u64, units: impl Iterator<Item = Unit>) {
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

    /// Which of `attributes` are cached for `cell`: the GC-SNCache table.
    pub fn copy_of(&self, cell: Cell, attributes: Attributes) -> Option<SinkCopy> {
        let mut of_cell = self.units.range(Unit::first_of(cell)..).map(|(unit, _)| unit.cell);
        let round = *self.rounds.get(&cell).filter(|_| of_cell.next() == Some(cell))?;
        let cached = attributes.units(cell).filter(|unit| self.units.contains_key(unit));
        Some(SinkCopy { attributes: cached.map(|unit| unit.attribute).collect(), round })
    }

    /// Takes the `asked` units out of the cache and brings them up to date with `reply`.
    pub fn compose(
        &mut self,
        asked: Attributes,
        reply: CellReply,
        round: u32,
    ) -> BTreeMap<Unit, Readings> {
        let cell = reply.cell;
        self.rounds.insert(cell, round);
        if !reply.builds_on_copy {
            self.units.retain(|unit, _| unit.cell != cell);
        }
        let take = |unit| (unit, self.units.remove(&unit).unwrap_or_default());
        let mut units: BTreeMap<Unit, Readings> = asked.units(cell).map(take).collect();
        units.values_mut().flatten().for_each(|(_, (_, hit))| *hit = Hit::Local);
        for (sensor, attribute, found) in reply.values {
            let Some(readings) = units.get_mut(&Unit { cell, attribute }) else { continue };
            match found {
                Found::Held(value) => readings.insert(sensor, (value, Hit::Remote)),
                Found::Polled(value) => readings.insert(sensor, (value, Hit::Global)),
                Found::Gone => readings.remove(&sensor),
            };
        }
        units
    }

    fn popularity(&self, unit: Unit, size: usize) -> f64 {
        let share = |demand: &Demand| {
            demand
                .queries
                .get(&unit)
                .map_or(0.0, |&count| f64::from(count) / f64::from(demand.total))
        };
        popularity(size, self.attenuation, self.history.iter().map(share))
    }

    /// Keeps the most popular of the cached and the `fresh` units, up to the first that does not
    /// fit. Returns how many had to go.
    pub fn admit(&mut self, mut fresh: BTreeMap<Unit, Readings>) -> usize {
        if self.room == 0 {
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
            if used > self.room {
                self.units.remove(&unit);
            }
        }
        count - self.units.len()
    }

    pub fn sizes(&self) -> Vec<(Unit, usize)> {
        self.units.iter().map(|(&unit, readings)| (unit, readings.len())).collect()
    }
}
