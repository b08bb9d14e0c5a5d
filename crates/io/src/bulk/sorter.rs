//! An external merge sort of byte strings by an integer key. Those with equal keys keep their order.

use mapchain_codec::error::Result;
use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::fs::File;
use std::io::{BufReader, BufWriter, Read, Seek, Write};
use std::path::Path;
use std::vec;

/// How much is sorted in memory, before it goes to a file as one run.
const RUN_BYTES: usize = 64 << 20;
const FILE_BUFFER_BYTES: usize = 256 << 10;

/// Where a record lies in memory. They sort by key, and then as they came.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Entry {
    key: u64,
    /// Below `RUN_BYTES`.
    start: u32,
    length: u32,
}

pub struct Sorter<'a> {
    folder: &'a Path,
    run_bytes: usize,
    bytes: Vec<u8>,
    entries: Vec<Entry>,
    spilled: Vec<Run>,
    count: u64,
}

impl<'a> Sorter<'a> {
    /// Runs go to `folder`, as files without a name.
    pub fn new(folder: &'a Path) -> Self {
        Self { folder, run_bytes: RUN_BYTES, bytes: Vec::new(), entries: Vec::new(), spilled: Vec::new(), count: 0 }
    }

    pub fn count(&self) -> u64 {
        self.count
    }

    /// Adds the record that `pieces` make up. It must be shorter than 4 GiB.
    pub fn push(&mut self, key: u64, pieces: &[&[u8]]) -> Result<()> {
        if self.bytes.len() + size_of_val(&*self.entries) >= self.run_bytes {
            self.spill()?;
        }
        let start = self.bytes.len();
        for piece in pieces {
            self.bytes.extend_from_slice(piece);
        }
        self.entries.push(Entry { key, start: start as u32, length: (self.bytes.len() - start) as u32 });
        self.count += 1;
        Ok(())
    }

    fn spill(&mut self) -> Result<()> {
        self.entries.sort_unstable();
        let mut out = BufWriter::with_capacity(FILE_BUFFER_BYTES, tempfile::tempfile_in(self.folder)?);
        for entry in &self.entries {
            out.write_all(&entry.key.to_le_bytes())?;
            out.write_all(&entry.length.to_le_bytes())?;
            out.write_all(entry.record_in(&self.bytes))?;
        }
        let mut file = out.into_inner().map_err(|error| error.into_error())?;
        file.rewind()?;
        self.spilled.push(Run { file: BufReader::with_capacity(FILE_BUFFER_BYTES, file), left: self.entries.len() });
        self.entries.clear();
        self.bytes.clear();
        Ok(())
    }

    pub fn into_sorted(mut self) -> Result<Sorted> {
        self.entries.sort_unstable();
        let mut sorted = Sorted {
            spilled: self.spilled,
            bytes: self.bytes,
            entries: self.entries.into_iter(),
            heads: BinaryHeap::new(),
            record: Vec::new(),
        };
        for run in 0..=sorted.spilled.len() {
            sorted.look_ahead(run)?;
        }
        Ok(sorted)
    }
}

impl Entry {
    fn record_in(self, bytes: &[u8]) -> &[u8] {
        &bytes[self.start as usize..][..self.length as usize]
    }
}

/// Sorted records in a file, each after its key and its length.
struct Run {
    file: BufReader<File>,
    /// The records whose keys are yet to be read.
    left: usize,
}

impl Run {
    fn read<const N: usize>(&mut self) -> Result<[u8; N]> {
        let mut bytes = [0; N];
        self.file.read_exact(&mut bytes)?;
        Ok(bytes)
    }
}

pub struct Sorted {
    spilled: Vec<Run>,
    /// The last run, which has stayed in memory. Its number follows those of the others.
    bytes: Vec<u8>,
    entries: vec::IntoIter<Entry>,
    /// The next key of each run that has one, with the run's number.
    heads: BinaryHeap<Reverse<(u64, usize)>>,
    record: Vec<u8>,
}

impl Sorted {
    fn look_ahead(&mut self, number: usize) -> Result<()> {
        let key = match self.spilled.get_mut(number) {
            Some(Run { left: 0, .. }) => None,
            Some(run) => {
                run.left -= 1;
                Some(u64::from_le_bytes(run.read()?))
            }
            None => self.entries.as_slice().first().map(|entry| entry.key),
        };
        self.heads.extend(key.map(|key| Reverse((key, number))));
        Ok(())
    }

    /// The key of the record that is next.
    pub fn next_key(&self) -> Option<u64> {
        self.heads.peek().map(|Reverse((key, _))| *key)
    }

    pub fn next_record(&mut self) -> Result<Option<&[u8]>> {
        let Some(Reverse((_, number))) = self.heads.pop() else { return Ok(None) };
        let Some(run) = self.spilled.get_mut(number) else {
            let entry = self.entries.next();
            self.look_ahead(number)?;
            return Ok(entry.map(|entry| entry.record_in(&self.bytes)));
        };
        let length = u32::from_le_bytes(run.read()?) as usize;
        // It only grows, so that it is not filled with zeros for each record.
        self.record.resize(self.record.len().max(length), 0);
        run.file.read_exact(&mut self.record[..length])?;
        self.look_ahead(number)?;
        Ok(Some(&self.record[..length]))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_order_is_stable_however_many_runs_there_are() {
        let mut random = fastrand::Rng::with_seed(1);
        let mut records: Vec<(u64, Vec<u8>)> =
            (0..2000).map(|number| (random.u64(..50), vec![number as u8; random.usize(..40)])).collect();
        let folder = tempfile::tempdir().unwrap();
        let sorters = [RUN_BYTES, 1000].map(|run_bytes| {
            let mut sorter = Sorter { run_bytes, ..Sorter::new(folder.path()) };
            for (key, record) in &records {
                sorter.push(*key, &[record]).unwrap();
            }
            sorter
        });
        assert!(sorters[0].spilled.is_empty() && sorters[1].spilled.len() > 10);
        records.sort_by_key(|(key, _)| *key);
        for sorter in sorters {
            let mut sorted = sorter.into_sorted().unwrap();
            for (key, record) in &records {
                assert_eq!(sorted.next_key(), Some(*key));
                assert_eq!(sorted.next_record().unwrap(), Some(&record[..]));
            }
            assert_eq!(sorted.next_record().unwrap(), None);
        }
    }
}
