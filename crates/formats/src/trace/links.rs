//! Measured links: plain tables, k7 traces, TOSSIM gains and the edges of a layout.

pub(crate) mod columns;
mod k7;
mod simultaneous;
mod tabular;
mod tossim;

use std::collections::HashMap;
use std::path::Path;

use indexmap::{IndexMap, IndexSet};

use super::skipped::Skipped;
use crate::error::quoted;
use crate::layout::parse_graph;
use crate::limits::{MAX_NODES, MAX_TABLE_BYTES};
use crate::source::{KEEP_A_PART, read_with};
use crate::table::{Table, unsupported};
use crate::text::decode;
use crate::{Edge, FileError, Layout, Medium, Result, xml};

/// What a file says of the links between nodes.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct LinkTable {
    /// The kind of file, or none if only the order of its columns suggests links.
    pub format: Option<&'static str>,
    /// The nodes' ids, in the order of their first mention.
    pub ids: Vec<String>,
    /// By rising time from 0. Either all have a delivery, or none has. Self links are kept.
    pub links: Vec<Link>,
    /// Channels that were measured for every link, so that no row means no reception.
    pub channels: Vec<u8>,
    /// The noise floor in dBm of the nodes that have one of their own.
    pub noise_dbm: HashMap<u32, f64>,
    /// What was left out or assumed.
    pub skipped: Skipped,
}

/// One direction between two nodes, until the next row for it.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct Link {
    /// The sender's index in [`LinkTable::ids`].
    pub from: u32,
    /// The receiver's index.
    pub to: u32,
    /// When it takes effect.
    pub at_s: f64,
    /// The one channel that it holds for, or none if it holds for all.
    pub channel: Option<u8>,
    /// The probability that a frame arrives, from 0 to 1.
    pub delivery: Option<f64>,
    /// How strong the signal is.
    pub strength: Option<Strength>,
}

impl Link {
    /// What all measurements of one link share.
    fn key(&self) -> (u32, u32, Option<u8>) {
        (self.from, self.to, self.channel)
    }
}

/// The strength of a signal.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Strength {
    /// The received power.
    RssiDbm(f64),
    /// The received power, relative to the transmit power.
    GainDb(f64),
}

/// Reads a table of links, a k7 trace, TOSSIM's gains, or the edges that a layout lists.
pub fn read_links(path: &Path) -> Result<LinkTable> {
    read_with(path, MAX_TABLE_BYTES, parse_links)
}

/// Like [`read_links`], for a file's bytes.
pub fn parse_links(bytes: &[u8]) -> Result<LinkTable> {
    let mut decoded = decode(bytes, MAX_TABLE_BYTES)?;
    if xml::recognises(&decoded.text) {
        let Layout { nodes, medium: Some(Medium::Edges(edges)), notice, .. } =
            parse_graph(&decoded.text)?
        else {
            return Err(FileError::new("is a layout that lists no links", "give it as the layout"));
        };
        let ids = nodes.into_iter().map(|node| node.id).collect();
        let mut table = LinkTableBuilder { ids, rows: Vec::new() }.with_edges(&edges);
        table.skipped.remarks.extend(notice.into_iter().chain(decoded.notice));
        return Ok(table);
    }
    let is_k7 = k7::take_preamble(&mut decoded.text);
    // A small matrix would pass for a table without a header.
    unsupported::refuse_matrix(&decoded.text)?;
    let read = |table| match tossim::recognises(&table) {
        true => tossim::read(table),
        false => tabular::read(table, is_k7),
    };
    let links = Table::open(&decoded, &columns::SCHEMA).and_then(read);
    links.map_err(|error| unsupported::aligned_columns(&decoded.text).unwrap_or(error))
}

impl LinkTable {
    /// The links that a layout lists.
    pub fn of_edges(edges: &[Edge]) -> Self {
        LinkTableBuilder::default().with_edges(edges)
    }
}

/// The rows of a link table, while it is read.
#[derive(Default)]
struct LinkTableBuilder {
    ids: IndexSet<String>,
    /// Each with its line.
    rows: Vec<(Link, usize)>,
}

impl LinkTableBuilder {
    fn index_of(&mut self, id: &str) -> u32 {
        self.ids.get_index_of(id).unwrap_or_else(|| self.ids.insert_full(id.to_owned()).0) as u32
    }

    fn with_edges(mut self, edges: &[Edge]) -> LinkTable {
        for edge in edges {
            let link = Link {
                from: self.index_of(&edge.from),
                to: self.index_of(&edge.to),
                at_s: 0.0,
                channel: edge.channel,
                delivery: Some(edge.delivery),
                strength: edge.rssi_dbm.map(Strength::RssiDbm),
            };
            self.rows.push((link, 0));
        }
        LinkTable { format: Some("listed edges"), ..self.into_table(Skipped::default()) }
    }

    fn check_node_count(&self) -> Result<()> {
        if self.ids.len() <= MAX_NODES {
            return Ok(());
        }
        let cause = format!("names {} nodes, over the limit of {MAX_NODES}", self.ids.len());
        Err(FileError::new(cause, KEEP_A_PART))
    }

    /// In a table without times, drops the rows that only repeat another. Two different values for
    /// one link are an error, as either could be the wrong one.
    fn deduplicate(&mut self, skipped: &mut Skipped) -> Result<()> {
        let mut first_rows = IndexMap::new();
        for &(link, line) in &self.rows {
            let (other, other_line) = *first_rows.entry(link.key()).or_insert((link, line));
            if other_line == line {
                continue;
            }
            let [from, to] = [link.from, link.to].map(|node| quoted(&self.ids[node as usize]));
            let cause = format!("the link from {from} to {to} is also in line {other_line}");
            let fix = "give each link one value, or add a time or a channel column";
            let error = FileError::new(cause, fix).at_line(line);
            // A strength beside a delivery is too slight a difference to refuse a file for.
            let value = |link: Link| link.delivery.ok_or(link.strength);
            if value(other) != value(link) {
                return Err(error);
            }
            skipped.add(&error);
        }
        self.rows = first_rows.into_values().collect();
        Ok(())
    }

    fn into_table(self, skipped: Skipped) -> LinkTable {
        let links = self.rows.into_iter().map(|(link, _)| link).collect();
        LinkTable { ids: self.ids.into_iter().collect(), links, skipped, ..LinkTable::default() }
    }
}
