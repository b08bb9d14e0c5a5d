//! Finds a layout for each file, and for each file within those, and stores what the recipes draw on.

use super::sources::SourceFile;
use super::{Coders, Written};
use crate::encode::LayersWriter;
use crate::observers::Silenced;
use crate::{EncodeOptions, Observer, Result};
use foldhash::HashMap;
use mapchain_exact::layout::{LayerSet, Layout, NamedFile, Plan, Subject};
use mapchain_exact::layouts;
use mapchain_exact::part::{FileNumber, RecipeWriter, StoredMaps};
use mapchain_format::container::{PartKind, Writer};
use mapchain_format::map::raster::RasterInfo;
use mapchain_format::map::vector::LayerInfo;
use mapchain_format::raster::{RasterSource, write_pixels};
use mapchain_format::vector::{Features, LayerSource};
use mapchain_io::by_content::{GdalReading, read_by_content, with_header, write_out};
use mapchain_io::files::{is_sidecar_of, is_usual_sidecar};
use mapchain_io::gdal::settle_datums;
use mapchain_io::open::has_extension;
use mapchain_io::os::path_of;
use mapchain_io::signature::Signature;
use mapchain_io::spools::SpoolFolder;
use std::ffi::OsStr;
use std::path::Path;

/// How many wrappers deep a map is still looked for.
const MAX_DEPTH: usize = 3;

pub struct Planner<'a, 'w> {
    writer: &'a mut Writer<'w>,
    options: &'a EncodeOptions,
    scratch: &'a Path,
    observer: &'a dyn Observer,
    recipes: RecipeWriter,
    layers: LayersWriter,
    /// The parts so far that hold pixels.
    images: u32,
    has_raster: bool,
    fingerprints: Vec<u64>,
}

/// What a file is to those beside it.
#[derive(Clone, Copy, PartialEq)]
enum Standing {
    /// It is what the user named, or all that a wrapper holds.
    Main,
    AmongOthers,
    /// Never a map of its own, though it may be one in form, as overviews are.
    Sidecar,
}

impl<'a, 'w> Planner<'a, 'w> {
    pub fn new(
        writer: &'a mut Writer<'w>,
        options: &'a EncodeOptions,
        scratch: &'a Path,
        observer: &'a dyn Observer,
    ) -> Self {
        let recipes = RecipeWriter::default();
        let layers = LayersWriter::default();
        Self {
            writer,
            options,
            scratch,
            observer,
            recipes,
            layers,
            images: 0,
            has_raster: false,
            fingerprints: Vec::new(),
        }
    }

    pub fn add_plainly(&mut self, files: &[SourceFile]) -> Result<()> {
        files.iter().try_for_each(|file| self.recipes.add_plain(&file.named, false).map(drop))
    }

    /// If they `are_one_map`, all files after the first are its sidecars.
    pub fn add(&mut self, files: &[SourceFile], are_one_map: bool) -> Result<()> {
        self.add_at_depth(files, are_one_map, 0).map(drop)
    }

    pub fn finish(mut self) -> Result<Written> {
        let coders = if self.images + self.layers.count() > 0 { Coders::Maps } else { Coders::General };
        if self.layers.count() > 0 {
            self.layers.finish(self.writer)?;
        }
        self.recipes.finish(self.writer, self.options.coding.effort, self.observer)?;
        Ok(Written { coders, fingerprints: std::mem::take(&mut self.fingerprints) })
    }

    /// Returns each file's number.
    fn add_at_depth(&mut self, files: &[SourceFile], are_one_map: bool, depth: usize) -> Result<Vec<FileNumber>> {
        let mut signatures = files.iter().map(|file| Signature::of(&*file.named.bytes)).collect::<Result<Vec<_>>>()?;
        let groups = if are_one_map { vec![(0..files.len()).collect()] } else { groups_of(files, &signatures) };
        let mut numbers = vec![None; files.len()];
        for group in &groups {
            let chosen: Vec<&SourceFile> = group.iter().map(|&i| &files[i]).collect();
            let names: Vec<&OsStr> = chosen.iter().map(|file| file_name(&file.named)).collect();
            signatures[group[0]] = with_header(signatures[group[0]], &names);
            let standing = if groups.len() == 1 { Standing::Main } else { Standing::AmongOthers };
            for (place, number) in self.add_subject(&chosen, signatures[group[0]], standing, depth)? {
                numbers[group[place]] = Some(number);
            }
            for &sidecar in &group[1..] {
                if numbers[sidecar].is_none() {
                    let added = self.add_subject(&[&files[sidecar]], signatures[sidecar], Standing::Sidecar, depth)?;
                    numbers[sidecar] = Some(added[0].1);
                }
            }
        }
        Ok(numbers.into_iter().flatten().collect())
    }

