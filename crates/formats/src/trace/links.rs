//! Measured links: plain tables, k7 traces, TOSSIM gains and the edges of a layout.

pub(crate) mod columns;
mod k7;
mod simultaneous;
mod tabular;
mod tossim;

use std::collections::HashMap;
use std::path::Path;

use super::skipped::Skipped;
use crate::error::quoted;
use crate::layout::{Graph, parse_graph};
use crate::limits::{MAX_NODES, MAX_TABLE_BYTES};
use crate::source::read_with;
use crate::table::{Table, unsupported};
use crate::text::decode;
use crate::{Edge, FileError, xml};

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
    /// The receiver's.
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

/// The strength of a signal.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Strength {
    /// At the receiver.
    RssiDbm(f64),
    /// At the receiver, against what was sent.
    GainDb(f64),
}

/// Reads a table of links, a k7 trace, TOSSIM's gains, or the edges that a layout lists.
pub fn read_links(path: &Path) -> Result<LinkTable, FileError> {
    read_with(path, MAX_TABLE_BYTES, parse_links)
}

/// Like [`read_links`], for a file's bytes.
pub fn parse_links(bytes: &[u8]) -> Result<LinkTable, FileError> {
    let mut decoded = decode(bytes, MAX_TABLE_BYTES)?;
    if xml::recognises(&decoded.text) {
        let Graph { ids, edges, notice } = parse_graph(&decoded.text)?;
        let mut builder = LinkTableBuilder::default();
        ids.iter().for_each(|id| _ = builder.index_of(id));
        let skipped = Skipped {
            remarks: notice.into_iter().chain(decoded.notice).collect(),
            ..Skipped::default()
        };
        return Ok(builder.with_edges(&edges, skipped));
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
        LinkTableBuilder::default().with_edges(edges, Skipped::default())
    }
}

/// The rows of a link table, while it is read.
#[derive(Default)]
struct LinkTableBuilder {
    ids: Vec<String>,
    indexes: HashMap<String, u32>,
    /// Each with its line.
    rows: Vec<(Link, usize)>,
}

impl LinkTableBuilder {
    fn index_of(&mut self, id: &str) -> u32 {
        self.indexes.get(id).copied().unwrap_or_else(|| {
            let index = self.ids.len() as u32;
            self.ids.push(id.to_owned());
            self.indexes.insert(id.to_owned(), index);
            index
        })
    }

    fn with_edges(mut self, edges: &[Edge], skipped: Skipped) -> LinkTable {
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
        LinkTable { format: Some("listed edges"), ..self.into_table(skipped) }
    }

    /// Sorts the rows by time and drops those that only repeat another. Two different values for
    /// one link are an error, as either could be the wrong one.
    fn sort_and_deduplicate(&mut self, skipped: &mut Skipped) -> Result<(), FileError> {
        if self.ids.len() > MAX_NODES {
            let cause = format!("names {} nodes, over the limit of {MAX_NODES}", self.ids.len());
            return Err(FileError::new(cause, "keep only the part that the run needs"));
        }
        self.rows.sort_by(|a, b| a.0.at_s.total_cmp(&b.0.at_s));
        let (mut latest, mut kept) = (HashMap::new(), 0);
        for index in 0..self.rows.len() {
            let (link, line) = self.rows[index];
            let series = (link.from, link.to, link.channel);
            let before = latest.get(&series).map(|&index: &usize| self.rows[index]);
            let Some((other, other_line)) = before.filter(|row| row.0.at_s == link.at_s) else {
                latest.insert(series, kept);
                self.rows[kept] = (link, line);
                kept += 1;
                continue;
            };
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
        self.rows.truncate(kept);
        Ok(())
    }

    fn into_table(self, skipped: Skipped) -> LinkTable {
        let links = self.rows.into_iter().map(|(link, _)| link).collect();
        LinkTable { ids: self.ids, links, skipped, ..LinkTable::default() }
    }
}
