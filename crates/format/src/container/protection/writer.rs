//! Writes a file as packets, with Reed-Solomon parity after each stripe. One stripe is in memory at a time.

use super::Protection;
use super::packets::{MAX_LENGTH, MAX_PERCENT, PAYLOAD_BYTES, PacketLayout, Stripe};
use crate::Storage;
use mapchain_codec::error::{Error, Result};
use rayon::prelude::*;
use std::io::Write;

/// Writes `plain` with protection. It fails before it writes anything if the parity is not from 1 to 100, or if
/// `plain` is empty or has 1 TiB or more.
pub fn protect(plain: &dyn Storage, protection: Protection, out: &mut dyn Write) -> Result<()> {
    if let Protection::Parity(percent) = protection
        && !(1..=MAX_PERCENT).contains(&percent)
    {
        return Err(Error::input(format!("the parity of {percent}% is not from 1 to {MAX_PERCENT}")));
    }
    let layout = PacketLayout { protection, length: plain.size()? };
    if layout.length == 0 {
        return Err(Error::input("is empty, so there is nothing to protect"));
    }
    if layout.length > MAX_LENGTH {
        return Err(Error::input("would be 1 TiB or more, which protection does not cover"));
    }
    for number in 0..layout.stripes() {
        write_stripe(plain, layout, layout.stripe(number), out)?;
    }
    out.flush()?;
    Ok(())
}

fn write_stripe(plain: &dyn Storage, layout: PacketLayout, stripe: Stripe, out: &mut dyn Write) -> Result<()> {
    let padded_length = stripe.data * PAYLOAD_BYTES;
    // What is left of the file may not fit a `usize`, so the minimum is taken first.
    let length = (layout.length - stripe.offset).min(padded_length as u64) as usize;
    let mut data = plain.read(stripe.offset, length)?;
    data.resize(padded_length, 0);
    let parity = reed_solomon_simd::encode(stripe.data, stripe.parity, data.chunks(PAYLOAD_BYTES))
        .map_err(|error| Error::input(error.to_string()))?;
    let payloads: Vec<&[u8]> = data.chunks(PAYLOAD_BYTES).chain(parity.iter().map(Vec::as_slice)).collect();
    let packets: Vec<Vec<u8>> = payloads
        .par_iter()
        .enumerate()
        .map(|(index, payload)| layout.seal(stripe.first_packet + index as u64, payload))
        .collect();
    for packet in &packets {
        out.write_all(packet)?;
    }
    Ok(())
}
