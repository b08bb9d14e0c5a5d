//! The formats that tiles come in.

/// What a tile is, told from its bytes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum TileFormat {
    Png,
    Jpeg,
    Webp,
    Avif,
    /// A vector tile, and whether it is gzipped.
    Vector(bool),
    Unknown,
}

impl TileFormat {
    pub fn of(bytes: &[u8]) -> Self {
        match bytes {
            [0x89, b'P', b'N', b'G', ..] => Self::Png,
            [0xFF, 0xD8, 0xFF, ..] => Self::Jpeg,
            [b'R', b'I', b'F', b'F', _, _, _, _, b'W', b'E', b'B', b'P', ..] => Self::Webp,
            [_, _, _, _, b'f', b't', b'y', b'p', b'a', b'v', b'i', b'f', ..] => Self::Avif,
            [0x1F, 0x8B, ..] => Self::Vector(true),
            [0x1A, ..] => Self::Vector(false),
            _ => Self::Unknown,
        }
    }

    /// The file extension and the media type.
    pub fn names(self) -> (&'static str, &'static str) {
        match self {
            Self::Png => ("png", "image/png"),
            Self::Jpeg => ("jpg", "image/jpeg"),
            Self::Webp => ("webp", "image/webp"),
            Self::Avif => ("avif", "image/avif"),
            Self::Vector(_) => ("pbf", "application/x-protobuf"),
            Self::Unknown => ("bin", "application/octet-stream"),
        }
    }
}
