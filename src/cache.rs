//! Keeps the values that were used last, up to a number of bytes.

use crate::Result;
use lru::LruCache;
use std::hash::Hash;
use std::sync::{Arc, Mutex, MutexGuard, OnceLock, PoisonError};

const ENTRY_OVERHEAD: usize = 256;

pub struct Cache<K, V> {
    state: Mutex<State<K, V>>,
    max_bytes: usize,
}

struct State<K, V> {
    slots: LruCache<K, Slot<V>>,
    bytes: usize,
}

struct Slot<V> {
    /// It may still be in the making.
    value: Arc<OnceLock<Result<V>>>,
    /// 0 until it has been made.
    bytes: usize,
}

impl<V> Slot<V> {
    fn empty() -> Self {
        Self { value: Arc::default(), bytes: 0 }
    }
}

impl<K: Hash + Eq + Copy, V: Clone> Cache<K, V> {
    pub fn new(max_bytes: usize) -> Self {
        Self { state: Mutex::new(State { slots: LruCache::unbounded(), bytes: 0 }), max_bytes }
    }

    fn lock(&self) -> MutexGuard<'_, State<K, V>> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// A value that many ask for at once is made once. A failure is not kept, since the next read may succeed.
    pub fn get(&self, key: K, make: impl FnOnce() -> Result<V>, size: impl Fn(&V) -> usize) -> Result<V> {
        let mut cell = self.lock().slots.get_or_insert(key, Slot::empty).value.clone();
        let shared = cell.clone();
        if rayon::current_thread_index().is_some() && cell.get().is_none() {
            // A thread of the pool must not wait for the maker, which may be waiting for the pool.
            cell = Arc::default();
        }
        let value = cell.get_or_init(make).clone();

        let mut state = self.lock();
        let State { slots, bytes } = &mut *state;
        if let Some(slot) = slots.peek_mut(&key).filter(|slot| Arc::ptr_eq(&slot.value, &shared)) {
            match &value {
                Ok(value) if slot.bytes == 0 => {
                    *slot = Slot { value: cell, bytes: ENTRY_OVERHEAD + size(value) };
                    *bytes += slot.bytes;
                }
                Err(_) if slot.bytes == 0 => drop(slots.pop(&key)),
                _ => {}
            }
        }
        while *bytes > self.max_bytes
            && let Some((_, slot)) = slots.pop_lru()
        {
            *bytes -= slot.bytes;
        }
        value
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{Error, ErrorKind};

    fn get(cache: &Cache<u8, u8>, key: u8, made: u8) -> u8 {
        cache.get(key, || Ok(made), |_| 1000).unwrap()
    }

    #[test]
    fn the_value_used_longest_ago_goes_first() {
        let cache = Cache::new(2 * (1000 + ENTRY_OVERHEAD));
        assert_eq!([1, 2, 1, 3].map(|key| get(&cache, key, 10 * key)), [10, 20, 10, 30]);
        assert_eq!([1, 3, 2].map(|key| get(&cache, key, 0)), [10, 30, 0]);
    }

    #[test]
    fn a_failure_is_not_kept() {
        let check = || {
            let cache = Cache::new(1 << 20);
            assert!(cache.get(1, || Err(Error::new(ErrorKind::Io, "cannot be read")), |_| 1).is_err());
            assert_eq!([7, 8].map(|made| get(&cache, 1, made)), [7, 7]);
        };
        check();
        rayon::ThreadPoolBuilder::new().num_threads(1).build().unwrap().install(check);
    }
}
