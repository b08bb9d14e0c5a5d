//! A recipe that says only where predictions fail.
//!
//! Each prediction belongs to a *channel*, such as a table's column, and a channel's corrections are stored together so
//! that they compress. A correction is preceded by the number of right predictions before it, so a channel that is
//! always right takes no room.

use crate::layout::Ingredients;
use crate::scratch::Scratch;
use crate::stream::{Stream, StreamReader, StreamWriter};
use mapchain_codec::entropy::wire::Put;
use mapchain_codec::error::{Error, Result, ensure_valid};
use mapchain_format::Storage;

/// The channels are written out, as a batch, once they hold this much.
const BATCH_BYTES: usize = 1 << 22;
/// The number of features that the last batch claims to have.
const ALL_THE_REST: u64 = 0;

#[derive(Clone, Default)]
struct PendingChannel {
    /// The right predictions since the last correction.
    passes: u64,
    bytes: Vec<u8>,
}

pub struct CorrectionWriter<'a> {
    stream: StreamWriter<'a>,
    channels: Vec<PendingChannel>,
    /// In this batch.
    features: u64,
}

impl<'a> CorrectionWriter<'a> {
    pub fn new(scratch: &'a dyn Scratch, channels: usize) -> Self {
        Self { stream: StreamWriter::new(scratch), channels: vec![PendingChannel::default(); channels], features: 0 }
    }

    /// Notes a right prediction.
    #[inline]
    pub fn pass(&mut self, channel: usize) {
        self.channels[channel].passes += 1;
    }

    /// Notes a wrong prediction, whose correction is to be appended to the result.
    pub fn correct(&mut self, channel: usize) -> &mut Vec<u8> {
        let channel = &mut self.channels[channel];
        channel.bytes.put_varint(std::mem::take(&mut channel.passes));
        &mut channel.bytes
    }

    pub fn end_feature(&mut self) -> Result<()> {
        self.features += 1;
        if self.channels.iter().map(|channel| channel.bytes.len()).sum::<usize>() >= BATCH_BYTES {
            self.write_batch()?;
        }
        Ok(())
    }

    pub fn finish(mut self) -> Result<Stream> {
        self.features = ALL_THE_REST;
        self.write_batch()?;
        self.stream.finish()
    }

    fn write_batch(&mut self) -> Result<()> {
        self.stream.varint(std::mem::take(&mut self.features))?;
        self.stream.varint(self.channels.iter().filter(|channel| !channel.bytes.is_empty()).count() as u64)?;
        let mut skipped = 0;
        for channel in self.channels.iter_mut().map(std::mem::take) {
            if channel.bytes.is_empty() {
                skipped += 1;
            } else {
                self.stream.varint(std::mem::take(&mut skipped))?;
                self.stream.counted(&channel.bytes)?;
            }
        }
        Ok(())
    }
}

struct Channel<'a> {
    /// The right predictions before the next correction, once that number has been read.
    passes: Option<u64>,
    reader: StreamReader<'a>,
}

pub struct CorrectionReader<'a> {
    stream: &'a dyn Storage,
    next_batch: u64,
    channels: Vec<Option<Channel<'a>>>,
    /// Those that are left of this batch.
    features: u64,
}

impl<'a> CorrectionReader<'a> {
    pub fn new(ingredients: &Ingredients<'a>, channels: usize) -> Result<Self> {
        let stream = &**ingredients.recipe.first().ok_or_else(|| Error::malformed("recipe"))?;
        let mut reader = Self { stream, next_batch: 0, channels: (0..channels).map(|_| None).collect(), features: 0 };
        reader.read_batch()?;
        Ok(reader)
    }

    /// The correction of the channel's next prediction, unless that is right.
    #[inline]
    pub fn next(&mut self, channel: usize) -> Result<Option<&mut StreamReader<'a>>> {
        let Some(channel) = &mut self.channels[channel] else { return Ok(None) };
        let passes = match channel.passes {
            Some(passes) => passes,
            None if channel.reader.is_empty() => return Ok(None),
            None => channel.reader.varint()?,
        };
        channel.passes = passes.checked_sub(1);
        Ok((passes == 0).then_some(&mut channel.reader))
    }

    pub fn end_feature(&mut self) -> Result<()> {
        match self.features {
            ALL_THE_REST => {}
            1 => self.read_batch()?,
            _ => self.features -= 1,
        }
        Ok(())
    }

    fn read_batch(&mut self) -> Result<()> {
        let size = self.stream.size()?;
        let mut reader = StreamReader::of_range(self.stream, self.next_batch..size);
        self.features = reader.varint()?;
        self.channels.fill_with(|| None);
        let mut number = 0;
        for _ in 0..reader.count(self.channels.len())? {
            number += reader.count(self.channels.len())?;
            let length = reader.varint()?;
            ensure_valid(number < self.channels.len() && length <= reader.remaining(), "recipe")?;
            let bytes = reader.position()..reader.position() + length;
            reader = StreamReader::of_range(self.stream, bytes.end..size);
            self.channels[number] = Some(Channel { passes: None, reader: StreamReader::of_range(self.stream, bytes) });
            number += 1;
        }
        self.next_batch = reader.position();
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::scratch::MemoryScratch;

    #[test]
    fn corrections_come_back_in_their_places_across_batches() {
        const CHANNELS: usize = 4;
        let correction = |feature: usize, channel: usize| {
            (channel != 1 && feature % (channel + 2) == 1).then(|| vec![feature as u8; feature * 50])
        };
        let mut writer = CorrectionWriter::new(&MemoryScratch, CHANNELS);
        for feature in 0..700 {
            for channel in 0..CHANNELS {
                match correction(feature, channel) {
                    Some(bytes) => writer.correct(channel).put_counted(&bytes),
                    None => writer.pass(channel),
                }
            }
            writer.end_feature().unwrap();
        }
        let recipe = [writer.finish().unwrap()];
        assert!(recipe[0].size().unwrap() > 2 * BATCH_BYTES as u64);

        let ingredients =
            Ingredients { recipe: &recipe, images: &[], layers: None, members: &[], scratch: &MemoryScratch };
        let mut reader = CorrectionReader::new(&ingredients, CHANNELS).unwrap();
        for feature in 0..700 {
            for channel in 0..CHANNELS {
                let read = reader.next(channel).unwrap().map(|reader| reader.counted(usize::MAX).unwrap());
                assert_eq!(read, correction(feature, channel));
            }
            reader.end_feature().unwrap();
        }
    }
}
