//! Queues of numbers that move to a temporary file once they outgrow a share of memory.

use mapchain_codec::error::{Error, Result};
use std::collections::VecDeque;
use std::fs::File;
use std::io::{Read, Seek, SeekFrom, Write};
use std::ops::Range;

const WORD_BYTES: u64 = 8;
/// So many words of a queue are read back at a time.
const READ_WORDS: u64 = 1 << 13;

#[derive(Default)]
struct Queue {
    front: std::vec::IntoIter<u64>,
    /// In words from the start of the file.
    stored: VecDeque<Range<u64>>,
    back: Vec<u64>,
}

/// All is pushed before anything is taken.
pub struct Queues {
    queues: Vec<Queue>,
    file: Option<File>,
    file_words: u64,
    held_words: usize,
    max_held_words: usize,
}

fn in_temporary_folder(error: std::io::Error) -> Error {
    Error::from(error).remedy("set TMPDIR to a folder with room").in_file(&std::env::temp_dir())
}

impl Queues {
    pub fn new(count: usize, max_held_words: usize) -> Self {
        let queues = std::iter::repeat_with(Queue::default).take(count).collect();
        Self { queues, file: None, file_words: 0, held_words: 0, max_held_words }
    }

    pub fn push(&mut self, queue: usize, words: &[u64]) -> Result<()> {
        self.queues[queue].back.extend_from_slice(words);
        self.held_words += words.len();
        if self.held_words > self.max_held_words { self.store().map_err(in_temporary_folder) } else { Ok(()) }
    }

    fn store(&mut self) -> std::io::Result<()> {
        let file = match &mut self.file {
            Some(file) => file,
            none => none.insert(tempfile::tempfile()?),
        };
        for queue in self.queues.iter_mut().filter(|queue| !queue.back.is_empty()) {
            let words = std::mem::take(&mut queue.back);
            file.write_all(bytemuck::cast_slice(&words))?;
            let start = self.file_words;
            self.file_words += words.len() as u64;
            queue.stored.push_back(start..self.file_words);
        }
        self.held_words = 0;
        Ok(())
    }

    /// The next words of a queue, or none at its end.
    fn next_words(&mut self, queue: usize, max_words: u64) -> std::io::Result<Vec<u64>> {
        let queue = &mut self.queues[queue];
        let (Some(file), Some(stored)) = (&mut self.file, queue.stored.front_mut()) else {
            return Ok(std::mem::take(&mut queue.back));
        };
        let mut words = vec![0u64; max_words.min(stored.end - stored.start) as usize];
        file.seek(SeekFrom::Start(stored.start * WORD_BYTES))?;
        file.read_exact(bytemuck::cast_slice_mut(&mut words))?;
        stored.start += words.len() as u64;
        if stored.is_empty() {
            queue.stored.pop_front();
        }
        Ok(words)
    }

    #[inline]
    pub fn pop(&mut self, queue: usize) -> Result<u64> {
        if let Some(word) = self.queues[queue].front.next() {
            return Ok(word);
        }
        self.queues[queue].front = self.next_words(queue, READ_WORDS).map_err(in_temporary_folder)?.into_iter();
        self.queues[queue].front.next().ok_or_else(|| in_temporary_folder(std::io::ErrorKind::UnexpectedEof.into()))
    }

    /// Takes all of a queue from which nothing has been popped.
    pub fn take(&mut self, queue: usize) -> Result<Vec<u64>> {
        let mut words = self.next_words(queue, u64::MAX).map_err(in_temporary_folder)?;
        loop {
            let more = self.next_words(queue, u64::MAX).map_err(in_temporary_folder)?;
            if more.is_empty() {
                return Ok(words);
            }
            words.extend(more);
        }
    }
}
