//! Finds where a raster's pixels lie in a file.

use super::arrangement::{Arrangement, Bands, Encoding, Form, Lines, Slot};
use super::probe::{Probe, Probes, changes};
use crate::layouts::grids::read_up_to;
use crate::layouts::grids::rows::Dimensions;
use mapchain_codec::error::Result;
use mapchain_format::Storage;

/// Lines are followed by up to this many bytes, or else are padded to one of the alignments.
const MAX_LINE_GAP: u64 = 16;
const ALIGNMENTS: [u64; 4] = [32, 64, 256, 512];
/// A header may be this long. If it is longer, the pixels must end with the file.
const MAX_HEADER_BYTES: u64 = 1 << 20;
/// Samples of a few bits would fit in most compressed files, so they must fill the file but for this.
const MAX_PACKED_HEADER_BYTES: u64 = 4096;
/// A line is sought by its most varied stretch of this length.
const NEEDLE_BYTES: usize = 32;
/// How often that may be found in vain, and how many places of the whole line are tried.
const MAX_NEEDLE_HITS: usize = 4096;
const MAX_LINE_HITS: usize = 16;

pub fn find(file: &dyn Storage, dimensions: Dimensions, probes: &mut Probes) -> Result<Option<Arrangement>> {
    let size = file.size()?;
    for form in forms(dimensions) {
        let Some(slack) = size.checked_sub(form.bytes(dimensions)) else { continue };
        let is_packed = matches!(form.encoding, Encoding::Packed { .. });
        if is_packed && slack > MAX_PACKED_HEADER_BYTES + size_of::<u32>() as u64 * form.line_count(dimensions) {
            continue;
        }
        let search = Search::new(file, size, dimensions, &form, probes.along(form.lines)?);
        if let Some(arrangement) = search.run()? {
            return Ok(Some(arrangement));
        }
    }
    Ok(None)
}

/// All that suit the raster, the usual ones first.
fn forms(dimensions: Dimensions) -> Vec<Form> {
    use Slot::{Band, Filler};
    let packed = |depth, is_inverted| Encoding::Packed { depth, is_inverted };
    let whole = [Encoding::LittleEndian, Encoding::BigEndian, Encoding::SignAndMagnitude];
    let encodings = whole.into_iter().chain([packed(4, false), packed(2, false), packed(1, false), packed(1, true)]);
    let shuffles: [&[Slot]; 6] = [
        &[Band(2), Band(1), Band(0)],
        &[Band(2), Band(1), Band(0), Filler(0)],
        &[Band(2), Band(1), Band(0), Filler(255)],
        &[Band(2), Band(1), Band(0), Band(3)],
        &[Band(3), Band(2), Band(1), Band(0)],
        &[Filler(0), Band(2), Band(1), Band(0)],
    ];
    let mut all_bands = vec![Bands::Interleaved, Bands::Separate];
    all_bands.extend(shuffles.map(|slots| Bands::Shuffled(slots.to_vec())));
    let mut forms = Vec::new();
    for encoding in encodings {
        for bands in &all_bands {
            for lines in [Lines::RowsFromTop, Lines::RowsFromBottom, Lines::Columns] {
                forms.push(Form { encoding, bands: bands.clone(), lines });
            }
        }
    }
    forms.retain(|form| form.suits(dimensions));
    forms
}

/// The bytes that a probe has in one plane.
struct Expected<'a> {
    probe: &'a Probe,
    plane: usize,
    bytes: Vec<u8>,
}

/// The search for pixels of one form, which the file has room for.
struct Search<'a> {
    file: &'a dyn Storage,
    size: u64,
    dimensions: Dimensions,
    form: &'a Form,
    expected: Vec<Expected<'a>>,
}

impl<'a> Search<'a> {
    fn new(file: &'a dyn Storage, size: u64, dimensions: Dimensions, form: &'a Form, probes: &'a [Probe]) -> Self {
        let mut expected = Vec::new();
        for probe in probes {
            for plane in 0..form.planes(dimensions) {
                let mut bytes = form.encode(dimensions, plane, &probe.pixels);
                // Writers leave anything in the unused bits of the last byte.
                if matches!(form.encoding, Encoding::Packed { .. }) && bytes.len() > 1 {
                    bytes.pop();
                }
                expected.push(Expected { probe, plane, bytes });
            }
        }
        Self { file, size, dimensions, form, expected }
    }

