//! The command line: one file a command, each of which parses, calls the library and prints.

mod archive;
mod compare;
mod console;
mod decode;
mod encode;
mod generate;
mod info;
mod inks;
mod list;
mod repair;
mod serve;
mod trace;
mod trace_finish;
mod values;
mod verify;

use clap::{Args, Parser, Subcommand};
use console::Console;
use mapchain::{Error, ErrorKind, Result};
use std::panic::{self, AssertUnwindSafe};
use std::process::ExitCode;
use std::sync::{Arc, Mutex, PoisonError};

/// Lossless map compression and contour tracing
///
/// mapchain stores rasters, vector layers and tile sets as .mapc files, by walking their contours as chain codes and
/// coding those with pruned context trees. The same tracer writes polygons, isolines and centre lines.
///
/// The exit status is 0 if all was done, 1 if anything failed, and 2 for wrong usage.
#[derive(Parser)]
#[command(name = "mapchain", version, max_term_width = 110)]
struct Arguments {
    #[command(subcommand)]
    command: Command,
    #[command(flatten)]
    common: Common,
}

#[derive(Args, Clone, Copy)]
#[command(next_help_heading = "Everywhere")]
struct Common {
    /// Replace an output that exists
    #[arg(long, short, global = true)]
    force: bool,
    /// Print nothing on success
    #[arg(long, short, global = true)]
    quiet: bool,
    /// Print results as JSON, one object a line
    #[arg(long, global = true)]
    json: bool,
    /// Use this many threads [default: all cores]
    #[arg(long, global = true, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=1024))]
    threads: Option<u16>,
}

#[derive(Subcommand)]
enum Command {
    /// Store a raster, a vector data set or a tile set as a .mapc file
    Encode(encode::Encode),
    /// Write a .mapc file in another format
    Decode(decode::Decode),
    /// Write a raster's polygons, isolines or centre lines as vectors
    Trace(Box<trace::Trace>),
    /// List the paper, tints and line inks of a scanned map
    Inks(inks::Inks),
    /// Show what a .mapc file holds, and where its bytes go
    Info(info::Info),
    /// Check .mapc files or whole archives, alone or against a source
    Verify(verify::Verify),
    /// Write a sound file from a damaged one, or mend an archive in place
    Repair(repair::Repair),
    /// Run every method and coder on an input, and show bytes, bits and seconds
    Compare(compare::Compare),
    /// Mirror a tree of maps byte for byte, doing only what is new or changed
    Archive(archive::Archive),
    /// Give back the tree that an archive was made from
    Restore(archive::Restore),
    /// List the files in an archive, with their sizes, times or checksums
    List(list::List),
    /// Answer web maps and QGIS with tiles from .mapc files
    Serve(serve::Serve),
    /// Write the man pages and shell completions
    #[command(hide = true)]
    Generate(generate::Generate),
}

const JSON_WITH_STREAM: &str = "--json and the output cannot both go to standard output";

/// Whether all was done. What was not has been reported already.
type Done = Result<bool>;

fn run(command: Command, console: &Arc<Console>) -> Done {
    match command {
        Command::Encode(command) => command.run(console),
        Command::Decode(command) => command.run(console),
        Command::Trace(command) => command.run(console),
        Command::Inks(command) => command.run(console),
        Command::Info(command) => command.run(console),
        Command::Verify(command) => command.run(console),
        Command::Repair(command) => command.run(console),
        Command::Compare(command) => command.run(console),
        Command::Archive(command) => command.run(console),
        Command::Restore(command) => command.run(console),
        Command::List(command) => command.run(console),
        Command::Serve(command) => command.run(console),
        Command::Generate(command) => command.run(),
    }
}

/// Ends the program as clap does for a flag that it refuses.
fn wrong_usage(message: &str) -> ! {
    clap::Error::raw(clap::error::ErrorKind::ArgumentConflict, format!("{message}\n")).exit()
}

/// Runs `command`, and turns a panic into an error. Panics in other crates' coders are caught and dealt with where
/// they happen, so only one that reaches here is worth a word.
fn without_panic(command: impl FnOnce() -> Done) -> Done {
    static LAST_PANIC: Mutex<String> = Mutex::new(String::new());
    let last_panic = || LAST_PANIC.lock().unwrap_or_else(PoisonError::into_inner);
    panic::set_hook(Box::new(move |panic| *last_panic() = panic.to_string()));
    panic::catch_unwind(AssertUnwindSafe(command)).unwrap_or_else(|_| {
        let cause = format!("mapchain met a fault of its own: {}", last_panic());
        Err(Error::new(ErrorKind::Input, cause).remedy("please report it"))
    })
}

/// Runs the command that the process was given.
pub fn main() -> ExitCode {
    let Arguments { command, common } = Arguments::parse();
    mapchain::clean_up_on_signals();
    if let Some(threads) = common.threads {
        // This fails only if the pool is running already, which nothing has caused.
        let _ = rayon::ThreadPoolBuilder::new().num_threads(threads.into()).build_global();
    }
    let console = Arc::new(Console::new(common));
    let is_done = without_panic(|| run(command, &console)).unwrap_or_else(|error| {
        console.fail(&error);
        false
    });
    if console.close() && is_done { ExitCode::SUCCESS } else { ExitCode::FAILURE }
}
