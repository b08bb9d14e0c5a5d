//! The coders that the papers measure themselves against. No file is ever written with them.

use mapchain_codec::entropy::{BitCoder, Counter, Decoder, Encoder, code_bits, log_class};
use mapchain_codec::error::{Error, Result};
use mapchain_codec::symbols::SequenceCoder;
use std::io::{Read, Write};
use weezl::BitOrder;

const PPM_ORDER: u32 = 8;
const PPM_MEMORY: u32 = 192 << 20;

pub const BASELINES: [(&str, SequenceCoder); 4] = [
    ("order-0 arithmetic", SequenceCoder { encode: encode_with::<Order0>, decode: decode_with::<Order0> }),
    ("fixed binarisation", SequenceCoder { encode: encode_with::<Fixed>, decode: decode_with::<Fixed> }),
    ("LZW", SequenceCoder { encode: encode_lzw, decode: decode_lzw }),
    ("PPMd, order 8", SequenceCoder { encode: encode_ppm, decode: decode_ppm }),
];

trait Binarisation {
    fn code(coder: &mut impl BitCoder, counters: &mut [Counter; 256], alphabet: usize, symbol: u8) -> u8;
}

/// A counter for every prefix of a symbol's bits, which amounts to one for every symbol.
struct Order0;

impl Binarisation for Order0 {
    fn code(coder: &mut impl BitCoder, counters: &mut [Counter; 256], alphabet: usize, symbol: u8) -> u8 {
        let mut path = 1;
        for position in (0..alphabet.ilog2()).rev() {
            let bit = counters[path].code(coder, symbol >> position & 1 == 1);
            path = path << 1 | usize::from(bit);
        }
        (path - alphabet) as u8
    }
}

/// Exp-Golomb, as in CABAC: the prefix bins are adaptive, and the suffix bypasses the model.
struct Fixed;

impl Binarisation for Fixed {
    fn code(coder: &mut impl BitCoder, counters: &mut [Counter; 256], _: usize, symbol: u8) -> u8 {
        let value = u64::from(symbol) + 1;
        let length =
            (0..8).find(|&length| !counters[length as usize].code(coder, log_class(value) > length + 1)).unwrap_or(8);
        ((1 << length | code_bits(coder, value, length)) - 1) as u8
    }
}

fn encode_with<B: Binarisation>(symbols: &[u8], alphabet: usize) -> Vec<u8> {
    let mut encoder = Encoder::default();
    let mut counters = [Counter::EVEN; 256];
    for &symbol in symbols {
        B::code(&mut encoder, &mut counters, alphabet, symbol);
    }
    encoder.finish()
}

fn decode_with<B: Binarisation>(bytes: &[u8], alphabet: usize, count: usize) -> Result<Vec<u8>> {
    let mut decoder = Decoder::new(bytes);
    let mut counters = [Counter::EVEN; 256];
    Ok((0..count).map(|_| B::code(&mut decoder, &mut counters, alphabet, 0)).collect())
}

// A failed encoder leaves no bytes, and the check that follows reports it.
fn encode_lzw(symbols: &[u8], alphabet: usize) -> Vec<u8> {
    weezl::encode::Encoder::new(BitOrder::Lsb, alphabet.ilog2() as u8).encode(symbols).unwrap_or_default()
}

fn decode_lzw(bytes: &[u8], alphabet: usize, _: usize) -> Result<Vec<u8>> {
    weezl::decode::Decoder::new(BitOrder::Lsb, alphabet.ilog2() as u8)
        .decode(bytes)
        .map_err(|_| Error::malformed("LZW stream"))
}

fn encode_ppm(symbols: &[u8], _: usize) -> Vec<u8> {
    let encoder = ppmd_rust::Ppmd7Encoder::new(Vec::new(), PPM_ORDER, PPM_MEMORY).ok();
    encoder
        .and_then(|mut encoder| encoder.write_all(symbols).and_then(|()| encoder.finish(false)).ok())
        .unwrap_or_default()
}

fn decode_ppm(bytes: &[u8], _: usize, count: usize) -> Result<Vec<u8>> {
    let mut symbols = vec![0; count];
    ppmd_rust::Ppmd7Decoder::new(bytes, PPM_ORDER, PPM_MEMORY)
        .map_err(|_| Error::malformed("PPMd stream"))?
        .read_exact(&mut symbols)?;
    Ok(symbols)
}
