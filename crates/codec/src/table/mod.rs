//! Attribute tables, column by column, with an adaptive dictionary for each. A value is the one above it, or an
//! earlier entry of the dictionary, or new. New values are `literals`, and their texts go through the text coder.
//! `docs/format/vectors.md` is the specification.

mod literals;
mod text_pool;

use crate::data::Value;
use crate::entropy::wire::{Cursor, Put};
use crate::entropy::{BitCoder, Decoder, Encoder, LightMixer, hash, log_class};
use crate::error::{Result, ensure_valid};
use crate::symbols::bytes;
use foldhash::{HashMap, HashMapExt};
use literals::LiteralModel;
use text_pool::TextPool;

/// The most cells in a table, and the most bytes in all its values together.
pub const MAX_CELLS: usize = 1 << 23;
pub const MAX_BYTES: usize = 1 << 30;
/// Escapes can double a text. This still fits a `usize` of 32 bits.
const MAX_POOL_BYTES: usize = 2 * MAX_BYTES;

/// The mixer has 2^4 slots for each cell.
const SLOT_BITS_PER_CELL: u32 = 4;
/// With up to this many entries, naming one is as cheap as asking whether it is the next.
const MAX_SMALL_DICTIONARY: usize = 16;

/// The names of the questions about a cell. Those about the bits of an entry's number are even, and at least 2.
const IS_SAME: u64 = 0;
const IS_NEXT: u64 = 1;
const IS_KNOWN: u64 = u64::MAX;

/// The columns must be equally long.
pub fn encode(mut columns: Vec<Vec<Value>>) -> Result<Vec<u8>> {
    let mut encoder = Encoder::default();
    let mut texts = TextPool::default();
    code(&mut encoder, &mut columns, &mut texts)?;
    let mut out = Vec::new();
    out.put_counted(&encoder.finish());
    out.extend(bytes::pack(texts.as_bytes(), b""));
    Ok(out)
}

/// The columns of a table whose size the caller knows.
pub fn decode(stored: &[u8], columns: usize, rows: usize) -> Result<Vec<Vec<Value>>> {
    ensure_valid(columns.saturating_mul(rows.max(1)) <= MAX_CELLS, "table")?;
    let mut cursor = Cursor(stored);
    let mut decoder = Decoder::new(cursor.counted()?);
    let mut texts = TextPool::from_bytes(bytes::unpack(cursor.rest(), b"", MAX_POOL_BYTES)?);
    let mut table: Vec<_> = (0..columns).map(|_| vec![Value::Unset; rows]).collect();
    code(&mut decoder, &mut table, &mut texts)?;
    Ok(table)
}

/// What a value counts towards [`MAX_BYTES`].
pub(crate) fn text_length(value: &Value) -> usize {
    match value {
        Value::Bytes(bytes) => bytes.len(),
        _ => 0,
    }
}

/// How a cell was coded.
#[derive(Clone, Copy)]
struct CodedCell {
    /// Its number in the column's dictionary.
    entry: usize,
    is_same_as_above: bool,
}

fn code<C: BitCoder>(coder: &mut C, columns: &mut [Vec<Value>], texts: &mut TextPool) -> Result<()> {
    let rows = columns.first().map_or(0, Vec::len);
    let cells = rows as u64 * columns.len() as u64;
    let mut mixer = LightMixer::new(log_class(cells) + SLOT_BITS_PER_CELL);
    let mut literals = LiteralModel::default();
    // The last column that had repeats, which is the context of those to its right.
    let mut left_column = vec![CodedCell { entry: 0, is_same_as_above: true }; rows];
    let mut total_bytes = 0;
    for (number, column) in (0..).zip(columns) {
        literals.begin_column(coder, column)?;
        let mut model = ColumnModel { mixer: &mut mixer, number, above: 0, history: 0 };
        let mut dictionary: Vec<Value> = Vec::new();
        let mut entries_by_value: HashMap<Value, usize> = HashMap::new();
        let mut coded_column = Vec::with_capacity(rows);
        for (value, &left) in column.iter_mut().zip(&left_column) {
            let known_entry = if C::WRITES { entries_by_value.get(value).copied() } else { None };
            let cell = model.code_cell(coder, known_entry, dictionary.len(), left);
            if cell.entry == dictionary.len() {
                dictionary.push(literals.code(coder, value, texts)?);
                if C::WRITES {
                    entries_by_value.insert(value.clone(), cell.entry);
                }
            }
            if !C::WRITES {
                total_bytes += text_length(&dictionary[cell.entry]);
                ensure_valid(total_bytes <= MAX_BYTES && !coder.overran(), "table")?;
                *value = dictionary[cell.entry].clone();
            }
            coded_column.push(cell);
        }
        // A column that is constant, or has few repeats, says nothing about the next.
        if (2..=rows / 2).contains(&dictionary.len()) {
            left_column = coded_column;
        }
    }
    Ok(())
}

/// Codes which entry of its dictionary each cell of a column is.
struct ColumnModel<'a> {
    /// That of the whole table.
    mixer: &'a mut LightMixer,
    number: u32,
    /// The entry of the cell above.
    above: usize,
    /// Two bits for each cell above: whether it was the same as the one above it, and whether it was known.
    history: u64,
}

