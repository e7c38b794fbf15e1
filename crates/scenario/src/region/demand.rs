//! The sink's queries. They depend only on the seed and the slot's number.

use motecache_mote::{Attribute, Rectangle, RegionQuery, Span, Stream, Time};
use serde::{Deserialize, Serialize};

use super::{QueryArea, RegionSettings, Sensing};
use crate::{Field, Scenario};

/// The queries that the sink is to make.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct RegionDemand {
    seed: u64,
    start: Time,
    settings: RegionSettings,
    /// The field, or the quarter that queries are limited to.
    bounds: Rectangle,
    /// How many attributes queries choose from.
    pool: u8,
}

/// The part of `whole` whose sides are `share` of its own. `offset` runs from 0 to 1 as the part
/// moves from the south-western corner to the north-eastern.
fn part_of(whole: Rectangle, share: f64, offset: [f64; 2]) -> Rectangle {
    let (slack_x, slack_y) = (whole.width() * (1.0 - share), whole.height() * (1.0 - share));
    Rectangle {
        min_x: whole.min_x + slack_x * offset[0],
        min_y: whole.min_y + slack_y * offset[1],
        max_x: whole.max_x - slack_x * (1.0 - offset[0]),
        max_y: whole.max_y - slack_y * (1.0 - offset[1]),
    }
}

/// Folds a straight path back and forth between 0 and 1.
fn bounce(travelled: f64) -> f64 {
    1.0 - (travelled.rem_euclid(2.0) - 1.0).abs()
}

impl RegionDemand {
    pub(crate) fn new(scenario: &Scenario, field: &Field, sensing: &Sensing) -> Self {
        let mut settings = scenario.region.clone();
        let corners = [[0.0, 0.0], [1.0, 0.0], [0.0, 1.0], [1.0, 1.0]];
        let mut quarters = corners.map(|corner| part_of(field.bounds(), 0.5, corner));
        let motes = || field.nodes().iter().filter(|node| node.role.is_mote());
        quarters.sort_by_cached_key(|area| motes().filter(|n| area.contains(n.position)).count());
        let bounds = match settings.area {
            QueryArea::Whole | QueryArea::Moving => field.bounds(),
            QueryArea::Sparse => quarters[0],
            QueryArea::Dense => quarters[3],
        };
        if let Some(duration_s) = scenario.workload.duration_s {
            settings.slots = settings.slots.min((duration_s / settings.slot_s).ceil() as u32);
        }
        let pool =
            settings.attribute_pool.unwrap_or(settings.attributes).min(sensing.attribute_count());
        let start = Time::from_secs_f64(scenario.workload.start_s);
        Self { seed: scenario.seed, start, settings, bounds, pool }
    }

    pub(crate) fn expected(&self) -> u64 {
        u64::from(self.settings.slots) * u64::from(self.settings.queries_per_slot)
    }

    /// When slot `index` begins, and its queries.
    pub fn slot(&self, index: u32) -> Option<(Time, Vec<RegionQuery>)> {
        (index < self.settings.slots).then(|| {
            // Separate streams, so that asking for more attributes leaves the areas as they were.
            let [mut areas, mut attributes] = ["query areas", "query attributes"]
                .map(|of| Stream::new(self.seed, of, index.into()));
            let query = |_| RegionQuery {
                area: self.draw_area(index, &mut areas),
                attributes: self.draw_attributes(&mut attributes),
            };
            let at = self.start + Span::from_secs_f64(self.settings.slot_s) * index.into();
            (at, (0..self.settings.queries_per_slot).map(query).collect())
        })
    }

    fn draw_area(&self, slot: u32, random: &mut Stream) -> Rectangle {
        let interest = match self.settings.area {
            QueryArea::Whole => return self.bounds,
            QueryArea::Moving => self.moving_interest(slot),
            QueryArea::Dense | QueryArea::Sparse => self.bounds,
        };
        part_of(interest, self.settings.query_side, [random.unit(), random.unit()])
    }

    /// It travels in a straight line, and rebounds from the field's edges.
    fn moving_interest(&self, slot: u32) -> Rectangle {
        let RegionSettings { interest_side, interest_step, .. } = self.settings;
        let mut random = Stream::new(self.seed, "region of interest", 0);
        let (north, east) = libm::sincos(std::f64::consts::TAU * random.unit());
        let travelled = interest_step * f64::from(slot) / (1.0 - interest_side).max(f64::EPSILON);
        let offset = [east, north].map(|direction| bounce(random.unit() + direction * travelled));
        part_of(self.bounds, interest_side, offset)
    }

    fn draw_attributes(&self, random: &mut Stream) -> Vec<Attribute> {
        let mut chosen: Vec<Attribute> = (0..self.pool).map(Attribute).collect();
        while chosen.len() > self.settings.attributes.into() {
            chosen.remove(random.below(chosen.len() as u64) as usize);
        }
        chosen
    }
}
