//! The context trees that a group of blocks shares.

use super::stored::{Coding, Draft};
use crate::Options;
use crate::chain::{Connectivity, borders, lines};
use crate::entropy::wire::{Cursor, Put};
use crate::error::Result;
use crate::parallel;
use crate::symbols::StreamLayout;
use crate::symbols::context_tree::{Order, Trained, Tree};

/// One tree for borders, one for 4-connected lines and one for 8-connected lines.
pub struct Trees([Tree; 3]);

fn layouts() -> [StreamLayout; 3] {
    [borders::LAYOUT, lines::layout(Connectivity::Four), lines::layout(Connectivity::Eight)]
}

fn slot(coding: Coding) -> usize {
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
        let mut recordings = [const { Vec::new() }; 3];
        for draft in drafts {
            recordings[slot(draft.coding)].extend(draft.chains.as_ref().and_then(|chains| chains.recording()));
        }
        let used = recordings.iter().rposition(|recordings| !recordings.is_empty()).map_or(0, |last| last + 1);
        let train = |(recordings, layout): (&Vec<_>, StreamLayout)| match recordings.is_empty() {
            true => Vec::new(),
            false => Trained::new(recordings, layout, options.growth(Order::ByGain)).to_bytes(),
        };
        let mut bytes = Vec::new();
        for tree in parallel::map(recordings[..used].iter().zip(layouts()).collect(), train) {
            bytes.put_counted(&tree);
        }
        bytes
    }

    pub fn read(bytes: &[u8]) -> Result<Self> {
        let (mut cursor, mut trees) = (Cursor(bytes), Self::default());
        for (tree, layout) in trees.0.iter_mut().zip(layouts()) {
            *tree = Tree::read(if cursor.is_empty() { &[] } else { cursor.counted()? }, layout)?;
        }
        Ok(trees)
    }

    pub fn for_coding(&self, coding: Coding) -> &Tree {
        &self.0[slot(coding)]
    }
}
