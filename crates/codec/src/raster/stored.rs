//! The stored form of one stack in one block: a coding, and up to four byte strings.

use super::static_methods::{StaticDraft, StaticMethod};
use super::{Strength, Trees};
use crate::chain::Connectivity;
use crate::entropy::wire::{Cursor, Put};
use crate::error::{Error, Result};
use crate::symbols::SymbolStream;

/// A record's first byte has the number of its coding in this many low bits. Above them is a flag for each string
/// that is not empty.
const CODING_BITS: usize = 4;
/// A static record has this number, its method in the next three bits, and one string.
const STATIC: u8 = 14;
/// Without this flag, that string takes the rest of the block.
const IS_COUNTED: u8 = 0x80;
/// The memory that a recorded chain symbol takes: its event, and its set of allowed symbols.
const RECORDED_SYMBOL_BYTES: usize = 9;

/// A method, with the variant of it that a record uses.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Coding {
    Constant,
    Raw,
    Borders(Connectivity),
    Lines(Connectivity),
    Bilevel,
    Palette(Strength),
    Colours(Strength),
    Numeric(Strength),
    Regional,
    Static(StaticMethod),
}

impl Coding {
    /// All but the static ones, in the order of their numbers in a file. Number 15 is kept for an escape to further codings.
    pub(super) const ALL: [Self; 14] = [
        Self::Constant,
        Self::Raw,
        Self::Borders(Connectivity::Four),
        Self::Borders(Connectivity::Eight),
        Self::Lines(Connectivity::Four),
        Self::Lines(Connectivity::Eight),
        Self::Bilevel,
        Self::Palette(Strength::Light),
        Self::Palette(Strength::Heavy),
        Self::Colours(Strength::Light),
        Self::Colours(Strength::Heavy),
        Self::Numeric(Strength::Light),
        Self::Numeric(Strength::Heavy),
        Self::Regional,
    ];

    /// The method, as the user knows it.
    pub fn method(self) -> &'static str {
        match self {
            Self::Constant => "constant",
            Self::Raw => "raw",
            Self::Borders(_) => "borders",
            Self::Lines(_) => "lines",
            Self::Bilevel => "bilevel",
            Self::Palette(_) | Self::Colours(_) | Self::Numeric(_) => "pixels",
            Self::Regional => "regional",
            Self::Static(StaticMethod::Borders) => "borders",
            Self::Static(StaticMethod::Lines) => "lines",
            Self::Static(_) => "pixels",
        }
    }

    /// Whether this is one of the coders that make up [`Method::Pixels`](crate::Method::Pixels).
    pub fn is_pixel_coder(self) -> bool {
        matches!(self, Self::Palette(_) | Self::Colours(_) | Self::Numeric(_))
    }

    fn number(self) -> u8 {
        Self::ALL.iter().take_while(|&&coding| coding != self).count() as u8
    }
}

/// A coded stack whose chain codes may still wait for their tree. The fields are those of [`Stored`].
pub struct Draft {
    pub coding: Coding,
    pub table: Vec<u8>,
    pub starts: Vec<u8>,
    pub chains: Option<SymbolStream>,
    pub pixels: Vec<u8>,
    /// All of a static record.
    pub waiting: Option<StaticDraft>,
}

impl Draft {
    /// A draft whose strings are all empty.
    pub fn new(coding: Coding) -> Self {
        Self { coding, table: Vec::new(), starts: Vec::new(), chains: None, pixels: Vec::new(), waiting: None }
    }

    /// The bytes that the draft holds while it waits.
    pub fn memory(&self) -> usize {
        let chains = match &self.chains {
            Some(SymbolStream::Recorded(recording)) => RECORDED_SYMBOL_BYTES * recording.events.len(),
            Some(SymbolStream::Coded(bytes)) => bytes.len(),
            None => 0,
        };
        self.table.len()
            + self.starts.len()
            + chains
            + self.pixels.len()
            + self.waiting.as_ref().map_or(0, StaticDraft::memory)
    }

