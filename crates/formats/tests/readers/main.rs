//! Each reader on small samples, saved in the ways people save them.

mod files;
mod links;
mod properties;
mod requests;
mod simulators;
mod tables;
mod traces;

use std::fmt::Debug;

use motecache_formats::{FileError, Layout, parse_layout};

fn parse(bytes: &[u8]) -> Result<Layout, FileError> {
    parse_layout(bytes, None)
}

fn layout(text: &str) -> Layout {
    parse(text.as_bytes()).unwrap_or_else(|error| panic!("{error}\n{text}"))
}

fn places(layout: &Layout) -> Vec<(&str, [f64; 3])> {
    let nodes = layout.nodes.iter();
    nodes.map(|n| (n.id.as_str(), [n.position.x, n.position.y, n.position.z])).collect()
}

#[track_caller]
fn assert_mentions(message: &str, parts: &[&str]) {
    for part in parts {
        assert!(message.contains(part), "no {part:?} in {message:?}");
    }
}

#[track_caller]
fn assert_refused<T: Debug>(result: Result<T, FileError>, parts: &[&str]) {
    assert_mentions(&result.expect_err("the input should be refused").to_string(), parts);
}

fn utf16(text: &str, unit: fn(u16) -> [u8; 2]) -> Vec<u8> {
    text.encode_utf16().flat_map(unit).collect()
}
