//! Runs a writer beside the tracer, and shows its progress once the tracer is done.

use crate::trace::Contour;
use crate::{Error, ErrorKind, Observer, Result};
use std::sync::{Mutex, MutexGuard, PoisonError, mpsc};

/// How many batches of contours may wait to be written.
const WAITING_BATCHES: usize = 8;
/// Progress is told once in this many contours.
const PROGRESS_STEP: u64 = 1024;

pub type Deliver<'a> = &'a mut dyn FnMut(Vec<Contour>) -> Result<()>;
pub type Contours<'a> = &'a mut (dyn Iterator<Item = Result<Contour>> + Send);

/// There is one bar, and it is the tracer's for as long as that runs.
#[derive(Default)]
struct Progress {
    written: u64,
    is_shown: bool,
}

fn lock(progress: &Mutex<Progress>) -> MutexGuard<'_, Progress> {
    progress.lock().unwrap_or_else(PoisonError::into_inner)
}

/// `trace` runs on the calling thread. If either fails, the other ends too, and the first error is returned.
pub fn trace_beside_writing<T: Send>(
    trace: impl FnOnce(Deliver) -> Result<()>,
    write: impl FnOnce(Contours) -> Result<T> + Send,
    observer: &dyn Observer,
) -> Result<T> {
    let progress = &Mutex::new(Progress::default());
    std::thread::scope(|scope| {
        let (sender, batches) = mpsc::sync_channel::<Result<Vec<Contour>>>(WAITING_BATCHES);
        let writer = scope.spawn(move || {
            let mut batch = Vec::new().into_iter();
            let mut taken = 0u64;
            write(&mut std::iter::from_fn(move || {
                while batch.len() == 0 {
                    match batches.recv().ok()? {
                        Ok(next) => batch = next.into_iter(),
                        Err(error) => return Some(Err(error)),
                    }
                }
                taken += 1;
                if taken.is_multiple_of(PROGRESS_STEP) {
                    let mut progress = lock(progress);
                    progress.written = taken;
                    if progress.is_shown {
                        observer.advance(PROGRESS_STEP);
                    }
                }
                batch.next().map(Ok)
            }))
        });

        let mut sent = 0;
        let traced = trace(&mut |batch| {
            sent += batch.len() as u64;
            sender.send(Ok(batch)).map_err(|_| Error::new(ErrorKind::Io, "the output was closed"))
        });
        match traced {
            Ok(()) => {
                let mut progress = lock(progress);
                progress.is_shown = true;
                observer.begin("writing", sent);
                observer.advance(progress.written);
            }
            // A writer that is no longer there has an error of its own, which is the cause.
            Err(error) => drop(sender.send(Err(error))),
        }
        drop(sender);
        writer.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))
    })
}
