//! Bare chains: their starts and lengths, a context tree, and their turns. This is the paper's scheme as it stands.

use super::Options;
use crate::chain::paths::{self, PathWalk};
use crate::chain::{Chain, Connectivity};
use crate::entropy::wire::{Cursor, Put, unzigzag, zigzag};
use crate::entropy::{BitCoder, Decoder, Encoder, NumberModel};
use crate::error::{Error, Result, ensure_valid};
use crate::symbols::SymbolStream;
use crate::symbols::context_tree::{Growth, Order, Trained, Tree};

const MAX_CHAINS: usize = 1 << 24;
/// At any effort, the tree is grown on up to this many turns.
const MAX_TRAINING_SYMBOLS: usize = 1 << 23;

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
        let is_mixed = chains.iter().any(|chain| chain.connectivity != connectivity);
        if is_mixed || steps > Chain::MAX_STEPS || chains.len() > MAX_CHAINS {
            return Err(Error::input(format!(
                "chains must have one connectivity, and be at most {MAX_CHAINS} with {} steps",
                Chain::MAX_STEPS
            )));
        }
        // The models serve both directions, and write what they code back into the chains.
        let mut chains = chains.to_vec();
        let mut starts = Encoder::default();
        code_starts(&mut starts, &mut chains)?;

        let layout = paths::layout(connectivity);
        let (stream, ()) = SymbolStream::write(PathWalk(&mut chains), layout, options.chain_coder(), steps)?;
        let growth = Growth { max_symbols: MAX_TRAINING_SYMBOLS, ..options.growth(Order::ByAge) };
        let trained = stream.recording().map(|recording| Trained::new(&[recording], layout, growth));
        let tree = trained.as_ref().map(Trained::to_bytes).unwrap_or_default();
        let turns = stream.to_bytes(&Tree::read(&tree, layout)?);
        Ok(Self { starts: starts.finish(), tree, turns, trained })
    }

    pub fn to_bytes(&self) -> Vec<u8> {
        let mut bytes = Vec::new();
        bytes.put_counted(&self.starts);
        bytes.put_counted(&self.tree);
        bytes.put_counted(&self.turns);
        bytes
    }
}

pub fn decode(bytes: &[u8]) -> Result<Vec<Chain>> {
    let mut cursor = Cursor(bytes);
    let mut chains = Vec::new();
    let connectivity = code_starts(&mut Decoder::new(cursor.counted()?), &mut chains)?;
    let layout = paths::layout(connectivity);
    let tree = Tree::read(cursor.counted()?, layout)?;
    SymbolStream::read(PathWalk(&mut chains), layout, cursor.counted()?, &tree, Chain::MAX_STEPS)?;
    Ok(chains)
}

/// Codes the number of chains, their connectivity, and the start and length of each.
fn code_starts(coder: &mut impl BitCoder, chains: &mut Vec<Chain>) -> Result<Connectivity> {
    let mut axis_models = [NumberModel::default(), NumberModel::default()];
    let mut length_model = NumberModel::default();

    // The connectivity and the count borrow the model of x.
    let is_four = chains.first().is_some_and(|chain| chain.connectivity == Connectivity::Four);
    let is_four = axis_models[0].code(coder, is_four.into()) == 1;
    let connectivity = if is_four { Connectivity::Four } else { Connectivity::Eight };
    let count = axis_models[0].code(coder, chains.len() as u64);
    ensure_valid(count <= MAX_CHAINS as u64, "chain")?;

    let mut previous_start = [0i64; 2];
    let mut total_steps = 0u64;
    for i in 0..count as usize {
        if i == chains.len() {
            chains.push(Chain { start: [0; 2], connectivity, directions: Vec::new() });
        }
        let chain = &mut chains[i];
        for (axis, model) in axis_models.iter_mut().enumerate() {
            let delta = chain.start[axis].wrapping_sub(previous_start[axis]);
            let delta = unzigzag(model.code(coder, zigzag(delta)));
            chain.start[axis] = previous_start[axis].wrapping_add(delta);
        }
        previous_start = chain.start;

        let length = length_model.code(coder, chain.directions.len() as u64);
        total_steps = total_steps.saturating_add(length);
        ensure_valid(total_steps <= Chain::MAX_STEPS as u64 && !coder.overran(), "chain")?;
        chain.directions.resize(length as usize, 0);
    }
    Ok(connectivity)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::error::ErrorKind;
    use crate::symbols::Coder;

    fn random_chain(random: &mut fastrand::Rng, connectivity: Connectivity) -> Chain {
        let start = [random.i64(..), random.i64(..)];
        let directions = (0..random.usize(..60)).map(|_| random.u8(..connectivity.directions())).collect();
        Chain { start, connectivity, directions }
    }

    #[test]
    fn chains_come_back_through_every_coder() {
        let mut random = fastrand::Rng::with_seed(1);
        for connectivity in [Connectivity::Four, Connectivity::Eight] {
            for count in [0, 1, 40] {
                let chains: Vec<_> = (0..count).map(|_| random_chain(&mut random, connectivity)).collect();
                for coder in Coder::ALL {
                    let coded = Coded::new(&chains, &Options { coder: Some(coder), ..Options::default() }).unwrap();
                    assert_eq!(decode(&coded.to_bytes()).unwrap(), chains, "{coder:?}");
                }
            }
        }
    }

    #[test]
    fn chains_of_two_connectivities_are_refused() {
        let chains = [Connectivity::Four, Connectivity::Eight].map(|each| Chain::through(&[[0, 0]], each).unwrap());
        assert!(Coded::new(&chains, &Options::default()).is_err_and(|error| error.kind() == ErrorKind::Input));
    }

    #[test]
    fn a_count_whose_low_32_bits_are_zero_is_damage_and_not_an_empty_set() {
        let mut starts = Encoder::default();
        let mut model = NumberModel::default();
        model.code(&mut starts, 0);
        model.code(&mut starts, 1 << 32);
        let coded = Coded { starts: starts.finish(), ..Coded::new(&[], &Options::default()).unwrap() };
        assert_eq!(decode(&coded.to_bytes()).unwrap_err().kind(), ErrorKind::Damaged);
    }
}
