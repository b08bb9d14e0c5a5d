//! The context trees that a group of blocks shares.

use super::static_methods::StaticModel;
use super::stored::{Coding, Draft};
use crate::Options;
use crate::chain::{Connectivity, borders, lines};
use crate::data::Stack;
use crate::entropy::wire::{Cursor, Put};
use crate::error::Result;
use crate::parallel;
use crate::symbols::context_tree::{Order, Trained, Tree};
use crate::symbols::{StreamLayout, SymbolStream};
use std::sync::OnceLock;

const TREE_COUNT: usize = 3;
/// Masks share a static model, and so do the stacks of each size of pixel.
const STATIC_MODELS: usize = Stack::MAX_BYTES + 1;

pub struct Trees {
    /// One for borders, one for 4-connected lines and one for 8-connected lines.
    adaptive: [Tree; TREE_COUNT],
    statics: [LazyModel; STATIC_MODELS],
}

/// It is read when it is first needed.
#[derive(Default)]
struct LazyModel {
    bytes: Vec<u8>,
    model: OnceLock<Result<Box<StaticModel>>>,
}

fn static_index(stack: Stack) -> usize {
    if stack.is_mask { 0 } else { stack.pixel_bytes() }
}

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
        Self { adaptive: layouts().map(Tree::blank), statics: Default::default() }
    }
}

impl Trees {
    /// The stored form of the trees for `drafts`: nothing if none of them needs one.
    pub fn train<'a>(drafts: impl Iterator<Item = &'a Draft>, options: &Options) -> Vec<u8> {
        let mut recordings = [const { Vec::new() }; TREE_COUNT];
        let mut waiting = [const { Vec::new() }; STATIC_MODELS];
        for draft in drafts {
            if let Some(draft) = draft.waiting.as_ref().filter(|draft| !draft.is_coded()) {
                waiting[static_index(draft.form.stack)].push(draft);
            }
            if let Some(recording) = draft.chains.as_ref().and_then(SymbolStream::recording) {
                recordings[tree_index(draft.coding)].push(recording);
            }
        }
        // Blank trees at the end are left out.
        let last_used = recordings.iter().rposition(|recordings| !recordings.is_empty());
        let has_statics = waiting.iter().any(|drafts| !drafts.is_empty());
        let stored_count = if has_statics { TREE_COUNT } else { last_used.map_or(0, |last| last + 1) };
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
        for (index, drafts) in waiting.iter().enumerate().filter(|(_, drafts)| !drafts.is_empty()) {
            bytes.push(index as u8);
            bytes.put_counted(&StaticModel::train(drafts, options.effort));
        }
        bytes
    }

    /// Reads what [`Self::train`] gave.
    pub fn read(bytes: &[u8]) -> Result<Self> {
        let mut cursor = Cursor(bytes);
        let mut trees = Self::default();
        for (tree, layout) in trees.adaptive.iter_mut().zip(layouts()) {
            let stored = if cursor.is_empty() { &[] } else { cursor.counted()? };
            *tree = Tree::read(stored, layout)?;
        }
        // What follows means nothing to the other methods, so a fault in it fails only the static ones.
        while let Ok(index) = cursor.byte()
            && let Ok(stored) = cursor.counted()
            && let Some(LazyModel { bytes, .. }) = trees.statics.get_mut(usize::from(index))
        {
            *bytes = stored.to_vec();
        }
        Ok(trees)
    }

    pub(super) fn static_model(&self, stack: Stack) -> Result<&StaticModel> {
        let LazyModel { bytes, model } = &self.statics[static_index(stack)];
        model.get_or_init(|| StaticModel::read(bytes).map(Box::new)).as_deref().map_err(Clone::clone)
    }

    pub fn for_coding(&self, coding: Coding) -> &Tree {
        &self.adaptive[tree_index(coding)]
    }
}
