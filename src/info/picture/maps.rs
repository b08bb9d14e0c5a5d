//! Draws each kind of map on a sheet.

use super::sheet::Sheet;
use crate::Warnings;
use mapchain_codec::error::{Error, Result};
use mapchain_codec::tiles::bundle::{self, Item};
use mapchain_codec::vector::split_group;
use mapchain_format::container::{Container, Part, PartKind};
use mapchain_format::map::geometry::Bounds;
use mapchain_format::map::raster::{BandInfo, Window};
use mapchain_format::raster::RasterReader;
use mapchain_format::raster::stacks_of;
use mapchain_format::tiles::TileReader;
use mapchain_format::vector::LayerReader;

/// The level of a tile set that is drawn is the deepest of at most this many tiles a side.
const MAX_TILES_ACROSS: u32 = 12;

fn block_bytes(part: &Part, block: usize) -> u64 {
    part.blocks[block].section.frame.stored_length()
}

fn first_method(stacks: &[u8]) -> Result<&'static str> {
    Ok(stacks_of(stacks)?.first().map_or("verbatim", |stored| stored.coding.method()))
}

pub fn of_raster(reader: &RasterReader) -> Result<Sheet> {
    let (info, stack) = (&reader.head.info, reader.stacks[0]);
    let mut sheet = Sheet::new([info.width as f64, info.height as f64]);
    let (scale, size) = (sheet.scale, stack.pixel_bytes());
    let source = |at: u32, side: usize| (((f64::from(at) + 0.5) / scale) as usize).min(side - 1);
    let samples = reader.fold_patches(
        info.whole(),
        || Ok(Vec::new()),
        |samples, patch| {
            let Window { x, y, width, height } = patch.window;
            let columns: Vec<_> =
                (0..sheet.size[0]).filter(|&at| (x..x + width).contains(&source(at, info.width))).collect();
            for row in (0..sheet.size[1]).filter(|&at| (y..y + height).contains(&source(at, info.height))) {
                let pixel = |column: u32| {
                    &patch.stacks[0][((source(row, info.height) - y) * width + source(column, info.width) - x) * size..]
                        [..size]
                };
                samples.extend(columns.iter().map(|&column| {
                    (column, row, std::array::from_fn::<u8, 8, _>(|i| pixel(column).get(i).copied().unwrap_or(0)))
                }));
            }
            Ok(())
        },
    )?;
    let (band, is_rgb) = (&info.bands[0], stack.planes >= 3 && stack.sample.bytes() == 1);
    let mut values: Vec<f64> = samples.iter().step_by(7).filter_map(|sample| value_of(band, &sample.2)).collect();
    values.sort_by(f64::total_cmp);
    values.dedup();
    for (x, y, pixel) in samples {
        // Grey follows a value's rank, which keeps classes apart and needs no stretch.
        let grey =
            |value: f64| [(40 + 215 * values.partition_point(|&other| other < value) / values.len().max(1)) as u8; 3];
        let colour = |value: f64| {
            band.palette
                .as_ref()
                .and_then(|palette| palette.entries.get(value as usize))
                .map_or_else(|| grey(value), |entry| [0, 1, 2].map(|i| entry[i] as u8))
        };
        sheet.put(
            x,
            y,
            if is_rgb { [pixel[0], pixel[1], pixel[2]] } else { value_of(band, &pixel).map_or([255; 3], colour) },
        );
    }
    for block in 0..reader.head.blocks() {
        let (window, bytes) = (reader.head.window_of(block), block_bytes(&reader.part, block));
        let method = reader.part.with_block(block, |bytes| bytes.map_or(Ok("lost"), first_method))?;
        let edges = [window.x, window.y, window.x + window.width, window.y + window.height].map(|edge| edge as f64);
        sheet.block(edges, method, bytes, Some(format!("{:.3} bpp", 8.0 * bytes as f64 / window.area() as f64)));
    }
    Ok(sheet)
}

fn value_of(band: &BandInfo, pixel: &[u8]) -> Option<f64> {
    let component = band.sample.component();
    Some(component.read(pixel))
        .filter(|&bits| Some(bits) != band.nodata_bits())
        .map(|bits| component.to_f64(bits))
        .filter(|value| value.is_finite())
}

