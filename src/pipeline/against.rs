//! `verify --against`: whether a file holds the same map as a source.

use super::decode::{self, Content};
use super::origin::Origin;
use super::parallel::in_order;
use super::raster::RasterReader;
use super::source::{self, Opening, Raster, Source};
use super::tiles::{DatabaseReader, TileReader};
use super::vector::LayerReader;
use super::{Observer, counted, files, stored};
use crate::codec::tiles::bundle::{Item, fingerprint};
use crate::codec::vector::{Group, split_group};
use crate::container::{Container, PartKind};
use crate::error::{InFile, Result};
use crate::formats::gdal::{Dataset, DatasetKind, Layer, layer_differences, raster_differences};
use crate::formats::tiles::TileSource;
use crate::map::shown;
use crate::map::tiles::Scheme;
use foldhash::HashMap;
use std::io::{BufRead, BufReader};
use std::path::Path;
use std::sync::Arc;

/// Names each way in which the file differs from `path`.
pub fn differences(
    container: &Arc<Container>,
    path: &Path,
    scratch: &Path,
    observer: &dyn Observer,
) -> Result<Vec<String>> {
    let content = Content::of(container)?;
    if let Content::Files(_, main) = &content {
        let copy = decode::unpack(container, scratch, observer)?;
        return match main {
            Some(_) => sidecar_differences(&copy, path),
            None => tree_differences(&copy, path),
        };
    }
    let holds = if matches!(content, Content::Raster(_)) && container.parts_of(PartKind::Layer).next().is_none() {
        DatasetKind::Rasters
    } else {
        DatasetKind::Either
    };
    let opened = source::open(path, &Opening { holds, scheme: None, scratch }, observer)?;
    match (content, opened.source) {
        (Content::Tiles(reader), Source::Tiles(source)) => tile_differences(&reader, source, path, scratch, observer),
        (content @ (Content::Raster(_) | Content::Layers), Source::Map { raster, vectors }) => {
            let mut found = match (content, raster) {
                (Content::Raster(part), Some(raster)) => {
                    pixel_differences(&RasterReader::new(container, part)?, &raster, observer)?
                }
                (Content::Layers, None) => Vec::new(),
                _ => vec!["the kind of map".into()],
            };
            found.extend(vector_differences(container, vectors.as_ref()).in_file(path)?);
            Ok(found)
        }
        _ => Ok(vec!["the kind of map".into()]),
    }
}

fn pixel_differences(reader: &RasterReader, source: &Raster, observer: &dyn Observer) -> Result<Vec<String>> {
    let (head, other) = (&reader.head, source.info());
    let mut found = raster_differences(&head.info, other);
    found.extend(
        raster_differences(other, &head.info).into_iter().filter(|what| !found.contains(what)).collect::<Vec<_>>(),
    );
    // Overviews and GDAL's default for this tag say nothing about the map.
    found.retain(|what| !["the overviews", "the tag AREA_OR_POINT"].contains(&what.as_str()));
    if (other.whole(), other.stacks()) != (head.info.whole(), head.info.stacks()) {
        return Ok(found);
    }
    observer.begin("comparing", head.blocks() as u64);
    let mut differing = Vec::new();
    let jobs = source.jobs(head).zip(0..).map(|(job, block)| Ok((job?, block)));
    in_order(
        jobs,
        reader.footprint(),
        |(job, block)| Ok((source.pixels(job)? != reader.block(block)?).then_some(block)),
        |block| {
            observer.advance(1);
            differing.extend(block);
            Ok(())
        },
    )?;
    let first = differing.first().map(|&block| head.window_of(block));
    found.extend(first.map(|first| {
        format!("the pixels of {}, the first at {} {}", counted(differing.len(), "block"), first.x, first.y)
    }));
    Ok(found)
}

