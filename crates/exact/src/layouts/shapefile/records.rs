//! The records of a .shp file, their entries in the .shx file, and the headers of both.

use super::change::Change;
use super::channel;
use super::extents::{Extent, Extents};
use super::hidden::HiddenMeasures;
use super::parts::{Part, Paths};
use super::prediction::corrections::{CorrectionReader, CorrectionWriter};
use super::prediction::edit::{apply_patch, put_patch};
use super::shape::{Form, MAX_MEASURE_BLOCKS, Observed};
use super::source::{ENTRY_BYTES, FILE_CODE, HEADER_BYTES, Locator, SourceFile, VERSION, WORD_BYTES, entry_offset};
use crate::coverage::Coverage;
use crate::output::Output;
use mapchain_codec::error::{Error, Result, ensure_valid};
use mapchain_format::Storage;
use mapchain_format::map::geometry::Geometry;
use mapchain_format::map::vector::Feature;

/// Longer records are left to the remainder.
const MAX_RECORD_BYTES: u64 = 1 << 29;
/// Where a header names the type of the shapes.
const SHAPE_TYPE_OFFSET: usize = 32;
const M: usize = 3;

static NO_GEOMETRY: Geometry = Geometry { nodes: Vec::new(), points: Vec::new() };

/// What a plan and a rebuild both know.
struct Predictor {
    file_type: u32,
    /// For geometries that have points, and for those that have none.
    forms: [Form; 2],
    next_offset: u64,
    /// What a record's number has beyond that of its row.
    numbering: u32,
    extents: Extents,
    hidden: [HiddenMeasures; MAX_MEASURE_BLOCKS],
}

impl Predictor {
    fn new(file_type: u32) -> Self {
        let forms = [Form::usual(file_type), Form::usual(0)];
        Self {
            file_type,
            forms,
            next_offset: HEADER_BYTES as u64,
            numbering: 1,
            extents: Extents::default(),
            hidden: Default::default(),
        }
    }

    fn form(&mut self, geometry: &Geometry) -> &mut Form {
        &mut self.forms[usize::from(geometry.points.is_empty())]
    }

    /// Returns the record's form.
    fn apply(&mut self, change: &Change, geometry: &Geometry) -> Form {
        self.numbering = self.numbering.wrapping_add_signed(change.renumbering);
        let form = self.form(geometry);
        *form = change.form.unwrap_or(*form);
        *form
    }

    /// A record whose header and extents are still blank. `hidden` gives, for the number of a block of measures that
    /// the geometry lacks, so many of them.
    fn draft(
        &mut self,
        geometry: &Geometry,
        paths: &Paths,
        parts: &[Part],
        mut hidden: impl FnMut(&mut HiddenMeasures, usize, usize) -> Result<Vec<f64>>,
    ) -> Result<(Vec<u8>, Vec<Extent>)> {
        let form = *self.form(geometry);
        let mut points = paths.gather(parts);
        points.truncate(form.point_count(points.len()));
        let is_measured = geometry.nodes.first().is_some_and(|node| node.kind.axes().contains(&M));
        let block = |number: usize| match number {
            0 if is_measured => Ok(points.iter().map(|point| point[M]).collect()),
            _ => hidden(&mut self.hidden[number], number, points.len()),
        };
        let measures = (0..form.measure_blocks).map(block).collect::<Result<Vec<_>>>()?;
        let mut record = vec![0; ENTRY_BYTES];
        let extents = form.lay_out(parts, &points, &measures, &mut record);
        Ok((record, extents))
    }

    /// Gives a record its length and its header.
    fn frame(&self, record: &mut Vec<u8>, row: u32, length: usize) {
        record.resize(length, 0);
        record[..4].copy_from_slice(&row.wrapping_add(self.numbering).to_be_bytes());
        record[4..ENTRY_BYTES].copy_from_slice(&words((length - ENTRY_BYTES) as u64));
    }