pub fn of_layers(container: &Container) -> Result<Sheet> {
    let layers = container.parts_of(PartKind::Layer).map(LayerReader::new).collect::<Result<Vec<_>>>()?;
    let whole = Some(layers.iter().fold(Bounds::EMPTY, |whole, layer| whole.union(layer.bounds())))
        .filter(|whole| !whole.is_empty());
    let [west, south, east, north] = whole.ok_or_else(|| Error::input("has no geometry to draw"))?.0;
    let mut sheet = Sheet::new([east - west, north - south]);
    let groups = || layers.iter().flat_map(|layer| (0..layer.keys.len()).map(move |block| (layer, block)));
    for (layer, block) in groups() {
        for (_, points) in
            layer.features(block)?.iter().flat_map(|feature| &feature.geometries).flat_map(|geometry| geometry.parts())
        {
            let edges = points
                .iter()
                .zip(points.iter().skip(usize::from(points.len() > 1)))
                .filter(|(a, b)| (a[0] + a[1] + b[0] + b[1]).is_finite());
            edges.for_each(|(a, b)| sheet.line([a, b].map(|point| [point[0] - west, north - point[1]])));
        }
    }
    for (layer, block) in groups().filter(|(layer, block)| !layer.keys[*block].bounds.is_empty()) {
        let ([left, bottom, right, top], features) = (layer.keys[block].bounds.0, layer.keys[block].features);
        let method = layer.part.with_block(block, |bytes| {
            Ok(bytes.map(split_group).transpose()?.map_or("lost", |group| group.0.method()))
        })?;
        sheet.block(
            [left - west, north - top, right - west, north - bottom],
            method,
            block_bytes(&layer.part, block),
            Some(format!("{features} features")),
        );
    }
    Ok(sheet)
}

pub fn of_tiles(reader: &TileReader) -> Result<Sheet> {
    let mut entries = reader.entries()?;
    entries.retain(|entry| entry.pyramid == 0);
    let corners = |level: &[mapchain_codec::tiles::Entry]| {
        let part = |axis: usize| level.iter().map(move |entry| entry.address.xy()[axis]);
        ([0, 1].map(|axis| part(axis).min().unwrap_or(0)), [0, 1].map(|axis| part(axis).max().unwrap_or(0)))
    };
    let levels: Vec<_> = entries.chunk_by(|a, b| a.address.zoom == b.address.zoom).collect();
    let fits = |level: &&&[_]| (0..2).all(|axis| corners(level).1[axis] - corners(level).0[axis] < MAX_TILES_ACROSS);
    let level = *levels.iter().rfind(fits).or(levels.first()).ok_or_else(|| Error::input("has no tile to draw"))?;
    let (low, high) = corners(level);
    let is_upward = reader.head.info.scheme == mapchain_format::map::tiles::Scheme::Tms;
    let corner = |[x, y]: [u32; 2]| [x - low[0], if is_upward { high[1] - y } else { y - low[1] }].map(f64::from);
    let mut sheet = Sheet::new([0, 1].map(|axis| f64::from(high[axis] - low[axis]) + 1.0));
    let side = sheet.scale.ceil() as usize;
    let mut places: foldhash::HashMap<u32, Vec<[f64; 2]>> = Default::default();
    level.iter().for_each(|entry| places.entry(entry.tile).or_default().push(corner(entry.address.xy())));
    reader.for_each_tile(
        |mut numbers| numbers.any(|number| places.contains_key(&number)),
        |item| thumbnail(item, side),
        &Warnings::default(),
        |number, pixels| {
            for [left, top] in places
                .get(&number)
                .into_iter()
                .flatten()
                .map(|corner| corner.map(|part| (part * sheet.scale) as u32))
                .collect::<Vec<_>>()
            {
                pixels
                    .iter()
                    .enumerate()
                    .for_each(|(i, &colour)| sheet.put(left + (i % side) as u32, top + (i / side) as u32, colour));
            }
            Ok(())
        },
    )?;
    let mut seen = foldhash::HashSet::default();
    for entry in level {
        let ([x, y], Ok((block, _))) = (corner(entry.address.xy()), reader.group_with(entry.tile)) else { continue };
        let method = reader
            .part
            .with_block(block, |bytes| first_method(bundle::Parts::of(bytes.unwrap_or_default())?.stacks))?;
        let share = block_bytes(&reader.part, block) / reader.tiles_in(block).max(1) as u64;
        let (method, bytes) = if seen.insert(entry.tile) { (method, share) } else { ("repeat", 0) };
        sheet.block([x, y, x + 1.0, y + 1.0], method, bytes, Some(entry.address.to_string()));
    }
    Ok(sheet)
}

/// A PNG tile as a square of `side` pixels over white; nothing for other tiles.
fn thumbnail(item: &Item, side: usize) -> Result<Vec<[u8; 3]>> {
    let Item::Picture(picture) = item else { return Ok(Vec::new()) };
    let mut decoder = png::Decoder::new(std::io::Cursor::new(picture.to_png()?));
    decoder.set_transformations(png::Transformations::normalize_to_color8() | png::Transformations::ALPHA);
    let header = picture.header()?;
    let mut samples = vec![0; header.width * header.height * 4];
    let Ok(frame) = decoder.read_info().and_then(|mut reader| reader.next_frame(&mut samples)) else {
        return Ok(Vec::new());
    };
    let channels = frame.color_type.samples();
    let colour = |i: usize| {
        let pixel = &samples
            [(i / side * header.height / side * header.width + i % side * header.width / side) * channels..]
            [..channels];
        [0, 1, 2].map(|channel| {
            255 - (u32::from(255 - pixel[channel % (channels - 1).max(1)]) * u32::from(pixel[channels - 1]) / 255) as u8
        })
    };
    Ok((0..side * side).map(colour).collect())
}
