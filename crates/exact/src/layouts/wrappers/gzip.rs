//! gzip (RFC 1952). A file may consist of several parts, whose contents are joined into one member, as `gunzip` does.

use super::content::{self, Slice, Unpacked, Unpacker, crc_of};
use super::info_zip::Program;
use super::replay::{ReplayFinder, Speed};
use crate::coverage::Coverage;
use crate::layout::{Explained, Ingredients, Layout, NamedFile, Plan, Subject};
use crate::layouts::grids::read_up_to;
use crate::output::Output;
use crate::stream::{StreamReader, StreamWriter};
use mapchain_codec::error::{Error, Result, ensure_valid};
use mapchain_format::Storage;
use mapchain_format::map::Text;

const SIGNATURE: &[u8] = b"\x1F\x8B\x08";
const FIXED_HEADER_BYTES: usize = 10;
const SPEED_OFFSET: usize = 8;
const HAS_HEADER_CRC: u8 = 2;
const HAS_EXTRA: u8 = 4;
const HAS_NAME: u8 = 8;
const HAS_COMMENT: u8 = 16;
/// Most headers fit in the first of these.
const HEADER_ROOMS: [usize; 2] = [512, 1 << 17];
const TRAILER_BYTES: usize = 8;
const MAX_PARTS: usize = 1 << 20;
/// What stands for what, at the end of a name.
const EXTENSIONS: [(&str, &str); 3] = [(".gz", ""), (".tgz", ".tar"), (".svgz", ".svg")];

pub struct Gzip;

impl Layout for Gzip {
    fn number(&self) -> u8 {
        10
    }

    fn name(&self) -> &'static str {
        "gzip"
    }

    fn plan<'a>(&self, subject: &Subject<'a>) -> Result<Option<Plan<'a>>> {
        let scratch = subject.scratch;
        let file = &*subject.files[0].bytes;
        let Some(first) = Header::read(file, 0)? else { return Ok(None) };
        let mut unpacker = Unpacker::new(file, scratch)?;
        let mut parts: Vec<Unpacked> = Vec::new();
        let mut offset = 0;
        while parts.len() < MAX_PARTS
            && let Some(header) = Header::read(file, offset)?
            && let Some(part) = unpacker.unpack(offset + header.length as u64..file.size()?)?
        {
            offset = part.stream.end + TRAILER_BYTES as u64;
            parts.push(part);
        }
        let joined = unpacker.finish()?;

        let mut recipe = StreamWriter::new(scratch);
        let mut covered = Coverage::default();
        let mut finder = ReplayFinder::new(Program::Gzip, file, scratch);
        let mut end = 0;
        let mut content_end = 0;
        for Unpacked { stream, content: range } in parts {
            let content = Slice::of(&joined, range.clone());
            let replay = finder.find(stream.clone(), &*content, first.speed)?;
            // A member with a hole in it would be of no use as a file.
            let Some(replay) = replay else { break };
            let trailer = trailer(crc_of(&*content)?, content.size()?);
            let has_trailer = read_up_to(file, stream.end, TRAILER_BYTES)? == trailer;
            recipe.varint(stream.start - end)?;
            recipe.varint(content.size()?)?;
            recipe.varint(has_trailer.into())?;
            replay.write(&mut recipe)?;
            end = stream.end + if has_trailer { TRAILER_BYTES as u64 } else { 0 };
            covered.claim(stream.start..end);
            content_end = range.end;
        }
        if content_end == 0 {
            return Ok(None);
        }
        let name = member_name(&subject.files[0].name, first.name);
        Ok(Some(Plan {
            files: vec![Explained { file: 0, covered }],
            recipe: vec![recipe.finish()?],
            members: vec![NamedFile { name, bytes: Slice::of(&joined, 0..content_end) }],
            ..Plan::default()
        }))
    }

    fn rebuild(&self, ingredients: &Ingredients, outputs: &mut [Output]) -> Result<()> {
        let ([output], [member]) = (outputs, ingredients.members) else { return Err(Error::malformed("recipe")) };
        let mut recipe = ingredients.stream(0)?;
        let mut start = 0;
        while !recipe.is_empty() {
            output.write_at(output.position().saturating_add(recipe.varint()?), &[])?;
            let length = recipe.varint()?;
            let has_trailer = recipe.count(1)? == 1;
            ensure_valid(length <= member.size()? - start, "recipe")?;
            let content = StreamReader::of_range(&**member, start..start + length);
            let crc = content::append(content, Some((Program::Gzip, &mut recipe)), output)?;
            if has_trailer {
                output.append(&trailer(crc, length))?;
            }
            start += length;
        }
        Ok(())
    }
}

fn trailer(crc: u32, length: u64) -> Vec<u8> {
    [crc.to_le_bytes(), (length as u32).to_le_bytes()].concat()
}

