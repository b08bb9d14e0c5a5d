//! Results to standard output; progress, warnings and errors to standard error.

use super::Common;
use indicatif::{ProgressBar, ProgressDrawTarget, ProgressStyle};
use mapchain::{Error, Observer};
use serde_json::{Value, json};
use std::io::Write;
use std::path::Path;
use std::sync::{Mutex, MutexGuard, PoisonError};

/// One result lists no more warnings than this.
const MAX_WARNINGS: usize = 1000;

pub struct Console {
    pub common: Common,
    /// Draws only on a terminal.
    progress: ProgressBar,
    state: Mutex<State>,
}

#[derive(Default)]
struct State {
    /// The file that warnings are about.
    subject: String,
    /// Those since the last result.
    warnings: Vec<String>,
    write_error: Option<std::io::Error>,
}

/// A name from a file must not be able to steer the terminal.
fn printable(text: &str) -> String {
    text.chars()
        .map(|sign| if sign.is_control() && sign != '\n' { char::REPLACEMENT_CHARACTER } else { sign })
        .collect()
}

/// 1234567 as "1,234,567".
pub fn grouped(number: u64) -> String {
    let digits = number.to_string();
    let mut text = String::new();
    for (i, digit) in digits.chars().enumerate() {
        if i > 0 && (digits.len() - i).is_multiple_of(3) {
            text.push(',');
        }
        text.push(digit);
    }
    text
}

pub fn as_text(path: &Path) -> Value {
    path.to_string_lossy().into()
}

impl Console {
    pub fn new(common: Common) -> Self {
        let target = if common.quiet { ProgressDrawTarget::hidden() } else { ProgressDrawTarget::stderr() };
        Self { common, progress: ProgressBar::with_draw_target(None, target), state: Mutex::default() }
    }

    fn state(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn about(&self, subject: &Path) {
        self.state().subject = format!("{}: ", subject.display());
    }

    pub fn write(&self, bytes: &[u8]) {
        let written = self.progress.suspend(|| {
            let mut out = std::io::stdout().lock();
            out.write_all(bytes).and_then(|()| out.flush())
        });
        // A reader that has gone away, as `head` does, is no failure of ours.
        if let Some(error) = written.err().filter(|error| error.kind() != std::io::ErrorKind::BrokenPipe) {
            self.state().write_error = Some(error);
        }
    }

    fn complain(&self, line: &str) {
        self.progress.suspend(|| _ = writeln!(std::io::stderr(), "{}", printable(line)));
    }

    fn add_warning(&self, message: String, is_shown: bool) {
        let line = format!("warning: {}{message}", self.state().subject);
        if is_shown {
            self.complain(&line);
        }
        let mut state = self.state();
        if state.warnings.len() < MAX_WARNINGS {
            state.warnings.push(message);
        }
    }

    /// Prints a result, as JSON with the warnings that led up to it, or as `text` if there is any.
    pub fn result(&self, mut object: Value, text: impl FnOnce() -> String) {
        let warnings = std::mem::take(&mut self.state().warnings);
        if self.common.json {
            object["warnings"] = warnings.into();
            self.write(format!("{object}\n").as_bytes());
        } else if !self.common.quiet {
            let text = text();
            if !text.is_empty() {
                self.write(format!("{}\n", printable(&text)).as_bytes());
            }
        }
    }

    /// Reports the failure of one of several things.
    pub fn error(&self, error: &Error) {
        self.complain(&format!("error: {error}"));
    }

    /// Reports the failure of the command.
    pub fn fail(&self, error: &Error) {
        self.error(error);
        self.result(json!({"error": error.to_string()}), String::new);
    }

    /// Whether all results were written.
    pub fn close(&self) -> bool {
        self.progress.finish_and_clear();
        let Some(error) = self.state().write_error.take() else { return true };
        self.error(&Error::from(error).in_file(Path::new("standard output")));
        false
    }
}

impl Observer for Console {
    fn warn(&self, message: String) {
        self.add_warning(message, !self.common.quiet);
    }

    fn warn_of_loss(&self, message: String) {
        self.add_warning(message, true);
    }

    fn begin(&self, stage: &'static str, total: u64) {
        let template = if total == 0 { "{msg} {spinner} {elapsed}" } else { "{msg} [{wide_bar}] {percent}% {eta}" };
        let style = ProgressStyle::with_template(template).unwrap_or_else(|_| ProgressStyle::default_bar());
        self.progress.set_style(style.progress_chars("=> "));
        self.progress.reset();
        self.progress.set_length(total);
        self.progress.set_message(stage);
    }

    fn advance(&self, steps: u64) {
        self.progress.inc(steps);
    }
}
