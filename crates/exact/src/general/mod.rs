//! The general coder, for recipes, remainders and files that have no layout. It codes a long run of bytes, the *pool*,
//! as the blocks of a part, each with the method that suits it.

mod methods;
mod pool;

pub use pool::{PoolReader, PoolWriter, quick_size};
