//! `mapchain archive` and `mapchain restore`.

use super::console::{Console, as_text, grouped};
use super::encode::EncodingFlags;
use super::{Done, values, wrong_usage};
use clap::Args;
use mapchain::Observer;
use mapchain::archive::{ArchiveOptions, Globs, Outcome, RestoreOptions, Status, archive, restore, run_worker};
use serde_json::json;
use std::collections::BTreeMap;
use std::ffi::OsString;
use std::path::PathBuf;

#[derive(Args)]
pub struct Archive {
    /// The tree of maps
    #[arg(value_name = "SOURCE_DIR")]
    source: PathBuf,
    /// The archive. Nothing is removed because its source is gone; --force stores even what is up to date
    #[arg(value_name = "DEST_DIR")]
    archive: PathBuf,
    /// Compress the files that are not maps too
    #[arg(long)]
    pack: bool,
    /// Leave out what matches: a name at any depth, or with a slash a path from the top; may be repeated
    #[arg(long, value_name = "GLOB")]
    exclude: Vec<String>,
    /// Keep this many earlier versions of each file that changes
    #[arg(long, value_name = "N", default_value_t = 0)]
    keep: usize,
    /// Do only share I of N, from 0, so that N runs together do it all
    #[arg(long, value_name = "I/N", value_parser = values::shard)]
    shard: Option<(u64, u64)>,
    /// List what would be stored, and write nothing
    #[arg(long)]
    dry_run: bool,
    /// Code the files that another run of the program asks for
    #[arg(long, hide = true)]
    worker: bool,
    #[command(flatten)]
    flags: EncodingFlags,
}

#[derive(Args)]
pub struct Restore {
    /// The archive, or any folder or map within it
    #[arg(value_name = "DEST_DIR")]
    archive: PathBuf,
    /// Where to put the tree
    #[arg(value_name = "OUT_DIR")]
    out: PathBuf,
    /// Only the files that match, each with its sidecars; may be repeated
    #[arg(long, value_name = "GLOB")]
    include: Vec<String>,
}

pub fn globs(patterns: &[String]) -> Globs {
    Globs::new(patterns).unwrap_or_else(|error| wrong_usage(&error.to_string()))
}

/// This program again, with the same arguments, as a worker.
fn worker_command() -> Option<Vec<OsString>> {
    let mut command: Vec<OsString> = std::env::args_os().collect();
    *command.first_mut()? = std::env::current_exe().ok()?.into();
    let subcommand = command.iter().position(|argument| argument == "archive")?;
    command.insert(subcommand + 1, "--worker".into());
    Some(command)
}

impl Archive {
    pub fn run(self, console: &Console) -> Done {
        let mut options = ArchiveOptions::default();
        options.encoding = self.flags.options(options.encoding, console);
        options.shard = self.shard;
        options.dry_run = self.dry_run;
        options.pack = self.pack;
        options.exclude = globs(&self.exclude);
        options.keep = self.keep;
        mapchain::go_offline();
        if self.worker {
            return run_worker(&self.source, &options).map(|()| true);
        }
        options.worker = worker_command();
        console.about(&self.archive);
        let mut tally = Tally::default();
        archive(&self.source, &self.archive, &options, console, |outcome| tally.report(outcome, console))?;
        Ok(tally.conclude(console))
    }
}

impl Restore {
    pub fn run(self, console: &Console) -> Done {
        mapchain::go_offline();
        let mut tally = Tally::default();
        let mut options = RestoreOptions::default();
        options.include = globs(&self.include);
        options.force = console.common.force;
        restore(&self.archive, &self.out, &options, console, |outcome| tally.report(outcome, console))?;
        Ok(tally.conclude(console))
    }
}

#[derive(Default)]
struct Tally {
    counts: BTreeMap<Status, u64>,
    input_bytes: u64,
    output_bytes: u64,
}

impl Tally {
    fn report(&mut self, outcome: Outcome, console: &Console) {
        let Outcome { source, output, status, input_bytes, output_bytes, warnings, error, .. } = outcome;
        console.about(&source);
        for warning in warnings {
            console.warn(warning);
        }
        if let Some(error) = &error {
            console.error(error);
        }
        *self.counts.entry(status).or_default() += 1;
        if ![Status::Failed, Status::Pending].contains(&status) {
            self.input_bytes += input_bytes;
            self.output_bytes += output_bytes;
        }
        let object = json!({
            "input": as_text(&source),
            "output": as_text(&output),
            "status": status.name(),
            "input_bytes": input_bytes,
            "output_bytes": output_bytes,
            "error": error.map(|error| error.to_string()),
        });
        console.result(object, || match status {
            Status::Unchanged | Status::Failed => String::new(),
            _ => format!("{:9} {}", status.name(), source.display()),
        });
    }

    /// Prints the summary, and says whether nothing failed.
    fn conclude(self, console: &Console) -> bool {
        let mut summary = json!({
            "files": self.counts.values().sum::<u64>(),
            "input_bytes": self.input_bytes,
            "output_bytes": self.output_bytes,
        });
        for status in Status::ALL {
            summary[status.name()] = self.counts.get(status).copied().unwrap_or(0).into();
        }
        console.result(json!({"summary": summary}), || self.in_words());
        !self.counts.contains_key(&Status::Failed)
    }

    fn in_words(&self) -> String {
        let counts: Vec<_> =
            self.counts.iter().map(|(status, count)| format!("{} {}", grouped(*count), status.name())).collect();
        let counts = if counts.is_empty() { "no files".into() } else { counts.join(", ") };
        format!("{counts}; {} bytes as {}", grouped(self.input_bytes), grouped(self.output_bytes))
    }
}
