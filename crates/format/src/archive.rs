//! What an archive's files say about their sources.

use crate::container::protection::Protection;
use crate::container::{Container, PartKind, Writer};
use crate::files::FilesReader;
use crate::map::files::{ArchiveEntry, ContentId, Purpose, Reference};
use crate::vector::Snap;
use crate::wire::Head;
use mapchain_codec::error::Result;

/// The last part of an archived map's file.
pub struct Archived {
    pub entry: ArchiveEntry,
    /// The sidecars and the stamps.
    pub files: FilesReader,
}

impl Archived {
    /// `None` for a file that `encode` wrote.
    pub fn of(container: &Container) -> Result<Option<Self>> {
        let Some(part) = container.parts.last().filter(|part| part.kind == PartKind::File) else { return Ok(None) };
        let files = FilesReader::new(part)?;
        let Purpose::Archive(entry) = files.purpose.clone() else { return Ok(None) };
        Ok(Some(Self { entry, files }))
    }
}

impl Reference {
    pub fn of(container: &Container) -> Result<Option<Self>> {
        container.part(PartKind::Reference).map(|part| part.read_head()).transpose()
    }

    /// Whether a file holds this content itself.
    pub fn is_held_by(content: ContentId, container: &Container) -> bool {
        Self::of(container).is_ok_and(|own| own == Some(Self { content, places: Vec::new() }))
    }

    pub fn write(&self, writer: &mut Writer) -> Result<()> {
        writer.begin_part(PartKind::Reference, &self.to_bytes()?)
    }
}

/// The text that stands for a run's settings in each entry's hash. Any change to it would have every archive stored
/// anew.
pub fn settings_text(exact: bool, snap: Option<Snap>, protection: Option<Protection>) -> String {
    let snap = match snap {
        None => "None".into(),
        Some(Snap::Size(size)) => format!("Some(Size({}))", number_text(size)),
        Some(Snap::Cells(cells)) => format!("Some(Cells({cells}))"),
    };
    let protection = match protection {
        None => "None".into(),
        Some(Protection::Parity(percent)) => format!("Some(Parity({percent}))"),
        Some(Protection::Convolutional) => "Some(Convolutional)".into(),
    };
    format!("{exact} {snap} {protection}")
}

/// The fewest digits that give a positive number back: with an exponent below 1e-4 and from 1e16 on, and otherwise
/// with at least one decimal.
fn number_text(number: f64) -> String {
    if !(1e-4..1e16).contains(&number) {
        format!("{number:e}")
    } else if number.fract() == 0.0 {
        format!("{number}.0")
    } else {
        number.to_string()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn settings_have_the_text_of_version_1() {
        assert_eq!(settings_text(false, None, None), "false None None");
        assert_eq!(settings_text(true, None, Some(Protection::Parity(5))), "true None Some(Parity(5))");
        assert_eq!(
            settings_text(false, Some(Snap::Cells(300)), Some(Protection::Convolutional)),
            "false Some(Cells(300)) Some(Convolutional)"
        );
        let sizes = [(0.5, "0.5"), (100.0, "100.0"), (1e-4, "0.0001"), (9.5e-5, "9.5e-5"), (1e16, "1e16")];
        for (size, text) in sizes {
            assert_eq!(settings_text(false, Some(Snap::Size(size)), None), format!("false Some(Size({text})) None"));
        }
    }
}
