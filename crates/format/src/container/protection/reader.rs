//! Reads the inner file of a protected one, correcting as it goes. Parity is read only for a stripe that needs it.

use super::Protection;
use super::packets::{FRAME_BYTES, PACKET_BYTES, PAYLOAD_BYTES, Packet, PacketLayout};
use crate::Storage;
use crate::container::section::MAGIC;
use mapchain_codec::error::{Result, ensure_valid};
use rayon::prelude::*;
use std::collections::BTreeMap;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

/// One search for a sound packet: among the first `packets`, if each takes `unit` bytes.
struct Search {
    unit: usize,
    packets: u64,
}

/// Parity can make up for a whole stripe's worth of packets; Viterbi decoding is too slow to search as far.
const SEARCHES: [Search; 4] = [
    Search { unit: PACKET_BYTES, packets: 1 },
    Search { unit: FRAME_BYTES, packets: 1 },
    Search { unit: PACKET_BYTES, packets: 1 << 15 },
    Search { unit: FRAME_BYTES, packets: 200 },
];

/// The inner file of a protected one.
pub struct ProtectedStorage {
    file: Arc<dyn Storage>,
    file_size: u64,
    layout: PacketLayout,
    findings: Mutex<Findings>,
}

#[derive(Default)]
struct Findings {
    /// The stripes that have been gone through, by number.
    stripes: BTreeMap<u64, StripeDamage>,
    /// The bits that the Viterbi decoder has put right, by packet.
    flips: BTreeMap<u64, usize>,
    /// The last stripe that needed its parity.
    last_restored: Option<RestoredStripe>,
}

struct StripeDamage {
    packets: usize,
    /// Whether parity made up for them.
    is_restored: bool,
}

struct RestoredStripe {
    number: u64,
    /// The payloads of its damaged data packets, by their place in it; none if parity does not reach.
    payloads: BTreeMap<usize, Vec<u8>>,
}

/// The damage met so far.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Damage {
    /// Damaged packets that parity made up for.
    pub restored_packets: usize,
    /// Damaged packets in stripes with too little parity.
    pub lost_packets: usize,
    /// Bits that the convolutional code put right.
    pub flipped_bits: usize,
    /// Bytes after the last packet.
    pub extra_bytes: u64,
}

impl ProtectedStorage {
    /// `None` if the file has no protection.
    pub fn detect(file: &Arc<dyn Storage>) -> Result<Option<Self>> {
        let file_size = file.size()?;
        if file_size < PACKET_BYTES as u64 || file.read(0, MAGIC.len())? == MAGIC {
            return Ok(None);
        }
        for Search { unit, packets } in SEARCHES {
            for number in 0..packets.min(file_size / unit as u64) {
                if let Some(layout) = read_packet(&**file, number, unit).layout {
                    return Ok(Some(Self { file: file.clone(), file_size, layout, findings: Mutex::default() }));
                }
            }
        }
        Ok(None)
    }

    pub fn protection(&self) -> Protection {
        self.layout.protection
    }

    /// Reads every packet, parity too.
    pub fn scrub(&self) {
        for number in 0..self.stripes_present() {
            self.restore(number);
        }
    }

    pub fn damage(&self) -> Damage {
        let findings = self.findings();
        let extra_bytes = self.file_size.saturating_sub(self.layout.stored_length());
        let mut damage = Damage { extra_bytes, ..Damage::default() };
        // A file may have more packets and bits than a `usize` of 32 bits counts.
        for stripe in findings.stripes.values() {
            let count = if stripe.is_restored { &mut damage.restored_packets } else { &mut damage.lost_packets };
            *count = count.saturating_add(stripe.packets);
        }
        for &flips in findings.flips.values() {
            damage.flipped_bits = damage.flipped_bits.saturating_add(flips);
        }
        damage
    }

