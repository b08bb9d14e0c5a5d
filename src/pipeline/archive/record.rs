//! What `archive` notes about a map's source, in the last part of its file.

use crate::container::{Container, Part, PartKind};
use crate::error::Result;
use crate::map::Text;
use crate::pipeline::files::{self, Purpose};

/// The fields of [`Purpose::Archive`], with the part that holds the sidecars and stamps.
pub struct Record<'a> {
    pub part: &'a Part,
    pub state: u128,
    pub name: Text,
    pub format: String,
}

impl<'a> Record<'a> {
    /// `None` for a file that `encode` wrote.
    pub fn of(container: &'a Container) -> Result<Option<Self>> {
        let Some(part) = container.parts.last().filter(|part| part.kind == PartKind::File) else { return Ok(None) };
        let Purpose::Archive { state, name, format } = files::purpose(part)? else { return Ok(None) };
        Ok(Some(Self { part, state, name, format }))
    }
}
