//! The lines of one ink of a printed sheet.

use super::TraceJob;
use super::draft::Draft;
use super::finishing::Finisher;
use crate::input::SelectedInk;
use crate::scan::LineLimits;
use crate::scan::strand::Strand;
use mapchain_codec::error::Result;
use mapchain_format::wording::counted;

/// Lines are handed on in batches of this many, so that they are never all held twice.
const BATCH: usize = 256;

impl TraceJob<'_> {
    pub(super) fn trace_printed_lines(&self, ink: &SelectedInk, out: &mut Finisher) -> Result<()> {
        let Some(chosen) = ink.chosen() else { return Ok(()) };
        let limits = LineLimits { max_gap: self.options.bridge, min_length: self.options.despeckle };
        let mut drawing = chosen.lines(&self.keys.reader, limits, self.observer)?;
        if let Some(min_area) = self.options.min_area {
            let is_small = |line: &mut Strand| line.length() * line.width() < min_area as f32;
            drawing.lettering.extend(drawing.lines.extract_if(.., is_small));
        }
        if !self.options.keep_text && !drawing.lettering.is_empty() {
            let strokes = counted(std::mem::take(&mut drawing.lettering).len(), "stroke");
            self.observer.warn(format!("left out {strokes} of lettering, symbols and specks; --keep-text writes them"));
        }
        for (strands, is_text) in [(drawing.lines, false), (drawing.lettering, true)] {
            let mut drafts = strands.into_iter().map(|strand| Draft::printed(&strand, is_text));
            while drafts.len() > 0 {
                out.push(drafts.by_ref().take(BATCH))?;
            }
        }
        Ok(())
    }
}
