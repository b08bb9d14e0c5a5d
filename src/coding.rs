//! Planes and chains to `.mapc` bytes and back.

use crate::{Chain, Options, Plane, Raster, Result, Warnings, mapc_file};
use mapchain_format::chains::{read_chains, write_chains};
use mapchain_format::container::ContainerWriter;
use mapchain_format::raster::write_raster;

/// Encodes a plane as a `.mapc` file of one band. It uses as many threads as the current rayon pool has, and gives
/// the same bytes with any number.
pub fn encode_plane(plane: &Plane, options: &Options) -> Result<Vec<u8>> {
    let mut writer = ContainerWriter::new(Vec::new())?;
    write_raster(&mut writer, &plane.as_source(), options, &Warnings::default())?;
    writer.finish()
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
    let mut writer = ContainerWriter::new(Vec::new())?;
    write_chains(&mut writer, chains, options)?;
    writer.finish()
}

/// Decodes what [`encode_chains`] wrote.
pub fn decode_chains(file: &[u8]) -> Result<Vec<Chain>> {
    read_chains(&mapc_file::open_storage(file.to_vec())?)
}
