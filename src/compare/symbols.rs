//! The symbol coders side by side, on chain codes or on the samples of a grey image.

use super::baselines::BASELINES;
use super::{Comparison, Context, Row, mismatch, timed};
use mapchain_codec::Options;
use mapchain_codec::chain::Chain;
use mapchain_codec::chains::{Coded, decode};
use mapchain_codec::error::Result;
use mapchain_codec::symbols::context_tree::Trained;
use mapchain_codec::symbols::{Coder, SequenceCoder};

const CONTEXTS_SHOWN: usize = 5;
const MIN_DEPTH: u8 = 4;
const MAX_DEPTH: u8 = 14;

/// Rows for the coders that take a plain sequence. `like` has what all rows share.
fn on_sequence(symbols: &[u8], alphabet: usize, like: &Row, comparison: &mut Comparison) -> Result<()> {
    let ours = Coder::ALL.into_iter().filter_map(|coder| Some((coder.name(), coder.for_sequences()?)));
    for (name, SequenceCoder { encode, decode }) in ours.chain(BASELINES) {
        let (bytes, seconds) = timed(|| Ok(encode(symbols, alphabet)))?;
        let (decoded, decode_seconds) = timed(|| decode(&bytes, alphabet, symbols.len()))?;
        if decoded != symbols {
            return Err(mismatch(name));
        }
        let bits_per_symbol = Some(8.0 * bytes.len() as f64 / symbols.len() as f64);
        comparison.rows.push(Row {
            name: name.into(),
            coder: Some(name),
            bytes: bytes.len() as u64,
            bits_per_symbol,
            seconds,
            decode_seconds,
            ..like.clone()
        });
    }
    Ok(())
}

pub fn on_pixels(samples: &[u8], comparison: &mut Comparison) -> Result<()> {
    on_sequence(samples, 256, &Row { section: "pixels", ..Row::default() }, comparison)
}

/// Starts and lengths are the same for every coder, and are left out.
pub fn on_chains(chains: &[Chain], comparison: &mut Comparison) -> Result<()> {
    let turns: Vec<u8> = chains.iter().flat_map(Chain::turns).collect();
    if turns.is_empty() {
        return Ok(());
    }
    let directions = chains[0].connectivity().directions();
    let like = Row { section: "chains", connectivity: Some(directions), ..Row::default() };
    let count = turns.len() as f64;
    for depth in (MIN_DEPTH..=MAX_DEPTH).map(Some).chain([None]) {
        let coder = if depth.is_some() { Coder::Tree } else { Coder::Mix };
        let mut options = Options::default();
        options.depth = depth;
        options.coder = Some(coder);
        let (coded, seconds) = timed(|| Coded::new(chains, &options))?;
        let (decoded, decode_seconds) = timed(|| decode(&coded.to_bytes()))?;
        if decoded != chains {
            return Err(mismatch(coder.name()));
        }
        let bytes = (coded.tree.len() + coded.turns.len()) as u64;
        comparison.rows.push(Row {
            name: depth.map_or(coder.name().into(), |depth| format!("tree, depth {depth}")),
            coder: Some(coder.name()),
            estimated_bits_per_symbol: coded.trained.as_ref().map(|trained| trained.estimated_bits / count),
            bits_per_symbol: Some(8.0 * bytes as f64 / count),
            depth,
            bytes,
            seconds,
            decode_seconds,
            ..like.clone()
        });
        if let (Some(trained), Some(MAX_DEPTH)) = (&coded.trained, depth) {
            comparison.contexts.extend(most_used_contexts(trained, directions));
            comparison.notes.push(format!(
                "{directions}-connected: {} chains, {count} symbols; starts and lengths take {} bytes more.",
                chains.len(),
                coded.starts.len()
            ));
        }
    }
    on_sequence(&turns, directions.into(), &like, comparison)
}

fn most_used_contexts(trained: &Trained, directions: u8) -> impl Iterator<Item = Context> {
    let mut contexts = trained.contexts();
    contexts.sort_by_key(|(_, counts)| std::cmp::Reverse(counts.iter().sum::<u32>()));
    contexts.into_iter().take(CONTEXTS_SHOWN).map(move |(turns, counts)| Context {
        connectivity: directions,
        turns,
        counts: counts[..directions.into()].to_vec(),
    })
}