fn vector_differences(container: &Container, source: Option<&Dataset>) -> Result<Vec<String>> {
    let (layers, parts) = (
        source.map(Dataset::layers).transpose()?.unwrap_or_default(),
        container.parts_of(PartKind::Layer).collect::<Vec<_>>(),
    );
    if layers.len() != parts.len() {
        return Ok(vec!["the number of layers".into()]);
    }
    let mut found = Vec::new();
    if source
        .map(Dataset::domains)
        .transpose()?
        .is_some_and(|domains| Origin::read(container).is_ok_and(|origin| origin.domains != domains))
    {
        found.push("the field domains".into());
    }
    for (number, part) in parts.into_iter().enumerate() {
        let reader = LayerReader::new(container, part)?;
        let (info, layer) = (
            &reader.head.info,
            layers.iter().find(|layer| layer.info.name == reader.head.info.name).unwrap_or(&layers[number]),
        );
        let mut own = layer_differences(info, &layer.info, &(0..info.fields.len()).map(Some).collect::<Vec<_>>());
        if (info.fields.len(), info.geometry_fields.len())
            != (layer.info.fields.len(), layer.info.geometry_fields.len())
        {
            own.push("the number of fields".into());
        } else {
            own.extend(feature_difference(container, &reader, layer)?);
        }
        found.extend(own.iter().map(|what| format!("{what} in layer {}", shown(&info.name))));
    }
    Ok(found)
}

/// A layer on a grid is compared with the source snapped to the same grid.
fn feature_difference(container: &Container, reader: &LayerReader, layer: &Layer) -> Result<Option<String>> {
    let (mut features, mut done) = (layer.features(reader.head.grid.is_some()).fuse(), 0);
    for (block, key) in reader.keys.iter().enumerate() {
        let mut theirs = Group::of(features.by_ref().take(key.features).collect::<Result<_>>()?, &reader.head.info);
        if let Some(grid) = reader.head.grid {
            let chains = container.with_block(reader.part, block, |bytes| {
                Ok(bytes.map(split_group).transpose()?.and_then(|group| group.0.head.chains))
            })?;
            theirs.geometries = grid.snap(&theirs.geometries, chains)?;
        }
        let [ours, theirs] = [reader.group(block)?, Some(theirs)]
            .map(|group| group.map(|group| group.into_features(&reader.head.info)).unwrap_or_default());
        if ours != theirs {
            return Ok(Some(format!(
                "feature number {}",
                done + 1 + ours.iter().zip(&theirs).take_while(|(a, b)| a == b).count()
            )));
        }
        done += key.features;
    }
    Ok(features.next().map(|_| "the number of features".into()))
}

