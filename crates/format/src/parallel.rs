//! Work in the caller's rayon pool, with results in order and memory bounded.

use mapchain_codec::error::Result;
use std::collections::{BTreeMap, VecDeque};
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::{Mutex, MutexGuard, PoisonError, mpsc};

/// The memory that all workers together, and all items that wait, may take.
const WORKING_MEMORY: usize = 512 << 20;
const WAITING_MEMORY: usize = 96 << 20;
const MAX_PENDING_PER_WORKER: usize = 64;

/// Roughly how many bytes one item takes while it is worked on, and while it waits before or after that.
#[derive(Clone, Copy)]
pub struct Footprint {
    pub working: usize,
    pub waiting: usize,
}

/// Runs `work` on each item, and hands the results to `consume` in the items' order.
///
/// The calling thread both draws the items and consumes the results, so reading and writing overlap with the work,
/// and neither needs to be `Send`. A pool's thread takes up other jobs while it waits for nested work, so `work` must
/// not hold a lock across any call that uses the pool.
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
    consume: impl FnMut(&mut S, T) -> Result<()>,
) -> Result<S> {
    fold(items, footprint, false, work, prepare, consume)
}

/// As [`fold_in_order`], for short items and a consumer that has much to do. The calling thread takes the place of one
/// worker, so that it need not share a core.
pub fn fold_in_order_helping<I: Send, T: Send, S>(
    items: impl IntoIterator<Item = Result<I>>,
    footprint: Footprint,
    work: impl Fn(I) -> Result<T> + Sync,
    prepare: impl FnOnce() -> Result<S>,
    consume: impl FnMut(&mut S, T) -> Result<()>,
) -> Result<S> {
    fold(items, footprint, true, work, prepare, consume)
}

fn fold<I: Send, T: Send, S>(
    items: impl IntoIterator<Item = Result<I>>,
    footprint: Footprint,
    caller_helps: bool,
    work: impl Fn(I) -> Result<T> + Sync,
    prepare: impl FnOnce() -> Result<S>,
    mut consume: impl FnMut(&mut S, T) -> Result<()>,
) -> Result<S> {
    let mut items = items.into_iter().fuse();
    let threads = rayon::current_num_threads();
    if threads == 1 {
        let mut state = prepare()?;
        for item in items {
            consume(&mut state, work(item?)?)?;
        }
        return Ok(state);
    }
    let workers = threads.min((WORKING_MEMORY / footprint.working.max(1)).max(2));
    // A consumer that helps is seldom far behind, and fresh memory takes as long to get as to fill.
    let waiting_memory = if caller_helps { WAITING_MEMORY / 3 } else { WAITING_MEMORY };
    let max_pending = (waiting_memory / footprint.waiting.max(1)).clamp(workers + 1, MAX_PENDING_PER_WORKER * workers);
    // A thread of the pool must work while it waits: all the others may be waiting too.
    let caller_works = caller_helps || rayon::current_thread_index().is_some();
    let queue = Queue::new(workers - usize::from(caller_works));
    let run = |(number, item): (usize, I)| (number, catch_unwind(AssertUnwindSafe(|| work(item))));
    let (finished, results) = mpsc::channel();

    rayon::in_place_scope(|scope| {
        let _cancel = CancelOnDrop(&queue);
        let mut sent = 0;
        let mut send_more = |consumed: usize| -> Result<usize> {
            while sent - consumed < max_pending
                && let Some(item) = items.next()
            {
                let needs_worker = queue.push((sent, item?));
                sent += 1;
                if needs_worker {
                    scope.spawn(|_| {
                        while let Some(job) = queue.pop_or_retire() {
                            // The receiver outlives the scope.
                            let _ = finished.send(run(job));
                        }
                    });
                }
            }
            Ok(sent)
        };
        let next_result = || {
            let own_job = || if caller_works { queue.pop().map(run) } else { None };
            results.try_recv().ok().or_else(own_job).or_else(|| results.recv().ok())
        };

        send_more(0)?;
        let mut state = prepare()?;
        let mut consumed = 0;
        let mut early = BTreeMap::new();
        while consumed < send_more(consumed)? {
            match early.remove(&consumed) {
                Some(Ok(result)) => {
                    consume(&mut state, result?)?;
                    consumed += 1;
                }
                Some(Err(panic)) => resume_unwind(panic),
                None => early.extend(next_result()),
            }
        }
        Ok(state)
    })
}

