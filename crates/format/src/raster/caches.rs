//! What a raster's reader keeps of the file.

use crate::container::Part;
use mapchain_codec::error::Result;
use mapchain_codec::raster::Trees;
use std::collections::{BTreeMap, VecDeque};
use std::sync::{Arc, Mutex, PoisonError};

const CACHED_MODELS: usize = 4;
const KEPT_BYTES: usize = 64 << 20;
const KEPT_BLOCK_OVERHEAD: usize = 128;

/// The trees that were used last.
#[derive(Default)]
pub struct TreeCache(Mutex<Vec<CachedTrees>>);

struct CachedTrees {
    /// Of the model's section.
    ordinal: Option<u32>,
    trees: Arc<Trees>,
}

impl TreeCache {
    pub fn get(&self, part: &Part, block: usize) -> Result<Arc<Trees>> {
        let ordinal = part.entry(block)?.model.map(|section| section.ordinal);
        let lock = || self.0.lock().unwrap_or_else(PoisonError::into_inner);
        let find = |cache: &[CachedTrees]| Some(cache.iter().find(|cached| cached.ordinal == ordinal)?.trees.clone());
        if let Some(trees) = find(&lock()) {
            return Ok(trees);
        }
        // Reading may use the thread pool, so the lock is not held meanwhile.
        let model = part.model(block)?;
        let mut cache = lock();
        if let Some(trees) = find(&cache) {
            return Ok(trees);
        }
        let trees = Arc::new(Trees::read(&model)?);
        cache.insert(0, CachedTrees { ordinal, trees: trees.clone() });
        cache.truncate(CACHED_MODELS);
        Ok(trees)
    }
}

/// The stored bytes of the blocks that were read last, so that reading band after band fetches each once.
#[derive(Default)]
pub struct KeptBlocks(Mutex<Kept>);

#[derive(Default)]
struct Kept {
    blocks: BTreeMap<usize, Arc<[u8]>>,
    oldest_first: VecDeque<usize>,
    bytes: usize,
}

impl KeptBlocks {
    pub fn get(&self, number: usize) -> Option<Arc<[u8]>> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner).blocks.get(&number).cloned()
    }

    pub fn add(&self, number: usize, bytes: &[u8]) {
        let mut kept = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        if kept.blocks.insert(number, bytes.into()).is_none() {
            kept.oldest_first.push_back(number);
            kept.bytes += bytes.len() + KEPT_BLOCK_OVERHEAD;
        }
        while kept.bytes > KEPT_BYTES
            && let Some(oldest) = kept.oldest_first.pop_front()
        {
            kept.bytes -= kept.blocks.remove(&oldest).map_or(0, |bytes| bytes.len() + KEPT_BLOCK_OVERHEAD);
        }
    }
}
