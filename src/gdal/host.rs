//! Fills in the objects of a GDAL that has loaded us as a plugin. Its error handler and its settings are left alone.

use crate::mapc_file::{self, FileName};
use crate::raster::planes::PlaneLayout;
use crate::raster::{Raster, Window};
use crate::vector::{Feature, Layer, Layers};
use crate::{Error, Result, SampleType};
use mapchain_format::container::PartKind;
use mapchain_format::content::Content;
use mapchain_format::map::files::Reference;
use mapchain_format::map::raster as stored;
use mapchain_format::raster::RasterReader;
use mapchain_io::gdal::{Dataset, VirtualFile, Widening, host};
use mapchain_io::os::path_of;
use std::ffi::{CStr, CString, c_void};
use std::mem::MaybeUninit;
use std::ops::Range;
use std::panic::resume_unwind;
use std::sync::{Mutex, PoisonError};
use std::thread::ScopedJoinHandle;

/// A `.mapc` file as GDAL is to see it. Lost areas read as blank, and lost features are passed over.
#[derive(Debug)]
#[non_exhaustive]
pub struct HostedFile {
    raster: Option<Raster>,
    layers: Option<Layers>,
    has_losses: bool,
}

/// What GDAL must be told when it makes a band.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct BandType {
    /// A `GDALDataType` of the host's. Before GDAL 3.11, half floats are given as single floats.
    pub data_type: u32,
    /// Whether that is the case.
    pub is_widened: bool,
    /// Whether the band needs `PIXELTYPE=SIGNEDBYTE`, as before GDAL 3.7.
    pub is_signed_byte: bool,
    /// Its `NBITS`.
    pub bits: Option<u8>,
    /// Whether it has a mask of its own.
    pub has_own_mask: bool,
}

/// One of GDAL's blocks, which is to be filled.
#[derive(Debug)]
#[non_exhaustive]
pub struct BlockTarget<'a> {
    band: usize,
    is_mask: bool,
    place: [usize; 2],
    samples: &'a mut [MaybeUninit<u8>],
}

impl<'a> BlockTarget<'a> {
    /// The block of a band, or of its stored mask, in a column and a row of blocks. `samples` has the size of a whole
    /// block even at the raster's edges, in the band's [`BandType`].
    pub fn new(band: usize, is_mask: bool, place: [usize; 2], samples: &'a mut [MaybeUninit<u8>]) -> Self {
        Self { band, is_mask, place, samples }
    }
}

/// `targets` are of one place.
fn fill_place(raster: &Raster, targets: &mut [BlockTarget]) -> Result<()> {
    let RasterReader { head, stacks, .. } = &raster.reader;
    let [column, row] = targets[0].place;
    if column >= head.blocks_across() || row >= head.blocks() / head.blocks_across() {
        return Err(Error::input(format!("has no block in column {column} and row {row}")));
    }
    let layout_of = |target: &BlockTarget| match target.is_mask {
        true => PlaneLayout::of_mask(&head.info, stacks, target.band).ok_or_else(|| Error::input("has no such mask")),
        false => PlaneLayout::of_band(stacks, target.band),
    };
    let layouts = targets.iter().map(layout_of).collect::<Result<Vec<_>>>()?;
    let is_wanted = |stack| layouts.iter().any(|layout| layout.stack == stack);
    let patch = raster.reader.some_of_block(row * head.blocks_across() + column, is_wanted)?;
    let whole = stored::Window { width: head.block_width, height: head.block_height, ..patch.window };
    for (target, layout) in targets.iter_mut().zip(layouts) {
        target.samples.fill(MaybeUninit::new(0));
        // SAFETY: all bytes have just been written.
        let samples = unsafe { target.samples.assume_init_mut() };
        let sample = stacks[layout.stack].sample;
        if host::held_type(sample) == sample {
            layout.check_length(whole, samples.len())?;
            layout.copy_out(&patch, whole, samples);
        } else {
            layout.check_length(whole, samples.len() / 2)?;
            let mut halves = vec![0; samples.len() / 2];
            layout.copy_out(&patch, whole, &mut halves);
            samples[..2 * halves.len()].copy_from_slice(&Widening::samples(&halves));
        }
    }
    Ok(())
}

impl HostedFile {
    /// Opens any name of GDAL's virtual file systems, with the GDAL that has a function at `gdal_function`. It fails if
    /// this process has used another.
    pub fn open(gdal_function: *const c_void, name: &CStr) -> Result<Self> {
        host::attach(gdal_function)?;
        let mut container = mapc_file::open_storage(VirtualFile::open(name)?)?;
        if Reference::of(&container)?.is_some_and(|reference| !reference.places.is_empty()) {
            container = mapc_file::open(path_of(name.to_bytes()))?;
        }
        let raster = match Content::as_map(&container)? {
            Content::Raster(_) => Some(Raster::of(&container, FileName::default())?),
            Content::Layers => None,
            Content::Tiles(_) | Content::Files(..) | Content::Chains => {
                return Err(Error::input(
                    "holds a tile set, or a file that is stored as plain bytes, which the driver does not read",
                )
                .remedy("use `mapchain serve` or `mapchain decode`"));
            }
        };
        let has_layers = container.part(PartKind::Layer).is_some();
        Ok(Self {
            // GDAL has a cache of its own, but asks for a block once for each band.
            raster: raster.map(|raster| raster.tolerating_losses().with_cache_of_one_block()),
            layers: has_layers.then(|| Layers::of(&container, &FileName::default())).transpose()?,
            has_losses: container.lost_blocks() > 0,
        })
    }

    /// The raster, if there is one.
    pub fn raster(&self) -> Option<&Raster> {
        self.raster.as_ref()
    }

