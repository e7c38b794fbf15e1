use std::path::{Path, PathBuf};
use std::{fmt, io};

/// Why a file was refused. It prints as one line: the file, the line, the cause and the fix.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct FileError {
    path: Option<PathBuf>,
    line: Option<usize>,
    cause: String,
    fix: String,
    holds_links: bool,
}

pub(crate) type Result<T> = std::result::Result<T, FileError>;

impl FileError {
    pub(crate) fn new(cause: impl Into<String>, fix: impl Into<String>) -> Self {
        Self { path: None, line: None, cause: cause.into(), fix: fix.into(), holds_links: false }
    }

    /// A format may be read for one purpose and not for another.
    pub(crate) fn wrong_format(kind: &str, fix: &str) -> Self {
        Self::new(format!("is {kind}, which motecache does not read for this purpose"), fix)
    }

    /// Whether a file was refused as a layout because it holds links.
    pub fn holds_links(&self) -> bool {
        self.holds_links
    }

    pub(crate) fn for_holding_links(self) -> Self {
        Self { holds_links: true, ..self }
    }

    pub(crate) fn unreadable(path: &Path, error: &io::Error) -> Self {
        match error.kind() {
            io::ErrorKind::NotFound => Self::new("no such file or folder", "check the path"),
            _ => {
                Self::new(format!("cannot be read: {error}"), "check the path and its permissions")
            }
        }
        .in_file(path)
    }

    pub(crate) fn at_line(mut self, line: usize) -> Self {
        self.line = Some(line);
        self
    }

    pub(crate) fn in_file(mut self, path: &Path) -> Self {
        self.path = Some(path.to_owned());
        self
    }

    /// Names the column or node that the cause is about.
    pub(crate) fn about(mut self, subject: &str) -> Self {
        self.cause = format!("{subject}: {}", self.cause);
        self
    }

    /// Adds the consequence for the whole file to one row's error.
    pub(crate) fn with_consequence(mut self, outcome: &str) -> Self {
        self.cause = format!("{} ({outcome})", self.cause);
        self
    }

    /// The line and the cause, for a list of skipped rows.
    pub(crate) fn summary(&self) -> String {
        let prefix = self.line.map(|line| format!("line {line}: ")).unwrap_or_default();
        printable(&format!("{prefix}{}", self.cause))
    }
}

impl fmt::Display for FileError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if let Some(path) = &self.path {
            write!(f, "{}: ", printable(&path.to_string_lossy()))?;
        }
        write!(f, "{}; {}", self.summary(), printable(&self.fix))
    }
}

impl std::error::Error for FileError {}

/// Escapes whatever could control a terminal or reorder the text around it.
pub(crate) fn printable(text: &str) -> String {
    let mut shown = String::with_capacity(text.len());
    for c in text.chars() {
        if c.is_control() || matches!(c, '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}') {
            shown.extend(c.escape_default());
        } else {
            shown.push(c);
        }
    }
    shown
}

/// A piece of the file, shortened and in quotes, for a message.
pub(crate) fn quoted(text: &str) -> String {
    const SHOWN_CHARS: usize = 60;
    match text.char_indices().nth(SHOWN_CHARS) {
        Some((end, _)) => format!("\"{}...\"", printable(&text[..end])),
        None => format!("\"{}\"", printable(text)),
    }
}

/// The first few of `names`, for a message.
pub(crate) fn listed(names: impl IntoIterator<Item: AsRef<str>>) -> String {
    const SHOWN_NAMES: usize = 8;
    let mut names = names.into_iter().map(|name| quoted(name.as_ref()));
    let shown: Vec<_> = names.by_ref().take(SHOWN_NAMES).collect();
    shown.join(", ") + names.next().map_or("", |_| ", ...")
}

/// "1 row" or "2 rows".
pub fn counted(count: usize, noun: &str) -> String {
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

/// Appends a note, unless it is a duplicate or the list is already long.
pub(crate) fn note(notes: &mut Vec<String>, what: String) {
    const MAX_NOTES: usize = 24;
    if notes.len() < MAX_NOTES && !notes.contains(&what) {
        notes.push(what);
    }
}
