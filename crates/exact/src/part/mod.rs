//! The part that holds recipes: a list of steps in its head, and their streams and remainders in its pool.
//! `docs/format/recipes.md` is the specification.

mod checksum;
mod head;
mod rebuild;
mod stored;
mod writer;

pub use head::{FileRecord, RecipeHead};
pub use rebuild::{CreateFile, Rebuilder};
pub use writer::{FileNumber, RecipeWriter, StoredMaps};