    /// Appends a record of any coding. One that `ends_block` may be shorter.
    pub fn write_in_block(&self, trees: &Trees, ends_block: bool, out: &mut Vec<u8>) -> Result<()> {
        let Some(draft) = &self.waiting else {
            self.write(trees, out);
            return Ok(());
        };
        let bytes = draft.to_bytes(trees.static_model(draft.form.stack)?);
        let header = STATIC | (draft.method as u8) << CODING_BITS;
        if ends_block {
            out.push(header);
            out.extend(bytes);
        } else {
            out.push(header | IS_COUNTED);
            out.put_counted(&bytes);
        }
        Ok(())
    }

    /// Appends the record that [`Stored::read`] reads, for any coding but a static one.
    pub fn write(&self, trees: &Trees, out: &mut Vec<u8>) {
        let chains = match &self.chains {
            Some(chains) => chains.to_bytes(trees.for_coding(self.coding)),
            None => Vec::new(),
        };
        let header_position = out.len();
        out.push(self.coding.number());
        for (index, string) in [&self.table, &self.starts, &chains, &self.pixels].into_iter().enumerate() {
            if !string.is_empty() {
                out[header_position] |= string_flag(index);
                out.put_counted(string);
            }
        }
    }
}

/// A record as a file holds it.
pub struct Stored<'a> {
    pub coding: Coding,
    /// The palette.
    pub table: &'a [u8],
    /// The starts of chains, and the colours along them.
    pub starts: &'a [u8],
    /// The chain codes.
    pub chains: &'a [u8],
    /// What a pixel coder or a static method wrote.
    pub pixels: &'a [u8],
}

impl<'a> Stored<'a> {
    pub fn read(cursor: &mut Cursor<'a>) -> Result<Self> {
        let header = cursor.byte()?;
        let number = usize::from(header) % (1 << CODING_BITS);
        if number == STATIC.into() {
            let variant = (header & !IS_COUNTED) >> CODING_BITS;
            let Some(&method) = StaticMethod::ALL.get(usize::from(variant)) else {
                return Err(Error::too_new(format!("static method {variant}")));
            };
            let pixels = if header & IS_COUNTED == 0 { cursor.rest() } else { cursor.counted()? };
            return Ok(Self { coding: Coding::Static(method), table: &[], starts: &[], chains: &[], pixels });
        }
        let Some(&coding) = Coding::ALL.get(number) else {
            return Err(Error::too_new(format!("method {number}")));
        };
        let mut string = |index: usize| if header & string_flag(index) != 0 { cursor.counted() } else { Ok(&[][..]) };
        Ok(Self { coding, table: string(0)?, starts: string(1)?, chains: string(2)?, pixels: string(3)? })
    }
}

fn string_flag(index: usize) -> u8 {
    1 << (CODING_BITS + index)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::error::ErrorKind;

    #[test]
    fn the_pixel_coders_are_the_codings_whose_method_is_pixels() {
        for coding in Coding::ALL {
            assert_eq!(coding.is_pixel_coder(), coding.method() == "pixels", "{coding:?}");
        }
    }

    #[test]
    fn a_record_has_the_layout_of_the_specification() {
        let draft = Draft { table: vec![7, 9], pixels: vec![1], ..Draft::new(Coding::Palette(Strength::Heavy)) };
        let mut bytes = vec![0xEE];
        draft.write(&Trees::default(), &mut bytes);
        assert_eq!(bytes, [0xEE, 0b1001_1000, 2, 7, 9, 1, 1]);
    }

    #[test]
    fn reserved_codings_are_reported_as_too_new() {
        for header in [0x5E, 15, 0xFE] {
            let error = Stored::read(&mut Cursor(&[header])).err().unwrap();
            assert_eq!(error.kind(), ErrorKind::TooNew);
        }
    }
}
