use motecache_mote::{NodeId, Position, Stream};
use motecache_radio::{Links, joining_range, range_for_degree};

use crate::network::line;

/// Flat fields, volumes, clusters far apart, and lattices with repeated points, all far from zero.
fn layout(seed: u64) -> Vec<Position> {
    let mut random = Stream::new(seed, "layout", 0);
    let nodes = 2 + random.below(120);
    let place = |_| {
        let [x, y, z] = [(); 3].map(|()| random.between(-100.0, 100.0));
        match seed % 4 {
            0 => Position::flat(x, y),
            1 => Position { x, y, z },
            2 => Position::flat(x + random.below(3) as f64 * 1e5, y - 5e6),
            _ => Position::flat((x / 20.0).round() * 20.0, (y / 20.0).round() * 20.0),
        }
    };
    (0..nodes).map(place).collect()
}

#[test]
fn the_grid_finds_the_neighbours_that_brute_force_finds() {
    for seed in 0..60 {
        let positions = layout(seed);
        for range_m in [0.0, 20.0, 47.5, 1e5, f64::MAX] {
            let links = Links::disc(&positions, range_m);
            for (node, &here) in (0..).zip(&positions) {
                let near = (0..).zip(&positions).filter(|&(_, &p)| here.distance(p) <= range_m);
                let expected = near.map(|(other, _)| NodeId(other)).filter(|other| other.0 != node);
                assert!(links.neighbours(NodeId(node)).eq(expected), "seed {seed}, {range_m} m");
            }
        }
    }
}

#[test]
fn the_joining_range_is_the_longest_edge_of_prims_tree() {
    for seed in 0..100 {
        let positions = layout(seed);
        let mut outside: Vec<_> =
            positions.iter().map(|&p| (p.distance(positions[0]), p)).collect();
        let mut longest = 0.0;
        while let Some((gap, joined)) = {
            outside.sort_by(|a, b| b.0.total_cmp(&a.0));
            outside.pop()
        } {
            longest = gap.max(longest);
            outside.iter_mut().for_each(|(gap, p)| *gap = gap.min(p.distance(joined)));
        }
        assert_eq!(joining_range(&positions), longest, "seed {seed}");
        assert_eq!(Links::disc(&positions, longest).component_count(), 1);
        assert!(Links::disc(&positions, longest.next_down()).component_count() > 1);
    }
}

#[test]
fn no_range_gives_a_mean_degree_closer_than_range_for_degree() {
    for seed in 0..60 {
        let positions = layout(seed);
        let pairs = positions
            .iter()
            .enumerate()
            .flat_map(|(i, a)| positions[..i].iter().map(|&b| a.distance(b)));
        let mut distances: Vec<f64> = pairs.collect();
        distances.sort_by(f64::total_cmp);
        for degree in [0.0, 0.7, 4.0, 10.0, 500.0] {
            let error = |range_m: f64| {
                let linked = distances.partition_point(|&distance| distance <= range_m);
                (2.0 * linked as f64 / positions.len() as f64 - degree).abs()
            };
            let least = distances.iter().map(|&range| error(range)).fold(error(0.0), f64::min);
            let found = error(range_for_degree(&positions, degree));
            assert!(found <= least + 1e-12, "seed {seed}, degree {degree}");
        }
    }
}

#[test]
fn a_lattice_with_inexact_spacing_is_linked_evenly() {
    let place = |i: u32| Position::flat(f64::from(i % 10) * 0.1, f64::from(i / 10) * 0.1);
    let lattice: Vec<Position> = (0..100).map(place).collect();
    let pairs = |degree| Links::disc(&lattice, range_for_degree(&lattice, degree)).pair_count();
    assert_eq!([pairs(3.0), pairs(4.0), pairs(7.0)], [180, 180, 180 + 162]);
}

#[test]
fn fewer_than_two_positions_need_no_range() {
    for positions in [line(&[]), line(&[3.0]), line(&[3.0; 20])] {
        assert_eq!((joining_range(&positions), range_for_degree(&positions, 10.0)), (0.0, 0.0));
        assert_eq!(Links::disc(&positions, 1.0).component_count(), positions.len().min(1));
    }
}

#[test]
fn components_follow_links_that_work_both_ways() {
    let rows = [(0, 3, 0.5), (3, 0, 0.1), (0, 1, 1.0), (1, 0, 0.0), (2, 4, 1.0), (4, 2, 1.0)];
    let table = rows.map(|(from, to, chance)| (NodeId(from), NodeId(to), chance));
    let links = Links::measured(&line(&[0.0; 6]), 10.0, table);
    assert_eq!(links.components(), [0, 1, 2, 0, 2, 3]);
    assert_eq!((links.component_count(), links.pair_count()), (4, 2));
    assert!(links.neighbours(NodeId(0)).eq([NodeId(1), NodeId(3)]));
    assert_eq!(links.neighbours(NodeId(1)).count(), 0);
}
