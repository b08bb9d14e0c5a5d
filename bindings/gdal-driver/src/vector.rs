//! Layers for the GDAL driver.

use crate::{c_string, guarded};
use mapchain::gdal::host::{self, HostedFile};
use mapchain::geo::Rect;
use mapchain::vector::{Features, Layer};
use std::ffi::{CString, c_char, c_void};

/// A layer, and how far it has been read.
struct OpenLayer {
    layer: Layer,
    features: Features,
    name: CString,
    id_column: CString,
}

#[repr(C)]
struct LayerSummary {
    name: *const c_char,
    id_column: *const c_char,
    features: u64,
}

#[unsafe(no_mangle)]
extern "C" fn mapc_layer_count(file: &HostedFile) -> usize {
    file.layers().map_or(0, |layers| layers.iter().len())
}

/// # Safety
/// `dataset` is a live data set.
#[unsafe(no_mangle)]
unsafe extern "C" fn mapc_describe_vectors(file: &HostedFile, dataset: *mut c_void) -> bool {
    let describe = || {
        // SAFETY: the caller's promise.
        unsafe { file.describe_vectors(dataset) };
        Ok(())
    };
    guarded(describe).is_some()
}

#[unsafe(no_mangle)]
extern "C" fn mapc_open_layer(file: &HostedFile, number: usize) -> Option<Box<OpenLayer>> {
    let layers = file.layers()?;
    let layer = guarded(|| layers.layer(number))?.tolerating_losses();
    let name = c_string(&layer.info().name());
    Some(Box::new(OpenLayer { features: layer.features(), name, id_column: host::id_column(&layer), layer }))
}

#[unsafe(no_mangle)]
extern "C" fn mapc_close_layer(_layer: Option<Box<OpenLayer>>) {}

#[unsafe(no_mangle)]
extern "C" fn mapc_layer_summary(open: &OpenLayer) -> LayerSummary {
    LayerSummary { name: open.name.as_ptr(), id_column: open.id_column.as_ptr(), features: open.layer.feature_count() }
}

/// # Safety
/// `target` is a live layer whose definition is still empty.
#[unsafe(no_mangle)]
unsafe extern "C" fn mapc_describe_layer(open: &OpenLayer, target: *mut c_void) -> bool {
    // SAFETY: the caller's promise.
    guarded(|| unsafe { host::describe_layer(&open.layer, target) }).is_some()
}

/// Starts again at the first feature. With a box, features that lie outside it are skipped.
#[unsafe(no_mangle)]
extern "C" fn mapc_rewind(open: &mut OpenLayer, filter: Option<&[f64; 4]>) {
    open.features = match filter {
        Some(&[west, south, east, north]) => open.layer.features_in(Rect::new((west, south), (east, north))),
        None => open.layer.features(),
    };
}

/// Fills in the next feature. Returns 1 if there was one, 0 at the end, and -1 on failure.
///
/// # Safety
/// `target` is a new feature of the layer that `mapc_describe_layer` was given.
#[unsafe(no_mangle)]
unsafe extern "C" fn mapc_next_feature(open: &mut OpenLayer, target: *mut c_void) -> i32 {
    let fill = || {
        let Some(feature) = open.features.next().transpose()? else { return Ok(0) };
        // SAFETY: the caller's promise.
        unsafe { host::fill_feature(&feature, target) }?;
        Ok(1)
    };
    guarded(fill).unwrap_or(-1)
}
