//! Several rasters on one grid, as one. Where they overlap, the last that has data counts, and where none lies there is
//! no data.

use super::files::Opener;
use super::validity::Validity;
use super::{Source, grid};
use crate::trace::TraceOptions;
use crate::{Error, Observer, Result, SampleType, Warnings};
use mapchain_codec::error::InFile;
use mapchain_format::map::raster::{Nodata, Patch, RasterInfo, Window};
use mapchain_format::raster::RasterSource;
use std::cell::RefCell;
use std::path::PathBuf;

/// Of more rasters than this, each is open only while the rows that are read pass through it.
const MAX_KEPT_OPEN: usize = 32;
const UNMASKED: u8 = 255;

struct Mosaic {
    info: RasterInfo,
    parts: Vec<Part>,
    opener: Opener,
    validity: Validity,
}

struct Part {
    path: PathBuf,
    window: Window,
    raster: RefCell<Option<Box<dyn RasterSource>>>,
}

pub fn open(paths: &[PathBuf], opener: Opener, options: &TraceOptions, observer: &dyn Observer) -> Result<Source> {
    let mut infos: Vec<RasterInfo> = Vec::new();
    let mut offsets = Vec::new();
    let mut rasters = Vec::new();
    let mut pieces_of_parts = Vec::new();
    let mut files = Vec::new();
    let mut is_tile_set = true;
    observer.begin("opening", paths.len() as u64);
    for path in paths {
        let source = opener.open(path, observer)?;
        infos.push(source.raster.info().clone());
        offsets.push(grid::offset_from(&infos[0], &paths[0], source.raster.info()).in_file(path)?);
        pieces_of_parts.push(if source.pieces.is_empty() { vec![source.raster.info().whole()] } else { source.pieces });
        rasters.push((paths.len() <= MAX_KEPT_OPEN).then_some(source.raster));
        files.extend(source.files);
        is_tile_set &= source.is_tile_set;
        observer.advance(1);
    }
    let (mut info, windows) = grid::join(&infos, &offsets);
    choose_how_gaps_show(&mut info, &infos, options);
    let has_own_names = |own: &RasterInfo| {
        own.bands.iter().zip(&info.bands).any(|(a, b)| a.categories != b.categories || a.table != b.table)
    };
    if !options.is_surface() && infos.iter().any(has_own_names) {
        observer.warn("its categories or attribute table name the values of all rasters, though theirs differ".into());
    }

    let mut pieces = Vec::new();
    for (own, window) in pieces_of_parts.iter().zip(&windows) {
        pieces.extend(own.iter().map(|&piece| Window { x: window.x + piece.x, y: window.y + piece.y, ..piece }));
    }
    let part = |((path, window), raster): ((&PathBuf, Window), _)| Part {
        path: path.clone(),
        window,
        raster: RefCell::new(raster),
    };
    let parts = paths.iter().zip(windows).zip(rasters).map(part).collect();
    let validity = validity_for(&info, options);
    Ok(Source { raster: Box::new(Mosaic { info, parts, opener, validity }), files, is_tile_set, pieces })
}

/// By the nodata value if all rasters have the same, since that is quicker to trace, and else by a mask.
fn choose_how_gaps_show(whole: &mut RasterInfo, parts: &[RasterInfo], options: &TraceOptions) {
    let has_masks = parts.iter().flat_map(RasterInfo::stacks).any(|stack| stack.is_mask);
    for (number, band) in whole.bands.iter_mut().enumerate() {
        let is_shared = !has_masks && parts.iter().all(|part| part.bands[number].nodata_bits() == band.nodata_bits());
        band.nodata = options.nodata.map(Nodata::Real).or(band.nodata.filter(|_| is_shared));
        band.own_mask = false;
    }
    // Each part's own tag has been heeded when its pixels are put in place.
    for tags in &mut whole.tags {
        tags.lines.retain(|line| !line.starts_with(b"NODATA_VALUES="));
    }
    whole.shared_mask = whole.bands.iter().any(|band| band.nodata_bits().is_none());
}

fn validity_for(info: &RasterInfo, options: &TraceOptions) -> Validity {
    let has_colours = info.bands.len() >= 3 && info.bands.iter().all(|band| band.sample == SampleType::U8);
    let bands = match options.band {
        Some(band) => band..band.saturating_add(1),
        None if has_colours && !options.is_surface() => 0..3,
        None => 0..1,
    };
    Validity { bands, nodata: options.nodata }
}

impl Mosaic {
    fn add_part(&self, part: &Part, shared: Window, patch: &mut Patch) -> Result<()> {
        let mut slot = part.raster.borrow_mut();
        let raster = match &mut *slot {
            Some(raster) => raster,
            // Its warnings were given when it was first opened.
            None => slot.insert(self.opener.open(&part.path, &Warnings::default())?.raster),
        };
        let info = raster.info();
        let types = |info: &RasterInfo| info.bands.iter().map(|band| band.sample).collect::<Vec<_>>();
        if [info.width, info.height] != [part.window.width, part.window.height] || types(info) != types(&self.info) {
            return Err(Error::input("changed while it was read"));
        }
        let own = raster.read(Window { x: shared.x - part.window.x, y: shared.y - part.window.y, ..shared })?;
        let has_data = self.validity.of(info, &own);

        let stacks = self.info.stacks();
        for (row, has_data) in has_data.chunks(shared.width).enumerate() {
            let mut from = row * shared.width;
            let mut to = (shared.y - patch.window.y + row) * patch.window.width + shared.x - patch.window.x;
            for run in has_data.chunk_by(|a, b| a == b) {
                for (number, stack) in stacks.iter().enumerate().filter(|_| run[0]) {
                    let bytes = stack.pixel_bytes();
                    let target = &mut patch.stacks[number][to * bytes..][..run.len() * bytes];
                    if stack.is_mask {
                        target.fill(UNMASKED);
                    } else {
                        target.copy_from_slice(&own.stacks[number][from * bytes..][..run.len() * bytes]);
                    }
                }
                from += run.len();
                to += run.len();
            }
        }
        Ok(())
    }
}

impl RasterSource for Mosaic {
    fn info(&self) -> &RasterInfo {
        &self.info
    }

    fn read(&self, window: Window) -> Result<Patch> {
        let blank = |stack| self.info.blank_pixel(stack).repeat(window.area());
        let mut patch = Patch { window, stacks: self.info.stacks().into_iter().map(blank).collect() };
        for part in &self.parts {
            match part.window.overlap(window) {
                Some(shared) => self.add_part(part, shared, &mut patch).in_file(&part.path)?,
                None if self.parts.len() > MAX_KEPT_OPEN => drop(part.raster.take()),
                None => {}
            }
        }
        Ok(patch)
    }
}
