//! The layout of packets, and writing them.

use super::{Protection, convolutional};
use crate::Storage;
use mapchain_codec::error::{Error, Result};
use rayon::prelude::*;
use std::io::Write;

pub const PACKET: usize = 1024;
const HEADER: usize = 8;
pub const PAYLOAD: usize = PACKET - HEADER - 4;
const TAG: &[u8; 2] = b"MR";
/// Parity covers the packets of one stripe.
const MAX_STRIPE: u64 = 1 << 14;
/// Any 4 KiB touch at most this many packets.
const MIN_PARITY: u64 = 5;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Layout {
    pub protection: Protection,
    /// Of the file within.
    pub length: u64,
}

/// Some data packets, and the parity packets that follow them.
#[derive(Clone, Copy)]
pub struct Stripe {
    pub first_packet: u64,
    /// Where its data starts in the file within.
    pub offset: u64,
    pub data: usize,
    pub parity: usize,
}

impl Layout {
    /// The bytes that one packet takes.
    pub fn unit(self) -> usize {
        if self.protection == Protection::Convolutional { convolutional::frame_length(PACKET) } else { PACKET }
    }

    pub fn stripes(self) -> u64 {
        self.length.div_ceil(PAYLOAD as u64).div_ceil(self.stripe_data())
    }

    /// The data packets in each stripe but the last, which may have a few less.
    pub fn stripe_data(self) -> u64 {
        let packets = self.length.div_ceil(PAYLOAD as u64);
        packets.div_ceil(packets.div_ceil(MAX_STRIPE))
    }

    pub fn stripe(self, number: u64) -> Stripe {
        let full = self.stripe_data();
        let parity = match self.protection {
            Protection::Parity(percent) => (full * u64::from(percent)).div_ceil(100).max(MIN_PARITY),
            Protection::Convolutional => full.div_ceil(100),
        };
        let data = full.min(self.length.div_ceil(PAYLOAD as u64) - number * full);
        Stripe {
            first_packet: number * (full + parity),
            offset: number * full * PAYLOAD as u64,
            data: data as usize,
            parity: parity as usize,
        }
    }

    pub fn stored_length(self) -> u64 {
        let last = self.stripe(self.stripes() - 1);
        (last.first_packet + (last.data + last.parity) as u64) * self.unit() as u64
    }

    fn packet(self, number: u64, payload: &[u8]) -> Vec<u8> {
        let percent = if let Protection::Parity(percent) = self.protection { percent } else { 0 };
        let mut packet = [TAG, &[percent][..], &self.length.to_le_bytes()[..5], payload].concat();
        packet.extend((crc32fast::hash(&packet) ^ number as u32).to_le_bytes());
        if self.protection == Protection::Convolutional { convolutional::encode(&packet) } else { packet }
    }
}

/// A packet as it was read.
pub struct Packet {
    pub payload: Vec<u8>,
    /// `None` if the packet is damaged.
    pub layout: Option<Layout>,
    pub flipped_bits: usize,
}

impl Packet {
    pub fn open(stored: &[u8], number: u64) -> Self {
        let (packet, flipped_bits) =
            if stored.len() == PACKET { (stored.to_vec(), 0) } else { convolutional::decode(stored) };
        let (body, checksum) = packet.split_at(PACKET - 4);
        let length = body[3..HEADER].iter().rev().fold(0, |length, &byte| length << 8 | u64::from(byte));
        let protection = if body[2] == 0 { Protection::Convolutional } else { Protection::Parity(body[2]) };
        let is_sound = body.starts_with(TAG)
            && checksum == (crc32fast::hash(body) ^ number as u32).to_le_bytes()
            && body[2] <= 100
            && length > 0;
        let layout = Some(Layout { protection, length }).filter(|layout| is_sound && layout.unit() == stored.len());
        Self { payload: body[HEADER..].to_vec(), layout, flipped_bits }
    }
}

/// Writes `plain` with protection.
pub fn protect(plain: &dyn Storage, protection: Protection, out: &mut dyn Write) -> Result<()> {
    let layout = Layout { protection, length: plain.size()? };
    if layout.length >= 1 << 40 {
        return Err(Error::input("would be 1 TiB or more, which protection does not cover"));
    }
    for stripe in (0..layout.stripes()).map(|number| layout.stripe(number)) {
        let mut data =
            plain.read(stripe.offset, (stripe.data * PAYLOAD).min((layout.length - stripe.offset) as usize))?;
        data.resize(stripe.data * PAYLOAD, 0);
        let parity = reed_solomon_simd::encode(stripe.data, stripe.parity, data.chunks(PAYLOAD))
            .map_err(|error| Error::input(error.to_string()))?;
        let payloads: Vec<&[u8]> = data.chunks(PAYLOAD).chain(parity.iter().map(Vec::as_slice)).collect();
        let packets: Vec<_> = payloads
            .par_iter()
            .enumerate()
            .map(|(i, payload)| layout.packet(stripe.first_packet + i as u64, payload))
            .collect();
        packets.iter().try_for_each(|packet| out.write_all(packet))?;
    }
    Ok(out.flush()?)
}
