//! Results go to standard output; progress, notices and logs to standard error.

use std::io::{
    Write, {self},
};
use std::time::{Duration, Instant};

use indicatif::{ProgressBar, ProgressStyle};

use crate::failure::Failure;

/// The least time between two lines of progress.
const LINE_GAP: Duration = Duration::from_secs(5);

/// Sends warnings to standard error.
pub fn start_logging() {
    // A program that has set up its own logging keeps it.
    let _ = tracing_subscriber::fmt()
        .with_writer(io::stderr)
        .with_max_level(tracing::Level::WARN)
        .with_target(false)
        .without_time()
        // Reporting a failed write would panic once the terminal has gone.
        .log_internal_errors(false)
        .try_init();
}

/// Prints a result. A reader that has seen enough, such as `head`, is no error.
pub fn print(text: &str) -> Result<(), Failure> {
    match writeln!(io::stdout().lock(), "{}", harmless(text)) {
        Err(error) if error.kind() != io::ErrorKind::BrokenPipe => {
            Err(Failure::failed(format!("cannot write to standard output: {error}")))
        }
        _ => Ok(()),
    }
}

/// Tells the user something that is not a result.
pub fn tell(text: &str) {
    // With standard error gone there is nobody left to tell.
    let _ = writeln!(io::stderr().lock(), "{}", harmless(text));
}

/// Tells the user how their input was taken.
pub fn tell_notices(notices: &[String]) {
    notices.iter().for_each(|notice| tell(&format!("note: {notice}")));
}

/// A bar that counts `units`. It shows only on a terminal.
pub fn progress_bar(units: &str) -> ProgressBar {
    let template =
        format!("{{wide_bar}} {{human_pos}}/{{human_len}} {units}, {{eta}} left {{msg}}");
    let style =
        ProgressStyle::with_template(&template).unwrap_or_else(|_| ProgressStyle::default_bar());
    ProgressBar::new(0).with_style(style)
}

/// Tells progress now and then, where no bar shows. By default the first line is told at once.
#[derive(Default)]
pub struct ProgressLines {
    last: Option<Instant>,
}

impl ProgressLines {
    /// Silent at first, so that a short job has no line.
    pub fn after_a_pause() -> Self {
        Self { last: Some(Instant::now()) }
    }

    /// Tells `line`, unless one was told a moment ago.
    pub fn tell(&mut self, line: impl FnOnce() -> String) {
        if self.last.is_none_or(|at| at.elapsed() >= LINE_GAP) {
            self.last = Some(Instant::now());
            tell(&line());
        }
    }
}

/// Keeps names from users' files from steering the terminal. The escapes are valid in JSON too.
fn harmless(text: &str) -> String {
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
