//! Lists of records that mostly repeat, singly or in turns, as those of interleaved bands and masks do.

use crate::stream::{StreamReader, StreamWriter};
use mapchain_codec::error::{Result, ensure_valid};
use serde::Serialize;
use serde::de::DeserializeOwned;

/// How far back a repeat is looked for.
const MAX_DISTANCE: usize = 64;

/// Each step is 0 and a record, or a distance and how many records to copy from that far back.
pub fn write<T: Serialize + PartialEq>(records: &[T], stream: &mut StreamWriter) -> Result<()> {
    let mut next = 0;
    while next < records.len() {
        let mut best_distance = 0;
        let mut best_length = 0;
        for distance in 1..=MAX_DISTANCE.min(next) {
            let length = records[next..].iter().zip(&records[next - distance..]).take_while(|(a, b)| a == b).count();
            if length > best_length {
                best_distance = distance;
                best_length = length;
            }
            if length > MAX_DISTANCE * MAX_DISTANCE {
                break;
            }
        }
        stream.varint(best_distance as u64)?;
        match best_distance {
            0 => stream.record(&records[next])?,
            _ => stream.varint(best_length as u64)?,
        }
        next += best_length.max(1);
    }
    Ok(())
}

/// Reads `count` records. `is_valid` must bound a record's size, since it may be copied that many times.
pub fn read<T: DeserializeOwned + Clone>(
    count: usize,
    stream: &mut StreamReader,
    is_valid: impl Fn(&T) -> bool,
) -> Result<Vec<T>> {
    let mut records: Vec<T> = Vec::new();
    while records.len() < count {
        match stream.count(records.len())? {
            0 => {
                let record = stream.record()?;
                ensure_valid(is_valid(&record), "recipe")?;
                records.push(record);
            }
            distance => {
                for _ in 0..stream.count(count - records.len())? {
                    records.push(records[records.len() - distance].clone());
                }
            }
        }
    }
    Ok(records)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::scratch::MemoryScratch;

    #[test]
    fn records_that_take_turns_cost_no_more_than_one_turn() {
        let records: Vec<u32> = (0..30_000).map(|at| if at == 20_000 { 9 } else { at % 3 }).collect();
        let mut writer = StreamWriter::new(&MemoryScratch);
        write(&records, &mut writer).unwrap();
        assert!(writer.size() < 30);
        let stream = writer.finish().unwrap();
        assert_eq!(read::<u32>(30_000, &mut StreamReader::new(&*stream).unwrap(), |_| true).unwrap(), records);
    }
}
