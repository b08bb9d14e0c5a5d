//! How a record stands for a value.

use super::reader::{Reader, malformed};
use mapchain_codec::error::Result;
use serde::Serialize;

/// What a list counts towards the budget as an item of another: its header, and its smallest allocation.
const LIST_BYTES: u64 = 56;

pub trait Record: Serialize {
    type Value;
    /// What a value counts towards a reader's budget, without the items of its lists. It is the same on every machine.
    const BYTES: u64;
    fn of(value: &Self::Value) -> Self;
    fn read(reader: &mut Reader) -> Result<Self::Value>;
}

macro_rules! stands_for_itself {
    ($($($type:ty),* => $read:expr;)*) => {$($(
        impl Record for $type {
            type Value = Self;
            const BYTES: u64 = size_of::<Self>() as u64;
            fn of(value: &Self) -> Self {
                *value
            }
            fn read(reader: &mut Reader) -> Result<Self> {
                $read(reader)
            }
        }
    )*)*};
}

stands_for_itself! {
    u8 => Reader::byte;
    u32, u64, u128 => Reader::unsigned;
    i16, i32, i64 => Reader::signed;
    f64 => |reader| <[u8; 8]>::read(reader).map(f64::from_le_bytes);
    bool => |reader| u8::read(reader)?.try_into().map_err(|_| malformed());
}

impl Record for String {
    type Value = Self;
    const BYTES: u64 = LIST_BYTES;
    fn of(value: &Self) -> Self {
        value.clone()
    }
    fn read(reader: &mut Reader) -> Result<Self> {
        Self::from_utf8(Vec::<u8>::read(reader)?).map_err(|_| malformed())
    }
}

/// A `usize`, which has the same range on every machine while it is stored.
#[derive(Serialize)]
pub struct Size(u64);

impl Record for Size {
    type Value = usize;
    const BYTES: u64 = u64::BYTES;
    fn of(value: &usize) -> Self {
        Self(*value as u64)
    }
    /// Every limit on a size lies below 2^32, so the largest `usize` is refused as the true number would be.
    fn read(reader: &mut Reader) -> Result<usize> {
        Ok(u64::read(reader)?.try_into().unwrap_or(usize::MAX))
    }
}

impl<R: Record> Record for Vec<R> {
    type Value = Vec<R::Value>;
    const BYTES: u64 = LIST_BYTES;
    fn of(value: &Self::Value) -> Self {
        value.iter().map(R::of).collect()
    }
    fn read(reader: &mut Reader) -> Result<Self::Value> {
        let length = reader.length(R::BYTES)?;
        let mut items = Vec::with_capacity(length);
        for _ in 0..length {
            items.push(R::read(reader)?);
        }
        Ok(items)
    }
}

impl<R: Record> Record for Option<R> {
    type Value = Option<R::Value>;
    const BYTES: u64 = u64::BYTES + R::BYTES;
    fn of(value: &Self::Value) -> Self {
        value.as_ref().map(R::of)
    }
    fn read(reader: &mut Reader) -> Result<Self::Value> {
        bool::read(reader)?.then(|| R::read(reader)).transpose()
    }
}

impl<R: Record<Value: Copy + Default>, const N: usize> Record for [R; N]
where
    Self: Serialize,
{
    type Value = [R::Value; N];
    const BYTES: u64 = N as u64 * R::BYTES;
    fn of(value: &Self::Value) -> Self {
        value.each_ref().map(R::of)
    }
    fn read(reader: &mut Reader) -> Result<Self::Value> {
        let mut items = [R::Value::default(); N];
        for item in &mut items {
            *item = R::read(reader)?;
        }
        Ok(items)
    }
}

impl<A: Record, B: Record> Record for (A, B) {
    type Value = (A::Value, B::Value);
    const BYTES: u64 = A::BYTES + B::BYTES;
    fn of(value: &Self::Value) -> Self {
        (A::of(&value.0), B::of(&value.1))
    }
    fn read(reader: &mut Reader) -> Result<Self::Value> {
        Ok((A::read(reader)?, B::read(reader)?))
    }
}

/// Declares a record for a struct or an enum, whose fields and variants it matches by name. An enum that is
/// `#[non_exhaustive]` is followed by `..`.
macro_rules! record {
    (struct $record:ident for $value:ident { $($field:ident: $type:ty,)* }) => {
        #[derive(serde::Serialize)]
        pub struct $record {
            $($field: $type,)*
        }

        impl $crate::wire::record::Record for $record {
            type Value = $value;
            const BYTES: u64 = 0 $(+ <$type as $crate::wire::record::Record>::BYTES)*;
            fn of($value { $($field,)* }: &$value) -> Self {
                Self { $($field: $crate::wire::record::Record::of($field),)* }
            }
            fn read(reader: &mut $crate::wire::reader::Reader) -> mapchain_codec::error::Result<$value> {
                Ok($value { $($field: <$type as $crate::wire::record::Record>::read(reader)?,)* })
            }
        }
    };
    (enum $record:ident for $value:ident { $($variant:ident $(($field:ident: $type:ty))?,)* } $($rest:tt)?) => {
        #[derive(serde::Serialize)]
        pub enum $record {
            $($variant $(($type))?,)*
        }

        impl $crate::wire::record::Record for $record {
            type Value = $value;
            const BYTES: u64 = 8 $($(+ <$type as $crate::wire::record::Record>::BYTES)?)*;
            fn of(value: &$value) -> Self {
                match value {
                    $($value::$variant $(($field))? =>
                        Self::$variant $(($crate::wire::record::Record::of($field)))?,)*
                    $(_ => unreachable!(concat!("a new ", stringify!($value $rest), " needs a number")),)?
                }
            }
            fn read(reader: &mut $crate::wire::reader::Reader) -> mapchain_codec::error::Result<$value> {
                let stored: u32 = reader.unsigned()?;
                let mut numbers = 0..;
                $(if numbers.next() == Some(stored) {
                    return Ok($value::$variant $((<$type as $crate::wire::record::Record>::read(reader)?))?);
                })*
                Err($crate::wire::reader::malformed())
            }
        }
    };
}

pub(super) use record;
