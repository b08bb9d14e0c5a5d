//! Predicts a cell's word from its sample, and learns from exceptions.

use super::number::{CellType, NumberFormat};
use foldhash::HashMap;

/// Part of the format.
const MAX_LEARNT_WORDS: usize = 4096;
const MAX_LEARNT_BYTES: usize = 64;

/// A cell in the images.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Value {
    pub bits: u64,
    pub correction: i32,
}

/// A value is spelt as at its last exception, so the word for no data costs one exception however odd it is.
pub struct Speller {
    format: NumberFormat,
    cell_type: CellType,
    learnt: HashMap<Value, Vec<u8>>,
    /// Whose word `word` is. Neighbours are often alike.
    last: Option<Value>,
    word: Vec<u8>,
}

impl Speller {
    pub fn new(format: NumberFormat, cell_type: CellType) -> Self {
        Self { format, cell_type, learnt: HashMap::default(), last: None, word: Vec::new() }
    }

    pub fn spell(&mut self, value: Value) -> &[u8] {
        if self.last.replace(value) != Some(value) {
            match self.learnt.get(&value) {
                Some(word) => self.word.clone_from(word),
                None => self.format.print(self.cell_type.value_of(value.bits), value.correction, &mut self.word),
            }
        }
        &self.word
    }

    pub fn learn(&mut self, value: Value, word: &[u8]) {
        self.last = None;
        if word.len() > MAX_LEARNT_BYTES {
            return;
        }
        if self.learnt.len() == MAX_LEARNT_WORDS {
            self.learnt.clear();
        }
        self.learnt.insert(value, word.to_vec());
    }
}
