//! The list of an archive's entries.
//!
//! Runs may overlap, on several machines, with no lock. So each only adds *segments*, files of records that are named
//! after their content, and the manifest is the union of all. That union depends on no order, so whichever run ends
//! last merges them into the same one segment.

mod record;
mod segments;

pub use record::{Digest, Entry, FileContent, FileRecord, Form, Record, Superseded};
pub use segments::{Loaded, Segments, find_top, tops_around};

use mapchain_format::map::Text;
use std::collections::BTreeMap;

/// For each path, the settled records of its latest generation, and any pending ones after that. There are several only
/// where runs have overlapped, or one has been killed; the entry then matches one of them.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Manifest(BTreeMap<Text, Vec<Record>>);

fn settled_generation(records: &[Record]) -> Option<u64> {
    records.iter().filter(|record| !record.is_pending).map(|record| record.generation).max()
}

impl Manifest {
    pub fn add(&mut self, record: Record) {
        let records = self.0.entry(record.path.clone()).or_default();
        if let Err(place) = records.binary_search(&record) {
            records.insert(place, record);
        }
        if let Some(settled) = settled_generation(records) {
            records.retain(|record| record.generation > settled || record.generation == settled && !record.is_pending);
        }
    }

    pub fn records(&self) -> impl Iterator<Item = &Record> {
        self.0.values().flatten()
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub fn at(&self, path: &[u8]) -> &[Record] {
        self.0.get(path).map_or(&[], Vec::as_slice)
    }

    /// The entry at a path, if there is no doubt about it.
    pub fn settled(&self, path: &[u8]) -> Option<&Entry> {
        match self.at(path) {
            [Record { is_pending: false, entry, .. }] => entry.as_ref(),
            _ => None,
        }
    }

    /// The records whose paths start with `prefix`.
    pub fn starting_with(&self, prefix: &[u8]) -> impl Iterator<Item = &Record> {
        let from = self.0.range(prefix.to_vec()..);
        from.take_while(move |(path, _)| path.starts_with(prefix)).flat_map(|(_, records)| records)
    }

    /// The record that says what is now at a path, unless the manifest says so already.
    pub fn change(&self, path: &[u8], entry: Option<Entry>) -> Option<Record> {
        let records = self.at(path);
        let is_known = match records {
            [] => entry.is_none(),
            [only] => !only.is_pending && only.entry == entry,
            _ => false,
        };
        let generation = settled_generation(records).map_or(1, |settled| settled + 1);
        (!is_known).then(|| Record { path: path.to_vec(), generation, is_pending: false, entry })
    }

    pub fn into_paths(self) -> impl Iterator<Item = (Text, Vec<Record>)> {
        self.0.into_iter()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn record(generation: u64, is_pending: bool, state: u128) -> Record {
        let entry = Some(Entry { state, ..Entry::new(Form::Copy, None, Vec::new()) });
        Record { path: b"a".to_vec(), generation, is_pending, entry }
    }

    #[test]
    fn any_order_and_any_repeats_of_records_give_the_same_manifest() {
        let mut records = [(1, false, 1), (2, true, 2), (2, false, 2), (2, false, 3), (3, true, 4)]
            .map(|(a, b, c)| record(a, b, c))
            .to_vec();
        records.extend(records.clone());
        let mut random = fastrand::Rng::with_seed(1);
        for _ in 0..100 {
            random.shuffle(&mut records);
            let mut manifest = Manifest::default();
            for record in &records {
                manifest.add(record.clone());
            }
            assert_eq!(manifest.at(b"a"), [record(2, false, 2), record(2, false, 3), record(3, true, 4)]);
            assert_eq!(manifest.settled(b"a"), None);
            manifest.add(manifest.change(b"a", record(0, false, 3).entry).unwrap());
            assert_eq!(manifest.at(b"a"), [record(3, false, 3)]);
        }
    }
}
