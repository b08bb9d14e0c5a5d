//! The bounding boxes, and the ranges of Z and M, of records and of the whole file.

use super::channel;
use super::prediction::corrections::{CorrectionReader, CorrectionWriter};
use mapchain_codec::entropy::wire::{Put, zigzag};
use mapchain_codec::error::Result;

/// Measures below this mean "no data".
const MIN_MEASURE: f64 = -1e38;

#[derive(Clone, Copy, PartialEq)]
pub enum ExtentKind {
    Box,
    Z,
    M,
}

impl ExtentKind {
    fn axes(self) -> usize {
        if self == Self::Box { 2 } else { 1 }
    }
}

/// The least and the greatest of some values.
#[derive(Clone, Copy, Default)]
struct Span(Option<[f64; 2]>);

impl Span {
    fn of(values: impl IntoIterator<Item = f64>) -> Self {
        values.into_iter().fold(Self::default(), Self::with)
    }

    /// By comparisons, since `f64::min` may give either of the two zeros.
    fn with(self, value: f64) -> Self {
        let [low, high] = self.0.unwrap_or([value; 2]);
        Self(Some([if value < low { value } else { low }, if value > high { value } else { high }]))
    }
}

/// The true extent of a shape.
pub struct Extent {
    kind: ExtentKind,
    /// Where the record holds it. That of a point does not.
    offset: Option<usize>,
    /// For each axis.
    spans: [Span; 2],
    /// Of the measures that are data.
    measured: Span,
}

impl Extent {
    pub fn of_box(offset: Option<usize>, x: impl Iterator<Item = f64>, y: impl Iterator<Item = f64>) -> Self {
        Self { kind: ExtentKind::Box, offset, spans: [Span::of(x), Span::of(y)], measured: Span::default() }
    }

    pub fn of_range(kind: ExtentKind, offset: Option<usize>, values: impl Iterator<Item = f64> + Clone) -> Self {
        let measured = Span::of(values.clone().filter(|&value| kind == ExtentKind::M && value >= MIN_MEASURE));
        Self { kind, offset, spans: [Span::of(values), Span::default()], measured }
    }

    /// Where it lies in a record of this length, if all of it does.
    fn place(&self, length: usize) -> Option<std::ops::Range<usize>> {
        let start = self.offset?;
        Some(start..start + 16 * self.kind.axes()).filter(|place| place.end <= length)
    }
}

/// The bits of the minima and then the maxima. A range leaves the last two at 0.
type Limits = [u64; 4];

fn limits(kind: ExtentKind, spans: [Span; 2], round: impl Fn(f64, bool) -> f64) -> Limits {
    let mut limits = [0; 4];
    for (axis, span) in spans.into_iter().take(kind.axes()).enumerate() {
        let [low, high] = span.0.unwrap_or_default();
        limits[axis] = round(low, false).to_bits();
        limits[kind.axes() + axis] = round(high, true).to_bits();
    }
    limits
}

fn write_limits(place: &mut [u8], limits: Limits) {
    for (bytes, limit) in place.as_chunks_mut().0.iter_mut().zip(limits) {
        *bytes = limit.to_le_bytes();
    }
}

/// How a writer arrives at an extent.
#[derive(Clone, Copy, Default, PartialEq)]
enum Rule {
    #[default]
    Exact,
    WithoutNoData,
    NearestSingle,
    OutwardSingle,
    /// It writes zeros, say, or the extent of the whole file.
    AsBefore,
}

const RULES: [Rule; 5] = [Rule::Exact, Rule::WithoutNoData, Rule::NearestSingle, Rule::OutwardSingle, Rule::AsBefore];
/// In place of a rule: the differences from the exact extent follow.
const DIFFERENCES: usize = RULES.len();

fn single(value: f64, direction: Option<bool>) -> f64 {
    // The bits of a NaN that has been converted depend on the processor.
    if value.is_nan() {
        return value;
    }
    let nearest = value as f32;
    f64::from(match direction {
        Some(true) if f64::from(nearest) < value => nearest.next_up(),
        Some(false) if f64::from(nearest) > value => nearest.next_down(),
        _ => nearest,
    })
}