/// The file's own name without its extension, or else the one in its header.
fn member_name(path: &[u8], stated: Option<Text>) -> Text {
    let name = path.rsplit(|&byte| byte == b'/').next().unwrap_or(path);
    let renamed = EXTENSIONS.iter().find_map(|(extension, replacement)| {
        let (stem, end) = name.split_at(name.len().checked_sub(extension.len())?);
        end.eq_ignore_ascii_case(extension.as_bytes()).then(|| [stem, replacement.as_bytes()].concat())
    });
    renamed.or(stated).unwrap_or_else(|| name.to_vec())
}

struct Header {
    length: usize,
    name: Option<Text>,
    speed: Speed,
}

impl Header {
    fn read(file: &dyn Storage, offset: u64) -> Result<Option<Self>> {
        for room in HEADER_ROOMS {
            let bytes = read_up_to(file, offset, room)?;
            if !bytes.starts_with(SIGNATURE) {
                break;
            }
            if let Some(header) = Self::parse(&bytes) {
                return Ok(Some(header));
            }
        }
        Ok(None)
    }

    fn parse(bytes: &[u8]) -> Option<Self> {
        let mut rest = bytes.get(FIXED_HEADER_BYTES..)?;
        let flags = bytes[SIGNATURE.len()];
        if flags & HAS_EXTRA != 0 {
            let (length, after) = rest.split_first_chunk()?;
            rest = after.get(u16::from_le_bytes(*length).into()..)?;
        }
        let name = if flags & HAS_NAME != 0 { Some(take_text(&mut rest)?) } else { None };
        if flags & HAS_COMMENT != 0 {
            take_text(&mut rest)?;
        }
        if flags & HAS_HEADER_CRC != 0 {
            rest = rest.get(size_of::<u16>()..)?;
        }
        let speed = match bytes[SPEED_OFFSET] {
            2 => Speed::Slow,
            4 => Speed::Fast,
            _ => Speed::Normal,
        };
        Some(Self { length: bytes.len() - rest.len(), name, speed })
    }
}

fn take_text(bytes: &mut &[u8]) -> Option<Text> {
    let length = bytes.iter().position(|&byte| byte == 0)?;
    Some(bytes.split_off(..length + 1)?[..length].to_vec())
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::compression::testing::content;
    use crate::layouts::grids::testing::Sample;
    use crate::layouts::wrappers::info_zip::tests::compressed;
    use flate2::{Compression, GzBuilder};
    use std::io::Write;

    fn gzipped(builder: GzBuilder, content: &[u8]) -> Vec<u8> {
        let mut encoder = builder.write(Vec::new(), Compression::default());
        encoder.write_all(content).unwrap();
        encoder.finish().unwrap()
    }

    fn two_parts() -> Vec<u8> {
        let builder = GzBuilder::new().filename("dem.asc").comment("a comment").extra(vec![7; 600]);
        [gzipped(builder, &content(1, 9000)), gzipped(GzBuilder::new(), &content(2, 4000))].concat()
    }

    #[test]
    fn the_parts_become_one_member_and_only_their_headers_remain() {
        let outcome = Sample::of_bytes(two_parts()).outcome(&Gzip).unwrap();
        assert_eq!(outcome.members, [(b"dem.asc".to_vec(), [content(1, 9000), content(2, 4000)].concat())]);
        assert_eq!(outcome.remainder, 630 + FIXED_HEADER_BYTES);
    }

    #[test]
    fn a_wrong_checksum_and_trailing_bytes_are_left_to_the_remainder() {
        let mut file = gzipped(GzBuilder::new(), &content(3, 5000));
        *file.last_mut().unwrap() ^= 1;
        file.extend([0; 100]);
        assert_eq!(Sample::of_bytes(file).outcome(&Gzip).unwrap().remainder, FIXED_HEADER_BYTES + TRAILER_BYTES + 100);
    }

    #[test]
    fn gzips_own_streams_need_no_corrections_at_any_level() {
        let content = content(4, 300_000);
        for level in [3, 6] {
            let stream = compressed(Program::Gzip, level, &content);
            let file =
                [SIGNATURE, &[0; 7], &stream, &trailer(crc32fast::hash(&content), content.len() as u64)].concat();
            let outcome = Sample::of_bytes(file).outcome(&Gzip).unwrap();
            assert!(outcome.remainder == FIXED_HEADER_BYTES && outcome.cost < 16, "{}", outcome.cost);
        }
    }

    #[test]
    fn the_files_own_name_counts_before_that_in_its_header() {
        let name = |path: &str| member_name(path.as_bytes(), Some(b"stated".to_vec()));
        assert_eq!([name("a/b.hgt.GZ"), name("c.tgz"), name("d")], [&b"b.hgt"[..], b"c.tar", b"stated"]);
    }

    #[test]
    fn damaged_files_come_back_and_damaged_recipes_do_not_panic() {
        Sample::of_bytes(two_parts()).check_damage(&Gzip);
    }
}