    fn findings(&self) -> MutexGuard<'_, Findings> {
        self.findings.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// The stripes of which anything is left.
    fn stripes_present(&self) -> u64 {
        let stripe_bytes = self.layout.stripe(0).packets() as u64 * self.layout.unit() as u64;
        self.layout.stripes().min(self.file_size.div_ceil(stripe_bytes))
    }

    fn packet(&self, number: u64) -> Packet {
        let mut packet = read_packet(&*self.file, number, self.layout.unit());
        if packet.layout != Some(self.layout) {
            // Even if its checksum is right, it is some other file's.
            packet.layout = None;
        } else if packet.flipped_bits > 0 {
            self.findings().flips.insert(number, packet.flipped_bits);
        }
        packet
    }

    /// Reads a whole stripe, and notes its damage.
    fn restore(&self, number: u64) -> RestoredStripe {
        let stripe = self.layout.stripe(number);
        let packets: Vec<Packet> = (0..stripe.packets())
            .into_par_iter()
            .map(|index| self.packet(stripe.first_packet + index as u64))
            .collect();
        let (data, parity) = packets.split_at(stripe.data);
        let restored =
            reed_solomon_simd::decode(stripe.data, stripe.parity, sound_payloads(data), sound_payloads(parity));
        let damaged = packets.iter().filter(|packet| !packet.is_sound()).count();
        self.findings().stripes.insert(number, StripeDamage { packets: damaged, is_restored: restored.is_ok() });
        RestoredStripe { number, payloads: restored.unwrap_or_default() }
    }

    /// What parity gives for a damaged data packet.
    fn restored_payload(&self, stripe: u64, index: usize) -> Option<Vec<u8>> {
        if let Some(last) = &self.findings().last_restored
            && last.number == stripe
        {
            return last.payloads.get(&index).cloned();
        }
        // The lock must be free here, since restoring takes it on other threads.
        let restored = self.restore(stripe);
        let payload = restored.payloads.get(&index).cloned();
        self.findings().last_restored = Some(restored);
        payload
    }

    /// A payload that cannot be restored is given as it is: the sections' own checksums then tell what is lost.
    fn payload(&self, data_packet: u64) -> Vec<u8> {
        let stripe = data_packet / self.layout.stripe_data();
        let index = data_packet % self.layout.stripe_data();
        let packet = self.packet(self.layout.stripe(stripe).first_packet + index);
        if packet.is_sound() {
            return packet.payload;
        }
        self.restored_payload(stripe, index as usize).unwrap_or(packet.payload)
    }
}

/// Each with its place among `packets`.
fn sound_payloads(packets: &[Packet]) -> impl Iterator<Item = (usize, &[u8])> {
    let sound = packets.iter().enumerate().filter(|(_, packet)| packet.is_sound());
    sound.map(|(index, packet)| (index, packet.payload.as_slice()))
}

fn read_packet(file: &dyn Storage, number: u64, unit: usize) -> Packet {
    let mut stored = vec![0; unit];
    // A bad sector or a missing end is damage like any other.
    let _ = file.read_into(number * unit as u64, &mut stored);
    Packet::open(&stored, number)
}

impl Storage for ProtectedStorage {
    fn size(&self) -> Result<u64> {
        let present = self.stripes_present() * self.layout.stripe_data() * PAYLOAD_BYTES as u64;
        Ok(self.layout.length.min(present))
    }

    fn read_into(&self, offset: u64, buffer: &mut [u8]) -> Result<()> {
        ensure_valid(offset.saturating_add(buffer.len() as u64) <= self.layout.length, "length")?;
        let mut filled = 0;
        while filled < buffer.len() {
            let position = offset + filled as u64;
            let payload = self.payload(position / PAYLOAD_BYTES as u64);
            let start = (position % PAYLOAD_BYTES as u64) as usize;
            let length = (PAYLOAD_BYTES - start).min(buffer.len() - filled);
            buffer[filled..][..length].copy_from_slice(&payload[start..][..length]);
            filled += length;
        }
        Ok(())
    }
}
