use super::Zip;
use crate::compression::deflate::{Replay, ZlibSettings};
use crate::compression::testing::content;
use crate::layouts::grids::testing::Sample;

const END_BYTES: usize = 22;
const BZIP2: u16 = 12;

#[derive(Clone, Copy, Default)]
struct Writer {
    has_descriptors: bool,
    is_zip64: bool,
}

impl Writer {
    /// Each entry is a name, a method and content.
    fn archive(self, entries: &[(&str, u16, Vec<u8>)]) -> Vec<u8> {
        let mut file = Vec::new();
        let mut directory = Vec::new();
        for (name, method, content) in entries {
            let deflated = || Replay::Zlib(ZlibSettings::USUAL).compress(content).unwrap();
            let data = if *method == 8 { deflated() } else { content.clone() };
            let sizes = [data.len(), content.len(), file.len()];
            let narrow = sizes.map(|size| if self.is_zip64 { u32::MAX } else { size as u32 }.to_le_bytes());
            let summary = [crc32fast::hash(content).to_le_bytes(), narrow[0], narrow[1]].concat();
            let mut extra = Vec::new();
            if self.is_zip64 {
                extra.extend([1, 0, 24, 0]);
                extra.extend([1, 0, 2].map(|which| (sizes[which] as u64).to_le_bytes()).as_flattened());
            }
            let flags = if self.has_descriptors { 8 } else { 0 };
            let common = [20, flags, *method, 0x6000, 0x5021].map(u16::to_le_bytes).concat();
            let lengths = [name.len(), extra.len()].map(|length| (length as u16).to_le_bytes()).concat();
            let early_summary = if self.has_descriptors { &[0; 12] } else { &summary[..] };
            file.extend([b"PK\x03\x04", &common[..], early_summary, &lengths, name.as_bytes(), &extra, &data].concat());
            if self.has_descriptors {
                file.extend([b"PK\x07\x08", &summary[..]].concat());
            }
            let fixed = [b"PK\x01\x02\x14\x03", &common[..], &summary, &lengths, &[0; 10], &narrow[2]].concat();
            directory.extend([&fixed, name.as_bytes(), &extra].concat());
        }
        let place = [directory.len(), file.len()];
        file.extend(directory);
        if self.is_zip64 {
            let wide = place.map(|number| (number as u64).to_le_bytes()).concat();
            file.extend([b"PK\x06\x06", &[0; 36][..], &wide, b"PK\x06\x07", &[0; 16]].concat());
        }
        let narrow = place.map(|number| if self.is_zip64 { u32::MAX } else { number as u32 }.to_le_bytes()).concat();
        file.extend([b"PK\x05\x06", &[0; 8][..], &narrow, &[0; 2]].concat());
        file
    }
}

fn entries() -> Vec<(&'static str, u16, Vec<u8>)> {
    vec![
        ("maps/", 0, vec![]),
        ("maps/a.shp", 8, content(1, 4000)),
        ("maps/empty", 8, vec![]),
        ("../b", 0, content(2, 300)),
        ("../b", 8, content(3, 2000)),
    ]
}

fn members() -> Vec<(Vec<u8>, Vec<u8>)> {
    let files = entries().into_iter().filter(|(_, _, content)| !content.is_empty());
    files.map(|(name, _, content)| (name.into(), content)).collect()
}

#[test]
fn entries_become_members_and_only_the_end_remains() {
    for has_descriptors in [false, true] {
        for (is_zip64, end_bytes) in [(false, END_BYTES), (true, END_BYTES + 76)] {
            for prefix in [&b""[..], b"#!/bin/sh\n"] {
                let file = [prefix, &Writer { has_descriptors, is_zip64 }.archive(&entries())].concat();
                let outcome = Sample::of_bytes(file).outcome(&Zip).unwrap();
                assert_eq!((outcome.members, outcome.remainder), (members(), prefix.len() + end_bytes));
            }
        }
    }
}

#[test]
fn checksums_sizes_and_offsets_cost_nothing() {
    let entries: Vec<_> = (0..200).map(|seed| ("tile", 8, content(seed, 100 + seed as usize))).collect();
    let outcome = Sample::of_bytes(Writer::default().archive(&entries)).outcome(&Zip).unwrap();
    assert!(outcome.members.len() == 200 && outcome.cost < 250, "{}", outcome.cost);
}

#[test]
fn an_entry_of_another_method_stays_in_the_remainder() {
    let mut entries = entries();
    entries.insert(2, ("c", BZIP2, content(4, 500)));
    let outcome = Sample::of_bytes(Writer::default().archive(&entries)).outcome(&Zip).unwrap();
    assert_eq!((outcome.members, outcome.remainder), (members(), 31 + 500 + 47 + END_BYTES));
}

#[test]
fn an_archive_that_has_lost_its_directory_still_gives_its_members() {
    let mut file = Writer::default().archive(&entries());
    file.truncate(file.len() - 100);
    assert_eq!(Sample::of_bytes(file).outcome(&Zip).unwrap().members, members());
}

#[test]
fn an_entry_that_expands_beyond_the_budget_is_not_unpacked() {
    let entries = [("small", 8, content(1, 100)), ("bomb", 8, vec![0; 90 << 20])];
    let outcome = Sample::of_bytes(Writer::default().archive(&entries)).outcome(&Zip).unwrap();
    assert_eq!(outcome.members, [(b"small".to_vec(), content(1, 100))]);
}

#[test]
fn damaged_files_come_back_and_damaged_recipes_do_not_panic() {
    for is_odd in [false, true] {
        let writer = Writer { has_descriptors: is_odd, is_zip64: is_odd };
        Sample::of_bytes(writer.archive(&entries())).check_damage(&Zip);
    }
}
