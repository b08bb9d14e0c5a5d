//! Files kept byte for byte: strays among tiles, sidecars, and whatever `--exact` is given.

use super::tiles::bundle::{self, Item, MAX_ITEMS};
use super::{Options, table};
use crate::data::Text;
use crate::data::Value;
use crate::entropy::wire::{Cursor, Put};
use crate::error::{Error, Result, ensure_valid};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Role {
    /// A file, or its first piece.
    File,
    /// The next piece of the file before.
    More,
    Folder,
    /// A symbolic link; the content is its target.
    Link,
    /// No content: only the stamp of a file that another part gives.
    Stamp,
    /// The next piece of a file with its tiles taken out: the steps, then the bytes left.
    Patch,
}

const ROLES: [Role; 6] = [Role::File, Role::More, Role::Folder, Role::Link, Role::Stamp, Role::Patch];

/// What an archive keeps of a file besides its name and content.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Stamp {
    pub seconds: i64,
    pub nanoseconds: u32,
    pub mode: u32,
}

#[derive(Clone, Debug, PartialEq, Hash)]
pub struct Piece {
    /// A relative path, with `/` between its parts.
    pub name: Text,
    pub role: Role,
    pub stamp: Option<Stamp>,
    pub content: Item,
}

pub fn encode(pieces: Vec<Piece>, options: &Options) -> Result<Vec<u8>> {
    let (mut columns, mut items, mut previous) = (vec![Vec::new(); 6], Vec::new(), Text::new());
    for Piece { name, role, stamp, content } in pieces {
        let shared = name.iter().zip(&previous).take_while(|(a, b)| a == b).count();
        let stamp = stamp.map_or([const { Value::Null }; 3], |stamp| {
            [stamp.seconds, stamp.nanoseconds.into(), stamp.mode.into()].map(Value::Integer)
        });
        let row = [Value::Integer(role as i64), Value::Integer(shared as i64), Value::Bytes(name[shared..].to_vec())]
            .into_iter()
            .chain(stamp);
        columns.iter_mut().zip(row).for_each(|(column, value)| column.push(value));
        items.push(content);
        previous = name;
    }
    let mut out = Vec::new();
    out.put_varint(items.len() as u64);
    out.put_counted(&table::encode(columns)?);
    out.extend(bundle::encode(items, options)?);
    Ok(out)
}

pub fn decode(stored: &[u8]) -> Result<Vec<Piece>> {
    let mut cursor = Cursor(stored);
    let count = cursor.count(MAX_ITEMS)?;
    let (columns, mut name) = (table::decode(cursor.counted()?, 6, count)?, Text::new());
    let piece = |(row, content): (usize, Item)| {
        let number =
            |column: usize| if let Value::Integer(number) = columns[column][row] { Some(number) } else { None };
        let (Some(&role), Some(shared), Value::Bytes(rest)) =
            (number(0).and_then(|role| ROLES.get(role as usize)), number(1), &columns[2][row])
        else {
            return Err(Error::malformed("list of files"));
        };
        name.truncate(shared as usize);
        name.extend(rest);
        ensure_valid(name.len() <= 1 << 12, "list of files")?;
        let stamp = number(3).zip(number(4)).zip(number(5)).map(|((seconds, nanoseconds), mode)| Stamp {
            seconds,
            nanoseconds: nanoseconds as u32,
            mode: mode as u32,
        });
        Ok(Piece { name: name.clone(), role, stamp, content })
    };
    bundle::decode(cursor.rest(), count)?.into_iter().enumerate().map(piece).collect()
}