    /// The raster's overviews, the largest first, each as a file that holds just a raster. One that has lost a part is
    /// left out, so that GDAL turns to a larger.
    pub fn overviews(&self) -> Result<Vec<Self>> {
        let mut overviews = self.raster.as_ref().map_or(Ok(Vec::new()), Raster::overviews)?;
        overviews.retain(|overview| overview.lost_areas().is_empty());
        let hosted =
            |raster: Raster| Self { raster: Some(raster.with_cache_of_one_block()), layers: None, has_losses: false };
        Ok(overviews.into_iter().map(hosted).collect())
    }

    /// The layers, if there are any.
    pub fn layers(&self) -> Option<&Layers> {
        self.layers.as_ref()
    }

    /// Whether a repair has marked anything as lost.
    pub fn has_losses(&self) -> bool {
        self.has_losses
    }

    /// `None` unless there is such a band, counted from 0.
    pub fn band_type(&self, band: usize) -> Option<BandType> {
        let band = self.raster.as_ref()?.reader.head.info.bands.get(band)?;
        Some(BandType {
            data_type: host::data_type(band.sample),
            is_widened: host::held_type(band.sample) != band.sample,
            is_signed_byte: band.sample == SampleType::I8 && host::tags_signed_bytes(),
            bits: band.bits,
            has_own_mask: band.own_mask,
        })
    }

    /// The samples of a window of a band, as its [`BandType`] has them.
    pub fn read(&self, band: usize, window: Window) -> Result<Vec<u8>> {
        let raster = self.raster.as_ref().ok_or_else(|| Error::input("holds no raster"))?;
        let plane = raster.read_window(band, window.x, window.y, window.width, window.height)?;
        let is_held = host::held_type(plane.sample_type()) == plane.sample_type();
        Ok(if is_held { plane.into_bytes() } else { Widening::samples(plane.bytes()) })
    }

    /// The bands that are coded together with `band`, so that reading one costs about as much as reading all.
    pub fn bands_coded_with(&self, band: usize) -> Range<usize> {
        let stacks = self.raster.iter().flat_map(|raster| &raster.reader.stacks);
        let stack = stacks.into_iter().find(|stack| stack.holds(band, false));
        stack.map_or(band..band + 1, |stack| stack.band..stack.band + stack.planes)
    }

    /// Fills blocks, on up to `threads` threads. Those of one place that follow each other are decoded once. The
    /// threads end with the call, so the host may fork afterwards.
    pub fn fill_blocks(&self, targets: &mut [BlockTarget], threads: usize) -> Result<()> {
        let raster = self.raster.as_ref().ok_or_else(|| Error::input("holds no raster"))?;
        let places: Vec<_> = targets.chunk_by_mut(|a, b| a.place == b.place).collect();
        let helpers = threads.min(places.len()).saturating_sub(1);
        let places = Mutex::new(places.into_iter());
        let next = || places.lock().unwrap_or_else(PoisonError::into_inner).next();
        let work = || std::iter::from_fn(next).try_for_each(|targets| fill_place(raster, targets));
        std::thread::scope(|scope| {
            // Where no thread can be started, this one does it all.
            let helpers: Vec<_> =
                (0..helpers).filter_map(|_| std::thread::Builder::new().spawn_scoped(scope, work).ok()).collect();
            let joined = |helper: ScopedJoinHandle<_>| helper.join().unwrap_or_else(|panic| resume_unwind(panic));
            let own_result = work();
            helpers.into_iter().map(joined).fold(own_result, Result::and)
        })
    }

    /// Gives a data set the raster's georeferencing and metadata, and its bands theirs.
    ///
    /// # Safety
    /// `dataset` is a live `GDALDatasetH` with as many bands as the raster, and no other thread uses it.
    pub unsafe fn describe_raster(&self, dataset: *mut c_void) -> Result<()> {
        let Some(raster) = &self.raster else { return Ok(()) };
        // SAFETY: the caller's promise.
        host::describe_raster(&unsafe { Dataset::borrowed(dataset) }, &raster.reader.head.info)
    }

    /// Gives a data set the metadata and the field domains of the layers' source.
    ///
    /// # Safety
    /// `dataset` is a live `GDALDatasetH`, and no other thread uses it.
    pub unsafe fn describe_vectors(&self, dataset: *mut c_void) {
        if let Some(layers) = &self.layers {
            // SAFETY: the caller's promise.
            let dataset = unsafe { Dataset::borrowed(dataset) };
            host::describe_vectors(&dataset, &layers.origin.tags, &layers.origin.domains);
        }
    }
}

/// What `GetFIDColumn` is to give.
pub fn id_column(layer: &Layer) -> CString {
    CString::new(layer.info().stored.id_column.clone()).unwrap_or_default()
}

/// Gives a layer of GDAL's the fields and the metadata of ours.
///
/// # Safety
/// A [`HostedFile`] has been opened, and `target` is a live `OGRLayerH` whose definition is empty and not sealed.
pub unsafe fn describe_layer(layer: &Layer, target: *mut c_void) -> Result<()> {
    // SAFETY: the caller's promise.
    unsafe { host::describe_layer(target, &layer.info().stored) }
}

/// Gives a feature of GDAL's the id, the values and the geometries of ours.
///
/// # Safety
/// `target` is a live `OGRFeatureH` of a layer that [`describe_layer`] has described as the feature's own.
pub unsafe fn fill_feature(feature: &Feature, target: *mut c_void) -> Result<()> {
    // SAFETY: the caller's promise.
    unsafe { host::fill_feature(target, &feature.info.stored, &feature.stored) }
}