    /// Adds the first file, and any sidecars that its layout explains. Returns their places and their numbers.
    fn add_subject(
        &mut self,
        files: &[&SourceFile],
        signature: Signature,
        standing: Standing,
        depth: usize,
    ) -> Result<Vec<(usize, FileNumber)>> {
        let named: Vec<NamedFile> = files.iter().map(|file| file.named.clone()).collect();
        let is_lone_picture = signature == Signature::Picture && files.len() == 1 && standing != Standing::Main;
        let is_described = signature.needs_gdal() && standing != Standing::Sidecar && !is_lone_picture;
        let folder = tempfile::tempdir_in(self.scratch)?;
        let reading = if is_described { self.read(files, signature, folder.path())? } else { GdalReading::default() };
        let layers = reading.vectors.as_ref().and_then(|vectors| vectors.layers().ok()).map(GdalLayers);
        let subject = Subject {
            files: &named,
            raster: reading.raster.as_deref(),
            layers: layers.as_ref().map(|layers| layers as _),
            scratch: &SpoolFolder(self.scratch),
            effort: self.options.coding.effort,
        };
        // A header can look like the grid that it describes.
        let is_plain = standing == Standing::Sidecar
            && (signature == Signature::Unknown || has_extension(path_of(&named[0].name), &["hdr"]));
        let Some((layout, plan)) = (if is_plain { None } else { first_plan(&subject, depth)? }) else {
            return Ok(vec![(0, self.recipes.add_plain(&named[0], depth > 0)?)]);
        };

        let members = plan.members.iter().map(SourceFile::member).collect::<Result<Vec<_>>>()?;
        let members = self.add_at_depth(&members, false, depth + 1)?;
        let first_image = self.images;
        for (number, image) in plan.images.iter().enumerate() {
            let map = subject.raster.filter(|_| number == 0 && plan.first_image_is_map).map(RasterSource::info);
            self.add_image(&**image, map.filter(|map| standing == Standing::Main || is_georeferenced(map)))?;
        }
        let first_layer = self.layers.count();
        if let (true, Some(vectors)) = (plan.uses_layers, &reading.vectors) {
            let observer = Silenced(self.observer);
            self.fingerprints.extend(self.layers.add(
                self.writer,
                &**vectors,
                &reading.format,
                self.options,
                &observer,
            )?);
        }
        let maps = StoredMaps { images: first_image..self.images, layers: first_layer..self.layers.count(), members };
        let numbers = self.recipes.add_plan(layout, &plan, &named, maps, depth > 0)?;
        Ok(plan.files.iter().map(|explained| explained.file).zip(numbers).collect())
    }

    /// Members of other files are first written to `folder`.
    fn read(&self, files: &[&SourceFile], signature: Signature, folder: &Path) -> Result<GdalReading> {
        if let Err(error) = settle_datums() {
            self.observer.warn(format!("is stored without the description of its map, which {error}"));
            return Ok(GdalReading::default());
        }
        let mut paths = Vec::new();
        for file in files {
            match &file.path {
                Some(path) => paths.push(path.clone()),
                None => paths.push(write_out(&*file.named.bytes, file_name(&file.named), folder)?),
            }
        }
        // What GDAL cannot read may yet have a layout that needs no help.
        Ok(read_by_content(&paths, signature, folder).unwrap_or_default())
    }

    /// The first image that has a description becomes the file's raster.
    fn add_image(&mut self, image: &dyn RasterSource, description: Option<&RasterInfo>) -> Result<()> {
        let (kind, info) = match description.filter(|_| !self.has_raster) {
            Some(description) => (PartKind::Raster, description.clone()),
            None => (PartKind::Image, image.info().without_description()),
        };
        self.has_raster |= kind == PartKind::Raster;
        self.images += 1;
        let observer = Silenced(self.observer);
        self.fingerprints.extend(write_pixels(self.writer, kind, info, image, &self.options.coding, &observer)?);
        Ok(())
    }
}

fn first_plan<'a>(subject: &Subject<'a>, depth: usize) -> Result<Option<(&'static dyn Layout, Plan<'a>)>> {
    for layout in layouts::all() {
        if let Some(plan) = layout.plan(subject)? {
            return Ok((plan.members.is_empty() || depth < MAX_DEPTH).then_some((layout, plan)));
        }
    }
    Ok(None)
}

fn file_name(file: &NamedFile) -> &OsStr {
    path_of(&file.name).file_name().unwrap_or_default()
}

/// Each file's place once: a map's and then its sidecars', or any other's alone.
fn groups_of(files: &[SourceFile], signatures: &[Signature]) -> Vec<Vec<usize>> {
    // A map and its sidecars are alike up to the first dot of their names.
    let family_of = |i: usize| {
        let path = path_of(&files[i].named.name);
        (path.parent(), path.file_prefix())
    };
    let mut families: HashMap<_, Vec<usize>> = HashMap::default();
    for i in 0..files.len() {
        families.entry(family_of(i)).or_default().push(i);
    }
    let mut order: Vec<usize> = (0..files.len()).collect();
    order.sort_by_key(|&i| (signatures[i].rank_as_owner(), files[i].named.name.len()));
    let mut is_taken = vec![false; files.len()];
    let mut groups = Vec::new();
    for owner in order {
        if std::mem::replace(&mut is_taken[owner], true) {
            continue;
        }
        let mut group = vec![owner];
        let name = file_name(&files[owner].named);
        let family = families.entry(family_of(owner)).or_default();
        family.retain(|&other| !is_taken[other]);
        // A file that is no map by its own content may be one by a header beside it.
        let may_own = signatures[owner] != Signature::Unknown || !is_usual_sidecar(name);
        for &other in family.iter().filter(|_| may_own) {
            if is_sidecar_of(name, signatures[owner], file_name(&files[other].named)) {
                is_taken[other] = true;
                group.push(other);
            }
        }
        groups.push(group);
    }
    groups.sort();
    groups
}

fn is_georeferenced(info: &RasterInfo) -> bool {
    info.transform.is_some() || !info.control_points.is_empty()
}

struct GdalLayers<'a>(Vec<Box<dyn LayerSource + 'a>>);

impl LayerSet for GdalLayers<'_> {
    fn count(&self) -> usize {
        self.0.len()
    }

    fn info(&self, layer: usize) -> &LayerInfo {
        self.0[layer].info()
    }

    fn features(&self, layer: usize) -> Features<'_> {
        self.0[layer].features(false)
    }
}