/// What is known about one kind of extent.
#[derive(Default)]
struct History {
    rule: Rule,
    last: Limits,
    total: [Span; 2],
}

impl History {
    fn predict(&self, rule: Rule, extent: &Extent) -> Limits {
        let Extent { kind, spans, measured, .. } = *extent;
        match rule {
            Rule::WithoutNoData if measured.0.is_some() => limits(kind, [measured; 2], |value, _| value),
            Rule::Exact | Rule::WithoutNoData => limits(kind, spans, |value, _| value),
            Rule::NearestSingle => limits(kind, spans, |value, _| single(value, None)),
            Rule::OutwardSingle => limits(kind, spans, |value, is_maximum| single(value, Some(is_maximum))),
            Rule::AsBefore => self.last,
        }
    }
}

#[derive(Default)]
pub struct Extents([History; 3]);

impl Extents {
    fn note(&mut self, extent: &Extent) -> &mut History {
        let history = &mut self.0[extent.kind as usize];
        for (total, span) in history.total.iter_mut().zip(extent.spans) {
            *total = span.0.into_iter().flatten().fold(*total, Span::with);
        }
        history
    }

    /// Copies the extent from the `actual` record into the predicted one, which has the same length.
    pub fn plan(&mut self, extent: &Extent, record: &mut [u8], actual: &[u8], corrections: &mut CorrectionWriter) {
        let history = self.note(extent);
        let Some(place) = extent.place(record.len()) else { return };
        let mut wanted = [0; 4];
        for (limit, bytes) in wanted.iter_mut().zip(actual[place.clone()].as_chunks().0) {
            *limit = u64::from_le_bytes(*bytes);
        }
        let channel = channel::EXTENTS + extent.kind as usize;
        if history.predict(history.rule, extent) == wanted {
            corrections.pass(channel);
        } else if let Some(index) = RULES.iter().position(|&rule| history.predict(rule, extent) == wanted) {
            history.rule = RULES[index];
            corrections.correct(channel).put_varint(index as u64);
        } else {
            let out = corrections.correct(channel);
            out.put_varint(DIFFERENCES as u64);
            let exact = history.predict(Rule::Exact, extent);
            for (wanted, exact) in wanted.into_iter().zip(exact).take(2 * extent.kind.axes()) {
                out.put_varint(zigzag(wanted.wrapping_sub(exact) as i64));
            }
        }
        history.last = wanted;
        write_limits(&mut record[place], wanted);
    }

    pub fn rebuild(&mut self, extent: &Extent, record: &mut [u8], corrections: &mut CorrectionReader) -> Result<()> {
        let history = self.note(extent);
        let Some(place) = extent.place(record.len()) else { return Ok(()) };
        let mut limits = history.predict(history.rule, extent);
        if let Some(correction) = corrections.next(channel::EXTENTS + extent.kind as usize)? {
            if let Some(&rule) = RULES.get(correction.count(DIFFERENCES)?) {
                history.rule = rule;
                limits = history.predict(rule, extent);
            } else {
                limits = history.predict(Rule::Exact, extent);
                for limit in &mut limits[..2 * extent.kind.axes()] {
                    *limit = limit.wrapping_add_signed(correction.signed()?);
                }
            }
        }
        history.last = limits;
        write_limits(&mut record[place], limits);
        Ok(())
    }

    /// The extents of all shapes so far, as a file's header has them.
    pub fn total(&self) -> impl Iterator<Item = u8> {
        [ExtentKind::Box, ExtentKind::Z, ExtentKind::M].into_iter().flat_map(|kind| {
            let limits = limits(kind, self.0[kind as usize].total, |value, _| value);
            limits.into_iter().take(2 * kind.axes()).flat_map(u64::to_le_bytes)
        })
    }
}
