//! Residuals through stored tables, by interleaved rANS. A token tells a small number exactly, and a larger one by its
//! length and first bits; the other bits are stored as they are.

use crate::entropy::lanes::LaneOps;
use crate::entropy::wire::{Cursor, unzigzag, zigzag};
use crate::entropy::{BitCoder, Counter, Decoder, Encoder, NumberModel, log_class};
use crate::error::{Result, ensure_valid};
use crate::raster::static_methods::stripe::{LANES, Lanes, each_lane};
use crate::static_tree::{count_of_root, root_of_count, weighted_log};
use std::hint::select_unpredictable;

pub const CONTEXTS: usize = 247;
/// Numbers below 16 have a token each, and each length up to 27 bits has four.
const TOKENS: usize = 108;
const SLOT_BITS: u32 = 12;
const SLOTS: usize = 1 << SLOT_BITS;
/// A state stays at or above this, and takes in 16 bits at a time.
const MIN_STATE: u32 = 1 << 16;
/// So many decodings are under way at once.
const STATES: usize = 4;
const MAX_ROOT: i64 = 1 << 13;
/// About what a table takes for each token in it.
const TOKEN_BITS: f64 = 4.5;

type Counts = [u32; TOKENS];

pub trait Tokens {
    const WRITES: bool;

    /// Writes the `numbers` of some lanes, or reads into them.
    fn code(&mut self, ops: impl LaneOps, lanes: u32, contexts: &Lanes<i32>, numbers: &mut Lanes<u32>);
}

#[inline(always)]
fn low_bits_of(token: u8) -> u32 {
    select_unpredictable(token < 16, 0, u32::from(token / 4).wrapping_sub(2))
}

/// A token's slots.
#[derive(Clone, Copy, Default)]
struct Share {
    first: u16,
    count: u16,
}

type Table = [Share; 128];

/// Gives each token that occurs at least one slot, and the first of the commonest those that are left.
fn table_of(roots: &[u32]) -> Table {
    let total: u64 = roots.iter().map(|&root| count_of_root(root)).sum();
    let spare = SLOTS - roots.iter().filter(|&&root| root > 0).count();
    let mut table = [Share::default(); _];
    for (share, &root) in table.iter_mut().zip(roots).filter(|&(_, &root)| root > 0) {
        share.count = 1 + (count_of_root(root) * spare as u64 / total) as u16;
    }
    let commonest = (0..roots.len()).rev().max_by_key(|&token| roots[token]).unwrap_or(0);
    table[commonest].count += SLOTS as u16 - table.iter().map(|share| share.count).sum::<u16>();
    let mut first = 0;
    for share in &mut table {
        share.first = first;
        first += share.count;
    }
    table
}

struct Tables {
    by_context: [u8; 256],
    tables: Vec<Table>,
}

impl Tables {
    /// A context has `counts` of its own, or shares the table before. A decoder gives none.
    fn code(coder: &mut impl BitCoder, counts: &[Option<Counts>]) -> Result<Self> {
        let mut tables = Self { by_context: [0; _], tables: Vec::new() };
        let mut is_new = [Counter::EVEN; 2];
        let mut was_new = true;
        let mut length_model = NumberModel::default();
        let mut root_models = vec![NumberModel::default(); 4];
        for context in 0..CONTEXTS {
            let own = counts.get(context).copied().flatten();
            was_new = context == 0 || is_new[usize::from(was_new)].code(coder, own.is_some());
            if was_new {
                let mut roots = own.unwrap_or([0; TOKENS]).map(|count| root_of_count(count.into()));
                let length = length_model
                    .code(coder, roots.iter().rposition(|&root| root > 0).map_or(0, |last| last as u64 + 1));
                ensure_valid(length <= TOKENS as u64, "table")?;
                let mut previous = 0i64;
                for root in &mut roots[..length as usize] {
                    let model = &mut root_models[(log_class(previous as u64) as usize / 2).min(3)];
                    previous =
                        previous.saturating_sub(unzigzag(model.code(coder, zigzag(previous - i64::from(*root)))));
                    ensure_valid((0..=MAX_ROOT).contains(&previous), "table")?;
                    *root = previous as u32;
                }
                tables.tables.push(table_of(&roots));
            }
            tables.by_context[context] = (tables.tables.len() - 1) as u8;
        }
        Ok(tables)
    }
}