    fn header(&self, size: u64) -> Vec<u8> {
        let mut header = [&FILE_CODE[..], &[0; 20], &words(size), &VERSION, &self.file_type.to_le_bytes()].concat();
        header.extend(self.extents.total());
        header
    }
}

fn words(bytes: u64) -> [u8; 4] {
    ((bytes / WORD_BYTES) as u32).to_be_bytes()
}

fn index_header(mut shp_header: Vec<u8>, size: u64) -> Vec<u8> {
    shp_header[24..28].copy_from_slice(&words(size));
    shp_header
}

fn geometry_of(feature: &Feature) -> &Geometry {
    feature.geometries.first().unwrap_or(&NO_GEOMETRY)
}

pub struct RecordPlanner<'a> {
    shp: SourceFile<'a>,
    shx: Option<&'a dyn Storage>,
    locator: Locator<'a>,
    header: Vec<u8>,
    predictor: Predictor,
    shp_covered: Coverage,
    shx_covered: Coverage,
}

impl<'a> RecordPlanner<'a> {
    /// The files must be long enough for their headers.
    pub fn new(shp: &'a dyn Storage, shx: Option<&'a dyn Storage>, corrections: &mut CorrectionWriter) -> Result<Self> {
        let header = shp.read(0, HEADER_BYTES)?;
        let file_type = header[SHAPE_TYPE_OFFSET];
        corrections.correct(channel::HEADERS).push(file_type);
        Ok(Self {
            shp: SourceFile::new(shp)?,
            shx,
            locator: Locator::new(shp, shx)?,
            header,
            predictor: Predictor::new(file_type.into()),
            shp_covered: Coverage::whole(HEADER_BYTES as u64),
            shx_covered: Coverage::whole(HEADER_BYTES as u64),
        })
    }

    pub fn add(&mut self, row: u32, feature: &Feature, corrections: &mut CorrectionWriter) -> Result<()> {
        let place = self.locator.find(row)?.filter(|place| {
            place.end <= self.shp.size
                && place.end - place.start <= MAX_RECORD_BYTES
                && self.shp_covered.claim(place.clone())
        });
        let Some(place) = place else {
            Change { is_skipped: true, ..Change::default() }.put(corrections);
            return Ok(());
        };
        self.shx_covered.claim(entry_offset(row)..entry_offset(row) + ENTRY_BYTES as u64);
        let actual = self.shp.read(place.start, (place.end - place.start) as usize)?;
        let observed = Observed::parse(&actual[ENTRY_BYTES..]);
        let geometry = geometry_of(feature);

        let number = u32::from_be_bytes(actual.as_chunks().0[0]);
        let mut change = Change {
            gap: (place.start as i64 - self.predictor.next_offset as i64) / WORD_BYTES as i64,
            renumbering: number.wrapping_sub(row).wrapping_sub(self.predictor.numbering) as i32,
            form: observed.as_ref().map(|observed| observed.form).filter(|form| form != self.predictor.form(geometry)),
            ..Change::default()
        };
        let form = self.predictor.apply(&change, geometry);
        self.predictor.next_offset = place.end;

        let paths = Paths::of(geometry);
        let mut parts = paths.usual_parts(form.is_multipatch());
        match observed.as_ref().and_then(|observed| paths.find_parts(observed.parts.as_ref()?)) {
            Some(found) if found != parts => {
                paths.put_parts(corrections.correct(channel::PARTS), &found);
                parts = found;
            }
            _ => corrections.pass(channel::PARTS),
        }
        let measures = observed.map(|observed| observed.measures).unwrap_or_default();
        let (mut record, extents) = self.predictor.draft(geometry, &paths, &parts, |hidden, block, count| {
            Ok(hidden.plan(count, measures.get(block).copied().unwrap_or_default(), corrections))
        })?;
        change.extra_words = (actual.len() as i64 - record.len() as i64) / WORD_BYTES as i64;
        change.put(corrections);
        self.predictor.frame(&mut record, row, actual.len());
        for extent in &extents {
            self.predictor.extents.plan(extent, &mut record, &actual, corrections);
        }
        put_patch(corrections, channel::PATCHES, &record, &actual);
        Ok(())
    }

