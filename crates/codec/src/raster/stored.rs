//! The stored form of one stack in one block: a coding, and up to four byte strings.

use super::{Strength, Trees};
use crate::chain::Connectivity;
use crate::entropy::wire::{Cursor, Put};
use crate::error::{Error, Result};
use crate::symbols::SymbolStream;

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
}

impl Coding {
    /// In the order of their numbers in a file. Number 15 is kept for an escape to further codings.
    const ALL: [Self; 14] = [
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
        }
    }
}

/// A coded stack whose chain codes may still wait for their tree.
pub struct Draft {
    pub coding: Coding,
    pub table: Vec<u8>,
    pub starts: Vec<u8>,
    pub chains: Option<SymbolStream>,
    pub pixels: Vec<u8>,
}

impl Draft {
    pub fn new(coding: Coding) -> Self {
        Self { coding, table: Vec::new(), starts: Vec::new(), chains: None, pixels: Vec::new() }
    }

    pub fn memory(&self) -> usize {
        let chains = match &self.chains {
            Some(SymbolStream::Recorded(recording)) => 9 * recording.events.len(),
            Some(SymbolStream::Coded(bytes)) => bytes.len(),
            None => 0,
        };
        self.table.len() + self.starts.len() + chains + self.pixels.len()
    }

    pub fn write(&self, trees: &Trees, out: &mut Vec<u8>) {
        let chains =
            self.chains.as_ref().map(|chains| chains.to_bytes(trees.for_coding(self.coding))).unwrap_or_default();
        let strings = [&self.table, &self.starts, &chains, &self.pixels];
        let present = strings.iter().rev().fold(0, |bits, string| bits << 1 | u8::from(!string.is_empty()));
        let number = Coding::ALL.iter().take_while(|&&coding| coding != self.coding).count();
        out.push(present << 4 | number as u8);
        strings.iter().filter(|string| !string.is_empty()).for_each(|string| out.put_counted(string));
    }
}

pub struct Stored<'a> {
    pub coding: Coding,
    /// The palette.
    pub table: &'a [u8],
    /// The starts of chains, and the colours along them.
    pub starts: &'a [u8],
    pub chains: &'a [u8],
    /// What a pixel coder wrote.
    pub pixels: &'a [u8],
}

impl<'a> Stored<'a> {
    pub fn read(cursor: &mut Cursor<'a>) -> Result<Self> {
        let head = cursor.byte()?;
        let coding =
            *Coding::ALL.get(usize::from(head & 15)).ok_or_else(|| Error::too_new(format!("method {}", head & 15)))?;
        let mut string = |bit: u8| if head >> bit & 1 == 1 { cursor.counted() } else { Ok(&[][..]) };
        Ok(Self { coding, table: string(4)?, starts: string(5)?, chains: string(6)?, pixels: string(7)? })
    }
}
