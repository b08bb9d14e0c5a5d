//! Bare chains: their starts and lengths, a context tree, and their turns. This is the paper's scheme as it stands.

use super::Options;
use crate::chain::paths::{PathWalk, layout};
use crate::chain::{Chain, Connectivity};
use crate::entropy::wire::{Cursor, Put, unzigzag, zigzag};
use crate::entropy::{BitCoder, Decoder, Encoder, NumberModel};
use crate::error::{Error, Result, ensure_valid};
use crate::symbols::SymbolStream;
use crate::symbols::context_tree::{Growth, Order, Trained, Tree};

const MAX_CHAINS: usize = 1 << 24;

/// The three strings of a stored set of chains, and the tree as it was grown.
pub struct Coded {
    pub starts: Vec<u8>,
    pub tree: Vec<u8>,
    pub turns: Vec<u8>,
    pub trained: Option<Trained>,
}

impl Coded {
    pub fn new(chains: &[Chain], options: &Options) -> Result<Self> {
        let connectivity = chains.first().map_or(Connectivity::Eight, Chain::connectivity);
        let steps = chains.iter().map(|chain| chain.directions.len()).sum();
        if steps > Chain::MAX_STEPS
            || chains.len() > MAX_CHAINS
            || chains.iter().any(|chain| chain.connectivity != connectivity)
        {
            return Err(Error::input(format!(
                "chains must have one connectivity, and be at most {MAX_CHAINS} with {} steps",
                Chain::MAX_STEPS
            )));
        }
        let (mut starts, mut chains) = (Encoder::default(), chains.to_vec());
        code_starts(&mut starts, &mut chains)?;
        let (stream, ()) =
            SymbolStream::write(PathWalk(&mut chains), layout(connectivity), options.chain_coder(), steps)?;
        let growth = Growth { max_symbols: 1 << 23, ..options.growth(Order::ByAge) };
        let trained = stream.recording().map(|recording| Trained::new(&[recording], layout(connectivity), growth));
        let tree = trained.as_ref().map(Trained::to_bytes).unwrap_or_default();
        Ok(Self {
            starts: starts.finish(),
            turns: stream.to_bytes(&Tree::read(&tree, layout(connectivity))?),
            tree,
            trained,
        })
    }

    pub fn to_bytes(&self) -> Vec<u8> {
        let mut bytes = Vec::new();
        [&self.starts, &self.tree, &self.turns].into_iter().for_each(|string| bytes.put_counted(string));
        bytes
    }
}

pub fn decode(bytes: &[u8]) -> Result<Vec<Chain>> {
    let (mut cursor, mut chains) = (Cursor(bytes), Vec::new());
    let layout = layout(code_starts(&mut Decoder::new(cursor.counted()?), &mut chains)?);
    let tree = Tree::read(cursor.counted()?, layout)?;
    SymbolStream::read(PathWalk(&mut chains), layout, cursor.counted()?, &tree, Chain::MAX_STEPS)?;
    Ok(chains)
}

/// Codes the number of chains, their connectivity, and the start and length of each.
fn code_starts(coder: &mut impl BitCoder, chains: &mut Vec<Chain>) -> Result<Connectivity> {
    let mut models = [(); 3].map(|()| NumberModel::default());
    let is_four =
        models[0].code(coder, chains.first().is_some_and(|chain| chain.connectivity == Connectivity::Four).into()) == 1;
    let connectivity = if is_four { Connectivity::Four } else { Connectivity::Eight };
    let count = models[0].code(coder, chains.len() as u64);
    let (mut previous, mut steps) = ([0i64; 2], 0u64);
    for i in 0..count as usize {
        if i == chains.len() {
            chains.push(Chain { start: [0; 2], connectivity, directions: Vec::new() });
        }
        let chain = &mut chains[i];
        chain.start = [0, 1].map(|axis| {
            previous[axis].wrapping_add(unzigzag(
                models[axis].code(coder, zigzag(chain.start[axis].wrapping_sub(previous[axis]))),
            ))
        });
        let length = models[2].code(coder, chain.directions.len() as u64);
        (previous, steps) = (chain.start, steps.saturating_add(length));
        ensure_valid(steps <= Chain::MAX_STEPS as u64 && i < MAX_CHAINS && !coder.overran(), "chain")?;
        chain.directions.resize(length as usize, 0);
    }
    Ok(connectivity)
}