    /// What is covered of the .shp and of the .shx file.
    pub fn finish(self, corrections: &mut CorrectionWriter) -> Result<[Coverage; 2]> {
        put_patch(corrections, channel::HEADERS, &self.predictor.header(self.shp.size), &self.header);
        if let Some(shx) = self.shx {
            let predicted = index_header(self.header, shx.size()?);
            put_patch(corrections, channel::HEADERS, &predicted, &shx.read(0, HEADER_BYTES)?);
        }
        Ok([self.shp_covered, self.shx_covered])
    }
}

pub struct RecordRebuilder<'a, 'b> {
    shp: &'a mut Output<'b>,
    shx: Option<&'a mut Output<'b>>,
    predictor: Predictor,
}

impl<'a, 'b> RecordRebuilder<'a, 'b> {
    pub fn new(
        shp: &'a mut Output<'b>,
        shx: Option<&'a mut Output<'b>>,
        corrections: &mut CorrectionReader,
    ) -> Result<Self> {
        let file_type = corrections.next(channel::HEADERS)?.ok_or_else(|| Error::malformed("recipe"))?.byte()?;
        Ok(Self { shp, shx, predictor: Predictor::new(file_type.into()) })
    }

    pub fn add(&mut self, row: u32, feature: &Feature, corrections: &mut CorrectionReader) -> Result<()> {
        let change = corrections.next(channel::RECORDS)?.map(Change::read).transpose()?.unwrap_or_default();
        if change.is_skipped {
            return Ok(());
        }
        let geometry = geometry_of(feature);
        let form = self.predictor.apply(&change, geometry);
        let paths = Paths::of(geometry);
        let parts = match corrections.next(channel::PARTS)? {
            Some(correction) => paths.read_parts(correction)?,
            None => paths.usual_parts(form.is_multipatch()),
        };
        let (mut record, extents) =
            self.predictor.draft(geometry, &paths, &parts, |hidden, _, count| hidden.rebuild(count, corrections))?;

        let plus_words = |bytes: u64, words: i64| {
            let sum = bytes.checked_add_signed(words.saturating_mul(WORD_BYTES as i64));
            sum.filter(|&sum| sum <= self.shp.size()).ok_or_else(|| Error::malformed("recipe"))
        };
        let offset = plus_words(self.predictor.next_offset, change.gap)?;
        let length = plus_words(record.len() as u64, change.extra_words)?;
        ensure_valid((ENTRY_BYTES as u64..=MAX_RECORD_BYTES).contains(&length), "recipe")?;
        self.predictor.frame(&mut record, row, length as usize);
        for extent in &extents {
            self.predictor.extents.rebuild(extent, &mut record, corrections)?;
        }
        apply_patch(corrections, channel::PATCHES, &mut record)?;
        self.shp.write_at(offset, &record)?;
        self.predictor.next_offset = offset + length;
        if let Some(shx) = &mut self.shx {
            shx.write_at(entry_offset(row), [words(offset), words(length - ENTRY_BYTES as u64)].as_flattened())?;
        }
        Ok(())
    }

    pub fn finish(self, corrections: &mut CorrectionReader) -> Result<()> {
        let mut header = self.predictor.header(self.shp.size());
        apply_patch(corrections, channel::HEADERS, &mut header)?;
        self.shp.write_at(0, &header)?;
        let Some(shx) = self.shx else { return Ok(()) };
        let mut header = index_header(header, shx.size());
        apply_patch(corrections, channel::HEADERS, &mut header)?;
        shx.write_at(0, &header)
    }
}
