//! The file: a signature, checksummed sections, and an index. It knows parts and blocks, but not what they hold.

mod directory;
pub mod protection;
mod reader;
pub mod salvage;
pub mod section;
mod writer;

pub use reader::{BlockEntry, Container, Part};
pub use section::{PartKind, VERSION};
pub use writer::{ContainerWriter, Writer};
