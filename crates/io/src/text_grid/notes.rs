//! The titles and comments of a grid, which become a tag.

use super::lines::Separator;
use super::number::is_missing;
use mapchain_format::map::{Tags, Text};
use mapchain_format::observer::Observer;

const MAX_BYTES: usize = 1 << 16;
const COMMENT_MARKS: &[u8] = b"#/%!";

pub fn is_comment(line: &[u8]) -> bool {
    // A spreadsheet's word for no value starts as a comment does, and so do its errors, such as `#DIV/0!`.
    let is_error = |cell: &[u8]| matches!(cell, [b'#', b'A'..=b'Z', .., b'!' | b'?']);
    line.trim_ascii_start().first().is_some_and(|first| COMMENT_MARKS.contains(first))
        && !Separator::Any.split(line).next().is_some_and(|cell| is_missing(cell) || is_error(cell))
}

/// The line without the marks that make it a comment.
pub fn uncommented(line: &[u8]) -> &[u8] {
    let line = line.trim_ascii_start();
    &line[line.iter().take_while(|byte| COMMENT_MARKS.contains(byte)).count()..]
}

#[derive(Default)]
pub struct Notes {
    text: Text,
    is_cut: bool,
}

impl Notes {
    pub fn add(&mut self, line: &[u8]) {
        let line = uncommented(line).trim_ascii();
        // Spreadsheets announce their separator so, and pad a title with it.
        let Some(last) = line.iter().rposition(|byte| !b",;".contains(byte)) else { return };
        if line.len() <= "sep=,".len() && line.to_ascii_lowercase().starts_with(b"sep=") {
            return;
        }
        self.is_cut |= self.text.len() + line.len() > MAX_BYTES;
        if self.is_cut {
            return;
        }
        if !self.text.is_empty() {
            self.text.push(b'\n');
        }
        self.text.extend(&line[..=last]);
    }

    /// Adds the tag `COMMENT`, if there is anything to say.
    pub fn finish(self, tags: &mut Vec<Tags>, observer: &dyn Observer) {
        if self.is_cut {
            observer.warn_of_loss("only the first of its comments are read; --exact keeps every byte".into());
        }
        if !self.text.is_empty() {
            add_tag(tags, [b"COMMENT=", &self.text[..]].concat());
        }
    }
}

/// Adds a `KEY=VALUE` to the default domain, unless the key is there.
pub fn add_tag(tags: &mut Vec<Tags>, line: Text) {
    if tags.first().is_none_or(|first| !first.domain.is_empty()) {
        tags.insert(0, Tags { domain: Text::new(), lines: Vec::new() });
    }
    let key = line.split_inclusive(|&byte| byte == b'=').next().unwrap_or_default();
    if !tags[0].lines.iter().any(|other| other.starts_with(key)) {
        tags[0].lines.push(line);
    }
}