/// The bits of some tokens and of their table.
fn cost(counts: &Counts) -> f64 {
    let length = counts.iter().rposition(|&count| count > 0).map_or(0, |last| last + 1);
    let entropy =
        weighted_log(counts.iter().sum()) - counts[..length].iter().map(|&count| weighted_log(count)).sum::<f64>();
    entropy + TOKEN_BITS * length as f64
}

/// Joins each context to those before it, unless a table of its own pays.
fn pruned(counts: &[Counts]) -> Vec<Option<Counts>> {
    let mut kept = vec![None; counts.len()];
    let mut first = 0;
    let mut joined = [0; TOKENS];
    for (context, own) in counts.iter().enumerate().filter(|(_, own)| **own != [0; TOKENS]) {
        let both = std::array::from_fn(|token| joined[token] + own[token]);
        if cost(&both) > cost(&joined) + cost(own) && joined != [0; TOKENS] {
            kept[first] = Some(joined);
            first = context;
            joined = *own;
        } else {
            joined = both;
        }
    }
    kept[first] = Some(joined);
    kept
}

pub struct TokenWriter {
    /// A context and a token each.
    events: Vec<[u8; 2]>,
    low_bits: Vec<u8>,
    pending: u64,
    pending_count: u32,
}

impl TokenWriter {
    pub fn with_room(tokens: usize) -> Self {
        Self { events: Vec::with_capacity(tokens), low_bits: Vec::new(), pending: 0, pending_count: 0 }
    }

    /// Writes the tables to `side`, and returns the tokens and the low bits.
    pub fn finish(mut self, side: &mut Encoder) -> Result<[Vec<u8>; 2]> {
        let mut counts = vec![[0; TOKENS]; CONTEXTS];
        for &[context, token] in &self.events {
            counts[usize::from(context)][usize::from(token)] += 1;
        }
        let tables = Tables::code(side, &pruned(&counts))?;

        // rANS is a stack, so the tokens go in from the last.
        let mut words = vec![0; self.events.len() + 1];
        let mut next_word = words.len() - 1;
        let mut states = [MIN_STATE; STATES];
        for &[context, token] in self.events.iter().rev() {
            let share = tables.tables[usize::from(tables.by_context[usize::from(context)])][usize::from(token) % 128];
            let count = u32::from(share.count);
            let [a, b, c, mut state] = states;
            let is_full = state >> (32 - SLOT_BITS) >= count;
            words[next_word] = state as u16;
            next_word -= usize::from(is_full);
            state = select_unpredictable(is_full, state >> 16, state);
            states = [((state / count) << SLOT_BITS) + state % count + u32::from(share.first), a, b, c];
        }
        let mut tokens: Vec<u8> = states.into_iter().flat_map(u32::to_le_bytes).collect();
        tokens.extend(words[next_word + 1..].iter().flat_map(|word| word.to_le_bytes()));
        self.low_bits.extend_from_slice(&self.pending.to_le_bytes()[..self.pending_count.div_ceil(8) as usize]);
        Ok([tokens, self.low_bits])
    }
}

impl Tokens for TokenWriter {
    const WRITES: bool = true;

    #[inline(always)]
    fn code(&mut self, _: impl LaneOps, lanes: u32, contexts: &Lanes<i32>, numbers: &mut Lanes<u32>) {
        let mut packed = [0u32; LANES];
        let mut all_numbers = 0;
        for lane in 0..LANES {
            // The exponent and the top bits of a float, which the shift keeps from being rounded.
            let large = (((numbers[lane] >> 2) as i32 as f32).to_bits() >> 21).wrapping_sub(4 * 127 - 8);
            packed[lane] = contexts[lane] as u32 | if numbers[lane] < 16 { numbers[lane] } else { large } << 8;
            all_numbers |= numbers[lane];
        }
        let mut events = [[0; 2]; LANES];
        for lane in 0..LANES {
            events[lane] = (packed[lane] as u16).to_le_bytes();
        }
        let has_low_bits = all_numbers >= 16;
        if lanes == u32::MAX {
            self.events.extend_from_slice(&events);
        } else {
            self.events.extend(each_lane(lanes).map(|lane| events[lane]));
        }
        for lane in each_lane(if has_low_bits { lanes } else { 0 }) {
            let count = low_bits_of(events[lane][1]);
            self.pending |= u64::from(numbers[lane] & ((1 << count) - 1)) << self.pending_count;
            self.pending_count += count;
            if self.pending_count >= 32 {
                self.low_bits.extend_from_slice(&(self.pending as u32).to_le_bytes());
                self.pending >>= 32;
                self.pending_count -= 32;
            }
        }
    }
}

