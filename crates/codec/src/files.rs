//! Files kept byte for byte: strays among tiles, sidecars, and whatever `--exact` is given. A block is a table of
//! the pieces' names, front coded, with their metadata, and then a bundle of their contents. `docs/format/tiles.md` is
//! the specification.

use crate::data::{Text, Value};
use crate::entropy::wire::{Cursor, Put};
use crate::error::{Error, Result, ensure_valid};
use crate::tiles::bundle::{self, Item, MAX_ITEMS};
use crate::{Options, table};

const MAX_NAME_BYTES: usize = 1 << 12;
/// The role, the length of the prefix that the name shares with the one before, the rest of the name, and the three
/// numbers of the stamp.
const COLUMNS: usize = 6;

/// What a piece is. Its number is the format.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Role {
    /// A file, or its first piece.
    File = 0,
    /// The next piece of the file before.
    More = 1,
    Folder = 2,
    /// A symbolic link; the content is its target.
    Link = 3,
    /// No content: only the stamp of a file that another part gives.
    Stamp = 4,
    /// The next piece of a file with its tiles taken out: the steps, then the bytes left.
    Patch = 5,
}

impl Role {
    const ALL: [Self; 6] = [Self::File, Self::More, Self::Folder, Self::Link, Self::Stamp, Self::Patch];

    fn from_number(number: i64) -> Option<Self> {
        Self::ALL.into_iter().find(|&role| role as i64 == number)
    }
}

/// What an archive keeps of a file besides its name and content: the time of its last change, and its permissions.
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
    let mut columns = vec![Vec::new(); COLUMNS];
    let mut items = Vec::new();
    let mut previous_name = Text::new();
    for piece in pieces {
        for (column, value) in columns.iter_mut().zip(row_of(&piece, &previous_name)) {
            column.push(value);
        }
        items.push(piece.content);
        previous_name = piece.name;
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
    let columns = table::decode(cursor.counted()?, COLUMNS, count)?;
    let items = bundle::decode(cursor.rest(), count)?;
    let mut pieces: Vec<Piece> = Vec::with_capacity(count);
    for (i, content) in items.into_iter().enumerate() {
        let row = std::array::from_fn(|column| &columns[column][i]);
        let previous_name = pieces.last().map_or(&[][..], |piece| &piece.name);
        pieces.push(piece_of(row, previous_name, content)?);
    }
    Ok(pieces)
}

fn row_of(piece: &Piece, previous_name: &[u8]) -> [Value; COLUMNS] {
    let shared = piece.name.iter().zip(previous_name).take_while(|(a, b)| a == b).count();
    let suffix = Value::Bytes(piece.name[shared..].to_vec());
    let [seconds, nanoseconds, mode] = match piece.stamp {
        Some(stamp) => [stamp.seconds, stamp.nanoseconds.into(), stamp.mode.into()].map(Value::Integer),
        None => [const { Value::Null }; 3],
    };
    [Value::Integer(piece.role as i64), Value::Integer(shared as i64), suffix, seconds, nanoseconds, mode]
}

/// Undoes [`row_of`].
fn piece_of(row: [&Value; COLUMNS], previous_name: &[u8], content: Item) -> Result<Piece> {
    let malformed = || Error::malformed("list of files");
    let [&Value::Integer(role), &Value::Integer(shared), Value::Bytes(suffix), stamp @ ..] = row else {
        return Err(malformed());
    };
    let role = Role::from_number(role).ok_or_else(malformed)?;
    // A length that is negative or too great keeps all of the name before.
    let shared = (shared as u64).min(previous_name.len() as u64) as usize;
    let name = [&previous_name[..shared], suffix].concat();
    ensure_valid(name.len() <= MAX_NAME_BYTES, "list of files")?;
    let stamp = match stamp {
        [&Value::Integer(seconds), &Value::Integer(nanoseconds), &Value::Integer(mode)] => {
            Some(Stamp { seconds, nanoseconds: nanoseconds as u32, mode: mode as u32 })
        }
        _ => None,
    };
    Ok(Piece { name, role, stamp, content })
}

#[cfg(test)]
mod tests {
    use super::*;

    fn file(name: &[u8]) -> Piece {
        Piece { name: name.to_vec(), role: Role::File, stamp: None, content: Item::Bytes(name.repeat(2)) }
    }

    fn round_trip(pieces: &[Piece]) -> Result<Vec<Piece>> {
        decode(&encode(pieces.to_vec(), &Options::default())?)
    }

    /// The piece that follows one named `folder/`.
    fn piece_from(role: i64, shared: i64) -> Result<Piece> {
        let suffix = Value::Bytes(b"x".to_vec());
        let row = [Value::Integer(role), Value::Integer(shared), suffix, Value::Null, Value::Null, Value::Null];
        piece_of(row.each_ref(), b"folder/", Item::Bytes(Vec::new()))
    }

    #[test]
    fn pieces_of_every_role_come_back_with_their_names_and_stamps() {
        let names = [&b"a/b/c.prj"[..], b"a/b/c.prj", b"a/b", b"", b"\xFF\x00\x01 no UTF-8", b"12"];
        let mut pieces = Vec::new();
        for (name, role) in names.into_iter().zip(Role::ALL) {
            let stamp = Stamp { seconds: i64::MIN + role as i64, nanoseconds: 999_999_999, mode: u32::MAX };
            pieces.push(Piece { role, ..file(name) });
            pieces.push(Piece { role, stamp: Some(stamp), ..file(name) });
        }
        assert_eq!(round_trip(&pieces).unwrap(), pieces);
        assert_eq!(round_trip(&[]).unwrap(), []);
    }

    #[test]
    fn a_name_may_have_4096_bytes_and_no_more() {
        assert!(round_trip(&[file(&[b'a'; 4096])]).is_ok());
        assert!(round_trip(&[file(&[b'a'; 4096]), file(&[b'a'; 4097])]).is_err());
    }

    #[test]
    fn unknown_roles_are_refused_whatever_their_low_bits() {
        assert_eq!(piece_from(2, 0).unwrap().role, Role::Folder);
        for role in [-1, 6, 1 << 32 | 2] {
            assert!(piece_from(role, 0).is_err());
        }
    }

    #[test]
    fn too_long_a_shared_prefix_is_the_whole_name_before() {
        assert_eq!(piece_from(0, 3).unwrap().name, b"folx");
        for shared in [7, 8, -1, 1 << 32 | 3] {
            assert_eq!(piece_from(0, shared).unwrap().name, b"folder/x");
        }
    }

    #[test]
    fn a_truncated_block_is_refused() {
        let stored = encode(vec![file(b"roads.shp"), file(b"roads.shx")], &Options::default()).unwrap();
        for length in 0..stored.len() {
            assert!(decode(&stored[..length]).is_err());
        }
    }
}
