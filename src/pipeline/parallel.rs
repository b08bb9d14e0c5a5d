//! Work on all cores, with results in order and memory bounded.

use crate::error::{Error, Result};
use std::collections::BTreeMap;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::{Mutex, PoisonError, mpsc};

/// The memory that all workers together, and all items that wait, may take.
const WORKING_MEMORY: usize = 512 << 20;
const WAITING_MEMORY: usize = 96 << 20;

/// Roughly how many bytes one item takes while it is worked on, and while it waits before or after that.
#[derive(Clone, Copy)]
pub struct Footprint {
    pub working: usize,
    pub waiting: usize,
}

/// Runs `work` on each item, and hands the results to `consume` in the items' order.
///
/// The calling thread both draws the items and consumes the results, so reading and writing overlap with the work,
/// and neither needs to be `Send`. The workers are plain threads, which leaves rayon's pool free for nested work.
pub fn in_order<I: Send, T: Send>(
    items: impl IntoIterator<Item = Result<I>>,
    footprint: Footprint,
    work: impl Fn(I) -> Result<T> + Sync,
    mut consume: impl FnMut(T) -> Result<()>,
) -> Result<()> {
    fold_in_order(items, footprint, work, || Ok(()), |(), result| consume(result))
}

/// As [`in_order`], with a consumer that `prepare` makes while the first items are being worked on.
pub fn fold_in_order<I: Send, T: Send, S>(
    items: impl IntoIterator<Item = Result<I>>,
    footprint: Footprint,
    work: impl Fn(I) -> Result<T> + Sync,
    prepare: impl FnOnce() -> Result<S>,
    mut consume: impl FnMut(&mut S, T) -> Result<()>,
) -> Result<S> {
    let threads = rayon::current_num_threads();
    let mut items = items.into_iter().fuse();
    if threads == 1 {
        let mut state = prepare()?;
        return items.try_for_each(|item| consume(&mut state, work(item?)?)).map(|()| state);
    }
    let workers = threads.min((WORKING_MEMORY / footprint.working.max(1)).max(2));
    let max_under_way = (WAITING_MEMORY / footprint.waiting.max(1)).clamp(workers + 1, 32 * workers);
    let (jobs, queue) = mpsc::channel::<(usize, I)>();
    let (finished, results) = mpsc::channel::<(usize, std::thread::Result<Result<T>>)>();
    let queue = Mutex::new(queue);
    let next_job = || queue.lock().unwrap_or_else(PoisonError::into_inner).recv().ok();
    std::thread::scope(|scope| {
        // Dropping these two on an error is what ends the workers.
        let (jobs, results) = (jobs, results);
        let (mut sent, mut consumed, mut early) = (0, 0, BTreeMap::new());
        let mut send_more = |consumed: usize| -> Result<usize> {
            while sent - consumed < max_under_way
                && let Some(item) = items.next()
            {
                if sent < workers {
                    let (finished, work, next_job) = (finished.clone(), &work, &next_job);
                    std::thread::Builder::new().spawn_scoped(scope, move || {
                        while let Some((number, item)) = next_job() {
                            if finished.send((number, catch_unwind(AssertUnwindSafe(|| work(item))))).is_err() {
                                break;
                            }
                        }
                    })?;
                }
                jobs.send((sent, item?)).map_err(|_| Error::input("a worker thread ended early"))?;
                sent += 1;
            }
            Ok(sent)
        };
        send_more(0)?;
        let mut state = prepare()?;
        while consumed < send_more(consumed)? {
            match early.remove(&consumed) {
                Some(Ok(result)) => consume(&mut state, result?).map(|()| consumed += 1)?,
                Some(Err(panic)) => std::panic::resume_unwind(panic),
                None => early.extend(results.recv()),
            }
        }
        Ok(state)
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn results_come_in_order_and_the_first_error_ends_the_run() {
        rayon::ThreadPoolBuilder::new().num_threads(5).build().unwrap().install(|| {
            let work = |n: u64| {
                std::thread::sleep(std::time::Duration::from_micros(n * 7919 % 300));
                if n >= 150 { Err(Error::input(n.to_string())) } else { Ok(n) }
            };
            let mut seen = Vec::new();
            let outcome = in_order((0..).map(Ok), Footprint { working: 1, waiting: 1 }, work, |n| {
                seen.push(n);
                Ok(())
            });
            assert_eq!(outcome.unwrap_err().to_string(), "150");
            assert_eq!(seen, (0..150).collect::<Vec<_>>());
        });
    }
}
