//! Codes units in a process of their own. Running out of memory ends a process and cannot be caught, so this is the
//! only way to go on after it.

use super::ArchiveOptions;
use super::coding::{Coded, Task};
use super::unit::Tree;
use crate::exact::Coders;
use crate::{Error, ErrorKind, Result};
use mapchain_io::staging::{Destination, Staging};
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use std::ffi::OsString;
use std::io::{self, BufRead, BufReader, Read, Write};
use std::path::Path;
use std::process::{Child, ChildStdout, Command, Stdio};
use std::sync::{Mutex, PoisonError, mpsc};

/// Comes before each message, since a library may print to standard output too.
const MARK: &[u8] = b"\0mapchain\n";

#[derive(Serialize, Deserialize)]
struct Request {
    task: Task,
    output: OsString,
    scratch: OsString,
}

/// An error goes as its text.
type Reply = std::result::Result<Coded, String>;

fn send(message: &impl Serialize, out: &mut impl Write) -> io::Result<()> {
    let bytes = postcard::to_stdvec(message).map_err(io::Error::other)?;
    out.write_all(&[MARK, &(bytes.len() as u64).to_le_bytes(), &bytes].concat())?;
    out.flush()
}

fn receive<T: DeserializeOwned>(input: &mut impl BufRead) -> io::Result<T> {
    let mut line = Vec::new();
    while !line.ends_with(MARK) {
        line.clear();
        if input.read_until(b'\n', &mut line)? == 0 {
            return Err(io::ErrorKind::UnexpectedEof.into());
        }
    }
    let mut length = [0; 8];
    input.read_exact(&mut length)?;
    let mut bytes = Vec::new();
    input.take(u64::from_le_bytes(length)).read_to_end(&mut bytes)?;
    postcard::from_bytes(&bytes).map_err(io::Error::other)
}

/// What the program in [`ArchiveOptions::worker`] is to call. It takes over standard input and output, and ends the
/// process when the run that started it ends.
pub fn run_worker(source: &Path, options: &ArchiveOptions) -> Result<()> {
    let (sender, requests) = mpsc::channel::<Request>();
    std::thread::spawn(move || {
        while receive(&mut io::stdin().lock()).is_ok_and(|request| sender.send(request).is_ok()) {}
        mapchain_io::scratch::abandon_all();
        std::process::exit(0);
    });
    let tree = Tree { root: source, exclude: &options.exclude };
    for Request { task, output, scratch } in requests {
        let destination = Destination { path: output.into(), force: true };
        let coded = Staging::working_in(Some(scratch.as_ref()), &destination, &[]).and_then(|staging| {
            let coded = task.run(tree, options, &staging)?;
            std::fs::rename(staging.path(), &destination.path)?;
            Ok(coded)
        });
        let reply: Reply = coded.map_err(|error| error.cause().into());
        send(&reply, &mut io::stdout())?;
    }
    Ok(())
}

struct Process {
    child: Child,
    replies: BufReader<ChildStdout>,
}

impl Process {
    fn start(command: &[OsString]) -> Option<Self> {
        let (program, arguments) = command.split_first()?;
        let mut command = Command::new(program);
        command.args(arguments).stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::null());
        let mut child = command.spawn().ok()?;
        Some(Self { replies: BufReader::new(child.stdout.take()?), child })
    }

    fn ask(&mut self, request: &Request) -> io::Result<Reply> {
        send(request, self.child.stdin.as_mut().ok_or(io::ErrorKind::BrokenPipe)?)?;
        receive(&mut self.replies)
    }
}

impl Drop for Process {
    fn drop(&mut self) {
        // Waiting closes its input, at which it ends.
        let _ = self.child.wait();
    }
}

/// Processes are started when they are first needed, and again after one has died.
pub struct Worker<'a> {
    command: Option<&'a [OsString]>,
    idle: Mutex<Vec<Process>>,
}

impl<'a> Worker<'a> {
    pub fn new(command: Option<&'a [OsString]>) -> Self {
        Self { command, idle: Mutex::default() }
    }

    /// As [`Task::run`]. After each death the task is tried in a way that takes less memory.
    pub fn run(&self, task: Task, tree: Tree, options: &ArchiveOptions, staging: &Staging) -> Result<Coded> {
        let idle = || self.idle.lock().unwrap_or_else(PoisonError::into_inner);
        let plain = Task { allowed: Coders::General, ..task.clone() };
        let hurried = Task { is_hurried: true, ..plain.clone() };
        let mut failure = Error::input("ended the process that was storing it, probably for want of memory");
        for (attempt, task) in [task, plain, hurried].into_iter().enumerate() {
            let waiting = idle().pop();
            let Some(mut process) = waiting.or_else(|| Process::start(self.command?)) else {
                return task.run(tree, options, staging);
            };
            let request = Request { task, output: staging.path().into(), scratch: staging.scratch().into() };
            let Ok(reply) = process.ask(&request) else { continue };
            idle().push(process);
            match reply {
                Ok(mut coded) if attempt > 0 => {
                    coded
                        .warnings
                        .push("is stored as plain bytes, since coding it as a map took too much memory".into());
                    return Ok(coded);
                }
                Ok(coded) => return Ok(coded),
                Err(cause) => failure = Error::new(ErrorKind::Io, cause),
            }
            if attempt == 0 {
                break;
            }
        }
        Err(failure)
    }
}
