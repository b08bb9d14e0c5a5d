//! The .dbt and .fpt files that hold the long texts of a table. GDAL gives only the numbers of their blocks.

use super::{KEEP_BYTES, open_part};
use crate::gdal::VirtualFile;
use mapchain_codec::error::{Error, Result};
use mapchain_format::Storage;
use std::path::Path;

const DBASE_III_BLOCK_BYTES: u64 = 512;
/// Where the headers have the size of a block.
const DBASE_IV_BLOCK_SIZE: usize = 20;
const FOXPRO_BLOCK_SIZE: usize = 6;
/// A memo of dBASE IV starts with this, and its length. One of FoxPro has its type in place of it.
const DBASE_IV_MARK: [u8; 4] = [0xFF, 0xFF, 8, 0];
const PREFIX_BYTES: usize = 8;
/// One of dBASE III has no length, and ends with this.
const END_OF_TEXT: u8 = 0x1A;
const MAX_MEMO_BYTES: usize = 1 << 28;

pub struct MemoFile {
    file: VirtualFile,
    size: u64,
    block_bytes: u64,
    is_foxpro: bool,
}

impl MemoFile {
    pub fn beside(dbf: &Path) -> Result<Option<Self>> {
        let foxpro = open_part(dbf, "fpt");
        let is_foxpro = foxpro.is_some();
        let Some((_, file)) = foxpro.or_else(|| open_part(dbf, "dbt")) else { return Ok(None) };
        let size = file.size()?;
        let Ok(header) = file.read(0, DBASE_IV_BLOCK_SIZE + 2) else { return Ok(None) };
        let has_marks = |block_bytes: u16| file.read(block_bytes.into(), 4).is_ok_and(|start| start == DBASE_IV_MARK);
        let block_bytes = match u16::from_le_bytes([header[DBASE_IV_BLOCK_SIZE], header[DBASE_IV_BLOCK_SIZE + 1]]) {
            _ if is_foxpro => u16::from_be_bytes([header[FOXPRO_BLOCK_SIZE], header[FOXPRO_BLOCK_SIZE + 1]]).into(),
            // dBASE III leaves anything in that place.
            declared if u64::from(declared).is_multiple_of(DBASE_III_BLOCK_BYTES) && declared > 0 => declared.into(),
            declared if has_marks(declared) => declared.into(),
            _ => DBASE_III_BLOCK_BYTES,
        };
        Ok(Some(Self { file, size, block_bytes, is_foxpro }))
    }

    pub fn read(&self, block: u32) -> Result<Vec<u8>> {
        let damaged = || Error::input(format!("has a memo file whose block {block} is damaged")).remedy(KEEP_BYTES);
        let start = u64::from(block) * self.block_bytes;
        let available = self.size.checked_sub(start).filter(|&rest| rest > 0 && start > 0).ok_or_else(damaged)?;
        let prefix = self.file.read(start, available.min(PREFIX_BYTES as u64) as usize)?;
        let length = match *prefix.as_chunks().0 {
            [_, length] if self.is_foxpro => u32::from_be_bytes(length) as usize,
            [DBASE_IV_MARK, length] => (u32::from_le_bytes(length) as usize).saturating_sub(PREFIX_BYTES),
            _ if self.is_foxpro => return Err(damaged()),
            _ => return self.read_to_end_mark(start)?.ok_or_else(damaged),
        };
        if length > MAX_MEMO_BYTES || (PREFIX_BYTES + length) as u64 > available {
            return Err(damaged());
        }
        self.file.read(start + PREFIX_BYTES as u64, length)
    }

    /// `None` if it is too long.
    fn read_to_end_mark(&self, start: u64) -> Result<Option<Vec<u8>>> {
        let mut text = Vec::new();
        for offset in (start..self.size).step_by(DBASE_III_BLOCK_BYTES as usize) {
            let block = self.file.read(offset, (self.size - offset).min(DBASE_III_BLOCK_BYTES) as usize)?;
            let end = block.iter().position(|&byte| byte == END_OF_TEXT || byte == 0);
            text.extend(&block[..end.unwrap_or(block.len())]);
            if end.is_some() || text.len() > MAX_MEMO_BYTES {
                break;
            }
        }
        Ok((text.len() <= MAX_MEMO_BYTES).then_some(text))
    }
}