    fn run(&self) -> Result<Option<Arrangement>> {
        let candidates = self.strides();
        // Nearly always the pixels end the file, or begin it.
        for candidate in &candidates {
            let room = self.size - candidate.extent(self.dimensions);
            let last_gap = candidate.line_stride.saturating_sub(self.form.line_bytes(self.dimensions));
            if let Some(found) = self.first_match(candidate, [room.saturating_sub(last_gap), room, 0])? {
                return Ok(Some(found));
            }
        }
        for candidate in &candidates {
            if let Some(found) = self.first_match(candidate, self.offsets_by_search(candidate)?)? {
                return Ok(Some(found));
            }
        }
        Ok(None)
    }

    /// Arrangements at offset 0 that fit in the file.
    fn strides(&self) -> Vec<Arrangement> {
        let line_bytes = self.form.line_bytes(self.dimensions);
        let lines = self.form.line_count(self.dimensions);
        let planes = self.form.planes(self.dimensions) as u64;
        let padded = |bytes: u64| {
            let aligned = ALIGNMENTS.map(|alignment| bytes.next_multiple_of(alignment));
            (bytes..=bytes + MAX_LINE_GAP).chain(aligned.into_iter().filter(move |&it| it > bytes + MAX_LINE_GAP))
        };
        let arrangement =
            |line_stride, plane_stride| Arrangement { form: self.form.clone(), offset: 0, line_stride, plane_stride };
        let mut candidates = Vec::new();
        for (line, all_planes) in padded(line_bytes).zip(padded(planes * line_bytes)) {
            if planes == 1 {
                candidates.push(arrangement(line, 0));
                continue;
            }
            candidates.push(arrangement(line, lines * line));
            candidates.push(arrangement(planes * line, line));
            candidates.push(arrangement(all_planes, line_bytes));
        }
        candidates.dedup();
        candidates.retain(|candidate| candidate.extent(self.dimensions) <= self.size);
        candidates
    }

    fn first_match(
        &self,
        strides: &Arrangement,
        offsets: impl IntoIterator<Item = u64>,
    ) -> Result<Option<Arrangement>> {
        'offsets: for offset in offsets {
            let arrangement = Arrangement { offset, ..strides.clone() };
            for expected in &self.expected {
                if read_up_to(self.file, self.place(&arrangement, expected), expected.bytes.len())? != expected.bytes {
                    continue 'offsets;
                }
            }
            return Ok(Some(arrangement));
        }
        Ok(None)
    }

    /// The offsets at which the first probe would be right.
    fn offsets_by_search(&self, strides: &Arrangement) -> Result<Vec<u64>> {
        let planes = &self.expected[..self.form.planes(self.dimensions)];
        let Some(expected) = planes.iter().max_by_key(|expected| changes(&expected.bytes, 1)) else {
            return Ok(Vec::new());
        };
        let line = &expected.bytes;
        let last_offset = (self.size - strides.extent(self.dimensions)).min(MAX_HEADER_BYTES) as usize;
        let haystack = read_up_to(self.file, self.place(strides, expected), last_offset + line.len())?;
        let pixel_bytes = self.form.bytes_of(self.dimensions, 1) as usize;
        let needle_at = |start: usize| &line[start..line.len().min(start + NEEDLE_BYTES)];
        let starts = (0..line.len()).step_by(NEEDLE_BYTES / 2);
        let start = starts.max_by_key(|&start| changes(needle_at(start), pixel_bytes)).unwrap_or(0);
        let needle = needle_at(start);
        let hits = haystack.windows(line.len()).enumerate();
        let hits = hits.filter(|(_, window)| window[start] == needle[0] && window[start..].starts_with(needle));
        let hits = hits.take(MAX_NEEDLE_HITS).filter(|(_, window)| window == line);
        Ok(hits.take(MAX_LINE_HITS).map(|(offset, _)| offset as u64).collect())
    }

    fn place(&self, arrangement: &Arrangement, expected: &Expected) -> u64 {
        arrangement.offset_of(self.dimensions, expected.plane, expected.probe.line, expected.probe.start)
    }
}
