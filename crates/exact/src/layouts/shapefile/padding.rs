//! How a text fills a cell of a .dbf file.

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Padding {
    BlanksAfter,
    BlanksBefore,
    NulsAfter,
    NulThenBlanks,
    /// A writer that reuses its buffer leaves, after the NUL, what the cell above had there.
    NulThenStale,
    /// Between the sign and the digits.
    ZerosBefore,
    StarsAfter,
}

impl Padding {
    /// In the order of their numbers.
    pub const ALL: [Self; 7] = [
        Self::BlanksAfter,
        Self::BlanksBefore,
        Self::NulsAfter,
        Self::NulThenBlanks,
        Self::NulThenStale,
        Self::ZerosBefore,
        Self::StarsAfter,
    ];

    /// Overwrites `cell`, which holds the cell above. There are `margin` blanks on the side that is not padded, and
    /// with them `text` must fit.
    pub fn fill(self, cell: &mut [u8], text: &[u8], margin: usize) {
        let room = cell.len() - margin - text.len();
        let is_right_aligned = matches!(self, Self::BlanksBefore | Self::ZerosBefore);
        let (before, rest) = cell.split_at_mut(if is_right_aligned { room } else { margin });
        let (middle, after) = rest.split_at_mut(text.len());
        before.fill(if self == Self::ZerosBefore { b'0' } else { b' ' });
        middle.copy_from_slice(text);
        match self {
            Self::NulsAfter => after.fill(0),
            Self::StarsAfter => after.fill(b'*'),
            Self::NulThenStale => {}
            _ => after.fill(b' '),
        }
        match self {
            Self::NulThenBlanks | Self::NulThenStale if room > 0 => after[0] = 0,
            Self::ZerosBefore if text.starts_with(b"-") => cell.swap(0, room),
            _ => {}
        }
    }

    /// The text and the margin that `cell` has if it is padded this way.
    pub fn strip(self, cell: &[u8]) -> (&[u8], usize) {
        let text = match self {
            Self::BlanksBefore | Self::ZerosBefore => {
                let text = trim_start(cell, if self == Self::ZerosBefore { b'0' } else { b' ' });
                let trimmed = trim_end(text, b' ');
                return (trimmed, text.len() - trimmed.len());
            }
            Self::BlanksAfter => trim_end(cell, b' '),
            Self::NulsAfter => trim_end(cell, 0),
            Self::StarsAfter => trim_end(cell, b'*'),
            Self::NulThenBlanks | Self::NulThenStale => until_nul(cell),
        };
        let trimmed = trim_start(text, b' ');
        (trimmed, text.len() - trimmed.len())
    }
}

/// The number in a cell, without any padding.
pub fn bare_number(cell: &[u8]) -> Vec<u8> {
    let mut number = until_nul(cell).trim_ascii().to_vec();
    let sign = usize::from(number.starts_with(b"-"));
    let zeros = number[sign..].windows(2).take_while(|pair| pair[0] == b'0' && pair[1].is_ascii_digit()).count();
    number.drain(sign..sign + zeros);
    number
}

fn until_nul(cell: &[u8]) -> &[u8] {
    cell.split(|&byte| byte == 0).next().unwrap_or_default()
}

fn trim_start(text: &[u8], filler: u8) -> &[u8] {
    &text[text.iter().take_while(|&&byte| byte == filler).count()..]
}

fn trim_end(text: &[u8], filler: u8) -> &[u8] {
    &text[..text.len() - text.iter().rev().take_while(|&&byte| byte == filler).count()]
}
