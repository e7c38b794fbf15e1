use motecache_mote::{NodeId, Stream};

use super::super::centrality::{energy_betweenness, node_importance};
use super::super::energy_paths::energy_paths;
use super::super::graph::{self, Graph};
use super::super::view::View;
use super::super::{Variant, ebccoca};
use super::Ebccoca;

fn graph_of(order: usize, links: &[(usize, usize)]) -> Graph {
    let mut graph = Graph::new(order);
    links.iter().for_each(|&(a, b)| graph.link(a, b));
    graph
}

fn random_graph(random: &mut Stream, order: usize, density: f64) -> Graph {
    let pairs = (0..order).flat_map(|a| (0..a).map(move |b| (a, b)));
    graph_of(order, &pairs.filter(|_| random.chance(density)).collect::<Vec<_>>())
}

/// Every simple path of exactly `hops` hops from the end of `path` to `to`.
fn paths(graph: &Graph, path: &[usize], to: usize, hops: usize) -> Vec<Vec<usize>> {
    let last = path[path.len() - 1];
    if hops == 0 {
        return if last == to { vec![path.to_vec()] } else { Vec::new() };
    }
    (0..graph.order())
        .filter(|&next| graph::contains(graph.row(last), next) && !path.contains(&next))
        .flat_map(|next| paths(graph, &[path, &[next]].concat(), to, hops - 1))
        .collect()
}

fn pairs(graph: &Graph) -> impl Iterator<Item = (usize, usize)> {
    (0..graph.order()).flat_map(|to| (0..to).map(move |from| (from, to)))
}

fn inside(path: &[usize]) -> &[usize] {
    &path[1..path.len() - 1]
}

fn importance_by_counting(graph: &Graph) -> Vec<f64> {
    let mut importance = vec![0.0; graph.order()];
    for (from, to) in pairs(graph) {
        let mut by_length = (1..graph.order()).map(|hops| paths(graph, &[from], to, hops));
        let shortest = by_length.find(|found| !found.is_empty()).unwrap_or_default();
        for &vertex in shortest.iter().flat_map(|path| inside(path)) {
            importance[vertex] += 1.0 / shortest.len() as f64;
        }
    }
    importance
}

fn energy_paths_by_listing(graph: &Graph, levels: &[u8]) -> Vec<f64> {
    let value = |path: &[usize]| {
        let weight =
            |edge: &[usize]| (f64::from(levels[edge[0]]) + f64::from(levels[edge[1]])) / 2.0;
        path.windows(2).map(weight).sum::<f64>() / (path.len() - 1) as f64 / 255.0
    };
    let mut sums = vec![0.0; graph.order()];
    for (from, to) in pairs(graph) {
        // Listed by hops and then by ids, so the first of equals wins.
        let all = (1..=4).flat_map(|hops| paths(graph, &[from], to, hops));
        let best =
            all.reduce(|best, path| if value(&path) > value(&best) + 1e-9 { path } else { best });
        if let Some(path) = best {
            inside(&path).iter().for_each(|&vertex| sums[vertex] += value(&path));
        }
    }
    sums
}

#[track_caller]
fn assert_close(found: &[f64], expected: &[f64]) {
    assert_eq!(found.len(), expected.len());
    let close = found.iter().zip(expected).all(|(a, b)| (a - b).abs() < 1e-9);
    assert!(close, "found {found:?}, expected {expected:?}");
}

#[test]
fn importance_by_hand() {
    // A square 0-1-3-2 with a tail 3-4. Node 1 has half of the pairs 0-3 and 0-4; node 3 has all
    // of 0-4, 1-4 and 2-4, and half of 1-2.
    let graph = graph_of(5, &[(0, 1), (0, 2), (1, 3), (2, 3), (3, 4)]);
    assert_close(&node_importance(&graph), &[0.5, 1.0, 1.0, 3.5, 0.0]);
}

