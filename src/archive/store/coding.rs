//! Writes the `.mapc` file of one unit. This needs nothing of the archive, so that another process can do it.

use super::unit::{Tree, Unit, UnitKind};
use super::{ArchiveOptions, damage};
use crate::archive::names::text_of;
use crate::encode::{check_written, write_map};
use crate::exact::{Coders, ExactJob};
use crate::{Effort, Result, Warnings};
use mapchain_format::container::Writer;
use mapchain_format::files::write_files;
use mapchain_format::map::files::{ArchiveEntry, ContentId, Purpose, Reference};
use mapchain_io::files::{Listing, is_journal};
use mapchain_io::gdal::{DatasetKind, settle_datums};
use mapchain_io::open::{OpenOptions, Opened, Source, has_extension, open};
use mapchain_io::signature::Signature;
use mapchain_io::staging::{Staging, folder_of};
use mapchain_io::tiles::database;
use serde::{Deserialize, Serialize};
use std::ffi::OsString;
use std::path::{Path, PathBuf};

#[derive(Clone, Serialize, Deserialize)]
pub struct Task {
    pub unit: Unit,
    pub state: u128,
    /// The id by which other entries may refer to this one.
    pub content: Option<ContentId>,
    pub signature: Signature,
    pub is_map: bool,
    /// The path of the entry with the unit's last version, if that was a sound map.
    pub sound_copy: Option<OsString>,
    /// Whether any of its files may be smaller than it was there.
    pub has_shrunk: bool,
    pub allowed: Coders,
    /// Whether to use the least effort, whatever the options say.
    pub is_hurried: bool,
}

#[derive(Default, Serialize, Deserialize)]
pub struct Coded {
    /// None for a copy.
    pub coders: Option<Coders>,
    pub is_reference: bool,
    /// What is wrong with the source.
    pub damage: Option<String>,
    pub warnings: Vec<String>,
}

impl Task {
    pub fn run(&self, tree: Tree, options: &ArchiveOptions, staging: &Staging) -> Result<Coded> {
        if let Some(coded) = self.try_snapped(tree, options, staging)? {
            return Ok(coded);
        }
        let mut encoding = options.encoding.clone();
        encoding.snap = None;
        if self.is_hurried {
            encoding.coding.effort = Effort::Fast;
        }
        let paths = self.unit.paths(tree.root);
        let warnings = Warnings::default();
        let trailer = |writer: &mut Writer| {
            if let Some(content) = self.content {
                Reference { content, places: Vec::new() }.write(writer)?;
            }
            self.write_trailer(writer, tree, String::new(), Vec::new())
        };
        let is_excluded = |name: &Path| tree.excludes(&paths[0].join(name));
        let job = ExactJob {
            paths: &paths,
            is_excluded: &is_excluded,
            options: &encoding,
            staging,
            trailer: &trailer,
            observer: &warnings,
        };
        let coders = job.run(self.allowed)?;
        // A map that has exhausted the memory once would do so again.
        let is_examined = self.is_map && self.unit.kind == UnitKind::File && self.allowed == Coders::Maps;
        let damage = is_examined.then(|| damage::find(self, &paths, coders, staging.scratch())).flatten();
        let warnings = if damage.is_some() { Vec::new() } else { warnings.take() };
        Ok(Coded { coders: Some(coders), is_reference: false, damage, warnings })
    }

    /// Adds the last part: the unit's name and state, any `sidecars`, and the stamps of all its files.
    pub fn write_trailer(
        &self,
        writer: &mut Writer,
        tree: Tree,
        format: String,
        sidecars: Vec<PathBuf>,
    ) -> Result<Vec<u64>> {
        let main = tree.root.join(&self.unit.path);
        let is_folder = self.unit.kind == UnitKind::TileFolder;
        let base = if is_folder { &main } else { folder_of(&main) };
        let relative = |path: PathBuf| match path.strip_prefix(base) {
            Ok(within) if is_folder => Path::new(".").join(within),
            _ => path.file_name().unwrap_or_default().into(),
        };
        let stamped = self.unit.members(tree)?.into_iter().map(|member| relative(member.path)).collect();
        let listing = Listing { stamped, ..Listing::of_files(base, sidecars) };
        let purpose = Purpose::Archive(ArchiveEntry { state: self.state, name: text_of(self.unit.name()), format });
        write_files(writer, &purpose, listing.pieces(None), &Default::default(), &Warnings::default())
    }

    /// With a grid, vector layers are stored as a map that GDAL writes again. Anything else stays exact.
    fn try_snapped(&self, tree: Tree, options: &ArchiveOptions, staging: &Staging) -> Result<Option<Coded>> {
        let input = &tree.root.join(&self.unit.path);
        let encoding = &options.encoding;
        let is_rewritable = has_extension(input, &["shp", "geojson", "gpkg", "fgb"]);
        if encoding.snap.is_none() || !is_rewritable || self.allowed != Coders::Maps {
            return Ok(None);
        }
        settle_datums()?;
        let warnings = Warnings::default();
        let request = OpenOptions { kind: DatasetKind::Either, scheme: encoding.scheme, scratch: staging.scratch() };
        let opened = open(input, &request, &warnings).ok();
        let Some(opened) = opened.filter(|opened| is_only_layers(opened, input, staging.scratch()).unwrap_or(false))
        else {
            return Ok(None);
        };
        // GDAL writes a Shapefile's index and table again, and SQLite's journals have been read with their database.
        let is_rewritten =
            |name: &Path| has_extension(input, &["shp"]) && has_extension(name, &["shx", "dbf"]) || is_journal(name);
        let sidecars = self.unit.sidecars.iter().map(PathBuf::from).filter(|name| !is_rewritten(name)).collect();
        let format = opened.format.clone();
        let written = mapchain_io::mapc_file::write(staging, encoding.protection, |writer| {
            let mut fingerprints = write_map(writer, input, opened, encoding, staging.scratch(), &warnings)?;
            fingerprints.extend(self.write_trailer(writer, tree, format, sidecars)?);
            Ok(fingerprints)
        });
        // What cannot be read to its end is stored exactly, and its damage is then found.
        let Ok(fingerprints) = written else { return Ok(None) };
        check_written(&staging.path(), &fingerprints, &warnings)?;
        Ok(Some(Coded { coders: Some(Coders::Maps), warnings: warnings.take(), ..Coded::default() }))
    }
}

/// Whether GDAL sees all of a file, and sees only layers.
fn is_only_layers(opened: &Opened, input: &Path, scratch: &Path) -> Result<bool> {
    let Source::Map { raster: None, vectors: Some(vectors) } = &opened.source else { return Ok(false) };
    Ok(opened.overlooked(input)?.is_empty()
        && (opened.format != "GPKG" || database::holds_only_layers(input, vectors.layers()?.len(), scratch)?))
}
