//! The part that says where layers came from. It has a head and no blocks.

use crate::container::{Container, PartKind, Writer};
use crate::map::origin::Origin;
use crate::wire::Head;
use mapchain_codec::error::Result;

impl Origin {
    /// The default where the file has none, or has lost it.
    pub fn read(container: &Container) -> Result<Self> {
        container.part(PartKind::Origin).map_or_else(|| Ok(Self::default()), |part| part.read_head())
    }

    pub fn write(&self, writer: &mut Writer) -> Result<()> {
        writer.begin_part(PartKind::Origin, &self.to_bytes()?)
    }
}