#[test]
fn importance_matches_counting_every_shortest_path() {
    let mut random = Stream::new(1, "graphs", 0);
    for round in 0..84 {
        let density = random.between(0.15, 0.8);
        let graph = random_graph(&mut random, 2 + round % 7, density);
        assert_close(&node_importance(&graph), &importance_by_counting(&graph));
    }
}

#[test]
fn importance_holds_across_the_words_of_a_wide_graph() {
    let chain = graph_of(150, &(1..150).map(|at| (at - 1, at)).collect::<Vec<_>>());
    let left_times_right: Vec<f64> = (0..150).map(|at| f64::from(at * (149 - at))).collect();
    assert_close(&node_importance(&chain), &left_times_right);
}

#[test]
fn energy_paths_match_listing_every_path() {
    let mut random = Stream::new(2, "graphs", 0);
    for round in 0..168 {
        let (order, density) = (2 + round % 7, random.between(0.15, 0.9));
        let graph = random_graph(&mut random, order, density);
        // Few distinct levels make many ties.
        let distinct = [1, 2, 4, 256][round / 42];
        let levels: Vec<u8> = (0..order).map(|_| 255 - random.below(distinct) as u8).collect();
        let listed = energy_paths_by_listing(&graph, &levels);
        assert_close(&energy_paths(&graph, &levels), &listed);

        // The same among unlinked vertices, so that a row has several words.
        const APART: usize = 16;
        let links = pairs(&graph).filter(|&(a, b)| graph::contains(graph.row(a), b));
        let wide =
            graph_of(order * APART, &Vec::from_iter(links.map(|(a, b)| (a * APART, b * APART))));
        let levels: Vec<u8> = levels.iter().flat_map(|&level| [level; APART]).collect();
        assert_close(
            &Vec::from_iter(energy_paths(&wide, &levels).into_iter().step_by(APART)),
            &listed,
        );
    }
}

#[test]
fn energy_betweenness_by_hand() {
    assert_eq!(energy_betweenness(0.25, 2.0, 6.0), 5.0);
    // In the chain 0-1-2 with levels 1, 0.6 and 0.2, the one path has edges of 0.8 and 0.4.
    let graph = graph_of(3, &[(0, 1), (1, 2)]);
    let view =
        View { ids: (0..3).map(NodeId).collect(), levels: vec![255, 153, 51], graph, centre: 0 };
    let (variant, _) = Ebccoca::new(&ebccoca::Settings { a: 0.25, ..Default::default() });
    assert_close(&variant.centrality(&view), &[0.0, 0.25 * 0.6 + 0.75, 0.0]);
}

#[test]
fn mediators_are_taken_by_descending_centrality_unless_they_cover_nothing_new() {
    let links = [(0, 1), (0, 2), (0, 3), (0, 4), (1, 5), (2, 5), (3, 6), (4, 5), (4, 6)];
    let ids = (0..7).map(NodeId).collect();
    let view = View { ids, levels: vec![255; 7], graph: graph_of(7, &links), centre: 0 };
    let chosen = |index: [f64; 7]| view.mediators(|_| index.to_vec());
    assert_eq!(chosen([0.0, 8.0, 9.0, 7.0, 6.0, 0.0, 0.0]), [NodeId(2), NodeId(3)]);
    assert_eq!(chosen([0.0, 8.0, 9.0, 7.0, 10.0, 0.0, 0.0]), [NodeId(4)]);
    assert_eq!(chosen([0.0, 8.0, 7.0, 9.0, 6.0, 0.0, 0.0]), [NodeId(3), NodeId(1)]);
    assert_eq!(chosen([0.0; 7]), [NodeId(1), NodeId(3)]);
}

#[test]
fn no_centrality_is_computed_where_all_are_neighbours() {
    let graph = graph_of(3, &[(0, 1), (0, 2), (1, 2)]);
    let view = View { ids: (0..3).map(NodeId).collect(), levels: vec![255; 3], graph, centre: 0 };
    assert_eq!(view.mediators(|_| panic!("there is nothing to cover")), []);
}
