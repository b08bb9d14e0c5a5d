//! The writer and the reader together, against the numbers in the specification.

use super::packets::PacketLayout;
use super::{Damage, ProtectedStorage, Protection, protect};
use crate::Storage;
use mapchain_codec::error::ErrorKind;
use std::sync::Arc;

fn noise(length: usize) -> Vec<u8> {
    let mut bytes = vec![0; length];
    fastrand::Rng::with_seed(length as u64).fill(&mut bytes);
    bytes
}

fn protected(plain: &[u8], protection: Protection) -> Vec<u8> {
    let mut file = Vec::new();
    protect(&plain, protection, &mut file).unwrap();
    file
}

/// The inner file, and all damage.
fn read_back(file: Vec<u8>) -> (Vec<u8>, Damage) {
    let file: Arc<dyn Storage> = Arc::new(file);
    let storage = ProtectedStorage::detect(&file).unwrap().unwrap();
    let inner = storage.read(0, storage.size().unwrap() as usize).unwrap();
    storage.scrub();
    (inner, storage.damage())
}

#[test]
fn a_packet_has_the_fields_of_the_specification() {
    let plain = noise(3000);
    let file = protected(&plain, Protection::Parity(7));
    assert_eq!(file.len(), (3 + 5) * 1024);
    let second = &file[1024..2048];
    assert_eq!(second[..8], [b'M', b'R', 7, 0xB8, 0x0B, 0, 0, 0]);
    assert_eq!(second[8..1020], plain[1012..2024]);
    assert_eq!(second[1020..], (crc32fast::hash(&second[..1020]) ^ 1).to_le_bytes());
}

#[test]
fn parity_restores_as_many_packets_as_it_has_and_no_more() {
    let plain = noise(100 * 1012);
    let clean = protected(&plain, Protection::Parity(10));
    let mut random = fastrand::Rng::with_seed(3);
    let mut with_bad_packets = |count: usize| {
        let mut file = clean.clone();
        for packet in random.choose_multiple(0..110, count) {
            file[packet * 1024 + random.usize(8..1020)] ^= 1;
        }
        read_back(file)
    };
    for count in 0..=10 {
        let (inner, damage) = with_bad_packets(count);
        assert!(inner == plain);
        assert_eq!(damage, Damage { restored_packets: count, ..Damage::default() });
    }
    let (inner, damage) = with_bad_packets(11);
    assert!(inner != plain);
    assert_eq!(damage, Damage { lost_packets: 11, ..Damage::default() });
}

#[test]
fn the_least_parity_survives_the_loss_of_any_4_kib() {
    let plain = noise(20_000);
    let clean = protected(&plain, Protection::Parity(1));
    for start in (0..clean.len() - 4096).step_by(701) {
        let mut file = clean.clone();
        file[start..start + 4096].fill(0);
        assert!(read_back(file).0 == plain, "from {start}");
    }
}

#[test]
fn swapped_packets_and_a_missing_end_are_restored() {
    let plain = noise(20_000);
    let mut file = protected(&plain, Protection::Parity(5));
    file[..2048].rotate_left(1024);
    file.truncate(file.len() - 3 * 1024);
    let (inner, damage) = read_back(file);
    assert!(inner == plain);
    assert_eq!(damage, Damage { restored_packets: 5, ..Damage::default() });
}

#[test]
fn the_convolutional_code_corrects_one_flipped_bit_in_two_hundred() {
    let plain = noise(10_000);
    let mut file = protected(&plain, Protection::Convolutional);
    assert_eq!(file.len(), (10 + 1) * 2050);
    let bits = 8 * file.len();
    for bit in fastrand::Rng::with_seed(4).choose_multiple(0..bits, bits / 200) {
        file[bit / 8] ^= 1 << (bit % 8);
    }
    let (inner, damage) = read_back(file);
    assert!(inner == plain);
    assert_eq!(damage, Damage { flipped_bits: bits / 200, ..Damage::default() });
}

#[test]
fn stripes_follow_each_other_without_a_gap_beyond_4_gib() {
    let layout = PacketLayout { protection: Protection::Parity(5), length: (5 << 32) + 1 };
    let mut packets = 0;
    let mut offset = 0;
    for number in 0..layout.stripes() {
        let stripe = layout.stripe(number);
        assert_eq!([stripe.first_packet, stripe.offset], [packets, offset]);
        assert!((1..=16384).contains(&stripe.data));
        packets += stripe.packets() as u64;
        offset += stripe.data as u64 * 1012;
    }
    assert_eq!(offset, layout.length.next_multiple_of(1012));
    assert_eq!(layout.stored_length(), packets * 1024);
}

#[test]
fn what_no_reader_could_read_is_refused_before_anything_is_written() {
    let cases = [
        (10, Protection::Parity(0)),
        (10, Protection::Parity(101)),
        (0, Protection::Parity(5)),
        (0, Protection::Convolutional),
    ];
    for (length, protection) in cases {
        let mut file = Vec::new();
        let error = protect(&noise(length), protection, &mut file).unwrap_err();
        assert_eq!(error.kind(), ErrorKind::Input);
        assert!(file.is_empty());
    }
}