pub struct TokenReader<'a> {
    by_context: [u8; 256],
    /// Each table, after the token of each of its slots.
    slots: Vec<([u8; SLOTS], Table)>,
    states: [u32; STATES],
    words: &'a [[u8; 2]],
    words_read: usize,
    low_bits: &'a [u8],
    low_bits_read: u64,
}

impl<'a> TokenReader<'a> {
    pub fn new(side: &mut Decoder, tokens: &'a [u8], low_bits: &'a [u8]) -> Result<Self> {
        let tables = Tables::code(side, &[])?;
        let mut slots: Vec<_> = tables.tables.iter().map(|&table| ([0; SLOTS], table)).collect();
        for (slots, table) in &mut slots {
            for (token, share) in table.iter().enumerate() {
                slots[share.first.into()..][..share.count.into()].fill(token as u8);
            }
        }
        let mut cursor = Cursor(tokens);
        let mut states = [0; STATES];
        for state in &mut states {
            *state = u32::from_le_bytes(cursor.array()?);
        }
        Ok(Self {
            by_context: tables.by_context,
            slots,
            states,
            words: cursor.rest().as_chunks().0,
            words_read: 0,
            low_bits,
            low_bits_read: 0,
        })
    }

    /// Fails unless the streams have ended just where the encoder began them.
    pub fn finish(self) -> Result<()> {
        let is_used_up =
            self.words_read == self.words.len() && self.low_bits_read.div_ceil(8) == self.low_bits.len() as u64;
        ensure_valid(is_used_up && self.states == [MIN_STATE; STATES], "block")
    }

    #[inline(always)]
    fn take_low_bits(&mut self, count: u32) -> u32 {
        let rest = self.low_bits.get((self.low_bits_read / 8) as usize..).unwrap_or_default();
        let bytes =
            rest.first_chunk().copied().unwrap_or_else(|| std::array::from_fn(|i| rest.get(i).copied().unwrap_or(0)));
        let bits = u32::from_le_bytes(bytes) >> (self.low_bits_read % 8);
        self.low_bits_read += u64::from(count);
        bits & ((1 << count) - 1)
    }
}

impl Tokens for TokenReader<'_> {
    const WRITES: bool = false;

    #[inline(always)]
    fn code(&mut self, ops: impl LaneOps, lanes: u32, contexts: &Lanes<i32>, numbers: &mut Lanes<u32>) {
        let mut states = self.states;
        let mut words_read = self.words_read;
        let (slots, words) = (&self.slots[..], self.words);
        for lane in each_lane(lanes) {
            let [state, b, c, d] = states;
            let (tokens, table) = &slots[usize::from(self.by_context[contexts[lane] as usize % 256])];
            let slot = state % SLOTS as u32;
            let token = tokens[slot as usize];
            let share = table[usize::from(token) % 128];
            let state = u32::from(share.count) * (state >> SLOT_BITS) + (slot - u32::from(share.first));
            let word = words.get(words_read).map_or(0, |&word| u16::from_le_bytes(word));
            let is_low = state < MIN_STATE;
            words_read += usize::from(is_low);
            states = [b, c, d, select_unpredictable(is_low, state << 16 | u32::from(word), state)];
            numbers[lane] = token.into();
        }
        self.states = states;
        self.words_read = words_read;
        let large = lanes & !ops.bits(&ops.equal(&ops.excess(&ops.low_bytes(numbers), &[15; LANES]), &[0; LANES]));
        for lane in each_lane(large) {
            let count = low_bits_of(numbers[lane] as u8);
            numbers[lane] = (4 + numbers[lane] % 4) << count | self.take_low_bits(count);
        }
    }
}
