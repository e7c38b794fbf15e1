//! Results on disk.

use std::borrow::Cow;
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::{fmt, fs};

use serde::Serialize;
use serde::de::DeserializeOwned;

use crate::{LatencyRow, NodeRow, Outcome, Summary, TimelineRow};

/// The name of a saved scenario.
pub const SCENARIO_FILE: &str = "scenario.toml";
pub(crate) const SUMMARY_FILE: &str = "summary.json";

/// A result that could not be read or written.
#[derive(Debug, thiserror::Error)]
#[error("{}: {problem}", path.display())]
pub struct StoreError {
    path: PathBuf,
    problem: String,
}

impl StoreError {
    /// Says that the file or directory at `path` has `problem`.
    pub fn new(path: &Path, problem: impl fmt::Display) -> Self {
        Self { path: path.to_owned(), problem: problem.to_string() }
    }
}

/// Writes a file so that it is either whole or as it was before, even if the disk fills up.
pub fn write_atomically(path: &Path, contents: &[u8]) -> Result<(), StoreError> {
    let write = || -> io::Result<()> {
        let directory =
            path.parent().filter(|parent| *parent != Path::new("")).unwrap_or(Path::new("."));
        // Made by `File::create_new`, it gets the usual permissions and not a temporary file's.
        let mut file =
            tempfile::Builder::new().make_in(directory, |path| fs::File::create_new(path))?;
        file.write_all(contents)?;
        file.as_file().sync_data()?;
        file.persist(path).map(drop).map_err(|error| error.error)
    };
    write().map_err(|error| StoreError::new(path, format!("cannot be written: {error}")))
}

/// Writes `rows` as CSV under a header. Pass users' text through [`csv_text`] first.
pub fn write_table<R: Serialize>(
    path: &Path,
    rows: impl IntoIterator<Item = R>,
) -> Result<(), StoreError> {
    let mut writer = csv::Writer::from_writer(Vec::new());
    for row in rows {
        writer.serialize(row).map_err(|error| StoreError::new(path, error))?;
    }
    write_atomically(path, &writer.into_inner().map_err(|error| StoreError::new(path, error))?)
}

/// Reads what [`write_table`] wrote. The `plotted` numbers must be finite: a plot would hide a NaN.
fn read_table<R: DeserializeOwned, const N: usize>(
    path: &Path,
    plotted: fn(&R) -> [f64; N],
) -> Result<Vec<R>, StoreError> {
    let rule = "A result table must stay UTF-8 with commas, decimal points and its own header, \
                which saving it from a spreadsheet can change";
    let rows = csv::Reader::from_path(path).and_then(|mut reader| reader.deserialize().collect());
    let rows: Vec<R> = rows.map_err(|error| match error.is_io_error() {
        true => StoreError::new(path, error),
        false => StoreError::new(path, format!("{error}. {rule}")),
    })?;
    for (line, row) in (2..).zip(&rows) {
        if let Some(value) = plotted(row).into_iter().find(|value| !value.is_finite()) {
            let problem = format!("line {line} has {value}, where a run writes a finite number");
            return Err(StoreError::new(path, problem));
        }
    }
    Ok(rows)
}

fn looks_like_formula(text: &str) -> bool {
    let text = text.trim_start_matches('\'');
    text.starts_with(['=', '+', '-', '@', '\t', '\r']) && text.parse::<f64>().is_err()
}

/// `text` with an apostrophe in front if a spreadsheet would run it as a formula.
pub fn csv_text(text: &str) -> Cow<'_, str> {
    if looks_like_formula(text) { format!("'{text}").into() } else { text.into() }
}

impl Outcome {
    /// Writes the result files into `directory`. The summary goes last: where it is, all are.
    pub fn save(&self, directory: &Path) -> Result<(), StoreError> {
        write_atomically(&directory.join(SCENARIO_FILE), self.scenario.as_bytes())?;
        let guarded = |row: &NodeRow| NodeRow { id: csv_text(&row.id).into_owned(), ..row.clone() };
        write_table(&directory.join("nodes.csv"), self.nodes.iter().map(guarded))?;
        write_table(&directory.join("timeline.csv"), &self.timeline)?;
        match self.latency.is_empty() {
            true => write_atomically(&directory.join("latency.csv"), b"quantile,latency_s\n")?,
            false => write_table(&directory.join("latency.csv"), &self.latency)?,
        }
        write_atomically(&directory.join(SUMMARY_FILE), (self.summary.to_json() + "\n").as_bytes())
    }

    /// Reads what [`Outcome::save`] wrote.
    pub fn load(directory: &Path) -> Result<Self, StoreError> {
        let path = |name| directory.join(name);
        let text =
            |name| fs::read_to_string(path(name)).map_err(|e| StoreError::new(&path(name), e));
        let mut summary = Summary::from_json(&text(SUMMARY_FILE)?)
            .map_err(|problem| StoreError::new(&path(SUMMARY_FILE), problem))?;
        let scenario = text(SCENARIO_FILE)?;
        summary.stack.note_measured_links(&scenario);
        let mut nodes =
            read_table(&path("nodes.csv"), |row: &NodeRow| [row.x, row.y, row.energy_j])?;
        for NodeRow { id, .. } in &mut nodes {
            if id.starts_with('\'') && looks_like_formula(id) {
                id.remove(0);
            }
        }
        let timeline = read_table(&path("timeline.csv"), |row: &TimelineRow| [row.time_s])?;
        let latency = read_table(&path("latency.csv"), |row: &LatencyRow| [row.latency_s])?;
        Ok(Self { summary, scenario, nodes, timeline, latency })
    }
}

impl Summary {
    /// The text of `summary.json`.
    pub fn to_json(&self) -> String {
        serde_json::to_string_pretty(self).expect("a summary is plain data with text keys")
    }

    fn from_json(text: &str) -> Result<Self, String> {
        let value: serde_json::Value = serde_json::from_str(text.trim_start_matches('\u{feff}'))
            .map_err(|error| error.to_string())?;
        match value["format"].as_u64() {
            Some(format) if format == u64::from(Self::FORMAT) => {
                serde_json::from_value(value).map_err(|error| error.to_string())
            }
            Some(format) => Err(format!(
                "has format {format}, but this motecache reads format {}",
                Self::FORMAT
            )),
            None => Err("is not the summary of a run: it has no `format`".to_owned()),
        }
    }
}
