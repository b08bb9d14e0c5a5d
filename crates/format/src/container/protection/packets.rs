//! The layout of packets and stripes. Offsets and packet numbers take 64 bits; only what lies within one stripe is
//! counted in `usize`.

use super::{Protection, convolutional};

pub const PACKET_BYTES: usize = 1024;
/// What a packet takes once it has been through the convolutional code.
pub const FRAME_BYTES: usize = convolutional::frame_length(PACKET_BYTES);
pub const PAYLOAD_BYTES: usize = PACKET_BYTES - HEADER_BYTES - CHECKSUM_BYTES;
/// The tag, the percentage and the inner file's length.
const HEADER_BYTES: usize = TAG.len() + 1 + LENGTH_BYTES;
const TAG: &[u8; 2] = b"MR";
const LENGTH_BYTES: usize = 5;
const CHECKSUM_BYTES: usize = 4;

pub const MAX_LENGTH: u64 = (1 << (8 * LENGTH_BYTES)) - 1;
pub const MAX_PERCENT: u8 = 100;
/// What a header has for its percentage to mean the convolutional code.
const CONVOLUTIONAL_MARK: u8 = 0;
/// The most data packets that share their parity.
const MAX_STRIPE_DATA: u64 = 1 << 14;
/// Any 4 KiB touch at most this many packets.
const MIN_PARITY: u64 = 5;

/// What every packet of a file states.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct PacketLayout {
    pub protection: Protection,
    /// Of the inner file; never 0.
    pub length: u64,
}

/// Some data packets, and the parity packets that follow them.
#[derive(Clone, Copy)]
pub struct Stripe {
    pub first_packet: u64,
    /// Where its data starts in the inner file.
    pub offset: u64,
    pub data: usize,
    pub parity: usize,
}

impl Stripe {
    pub fn packets(self) -> usize {
        self.data + self.parity
    }
}

impl PacketLayout {
    /// The bytes that one packet takes in the file.
    pub fn unit(self) -> usize {
        match self.protection {
            Protection::Parity(_) => PACKET_BYTES,
            Protection::Convolutional => FRAME_BYTES,
        }
    }

    fn data_packets(self) -> u64 {
        self.length.div_ceil(PAYLOAD_BYTES as u64)
    }

    pub fn stripes(self) -> u64 {
        self.data_packets().div_ceil(self.stripe_data())
    }

    /// The data packets in each stripe but the last, which may have a few less.
    pub fn stripe_data(self) -> u64 {
        let stripes = self.data_packets().div_ceil(MAX_STRIPE_DATA);
        self.data_packets().div_ceil(stripes)
    }

    pub fn stripe(self, number: u64) -> Stripe {
        let full = self.stripe_data();
        let parity = match self.protection {
            Protection::Parity(percent) => (full * u64::from(percent)).div_ceil(100).max(MIN_PARITY),
            Protection::Convolutional => full.div_ceil(100),
        };
        let data = full.min(self.data_packets() - number * full);
        Stripe {
            first_packet: number * (full + parity),
            offset: number * full * PAYLOAD_BYTES as u64,
            data: data as usize,
            parity: parity as usize,
        }
    }

    /// The length of the protected file.
    pub fn stored_length(self) -> u64 {
        let last = self.stripe(self.stripes() - 1);
        let packets = last.first_packet + last.packets() as u64;
        packets * self.unit() as u64
    }

    /// The packet of that number, as it is stored.
    pub fn seal(self, number: u64, payload: &[u8]) -> Vec<u8> {
        let percent = match self.protection {
            Protection::Parity(percent) => percent,
            Protection::Convolutional => CONVOLUTIONAL_MARK,
        };
        let mut packet = Vec::with_capacity(PACKET_BYTES);
        packet.extend(TAG);
        packet.push(percent);
        packet.extend(&self.length.to_le_bytes()[..LENGTH_BYTES]);
        packet.extend(payload);
        packet.extend(checksum(&packet, number));
        match self.protection {
            Protection::Parity(_) => packet,
            Protection::Convolutional => convolutional::encode(&packet),
        }
    }

    /// `None` unless all fields of the header are valid.
    fn from_header(header: &[u8]) -> Option<Self> {
        let (&percent, length) = header.strip_prefix(TAG)?.split_first()?;
        let protection = match percent {
            CONVOLUTIONAL_MARK => Protection::Convolutional,
            1..=MAX_PERCENT => Protection::Parity(percent),
            _ => return None,
        };
        let length = length.iter().rev().fold(0, |length, &byte| length << 8 | u64::from(byte));
        (length > 0).then_some(Self { protection, length })
    }
}

/// It takes in the packet's number, so that a packet in the wrong place counts as damaged.
fn checksum(body: &[u8], number: u64) -> [u8; CHECKSUM_BYTES] {
    (crc32fast::hash(body) ^ number as u32).to_le_bytes()
}

/// A packet as it was read.
pub struct Packet {
    pub payload: Vec<u8>,
    /// `None` if the packet is damaged.
    pub layout: Option<PacketLayout>,
    pub flipped_bits: usize,
}

impl Packet {
    /// `stored` is a plain packet or a frame, as its length tells.
    pub fn open(stored: &[u8], number: u64) -> Self {
        let (packet, flipped_bits) =
            if stored.len() == PACKET_BYTES { (stored.to_vec(), 0) } else { convolutional::decode(stored) };
        let (body, stored_checksum) = packet.split_at(PACKET_BYTES - CHECKSUM_BYTES);
        let (header, payload) = body.split_at(HEADER_BYTES);
        let layout = match PacketLayout::from_header(header) {
            Some(layout) if layout.unit() == stored.len() && stored_checksum == checksum(body, number) => Some(layout),
            _ => None,
        };
        Self { payload: payload.to_vec(), layout, flipped_bits }
    }

    pub fn is_sound(&self) -> bool {
        self.layout.is_some()
    }
}
