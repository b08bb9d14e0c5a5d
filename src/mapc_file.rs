//! An open .mapc file, with the name that its errors carry.

use crate::{Error, FileStorage, Result, Storage};
use mapchain_codec::error::InFile;
use mapchain_format::container::Container;
use mapchain_format::container::protection::Damage;
use mapchain_format::map::files::Reference;
use mapchain_format::map::shown;
use mapchain_format::wording::{counted, listed};
use mapchain_io::os::path_of;
use std::path::Path;
use std::sync::Arc;

/// An entry of an archive that refers to another gets that one's parts, with its own names and times.
pub fn open(path: &Path) -> Result<Container> {
    let own = open_alone(path)?;
    let Some(reference) = Reference::of(&own).in_file(path)?.filter(|reference| !reference.places.is_empty()) else {
        return Ok(own);
    };
    let real = path.canonicalize().in_file(path)?;
    let places: Vec<_> = reference.places.iter().map(|place| real.with_file_name(path_of(place))).collect();
    let mut others = places.iter().filter_map(|place| open_alone(place).ok());
    let Some(mut whole) = others.find(|other| Reference::is_held_by(reference.content, other)) else {
        let first = shown(&reference.places[0]);
        return Err(
            Error::damaged(format!("shares its content with {first}, which is missing or damaged")).in_file(path)
        );
    };
    whole.parts.pop();
    whole.parts.extend(own.parts.last().cloned());
    Ok(whole)
}

/// Does not follow a reference.
pub fn open_alone(path: &Path) -> Result<Container> {
    open_storage(FileStorage::open(path)?).in_file(path)
}

pub fn open_storage(storage: impl Storage + 'static) -> Result<Container> {
    Container::open(Arc::new(storage))
}

/// The path of a file, if it has one.
#[derive(Clone, Default)]
pub struct FileName(Option<Arc<Path>>);

impl FileName {
    pub fn of(path: &Path) -> Self {
        Self(Some(path.into()))
    }

    pub fn attach<T>(&self, result: Result<T>) -> Result<T> {
        match &self.0 {
            Some(path) => result.in_file(path),
            None => result,
        }
    }
}

/// What protection has put right so far, in words.
pub fn corrections(container: &Container) -> Option<String> {
    let Damage { restored_packets, lost_packets, flipped_bits, extra_bytes } = container.damage();
    let counts = [
        ((restored_packets + lost_packets) as u64, "damaged packet"),
        (flipped_bits as u64, "flipped bit"),
        (extra_bytes, "stray byte"),
    ];
    let found: Vec<String> =
        counts.into_iter().filter(|&(count, _)| count > 0).map(|(count, noun)| counted(count, noun)).collect();
    (!found.is_empty()).then(|| listed(&found))
}

#[cfg(feature = "gdal")]
pub fn warn_of_corrections(container: &Container, observer: &dyn crate::Observer) {
    if let Some(found) = corrections(container) {
        observer.warn(format!("corrected {found}; `mapchain repair` writes a sound file"));
    }
}
