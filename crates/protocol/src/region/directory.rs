//! The sink's directory of cells, heads and sensors.

use std::collections::BTreeMap;

use motecache_mote::{NodeId, RegionQuery};

use super::backoff::Backoff;
use super::equations::RadioModel;
use super::grid::{Address, Attributes, Cell, Grid, Point};
use super::messages::{CellQuery, Claim, Message, Plan, SensorInfo};
use super::tree::Tree;

/// How many times the head of a new table is sent the sensors that it lacks, which may be dead.
const MAX_INVITATIONS: u8 = 3;

pub(super) struct CellRecord {
    pub claim: Claim,
    /// Every sensor ever reported, and whether the current table holds it.
    sensors: BTreeMap<NodeId, (SensorInfo, bool)>,
    invitations: u8,
    /// The head that last forwarded a query to this cell's head, and so knows its position.
    known_to: Option<NodeId>,
    /// Whether the cell missed its last query. No other cell is then asked through it.
    pub suspect: bool,
    pub backoff: Backoff,
    next_member: usize,
}

impl CellRecord {
    pub fn position_of(&self, sensor: NodeId) -> Option<Point> {
        self.sensors.get(&sensor).map(|(info, _)| info.address.at)
    }

    /// The member to notify that the head is silent. Members take turns.
    pub fn next_to_notify(&mut self) -> Option<Address> {
        let others =
            self.sensors.values().filter(|(info, _)| info.address.id != self.claim.head.id);
        self.next_member = (self.next_member + 1) % others.clone().count().max(1);
        others.map(|(info, _)| info.address).nth(self.next_member)
    }

    pub fn answered(&mut self) {
        (self.suspect, self.backoff) = (false, Backoff::default());
    }

    fn response(&mut self, invites: bool) -> Message {
        let listed = self.sensors.values().filter(|(_, listed)| *listed).count() as u32;
        let invites = invites && listed > 0 && self.invitations > 0;
        self.invitations -= u8::from(invites);
        let absent = self.sensors.values().filter(|(_, listed)| invites && !listed);
        let absent = absent.map(|(info, _)| info.address).collect();
        Message::Registered { claim: self.claim, listed, absent }
    }
}

/// It holds each cell and each sensor once, so the size of the field bounds it.
#[derive(Default)]
pub(super) struct Directory {
    pub cells: BTreeMap<Cell, CellRecord>,
    /// Dropped when a sensor is added, and built again for the next query.
    tree: Option<Tree>,
}

impl Directory {
    /// Records a head's roster, and returns the response. Of two competing claims, the better wins.
    pub fn register(&mut self, claim: Claim, sensors: Vec<SensorInfo>) -> Message {
        let record = self.cells.entry(claim.cell).or_insert(CellRecord {
            claim,
            sensors: BTreeMap::new(),
            invitations: MAX_INVITATIONS,
            known_to: None,
            suspect: false,
            backoff: Backoff::default(),
            next_member: 0,
        });
        if claim.beats(&record.claim) {
            if claim.table != record.claim.table {
                record.sensors.values_mut().for_each(|(_, listed)| *listed = false);
                record.invitations = MAX_INVITATIONS;
            }
            (record.claim, record.known_to) = (claim, None);
        }
        let is_current = claim == record.claim;
        if is_current {
            record.answered();
        }
        for sensor in sensors {
            let (_, listed) = record.sensors.entry(sensor.address.id).or_insert_with(|| {
                self.tree = None;
                (sensor, false)
            });
            *listed |= is_current;
        }
        record.response(is_current)
    }

    /// Builds the tree if it is outdated, and returns whether there is one.
    pub fn index(&mut self, grid: &Grid, radio: RadioModel) -> bool {
        if self.tree.is_none() {
            let infos =
                |record: &CellRecord| record.sensors.values().map(|(info, _)| *info).collect();
            let populated = self.cells.iter().filter(|(_, record)| !record.sensors.is_empty());
            let cells = populated.map(|(&cell, record)| (cell, infos(record))).collect();
            self.tree = Tree::build(&cells, grid, radio);
        }
        self.tree.is_some()
    }

    pub fn search(&self, grid: &Grid, query: &RegionQuery) -> Vec<(Cell, Attributes)> {
        let (block, wanted) = (grid.cover(&query.area), query.attributes.iter().copied().collect());
        self.tree.as_ref().map(|tree| tree.search(block, wanted)).unwrap_or_default()
    }

    /// One plan for the tree, and a direct one for each suspect cell (every cell if not `by_tree`).
    pub fn plans(
        &mut self,
        grid: &Grid,
        queries: &BTreeMap<Cell, CellQuery>,
        by_tree: bool,
    ) -> Vec<Plan> {
        let leaf = |cell: Cell, direct: bool| {
            let record = self.cells.get(&cell).filter(|r| (r.suspect || !by_tree) == direct)?;
            let (Address { id, at }, query) = (record.claim.head, *queries.get(&cell)?);
            Some(Plan { head: id, at: Some(at), query, below: Vec::new() })
        };
        let mut main =
            self.tree.as_ref().and_then(|tree| tree.plan(grid, &|cell| leaf(cell, false)));
        let direct: Vec<Plan> = queries.keys().filter_map(|&cell| leaf(cell, true)).collect();
        let mut parents =
            self.cells.values_mut().map(|r| (r.claim.head.id, &mut r.known_to)).collect();
        if let Some(plan) = &mut main {
            omit_known_positions(plan, &mut parents);
        }
        main.into_iter().chain(direct).collect()
    }

    /// A query for `cell` was lost, so its parent may not have learnt its position.
    pub fn missed(&mut self, cell: Cell) -> Option<&mut CellRecord> {
        let record = self.cells.get_mut(&cell)?;
        record.known_to = None;
        Some(record)
    }
}

fn omit_known_positions(plan: &mut Plan, parents: &mut BTreeMap<NodeId, &mut Option<NodeId>>) {
    for child in &mut plan.below {
        let former = parents.get_mut(&child.head).and_then(|parent| parent.replace(plan.head));
        if former == Some(plan.head) {
            child.at = None;
        }
        omit_known_positions(child, parents);
    }
}
