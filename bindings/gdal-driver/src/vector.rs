//! Layers for the GDAL driver.

use super::{OpenFile, guarded};
use crate::error::{Error, Result};
use crate::formats::gdal::guest;
use crate::map::geometry::Bounds;
use crate::map::vector::{Feature, LayerInfo};
use crate::pipeline::origin::{LayerMetadata, Origin};
use crate::pipeline::vector::LayerReader;
use crate::pipeline::vector::output::{Recoder, chosen_layers};
use std::ffi::{CString, c_char, c_void};

/// A layer, and how far it has been read. It borrows from its file, which must stay open.
struct OpenLayer<'a> {
    reader: LayerReader<'a>,
    metadata: LayerMetadata,
    /// With its text in UTF-8.
    info: LayerInfo,
    names: [CString; 2],
    filter: Option<Bounds>,
    next_group: usize,
    features: std::vec::IntoIter<Feature>,
}

#[repr(C)]
struct Summary {
    name: *const c_char,
    id_column: *const c_char,
    features: u64,
}

/// # Safety
/// `dataset` is a live data set.
#[unsafe(no_mangle)]
unsafe extern "C" fn mapc_describe_vectors(file: &OpenFile, dataset: *mut c_void) -> bool {
    guarded(|| {
        Origin::read(&file.container)
            // SAFETY: the caller's promise.
            .map(|origin| unsafe { guest::describe_vectors(dataset, &origin.tags, &origin.domains) })
    })
    .is_some()
}

#[unsafe(no_mangle)]
extern "C" fn mapc_open_layer(file: &OpenFile, number: usize) -> Option<Box<OpenLayer<'_>>> {
    guarded(|| {
        let (reader, metadata) = chosen_layers(&file.container, &Origin::read(&file.container)?, Some(number))?
            .pop()
            .ok_or_else(|| Error::input("has no such layer"))?;
        let mut info = reader.head.info.clone();
        Recoder::new(&metadata).layer(&mut info);
        let names = [&info.name, &info.id_column].map(|name| CString::new(name.clone()).unwrap_or_default());
        Ok(Box::new(OpenLayer {
            reader,
            metadata,
            info,
            names,
            filter: None,
            next_group: 0,
            features: Vec::new().into_iter(),
        }))
    })
}

#[unsafe(no_mangle)]
extern "C" fn mapc_close_layer(_layer: Option<Box<OpenLayer>>) {}

#[unsafe(no_mangle)]
extern "C" fn mapc_layer_summary(layer: &OpenLayer) -> Summary {
    Summary {
        name: layer.names[0].as_ptr(),
        id_column: layer.names[1].as_ptr(),
        features: layer.reader.feature_count(),
    }
}

/// # Safety
/// `target` is a live layer whose definition is still empty.
#[unsafe(no_mangle)]
unsafe extern "C" fn mapc_describe_layer(layer: &OpenLayer, target: *mut c_void) -> bool {
    // SAFETY: the caller's promise.
    guarded(|| unsafe { guest::describe_layer(target, &layer.info) }).is_some()
}

/// Starts again at the first feature. With a box, groups that lie outside it are skipped.
#[unsafe(no_mangle)]
extern "C" fn mapc_rewind(layer: &mut OpenLayer, filter: Option<&[f64; 4]>) {
    (layer.filter, layer.next_group, layer.features) = (filter.copied().map(Bounds), 0, Vec::new().into_iter());
}

/// Fills in the next feature. Returns 1 if there was one, 0 at the end, and -1 on failure.
///
/// # Safety
/// `target` is a new feature of the layer that `mapc_describe_layer` was given.
#[unsafe(no_mangle)]
unsafe extern "C" fn mapc_next_feature(layer: &mut OpenLayer, target: *mut c_void) -> i32 {
    guarded(|| {
        next_feature(layer)?
            // SAFETY: the caller's promise.
            .map_or(Ok(0), |feature| unsafe { guest::fill_feature(target, &layer.info, &feature) }.map(|()| 1))
    })
    .unwrap_or(-1)
}

fn next_feature(layer: &mut OpenLayer) -> Result<Option<Feature>> {
    while layer.features.len() == 0
        && let Some(key) = layer.reader.keys.get(layer.next_group)
    {
        layer.next_group += 1;
        if layer.filter.is_none_or(|filter| filter.meets(key.bounds)) {
            layer.features = layer.reader.features(layer.next_group - 1)?.into_iter();
        }
    }
    let mut feature = layer.features.next();
    feature.iter_mut().for_each(|feature| Recoder::new(&layer.metadata).feature(feature, &layer.info));
    Ok(feature)
}
