//! What a command prints.
//!
//! For people, results go to standard output, and all other messages to standard error. For
//! programs, each message is one line of JSON on standard output. Python protocols and node
//! processes can print only to standard error, so their output never mixes with the JSON.

use std::io::{self, Write};
use std::path::Path;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use indicatif::{ProgressBar, ProgressStyle};
use serde_json::{Value, json};

use crate::failure::Failure;

const MIN_PROGRESS_INTERVAL: Duration = Duration::from_secs(5);

static IS_JSON: AtomicBool = AtomicBool::new(false);

/// Chooses between text and JSON, and prints `tracing` warnings in that format.
pub fn init(json: bool) {
    IS_JSON.store(json, Ordering::Relaxed);
    // A program that has set up its own logging keeps it.
    let _ = tracing_subscriber::fmt()
        .with_writer(|| WarningWriter)
        .with_max_level(tracing::Level::WARN)
        .with_level(!json)
        .with_target(false)
        .without_time()
        .try_init();
}

/// Whether messages are printed as JSON.
pub fn is_json() -> bool {
    IS_JSON.load(Ordering::Relaxed)
}

/// Prints a result. A reader that closes the pipe early, such as `head`, is not an error.
pub fn print(text: &str) -> Result<(), Failure> {
    let written = match is_json() {
        true => write_json(json!({"type": "result"}), text),
        false => writeln!(io::stdout().lock(), "{}", escape_controls(text)),
    };
    match written {
        Err(error) if error.kind() != io::ErrorKind::BrokenPipe => {
            Err(Failure::failed(format!("cannot write to standard output: {error}")))
        }
        _ => Ok(()),
    }
}

/// Prints a status message.
pub fn status(text: &str) {
    emit(json!({"type": "status"}), "", text);
}

/// Prints how the user's input was interpreted.
pub fn print_notices(notices: &[String]) {
    notices.iter().for_each(|notice| emit(json!({"type": "notice"}), "note: ", notice));
}

/// Prints `text`, which says that the results were saved. JSON also gives their `directory`.
pub fn saved(directory: &Path, text: &str) {
    emit(json!({"type": "saved", "directory": directory.to_string_lossy()}), "", text);
}

/// Prints an error.
pub fn error(failure: &Failure) {
    let fields = json!({"type": "error", "bad_input": matches!(failure, Failure::BadInput(_))});
    emit(fields, "error: ", &failure.to_string());
}

/// A bar that counts `units`. It is hidden with JSON, and when standard error is not a terminal.
pub fn progress_bar(units: &str) -> ProgressBar {
    let template =
        format!("{{wide_bar}} {{human_pos}}/{{human_len}} {units}, {{eta}} left {{msg}}");
    let style =
        ProgressStyle::with_template(&template).unwrap_or_else(|_| ProgressStyle::default_bar());
    if is_json() { ProgressBar::hidden() } else { ProgressBar::new(0).with_style(style) }
}

/// Rate-limited progress messages, for when the bar is hidden. By default the first is not delayed.
#[derive(Default)]
pub struct ProgressLines {
    last: Option<Instant>,
}

impl ProgressLines {
    /// Prints nothing in the first interval, so that a short job prints no progress.
    pub fn delayed() -> Self {
        Self { last: Some(Instant::now()) }
    }

    /// Prints `line`, unless another was printed in the last few seconds.
    pub fn report(&mut self, line: impl FnOnce() -> String) {
        if self.last.is_none_or(|at| at.elapsed() >= MIN_PROGRESS_INTERVAL) {
            self.last = Some(Instant::now());
            emit(json!({"type": "progress"}), "", &line());
        }
    }
}

/// The `tracing` subscriber writes each event in one call.
struct WarningWriter;

impl Write for WarningWriter {
    fn write(&mut self, event: &[u8]) -> io::Result<usize> {
        emit(json!({"type": "warning"}), "", String::from_utf8_lossy(event).trim_end());
        Ok(event.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

/// Prints `text` after `prefix`, or as JSON with `fields`. A failed write cannot be reported.
fn emit(fields: Value, prefix: &str, text: &str) {
    let _ = match is_json() {
        true => write_json(fields, text),
        false => writeln!(io::stderr().lock(), "{prefix}{}", escape_controls(text)),
    };
}

fn write_json(mut fields: Value, text: &str) -> io::Result<()> {
    // The reader is likely to print the text, so it is escaped there too.
    fields["text"] = escape_controls(text).into();
    writeln!(io::stdout().lock(), "{}", escape_controls(&fields.to_string()))
}

/// Keeps names from users' files from controlling the terminal. The escapes are valid in JSON too.
fn escape_controls(text: &str) -> String {
    let mut safe = String::with_capacity(text.len());
    for character in text.chars() {
        if character.is_control() && !matches!(character, '\n' | '\t') {
            safe.push_str(&format!("\\u{:04x}", u32::from(character)));
        } else {
            safe.push(character);
        }
    }
    safe
}
