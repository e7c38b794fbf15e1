//! What the sink has been told of cells, heads and sensors.

use std::collections::BTreeMap;

use motecache_mote::{NodeId, RegionQuery};

use super::backoff::Backoff;
use super::equations::RadioModel;
use super::grid::{Address, Attributes, Cell, Grid, Point};
use super::messages::{Ask, Claim, Message, Plan, Profile};
use super::tree::Tree;

/// How often a new table's head is told of the sensors that it lacks. They may be dead.
const INVITATIONS: u8 = 3;

pub(super) struct Listing {
    pub claim: Claim,
    /// Every sensor ever reported, and whether the present table holds it.
    sensors: BTreeMap<NodeId, (Profile, bool)>,
    invitations: u8,
    /// The head that last passed a query to this cell's head, and so has its position.
    known_to: Option<NodeId>,
    /// It missed its last query, so no other cell is asked through it.
    pub suspect: bool,
    pub silence: Backoff,
    witnesses: usize,
}

impl Listing {
    pub fn position_of(&self, sensor: NodeId) -> Option<Point> {
        self.sensors.get(&sensor).map(|(profile, _)| profile.address.at)
    }

    /// A member to tell that the head is silent, another each time.
    pub fn next_witness(&mut self) -> Option<Address> {
        let others = self.sensors.values().filter(|(p, _)| p.address.id != self.claim.head.id);
        self.witnesses = (self.witnesses + 1) % others.clone().count().max(1);
        others.map(|(profile, _)| profile.address).nth(self.witnesses)
    }

    pub fn answered(&mut self) {
        (self.suspect, self.silence) = (false, Backoff::default());
    }

    fn receipt(&mut self, invites: bool) -> Message {
        let listed = self.sensors.values().filter(|(_, listed)| *listed).count() as u32;
        let invites = invites && listed > 0 && self.invitations > 0;
        self.invitations -= u8::from(invites);
        let absent = self.sensors.values().filter(|(_, listed)| invites && !listed);
        let absent = absent.map(|(profile, _)| profile.address).collect();
        Message::Registered { claim: self.claim, listed, absent }
    }
}

/// It holds each cell and each sensor once, so the field bounds it.
#[derive(Default)]
pub(super) struct Directory {
    pub cells: BTreeMap<Cell, Listing>,
    /// Dropped when a sensor is added, and built again for the next query.
    tree: Option<Tree>,
}

impl Directory {
    /// Takes a head's roster, and returns the answer. Of rival heads, the better claim stands.
    pub fn register(&mut self, claim: Claim, sensors: Vec<Profile>) -> Message {
        let listing = self.cells.entry(claim.cell).or_insert(Listing {
            claim,
            sensors: BTreeMap::new(),
            invitations: INVITATIONS,
            known_to: None,
            suspect: false,
            silence: Backoff::default(),
            witnesses: 0,
        });
        if claim.beats(&listing.claim) {
            if claim.table != listing.claim.table {
                listing.sensors.values_mut().for_each(|(_, listed)| *listed = false);
                listing.invitations = INVITATIONS;
            }
            (listing.claim, listing.known_to) = (claim, None);
        }
        let stands = claim == listing.claim;
        if stands {
            listing.answered();
        }
        for sensor in sensors {
            let (_, listed) = listing.sensors.entry(sensor.address.id).or_insert_with(|| {
                self.tree = None;
                (sensor, false)
            });
            *listed |= stands;
        }
        listing.receipt(stands)
    }

    /// Brings the tree up to date, and says whether there is one.
    pub fn index(&mut self, grid: &Grid, radio: RadioModel) -> bool {
        if self.tree.is_none() {
            let profiles = |listing: &Listing| listing.sensors.values().map(|(p, _)| *p).collect();
            let peopled = self.cells.iter().filter(|(_, listing)| !listing.sensors.is_empty());
            let cells = peopled.map(|(&cell, listing)| (cell, profiles(listing))).collect();
            self.tree = Tree::build(&cells, grid, radio);
        }
        self.tree.is_some()
    }

    pub fn search(&self, grid: &Grid, query: &RegionQuery) -> Vec<(Cell, Attributes)> {
        let (block, wanted) = (grid.cover(&query.area), query.attributes.iter().copied().collect());
        self.tree.as_ref().map(|tree| tree.search(block, wanted)).unwrap_or_default()
    }

    /// One plan down the tree, and one for each suspect cell; for every cell if not `by_tree`.
    pub fn plans(&mut self, grid: &Grid, asks: &BTreeMap<Cell, Ask>, by_tree: bool) -> Vec<Plan> {
        let leaf = |cell: Cell, direct: bool| {
            let head =
                self.cells.get(&cell).filter(|l| (l.suspect || !by_tree) == direct)?.claim.head;
            Some(Plan {
                head: head.id,
                at: Some(head.at),
                ask: *asks.get(&cell)?,
                below: Vec::new(),
            })
        };
        let mut main =
            self.tree.as_ref().and_then(|tree| tree.plan(grid, &|cell| leaf(cell, false)));
        let direct: Vec<Plan> = asks.keys().filter_map(|&cell| leaf(cell, true)).collect();
        let mut parents =
            self.cells.values_mut().map(|l| (l.claim.head.id, &mut l.known_to)).collect();
        if let Some(plan) = &mut main {
            omit_known_positions(plan, &mut parents);
        }
        main.into_iter().chain(direct).collect()
    }

    /// A query for `cell` got lost, perhaps before it taught anybody a position.
    pub fn missed(&mut self, cell: Cell) -> Option<&mut Listing> {
        let listing = self.cells.get_mut(&cell)?;
        listing.known_to = None;
        Some(listing)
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
