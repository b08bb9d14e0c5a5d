//! How a record stands for a value.

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

pub trait Record: Serialize + DeserializeOwned {
    type Value;
    fn of(value: &Self::Value) -> Self;
    fn into_value(self) -> Self::Value;
}

macro_rules! stands_for_itself {
    ($($type:ty),*) => {$(
        impl Record for $type {
            type Value = Self;
            fn of(value: &Self) -> Self {
                value.clone()
            }
            fn into_value(self) -> Self {
                self
            }
        }
    )*};
}

stands_for_itself!(bool, u8, i16, u32, i32, u64, i64, u128, f64, String);

/// A `usize`, which has the same range on every machine while it is stored.
#[derive(Serialize, Deserialize)]
pub struct Size(u64);

impl Record for Size {
    type Value = usize;
    fn of(value: &usize) -> Self {
        Self(*value as u64)
    }
    /// Every limit on a size lies below 2^32, so the largest `usize` is refused as the true number would be.
    fn into_value(self) -> usize {
        self.0.try_into().unwrap_or(usize::MAX)
    }
}

impl<R: Record> Record for Vec<R> {
    type Value = Vec<R::Value>;
    fn of(value: &Self::Value) -> Self {
        value.iter().map(R::of).collect()
    }
    fn into_value(self) -> Self::Value {
        self.into_iter().map(R::into_value).collect()
    }
}

impl<R: Record> Record for Option<R> {
    type Value = Option<R::Value>;
    fn of(value: &Self::Value) -> Self {
        value.as_ref().map(R::of)
    }
    fn into_value(self) -> Self::Value {
        self.map(R::into_value)
    }
}

impl<R: Record, const N: usize> Record for [R; N]
where
    Self: Serialize + DeserializeOwned,
{
    type Value = [R::Value; N];
    fn of(value: &Self::Value) -> Self {
        value.each_ref().map(R::of)
    }
    fn into_value(self) -> Self::Value {
        self.map(R::into_value)
    }
}

impl<A: Record, B: Record> Record for (A, B) {
    type Value = (A::Value, B::Value);
    fn of(value: &Self::Value) -> Self {
        (A::of(&value.0), B::of(&value.1))
    }
    fn into_value(self) -> Self::Value {
        (self.0.into_value(), self.1.into_value())
    }
}

/// Declares a record for a struct or an enum, whose fields and variants it matches by name. An enum that is
/// `#[non_exhaustive]` is followed by `..`.
macro_rules! record {
    (struct $record:ident for $value:ident { $($field:ident: $type:ty,)* }) => {
        #[derive(serde::Serialize, serde::Deserialize)]
        pub struct $record {
            $($field: $type,)*
        }

        impl $crate::wire::record::Record for $record {
            type Value = $value;
            fn of($value { $($field,)* }: &$value) -> Self {
                Self { $($field: $crate::wire::record::Record::of($field),)* }
            }
            fn into_value(self) -> $value {
                $value { $($field: $crate::wire::record::Record::into_value(self.$field),)* }
            }
        }
    };
    (enum $record:ident for $value:ident { $($variant:ident $(($field:ident: $type:ty))?,)* } $($rest:tt)?) => {
        #[derive(serde::Serialize, serde::Deserialize)]
        pub enum $record {
            $($variant $(($type))?,)*
        }

        impl $crate::wire::record::Record for $record {
            type Value = $value;
            fn of(value: &$value) -> Self {
                match value {
                    $($value::$variant $(($field))? =>
                        Self::$variant $(($crate::wire::record::Record::of($field)))?,)*
                    $(_ => unreachable!(concat!("a new ", stringify!($value $rest), " needs a number")),)?
                }
            }
            fn into_value(self) -> $value {
                match self {
                    $(Self::$variant $(($field))? =>
                        $value::$variant $(($crate::wire::record::Record::into_value($field)))?,)*
                }
            }
        }
    };
}

pub(super) use record;
