//! Attribute tables, column by column. A value is the one above it, or one seen before, or new; new numbers are
//! coded as differences or as they are, whichever suits the column, and new texts go through the text coder.

use crate::data::Value;
use crate::entropy::wire::{Cursor, Put, unzigzag, zigzag};
use crate::entropy::{BitCoder, Counter, Decoder, Encoder, LightMixer, NumberModel, code_bits, hash, log_class};
use crate::error::{Error, Result, ensure_valid};
use crate::symbols::bytes;
use foldhash::{HashMap, HashMapExt};

/// The most cells in a table, and the most bytes in all its values together.
pub const MAX_CELLS: usize = 1 << 23;
pub const MAX_BYTES: usize = 1 << 30;

pub fn encode(mut columns: Vec<Vec<Value>>) -> Result<Vec<u8>> {
    let (mut encoder, mut texts) = (Encoder::default(), Texts::default());
    code(&mut encoder, &mut columns, &mut texts)?;
    let mut out = Vec::new();
    out.put_counted(&encoder.finish());
    out.extend(bytes::pack(&texts.pool, b""));
    Ok(out)
}

pub fn decode(stored: &[u8], columns: usize, rows: usize) -> Result<Vec<Vec<Value>>> {
    ensure_valid(columns.saturating_mul(rows.max(1)) <= MAX_CELLS, "table")?;
    let mut cursor = Cursor(stored);
    let mut decoder = Decoder::new(cursor.counted()?);
    let mut texts = Texts { pool: bytes::unpack(cursor.rest(), b"", 2 * MAX_BYTES)?, read: 0 };
    let mut table = vec![vec![Value::Unset; rows]; columns];
    code(&mut decoder, &mut table, &mut texts)?;
    Ok(table)
}

/// The new texts of all columns, each ended by a zero. Zeros and ones within a text are escaped by a one.
#[derive(Default)]
struct Texts {
    pool: Vec<u8>,
    read: usize,
}

impl Texts {
    fn code<C: BitCoder>(&mut self, text: &[u8]) -> Result<Vec<u8>> {
        if C::WRITES {
            text.iter().for_each(|&byte| if byte < 2 { self.pool.extend([1, byte + 2]) } else { self.pool.push(byte) });
            self.pool.push(0);
            return Ok(text.to_vec());
        }
        let length =
            self.pool[self.read..].iter().position(|&byte| byte == 0).ok_or_else(|| Error::malformed("table"))?;
        let mut stored = self.pool[self.read..][..length].iter();
        self.read += length + 1;
        Ok(std::iter::from_fn(|| {
            stored.next().map(|&byte| if byte == 1 { stored.next().map_or(0, |next| next & 1) } else { byte })
        })
        .collect())
    }
}

/// How a new value is written.
#[derive(Clone, Copy)]
enum Spelling<'a> {
    Unset,
    Null,
    Integer(i64),
    /// A real that is this many of the column's decimal units.
    Decimal(i64),
    /// A text that is this integer as it is usually written.
    Numeral(i64),
    Bits(u64),
    Text(&'a [u8]),
}

impl<'a> Spelling<'a> {
    fn of(value: &'a Value, digits: u32) -> Self {
        match value {
            Value::Unset => Self::Unset,
            Value::Null => Self::Null,
            Value::Integer(number) => Self::Integer(*number),
            Value::Real(bits) => {
                let units = (f64::from_bits(*bits) * 10u64.pow(digits) as f64).round() as i64;
                if decimal(units, digits) == *bits { Self::Decimal(units) } else { Self::Bits(*bits) }
            }
            Value::Bytes(text) => {
                let number = str::from_utf8(text).ok().and_then(|text| text.parse::<i64>().ok());
                number.filter(|number| number.to_string().as_bytes() == text).map_or(Self::Text(text), Self::Numeral)
            }
        }
    }

    /// Its number in the file, its payload if that is a number, and its payload if that is a text.
    fn parts(self) -> (u64, i64, &'a [u8]) {
        match self {
            Self::Text(text) => (0, 0, text),
            Self::Integer(number) => (1, number, &[]),
            Self::Decimal(number) => (2, number, &[]),
            Self::Numeral(number) => (3, number, &[]),
            Self::Bits(bits) => (4, bits as i64, &[]),
            Self::Null => (5, 0, &[]),
            Self::Unset => (6, 0, &[]),
        }
    }
}

fn decimal(units: i64, digits: u32) -> u64 {
    (units as f64 / 10u64.pow(digits) as f64).to_bits()
}

/// The decimal digits and the use of differences that make a sample of the column cheapest.
fn best_style(column: &[Value]) -> (u32, bool) {
    let cost = |&(digits, differences): &(u32, bool)| {
        let mut previous = 0;
        let each = column.iter().take(512).map(|value| match Spelling::of(value, digits).parts() {
            (1..=3, number, _) => log_class(zigzag(number.wrapping_sub(if differences {
                std::mem::replace(&mut previous, number)
            } else {
                0
            }))),
            (4, ..) => 58,
            _ => 0,
        });
        each.sum::<u32>()
    };
    let max_digits = if column.iter().any(|value| matches!(value, Value::Real(_))) { 15 } else { 0 };
    (0..=max_digits).flat_map(|digits| [(digits, false), (digits, true)]).min_by_key(cost).unwrap_or_default()
}