fn tile_differences(
    reader: &TileReader,
    mut source: TileSource,
    path: &Path,
    scratch: &Path,
    observer: &dyn Observer,
) -> Result<Vec<String>> {
    let (info, mut hashes) = (&reader.head.info, HashMap::default());
    reader.for_each_tile(
        |_| true,
        |item| Ok(fingerprint(item)),
        observer,
        |number, hash| {
            hashes.insert(number, hash);
            Ok(())
        },
    )?;
    let is_own = source.info.store == info.store;
    if is_own {
        source.info.scheme = info.scheme;
    }
    let place = |info: &crate::map::tiles::TileSetInfo, pyramid: u32, address| match is_own {
        true => (address, if info.store == crate::map::tiles::Store::Folder { 0 } else { pyramid }),
        false => (
            info.web_address(pyramid as usize, address)
                .or(address.renumbered(info.scheme, Scheme::Xyz))
                .unwrap_or(address),
            0,
        ),
    };
    let mut ours: Vec<_> = reader
        .entries()?
        .iter()
        .map(|entry| (place(info, entry.pyramid, entry.address), hashes.get(&entry.tile).copied()))
        .collect();
    let (mut theirs, mut known) = (Vec::new(), HashMap::default());
    observer.begin("comparing", source.tiles.len() as u64);
    for listed in &source.tiles {
        let bytes = (source.fetch)(listed)?;
        let hash = *known
            .entry(xxhash_rust::xxh3::xxh3_128(&bytes))
            .or_insert_with(|| fingerprint(&Item::parse(bytes, reader.head.exact).0));
        theirs.push((place(&source.info, listed.pyramid, listed.address), Some(hash)));
        observer.advance(1);
    }
    ours.sort_unstable();
    theirs.sort_unstable();
    let same = ours.iter().zip(&theirs).take_while(|(a, b)| a == b).count();
    let mut found = Vec::from_iter(
        [ours.get(same), theirs.get(same)]
            .into_iter()
            .flatten()
            .min()
            .map(|first| format!("the tiles, first at {}", first.0.0)),
    );
    if !is_own {
        return Ok(found);
    }
    found.extend((info.metadata != source.info.metadata).then(|| "the metadata".into()));
    if let (Some(part), Some(connection)) = (reader.container.parts_of(PartKind::Database).next(), &source.database) {
        found.extend(DatabaseReader::new(&reader.container, part)?.differences(connection, &hashes, &known)?);
    }
    let strays = tempfile::tempdir_in(scratch)?;
    for part in reader
        .container
        .parts_of(PartKind::File)
        .filter(|part| files::purpose(part).is_ok_and(|purpose| purpose == files::Purpose::Folder))
    {
        files::extract(&reader.container, part, strays.path(), &|name| name.to_vec(), None, observer)?;
    }
    let mut names = files::Listing::of_tree(strays.path())?.names;
    names.extend(source.strays);
    names.sort();
    names.dedup();
    for name in names.iter().filter(|name| !(path.join(name).is_dir() && strays.path().join(name).is_dir())) {
        found.extend(
            (!same_file(&strays.path().join(name), &path.join(name))?).then(|| format!("the file {}", name.display())),
        );
    }
    Ok(found)
}

/// Compares the files unpacked beside `copy` with those of the same extensions beside `path`.
fn sidecar_differences(copy: &Path, path: &Path) -> Result<Vec<String>> {
    let mut found =
        Vec::from_iter((!same_file(copy, &path.canonicalize().in_file(path)?)?).then(|| "its bytes".to_owned()));
    for sidecar in super::staging::folder_of(copy).read_dir()?.flatten().filter(|entry| entry.path() != copy) {
        let name = files::renamed(
            sidecar.file_name().as_encoded_bytes(),
            copy.file_name().unwrap_or_default().as_encoded_bytes(),
            path,
        );
        let other = path.with_file_name(<std::ffi::OsStr as std::os::unix::ffi::OsStrExt>::from_bytes(&name));
        found.extend(
            (!same_file(&sidecar.path(), &other.canonicalize().unwrap_or_default())?)
                .then(|| format!("the file {}", other.display())),
        );
    }
    Ok(found)
}

fn tree_differences(copy: &Path, path: &Path) -> Result<Vec<String>> {
    let mut names = [files::Listing::of_tree(copy)?.names, files::Listing::of_tree(path)?.names].concat();
    names.sort();
    names.dedup();
    let differing = names.iter().filter_map(|name| {
        same_file(&copy.join(name), &path.join(name))
            .map(|same| (!same).then(|| format!("the file {}", name.display())))
            .transpose()
    });
    differing.collect()
}

/// Whether two paths are equal files, equal links, or both folders.
fn same_file(a: &Path, b: &Path) -> Result<bool> {
    match [a, b].map(|path| path.symlink_metadata().ok()) {
        [Some(x), Some(y)] if x.is_file() && y.is_file() && x.len() == y.len() => {
            let (mut a, mut b) = (BufReader::new(stored::open_file(a)?), BufReader::new(stored::open_file(b)?));
            loop {
                let (x, y) = (a.fill_buf()?, b.fill_buf()?);
                let length = x.len().min(y.len());
                if length == 0 || x[..length] != y[..length] {
                    return Ok(length == 0);
                }
                a.consume(length);
                b.consume(length);
            }
        }
        [Some(x), Some(y)] => {
            Ok(x.is_dir() && y.is_dir() || x.is_symlink() && y.is_symlink() && a.read_link()? == b.read_link()?)
        }
        _ => Ok(false),
    }
}
