//! Planes and chains to `.mapc` bytes and back.

use super::{Plane, Raster};
use crate::chain::Chain;
use crate::codec::raster::grid::RasterHead;
use crate::codec::{Options, chains};
use crate::container::{Container, PartKind, Writer};
use crate::error::{Error, Result};
use crate::map::raster::{BandInfo, Patch, RasterInfo};
use crate::pipeline::raster::write_raster;
use std::sync::Arc;

/// Encodes a plane as a `.mapc` file of one band. It uses as many threads as the current rayon pool has, and gives
/// the same bytes with any number.
pub fn encode_plane(plane: &Plane, options: &Options) -> Result<Vec<u8>> {
    let info = RasterInfo {
        width: plane.width(),
        height: plane.height(),
        bands: vec![BandInfo::bare(plane.sample_type())],
        ..RasterInfo::default()
    };
    let (head, size, mut file) = (RasterHead::new(info, options.effort)?, plane.sample_type().bytes(), Vec::new());
    let cut = |block: usize| {
        let window = head.window_of(block);
        let rows: Vec<&[u8]> = plane
            .rows()
            .skip(window.y)
            .take(window.height)
            .map(|row| &row[window.x * size..][..window.width * size])
            .collect();
        Ok(Patch { window, stacks: vec![rows.concat()] })
    };
    let mut writer = Writer::new(&mut file)?;
    write_raster(&mut writer, &head, (0..head.blocks()).map(Ok), cut, options, || {})?;
    writer.finish().map(|()| file)
}

/// Decodes the first band of a `.mapc` raster, if it takes at most 1 GiB. [`Raster`] reads larger ones in windows.
pub fn decode_plane(file: &[u8]) -> Result<Plane> {
    let raster = Raster::from_bytes(file.to_vec())?;
    raster.read_window(0, 0, 0, raster.width(), raster.height())
}

/// Encodes chains of one connectivity as a `.mapc` file. Of the options, the effort, coder and depth apply.
///
/// ```
/// use mapchain::{Chain, Connectivity, Options};
///
/// let chains = [Chain::through(&[[0, 0], [900, 300], [1000, 900]], Connectivity::Eight)?];
/// let file = mapchain::encode_chains(&chains, &Options::default())?;
/// assert_eq!(mapchain::decode_chains(&file)?, chains);
/// # Ok::<(), mapchain::Error>(())
/// ```
pub fn encode_chains(chains: &[Chain], options: &Options) -> Result<Vec<u8>> {
    let mut file = Vec::new();
    let mut writer = Writer::new(&mut file)?;
    writer.begin_part(PartKind::Chains, &[])?;
    writer.block(&[], &chains::Coded::new(chains, options)?.to_bytes())?;
    writer.finish().map(|()| file)
}

/// Decodes what [`encode_chains`] wrote.
pub fn decode_chains(file: &[u8]) -> Result<Vec<Chain>> {
    let container = Container::open(Arc::new(file.to_vec()))?;
    let part = container
        .parts_of(PartKind::Chains)
        .find(|part| part.blocks.len() == 1)
        .ok_or_else(|| Error::input("holds no chains"))?;
    container.with_block(part, 0, |bytes| chains::decode(bytes.ok_or_else(|| Error::damaged("was lost"))?))
}