fn code<C: BitCoder>(coder: &mut C, columns: &mut [Vec<Value>], texts: &mut Texts) -> Result<()> {
    let rows = columns.first().map_or(0, Vec::len);
    let mut blend = LightMixer::new(log_class((rows * columns.len()) as u64) + 4);
    // For each row, the entry in the last column that had repeats, and whether it was that of the row above.
    let mut beside = vec![(0, true); rows];
    let (mut styles, mut spellings, mut size) = (NumberModel::default(), NumberModel::default(), 0);
    for (name, column) in (0..).zip(columns) {
        let (digits, differences) = if C::WRITES { best_style(column) } else { (0, false) };
        let style = styles.code(coder, u64::from(digits << 1 | u32::from(differences)));
        ensure_valid(style < 32, "table")?;
        let mut fresh = Fresh { digits: style as u32 >> 1, differences: style & 1 == 1, ..Fresh::default() };
        let (mut entries, mut places): (Vec<Value>, HashMap<Value, usize>) = (Vec::new(), HashMap::new());
        let (mut above, mut history, mut used) = (0, 0, Vec::with_capacity(rows));
        for (value, &(left, left_same)) in column.iter_mut().zip(&beside) {
            let place = if C::WRITES { places.get(value).copied() } else { None };
            let mut ask = |question: u64, selector: usize, answer: bool| {
                let asked = hash(name, question);
                let recent = if selector < 2 { history & 0x3F | u64::from(left_same) << 6 } else { 0 };
                let contexts = [
                    hash(asked, recent),
                    hash(asked ^ 1, above as u64),
                    hash(asked ^ 2, left as u64),
                    hash(asked ^ 3, (left as u64) << 32 | above as u64),
                ];
                blend.code(coder, contexts, answer)
            };
            let is_same = !entries.is_empty() && ask(0, 0, place == Some(above));
            let is_known = is_same || entries.len() > 1 && ask(u64::MAX, 1, place.is_some());
            let entry = if is_same {
                above
            } else if is_known && entries.len() > (above + 1).max(16) && ask(1, 1, place == Some(above + 1)) {
                // A column that counts through the same values again, as the rows of tiles do.
                above + 1
            } else if is_known {
                let bits = (0..log_class(entries.len() as u64 - 1)).rev();
                bits.fold(0, |entry, at| {
                    let is_open = entry | 1 << at < entries.len();
                    entry
                        | usize::from(
                            is_open && ask(((entry | 1 << at) as u64) << 1, 2, place.unwrap_or(0) >> at & 1 == 1),
                        ) << at
                })
            } else {
                entries.push(fresh.code(coder, &mut spellings, value, texts)?);
                if C::WRITES {
                    places.insert(value.clone(), entries.len() - 1);
                }
                entries.len() - 1
            };
            if !C::WRITES {
                size += if let Value::Bytes(bytes) = &entries[entry] { bytes.len() } else { 0 };
                ensure_valid(size <= MAX_BYTES && !coder.overran(), "table")?;
                *value = entries[entry].clone();
            }
            used.push((entry, is_same));
            (above, history) = (entry, history << 2 | u64::from(is_same) << 1 | u64::from(is_known));
        }
        if (2..=rows / 2).contains(&entries.len()) {
            beside = used;
        }
    }
    Ok(())
}

/// Codes the values that a column has not had before.
#[derive(Default)]
struct Fresh {
    digits: u32,
    differences: bool,
    spelling: u64,
    same_spelling: Counter,
    previous: i64,
    /// By the size of the number before.
    numbers: [NumberModel; 3],
    size: usize,
    exponents: NumberModel,
}

impl Fresh {
    fn code<C: BitCoder>(
        &mut self,
        coder: &mut C,
        spellings: &mut NumberModel,
        value: &Value,
        texts: &mut Texts,
    ) -> Result<Value> {
        let (spelling, number, text) = Spelling::of(value, self.digits).parts();
        if !self.same_spelling.code(coder, spelling == self.spelling) {
            self.spelling = spellings.code(coder, spelling);
        }
        if (1..=3).contains(&self.spelling) {
            let from = if self.differences { self.previous } else { 0 };
            let coded = self.numbers[self.size].code(coder, zigzag(number.wrapping_sub(from)));
            self.size = usize::from(coded > 2) + usize::from(coded > 256);
            self.previous = from.wrapping_add(unzigzag(coded));
        }
        Ok(match self.spelling {
            0 => Value::Bytes(texts.code::<C>(text)?),
            1 => Value::Integer(self.previous),
            2 => Value::Real(decimal(self.previous, self.digits)),
            3 => Value::Bytes(self.previous.to_string().into_bytes()),
            4 => {
                // Most reals lie near 1, whose sign and exponent are 1023.
                let top = unzigzag(self.exponents.code(coder, zigzag((number as u64 >> 52) as i64 - 1023)))
                    .wrapping_add(1023);
                Value::Real((top as u64) << 52 | code_bits(coder, number as u64, 52))
            }
            5 => Value::Null,
            6 => Value::Unset,
            _ => return Err(Error::malformed("table")),
        })
    }
}
