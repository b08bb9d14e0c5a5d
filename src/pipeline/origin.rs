//! What the source was, and what became known of it only by reading it all. The order of fields is part of the
//! file format.

use crate::codec::metadata;
use crate::container::{Container, PartKind, Writer};
use crate::error::Result;
use crate::formats::shapefile::TextEncoding;
use crate::map::Tags;
use crate::map::vector::Domain;
use serde::{Deserialize, Serialize};

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Origin {
    /// GDAL's name of the format.
    pub format: String,
    pub tags: Vec<Tags>,
    pub domains: Vec<Domain>,
    pub layers: Vec<LayerMetadata>,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct LayerMetadata {
    pub marks: TextEncoding,
    pub ids: Ids,
    /// Whether some geometry is not of the type that its layer declares.
    pub is_mixed: bool,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub enum Ids {
    /// 0, 1, 2 and so on, as formats without ids give them.
    Counted,
    Rising,
    #[default]
    Unordered,
}

impl Origin {
    /// The default where the file has none, or has lost it.
    pub fn read(container: &Container) -> Result<Self> {
        container
            .parts_of(PartKind::Origin)
            .next()
            .map_or_else(|| Ok(Self::default()), |part| metadata::unpack(&part.head))
    }

    pub fn write(&self, writer: &mut Writer) -> Result<()> {
        writer.begin_part(PartKind::Origin, &metadata::pack(self)?)
    }
}
