//! The part that holds bare chains, in one block.

use crate::container::{Container, PartKind, Writer};
use mapchain_codec::chain::Chain;
use mapchain_codec::error::{Error, Result};
use mapchain_codec::{Options, chains};

pub fn write_chains(writer: &mut Writer, chains: &[Chain], options: &Options) -> Result<()> {
    writer.begin_part(PartKind::Chains, &[])?;
    writer.block(&[], &chains::Coded::new(chains, options)?.to_bytes())
}

pub fn read_chains(container: &Container) -> Result<Vec<Chain>> {
    let part = container.parts_of(PartKind::Chains).find(|part| part.block_count() == 1);
    let part = part.ok_or_else(|| Error::input("holds no chains"))?;
    part.with_block(0, |bytes| chains::decode(bytes.ok_or_else(|| Error::damaged("was lost"))?))
}
