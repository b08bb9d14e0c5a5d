//! A raster as a printed sheet, and the ink on it that the options ask for.

use super::BandReader;
use crate::inks::{CHOSEN_INK, NO_INK, OTHER_INK, Rgb};
use crate::scan::image::{Bitmap, NO_DATA, Picture, Pixel};
use crate::scan::survey::{Ink, InkKind, Survey, Wanted};
use crate::scan::{AreaFinder, ChosenInk, plates};
use imageproc::image::GrayImage;
use mapchain_codec::error::Result;
use mapchain_format::observer::Observer;

impl Picture for BandReader<'_> {
    fn size(&self) -> [usize; 2] {
        [self.info().width, self.info().height]
    }

    fn read(&self, top: usize, pixels: &mut Vec<Pixel>) -> Result<()> {
        self.for_each_row_of_strip(top, |row| {
            if let Some(colours) = row.plain_colours() {
                pixels.extend(colours.iter().map(|&[red, green, blue]| [red, green, blue, u8::MAX]));
                return Ok(());
            }
            row.for_each_run(|length, key| {
                let colour = key.and_then(|key| self.colour_of(key));
                let pixel = colour.map_or(NO_DATA, |[red, green, blue]| [red, green, blue, u8::MAX]);
                pixels.extend(std::iter::repeat_n(pixel, length));
            });
            Ok(())
        })
        .map(drop)
    }
}

/// A sheet whose inks have been found.
pub struct PrintedSheet(Survey);

impl PrintedSheet {
    /// This takes a pass over the raster.
    pub fn survey(reader: &BandReader, observer: &dyn Observer) -> Result<Self> {
        reader.check_colours()?;
        Survey::of(reader, observer).map(Self)
    }

    pub fn inks(&self) -> Vec<Ink> {
        self.0.inks().cloned().collect()
    }

    /// For each ink, how much of each pixel it covers. They are reduced to at most `max_side`.
    pub fn plates(&self, reader: &BandReader, max_side: usize, observer: &dyn Observer) -> Result<Vec<GrayImage>> {
        plates::plates(&self.0, reader, max_side, observer)
    }

    /// Warns if the sheet has no such ink.
    pub(crate) fn select(self, wanted: Wanted, for_lines: bool, observer: &dyn Observer) -> SelectedInk {
        let survey = self.0;
        let numbers = survey.choose(wanted, for_lines);
        let main = numbers.first().map(|&number| &survey.entries[number].ink);
        if main.is_none() {
            observer.warn(survey.absence_of(wanted, for_lines));
        }
        let colour = match (wanted, main) {
            (Wanted::Name(_), Some(ink)) => ink.colour,
            _ => wanted.colour(),
        };
        SelectedInk { is_tint: main.is_some_and(|ink| ink.kind != InkKind::Line), colour, survey, numbers }
    }
}

pub struct SelectedInk {
    survey: Survey,
    numbers: Vec<usize>,
    pub is_tint: bool,
    /// The one that was asked for, or that of the ink which was named.
    pub colour: Rgb,
}

impl SelectedInk {
    /// `None` if the sheet lacks it.
    pub fn chosen(&self) -> Option<ChosenInk<'_>> {
        (!self.numbers.is_empty()).then_some(ChosenInk { survey: &self.survey, numbers: &self.numbers })
    }

    /// Hands out each row as the numbers of inks.
    pub fn for_each_row(
        &self,
        reader: &BandReader,
        keeps_specks: bool,
        stage: &'static str,
        observer: &dyn Observer,
        mut take: impl FnMut(&[u8]) -> Result<()>,
    ) -> Result<()> {
        let [width, height] = reader.size();
        let Some(chosen) = self.chosen() else { return (0..height).try_for_each(|_| take(&vec![NO_INK; width])) };
        // A pixel without data must not be filled in as a pinhole.
        let finders = [chosen.area_finder(keeps_specks.then_some(self.colour)), AreaFinder::NoData];
        self.survey.find_areas(&finders, reader, stage, observer, |_, strips: Vec<Bitmap>| {
            let mut inks = vec![OTHER_INK; width * strips[0].height()];
            for (strip, ink) in strips.iter().zip([CHOSEN_INK, NO_INK]) {
                strip.cells().for_each(|[x, y]| inks[y as usize * width + x as usize] = ink);
            }
            inks.chunks(width).try_for_each(&mut take)
        })
    }
}
