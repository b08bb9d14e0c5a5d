//! Reads the file within a protected one, correcting as it goes.

use super::Protection;
use super::packets::{Layout, PACKET, PAYLOAD, Packet};
use crate::Storage;
use crate::container::section::MAGIC;
use mapchain_codec::error::Result;
use rayon::prelude::*;
use std::collections::BTreeMap;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

pub struct ProtectedStorage {
    file: Arc<dyn Storage>,
    file_size: u64,
    layout: Layout,
    findings: Mutex<Findings>,
}

#[derive(Default)]
struct Findings {
    /// For each stripe that has been gone through, its damaged packets and whether parity made up for them.
    stripes: BTreeMap<u64, (usize, bool)>,
    /// The bits that the Viterbi decoder has put right, by packet.
    flips: BTreeMap<u64, usize>,
    /// The payloads that parity gave, in the last stripe that needed it.
    restored: Option<(u64, BTreeMap<usize, Vec<u8>>)>,
}

/// The damage met so far.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Damage {
    pub restored_packets: usize,
    pub lost_packets: usize,
    pub flipped_bits: usize,
    pub extra_bytes: u64,
}

impl ProtectedStorage {
    /// `None` if the file has no protection.
    pub fn detect(file: &Arc<dyn Storage>) -> Result<Option<Self>> {
        let file_size = file.size()?;
        if file_size < PACKET as u64 || file.read(0, MAGIC.len())? == MAGIC {
            return Ok(None);
        }
        // Parity can make up for a whole stripe's worth of packets; Viterbi decoding is too slow to search as far.
        for (protection, tries) in [
            (Protection::Parity(1), 1),
            (Protection::Convolutional, 1),
            (Protection::Parity(1), 1 << 15),
            (Protection::Convolutional, 200),
        ] {
            let unit = Layout { protection, length: 1 }.unit();
            for number in 0..(file_size / unit as u64).min(tries) {
                if let Some(layout) = Packet::open(&read_or_blank(&**file, number * unit as u64, unit), number).layout {
                    return Ok(Some(Self { file: file.clone(), file_size, layout, findings: Mutex::default() }));
                }
            }
        }
        Ok(None)
    }

    pub fn protection(&self) -> Protection {
        self.layout.protection
    }

    fn findings(&self) -> MutexGuard<'_, Findings> {
        self.findings.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// The stripes of which anything is left.
    fn stripes_present(&self) -> u64 {
        let first = self.layout.stripe(0);
        self.layout.stripes().min(self.file_size.div_ceil(((first.data + first.parity) * self.layout.unit()) as u64))
    }

    /// Reads every packet, parity too.
    pub fn scrub(&self) {
        (0..self.stripes_present()).for_each(|stripe| _ = self.restore(stripe));
    }

    pub fn damage(&self) -> Damage {
        let findings = self.findings();
        let packets = |restored: bool| {
            findings.stripes.values().filter(|stripe| stripe.1 == restored).map(|stripe| stripe.0).sum()
        };
        let extra_bytes = self.file_size.saturating_sub(self.layout.stored_length());
        Damage {
            restored_packets: packets(true),
            lost_packets: packets(false),
            flipped_bits: findings.flips.values().sum(),
            extra_bytes,
        }
    }

    fn packet(&self, number: u64) -> Packet {
        let unit = self.layout.unit();
        let mut packet = Packet::open(&read_or_blank(&*self.file, number * unit as u64, unit), number);
        packet.layout = packet.layout.filter(|&layout| layout == self.layout);
        if packet.flipped_bits > 0 && packet.layout.is_some() {
            self.findings().flips.insert(number, packet.flipped_bits);
        }
        packet
    }

    /// The payloads of a stripe's damaged data packets, or none if parity does not reach.
    fn restore(&self, number: u64) -> BTreeMap<usize, Vec<u8>> {
        let stripe = self.layout.stripe(number);
        let packets: Vec<_> = (0..stripe.data + stripe.parity)
            .into_par_iter()
            .map(|i| self.packet(stripe.first_packet + i as u64))
            .collect();
        let (data, parity) = packets.split_at(stripe.data);
        let restored = reed_solomon_simd::decode(stripe.data, stripe.parity, sound(data), sound(parity));
        self.findings().stripes.insert(number, (packets.len() - sound(&packets).count(), restored.is_ok()));
        restored.unwrap_or_default()
    }

    /// A payload that cannot be restored is given as it is: the sections' own checksums then tell what is lost.
    fn payload(&self, data_packet: u64) -> Vec<u8> {
        let (number, index) =
            (data_packet / self.layout.stripe_data(), (data_packet % self.layout.stripe_data()) as usize);
        let packet = self.packet(self.layout.stripe(number).first_packet + index as u64);
        if packet.layout.is_some() {
            return packet.payload;
        }
        let cached = self
            .findings()
            .restored
            .as_ref()
            .filter(|restored| restored.0 == number)
            .map(|restored| restored.1.get(&index).cloned());
        let payload = cached.unwrap_or_else(|| {
            let restored = self.restore(number);
            self.findings().restored.insert((number, restored)).1.get(&index).cloned()
        });
        payload.unwrap_or(packet.payload)
    }
}

fn sound(packets: &[Packet]) -> impl Iterator<Item = (usize, &[u8])> {
    packets
        .iter()
        .enumerate()
        .filter(|(_, packet)| packet.layout.is_some())
        .map(|(i, packet)| (i, packet.payload.as_slice()))
}

/// A bad sector or a missing end is damage like any other.
fn read_or_blank(file: &dyn Storage, offset: u64, length: usize) -> Vec<u8> {
    let mut bytes = vec![0; length];
    let _ = file.read_into(offset, &mut bytes);
    bytes
}

impl Storage for ProtectedStorage {
    fn size(&self) -> Result<u64> {
        Ok(self.layout.length.min(self.stripes_present() * self.layout.stripe_data() * PAYLOAD as u64))
    }

    fn read_into(&self, mut offset: u64, mut buffer: &mut [u8]) -> Result<()> {
        mapchain_codec::error::ensure_valid(
            offset.saturating_add(buffer.len() as u64) <= self.layout.length,
            "length",
        )?;
        while !buffer.is_empty() {
            let payload = &self.payload(offset / PAYLOAD as u64)[(offset % PAYLOAD as u64) as usize..];
            let share = buffer.split_off_mut(..payload.len().min(buffer.len())).unwrap_or_default();
            share.copy_from_slice(&payload[..share.len()]);
            offset += share.len() as u64;
        }
        Ok(())
    }
}
