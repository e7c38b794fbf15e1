//! Every layout format, and the table reader under them.
#![no_main]

use std::collections::BTreeSet;

use motecache_formats::{Coordinates, Layout, Medium, parse_layout};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    for coordinates in [None, Some(Coordinates::Degrees), Some(Coordinates::Metres)] {
        if let Ok(layout) = parse_layout(bytes, coordinates) {
            check(&layout);
        }
    }
});

fn check(layout: &Layout) {
    let ids: BTreeSet<&str> = layout.nodes.iter().map(|node| node.id.as_str()).collect();
    assert!(!ids.is_empty() && ids.len() == layout.nodes.len());
    for node in &layout.nodes {
        let mut positions = node.waypoints.iter().map(|at| at.position).chain([node.position]);
        assert!(positions.all(|position| position.distance(Default::default()).is_finite()));
        assert!(node.earth.is_none_or(|at| at.latitude.abs() <= 90.0 && at.longitude.is_finite()));
        assert!(node.waypoints.is_sorted_by_key(|at| at.at_s));
        assert!(
            node.waypoints.first().is_none_or(|at| (at.at_s, at.position) == (0.0, node.position))
        );
        assert!(node.waypoints.last().is_none_or(|at| at.at_s.is_finite()));
    }
    let mut lengths = layout.range_m.iter().chain(&layout.repeats_after_s);
    assert!(lengths.all(|length| *length > 0.0 && length.is_finite()));
    let is_share = |share: &f64| (0.0..=1.0).contains(share);
    match &layout.medium {
        Some(Medium::Disc { success_tx, success_rx, .. }) => {
            assert!(is_share(success_tx) && is_share(success_rx));
        }
        Some(Medium::Edges(edges)) => assert!(edges.iter().all(|edge| {
            is_share(&edge.delivery) && ids.contains(&*edge.from) && ids.contains(&*edge.to)
        })),
        None => {}
    }
    assert!(layout.notice.as_ref().is_none_or(|notice| !notice.contains(char::is_control)));
}