/// Jobs that wait for a worker. A worker never blocks on it: it retires when it is empty, which frees its thread.
struct Queue<J>(Mutex<QueueState<J>>);

struct QueueState<J> {
    jobs: VecDeque<J>,
    /// How many more workers may be started.
    vacancies: usize,
}

impl<J> Queue<J> {
    fn new(workers: usize) -> Self {
        Self(Mutex::new(QueueState { jobs: VecDeque::new(), vacancies: workers }))
    }

    fn lock(&self) -> MutexGuard<'_, QueueState<J>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Returns whether the caller is to start a worker.
    fn push(&self, job: J) -> bool {
        let mut state = self.lock();
        state.jobs.push_back(job);
        let has_vacancy = state.vacancies > 0;
        if has_vacancy {
            state.vacancies -= 1;
        }
        has_vacancy
    }

    fn pop(&self) -> Option<J> {
        self.lock().jobs.pop_front()
    }

    fn pop_or_retire(&self) -> Option<J> {
        let mut state = self.lock();
        let job = state.jobs.pop_front();
        if job.is_none() {
            state.vacancies += 1;
        }
        job
    }
}

/// After an error or a panic, the jobs that have not been started are dropped.
struct CancelOnDrop<'a, J>(&'a Queue<J>);

impl<J> Drop for CancelOnDrop<'_, J> {
    fn drop(&mut self) {
        self.0.lock().jobs.clear();
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use mapchain_codec::error::Error;
    use rayon::prelude::*;
    use std::sync::atomic::{AtomicUsize, Ordering};
    use std::time::Duration;

    const SMALL: Footprint = Footprint { working: 1, waiting: 1 };

    fn pool(threads: usize) -> rayon::ThreadPool {
        rayon::ThreadPoolBuilder::new().num_threads(threads).thread_name(|_| "own".into()).build().unwrap()
    }

    fn collect<T: Send>(count: u64, footprint: Footprint, work: impl Fn(u64) -> T + Sync) -> Vec<T> {
        let mut results = Vec::new();
        let keep = |result| {
            results.push(result);
            Ok(())
        };
        in_order((0..count).map(Ok), footprint, |n| Ok(work(n)), keep).unwrap();
        results
    }

    #[test]
    fn results_come_in_order_and_the_first_error_ends_the_run() {
        pool(5).install(|| {
            let work = |n: u64| {
                std::thread::sleep(Duration::from_micros(n * 7919 % 300));
                if n >= 150 { Err(Error::input(n.to_string())) } else { Ok(n) }
            };
            let mut seen = Vec::new();
            let outcome = in_order((0..).map(Ok), SMALL, work, |n| {
                seen.push(n);
                Ok(())
            });
            assert_eq!(outcome.unwrap_err().to_string(), "150");
            assert_eq!(seen, (0..150).collect::<Vec<_>>());
        });
    }

    #[test]
    fn all_work_stays_in_the_callers_pool() {
        let is_own = |_| std::thread::current().name() == Some("own");
        let verdicts = pool(3).install(|| collect(100, SMALL, |_| (0..8).into_par_iter().all(is_own)));
        assert_eq!(verdicts, [true; 100]);
    }

    #[test]
    fn runs_within_runs_end_even_when_every_thread_is_a_caller() {
        let inner = |n| collect(20, SMALL, |m| (0..m).into_par_iter().sum::<u64>() + n).iter().sum::<u64>();
        let outer = |_| collect(20, SMALL, inner).iter().sum::<u64>();
        let sums: Vec<u64> = pool(2).install(|| (0..8).into_par_iter().map(outer).collect());
        assert_eq!(sums, [20 * 1140 + 20 * 190; 8]);
    }

    #[test]
    fn large_items_get_fewer_workers() {
        let active = AtomicUsize::new(0);
        let work = |_| {
            let at_once = active.fetch_add(1, Ordering::SeqCst) + 1;
            std::thread::sleep(Duration::from_millis(1));
            active.fetch_sub(1, Ordering::SeqCst);
            at_once
        };
        let footprint = Footprint { working: WORKING_MEMORY / 2, waiting: 1 };
        assert!(pool(8).install(|| collect(50, footprint, work)).iter().all(|&at_once| at_once <= 2));
    }
}