impl ColumnModel<'_> {
    /// `entry` is `None` for a value that is not among the `entries` so far. Such a one gets the next number.
    #[inline]
    fn code_cell(
        &mut self,
        coder: &mut impl BitCoder,
        entry: Option<usize>,
        entries: usize,
        left: CodedCell,
    ) -> CodedCell {
        let Self { number, above, .. } = *self;
        let mut ask = |question: u64, recent: u64, answer: bool| {
            let asked = hash(number, question);
            let contexts = [
                hash(asked, recent),
                hash(asked ^ 1, above as u64),
                hash(asked ^ 2, left.entry as u64),
                hash(asked ^ 3, (left.entry as u64) << 32 | above as u64),
            ];
            self.mixer.code(coder, contexts, answer)
        };
        let recent = self.history & 0x3F | u64::from(left.is_same_as_above) << 6;
        let is_same = entries > 0 && ask(IS_SAME, recent, entry == Some(above));
        let is_known = is_same || (entries > 1 && ask(IS_KNOWN, recent, entry.is_some()));
        let next = above + 1;
        let entry = if is_same {
            above
        } else if !is_known {
            entries
        } else if entries > next.max(MAX_SMALL_DICTIONARY) && ask(IS_NEXT, recent, entry == Some(next)) {
            // A column that counts through the same values again, as the rows of tiles do.
            next
        } else {
            let wanted = entry.unwrap_or(0);
            let mut found = 0;
            for bit in (0..log_class(entries as u64 - 1)).rev() {
                let with_bit = found | 1 << bit;
                if with_bit < entries && ask((with_bit as u64) << 1, 0, wanted >> bit & 1 == 1) {
                    found = with_bit;
                }
            }
            found
        };
        self.above = entry;
        self.history = self.history << 2 | u64::from(is_same) << 1 | u64::from(is_known);
        CodedCell { entry, is_same_as_above: is_same }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use fastrand::Rng;

    /// The size of the table, once it has come back.
    pub(super) fn round_trip(columns: &[Vec<Value>]) -> usize {
        let stored = encode(columns.to_vec()).unwrap();
        assert_eq!(decode(&stored, columns.len(), columns.first().map_or(0, Vec::len)).unwrap(), columns);
        stored.len()
    }

    fn random_value(random: &mut Rng) -> Value {
        match random.u8(..7) {
            0 => Value::Unset,
            1 => Value::Null,
            2 => Value::Integer(random.i64(..) >> random.u32(..64)),
            3 => Value::Real(random.u64(..)),
            4 => Value::Real((f64::from(random.i16(..)) / 100.0).to_bits()),
            5 => Value::Bytes(random.i8(..).to_string().into_bytes()),
            _ => Value::Bytes((0..random.usize(..6)).map(|_| random.u8(..4)).collect()),
        }
    }

    fn random_table(random: &mut Rng, columns: usize, rows: usize) -> Vec<Vec<Value>> {
        let mut table = Vec::new();
        for _ in 0..columns {
            let distinct = 1 << random.u32(..8);
            let choices: Vec<Value> = (0..distinct).map(|_| random_value(random)).collect();
            table.push((0..rows).map(|_| choices[random.usize(..distinct)].clone()).collect());
        }
        table
    }

    #[test]
    fn tables_of_every_size_and_kind_of_value_come_back() {
        let mut random = Rng::with_seed(1);
        for columns in [0, 1, 12] {
            for rows in [0, 1, 2, 300] {
                round_trip(&random_table(&mut random, columns, rows));
            }
        }
    }

    #[test]
    fn a_column_that_follows_from_the_one_before_is_cheap() {
        let mut random = Rng::with_seed(2);
        let codes: Vec<i64> = (0..4000).map(|_| random.i64(0..8)).collect();
        let numbers: Vec<Value> = codes.iter().map(|&code| Value::Integer(code)).collect();
        let names: Vec<Value> = codes.iter().map(|code| Value::Bytes(format!("class {code}").into_bytes())).collect();
        let alone = round_trip(std::slice::from_ref(&numbers));
        assert!(round_trip(&[numbers, names]) < alone * 5 / 4);
    }

    #[test]
    fn a_column_that_counts_through_its_values_again_is_cheap() {
        let mut random = Rng::with_seed(3);
        let cycle: Vec<Value> = (0..500).map(|_| Value::Integer(random.u32(..).into())).collect();
        let once = round_trip(std::slice::from_ref(&cycle));
        assert!(round_trip(&[[cycle.clone(), cycle].concat()]) < once + 60);
    }

    #[test]
    fn too_many_cells_are_refused_before_they_are_allocated() {
        let stored = encode(Vec::new()).unwrap();
        for (columns, rows) in [(1, MAX_CELLS + 1), (MAX_CELLS + 1, 0), (1 << 16, 1 << 16), (usize::MAX, 2)] {
            assert!(decode(&stored, columns, rows).is_err());
        }
    }

    #[test]
    fn a_table_without_columns_allocates_nothing_for_its_rows() {
        assert!(decode(&encode(Vec::new()).unwrap(), 0, usize::MAX).unwrap().is_empty());
    }

    #[test]
    fn a_damaged_table_is_refused_or_keeps_its_size() {
        let mut random = Rng::with_seed(4);
        let stored = encode(random_table(&mut random, 4, 40)).unwrap();
        assert!(decode(&stored[..stored.len() / 2], 4, 40).is_err());
        for _ in 0..300 {
            let mut damaged = stored.clone();
            damaged[random.usize(..stored.len())] ^= random.u8(1..);
            if let Ok(table) = decode(&damaged, 4, 40) {
                assert_eq!(table.iter().map(Vec::len).collect::<Vec<_>>(), [40; 4]);
            }
        }
    }
}
