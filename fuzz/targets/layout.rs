//! Every layout format, and the table reader under them.
#![no_main]

use std::collections::BTreeSet;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    if let Ok(layout) = motecache_formats::parse_layout(bytes, None) {
        let ids: BTreeSet<&str> = layout.nodes.iter().map(|node| node.id.as_str()).collect();
        assert!(!ids.is_empty() && ids.len() == layout.nodes.len());
        assert!(
            layout.nodes.iter().all(|node| node.position.distance(Default::default()).is_finite())
        );
        assert!(layout.range_m.is_none_or(|range_m| range_m > 0.0 && range_m.is_finite()));
    }
});
