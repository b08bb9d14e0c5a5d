//! The context trees that a group of blocks shares.

use super::stored::{Coding, Draft};
use crate::Options;
use crate::chain::{Connectivity, borders, lines};
use crate::entropy::wire::{Cursor, Put};
use crate::error::Result;
use crate::parallel;
use crate::symbols::context_tree::{Order, Trained, Tree};
use crate::symbols::{StreamLayout, SymbolStream};

const TREE_COUNT: usize = 3;

/// One tree for borders, one for 4-connected lines and one for 8-connected lines.
pub struct Trees([Tree; TREE_COUNT]);

fn layouts() -> [StreamLayout; TREE_COUNT] {
    [borders::LAYOUT, lines::layout(Connectivity::Four), lines::layout(Connectivity::Eight)]
}

fn tree_index(coding: Coding) -> usize {
    match coding {
        Coding::Lines(Connectivity::Four) => 1,
        Coding::Lines(Connectivity::Eight) => 2,
        _ => 0,
    }
}

impl Default for Trees {
    fn default() -> Self {
        Self(layouts().map(Tree::blank))
    }
}

impl Trees {
    /// The stored form of the trees for `drafts`: nothing if none of them needs one.
    pub fn train<'a>(drafts: impl Iterator<Item = &'a Draft>, options: &Options) -> Vec<u8> {
        let mut recordings = [const { Vec::new() }; TREE_COUNT];
        for draft in drafts {
            if let Some(recording) = draft.chains.as_ref().and_then(SymbolStream::recording) {
                recordings[tree_index(draft.coding)].push(recording);
            }
        }
        // Blank trees at the end are left out.
        let last_used = recordings.iter().rposition(|recordings| !recordings.is_empty());
        let stored_count = last_used.map_or(0, |last| last + 1);
        let jobs = recordings[..stored_count].iter().zip(layouts()).collect();
        let trees = parallel::map(jobs, |(recordings, layout)| {
            if recordings.is_empty() {
                return Vec::new();
            }
            Trained::new(recordings, layout, options.growth(Order::ByGain)).to_bytes()
        });
        let mut bytes = Vec::new();
        for tree in trees {
            bytes.put_counted(&tree);
        }
        bytes
    }

    /// Reads what [`Self::train`] gave.
    pub fn read(bytes: &[u8]) -> Result<Self> {
        let mut cursor = Cursor(bytes);
        let mut trees = Self::default();
        for (tree, layout) in trees.0.iter_mut().zip(layouts()) {
            let stored = if cursor.is_empty() { &[] } else { cursor.counted()? };
            *tree = Tree::read(stored, layout)?;
        }
        Ok(trees)
    }

    pub fn for_coding(&self, coding: Coding) -> &Tree {
        &self.0[tree_index(coding)]
    }
}
