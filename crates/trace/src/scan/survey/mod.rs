//! What a sheet is printed with, found from samples spread over it.

mod choosing;
mod flat;
mod grounds;
mod line_inks;
mod modes;
mod strokes;

pub use choosing::Wanted;
pub use flat::PALE;

use super::colour::{ColourName, WHITE, absorptance, printed_on};
use super::grounds::Smear;
use super::image::{Picture, Tile, Tiling, has_data};
use super::plate::overprint::Optics;
use super::plate::{HueNoise, LineInk};
use super::unit_of;
use crate::inks::Rgb;
use flat::Census;
use mapchain_codec::error::Result;
use mapchain_format::observer::Observer;

const SAMPLE_TILING: Tiling = Tiling { side: 128, halo: 12 };
/// The samples are this share of the sheet, within these numbers of pixels.
const SAMPLED_SHARE: f64 = 0.06;
const MIN_SAMPLED: f64 = 3e6;
const MAX_SAMPLED: f64 = 12e6;
/// The steps of the R2 sequence, which spreads samples evenly and falls in with no grid on the sheet.
const SPREADING_STEPS: [f64; 2] = [0.754_877_666, 0.569_840_291];
/// The paper is the lightest ground that has this share of the commonest one's area.
const MIN_PAPER_SHARE: f64 = 0.02;
/// For a sheet without strokes, or without blur.
const PLAIN_OPTICS: Optics = Optics { stroke_width: 2.0, chroma_loss: 0.0 };

/// What an ink is used for.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub enum InkKind {
    /// The sheet itself.
    Paper,
    /// Areas, solid or in halftone.
    Tint,
    /// Lines, lettering and symbols.
    Line,
}

impl std::fmt::Display for InkKind {
    fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        out.pad(match self {
            Self::Paper => "paper",
            Self::Tint => "tint",
            Self::Line => "line",
        })
    }
}

/// The paper of a sheet, or one of its tints or line inks.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Ink {
    /// What it is used for.
    pub kind: InkKind,
    /// Its red, green and blue on the sheet's paper. For a line ink, that of the heaviest strokes.
    pub colour: [u8; 3],
    /// What that colour would be called on white paper.
    pub name: ColourName,
    /// Roughly how much of the sheet it covers, from 0 to 1.
    pub share: f64,
    /// For a line ink, the width of a typical stroke in pixels.
    pub width: Option<f64>,
}

/// How an ink is recognised.
#[derive(Clone, Copy, Debug)]
pub enum Look {
    /// By its exact colour. The density is its share of the pixels where it is used.
    Flat {
        density: f32,
    },
    /// By the colour of the ground between strokes.
    Ground,
    Strokes(LineInk),
}

#[derive(Debug)]
pub struct Entry {
    pub ink: Ink,
    pub look: Look,
}

#[derive(Debug)]
pub struct Survey {
    /// The paper, then the tints, then the line inks, each by falling share. There are none if no pixel has data.
    pub entries: Vec<Entry>,
    pub optics: Optics,
    pub noise: HueNoise,
    pub smear: Smear,
    pub is_flat: bool,
}

impl Survey {
    pub fn of(picture: &dyn Picture, observer: &dyn Observer) -> Result<Self> {
        let (census, samples) = sample(picture, observer)?;
        let mut survey = if census.is_flat() {
            Self {
                entries: census.entries(&samples),
                optics: PLAIN_OPTICS,
                noise: HueNoise::of(&[]),
                smear: Smear::default(),
                is_flat: true,
            }
            .with_paper()
        } else {
            Self::of_scan(&samples)
        };
        survey.entries.sort_by(|a, b| a.ink.kind.cmp(&b.ink.kind).then(b.ink.share.total_cmp(&a.ink.share)));
        Ok(survey)
    }

    fn of_scan(samples: &[Tile]) -> Self {
        let (optics, stretches) = strokes::stretches(samples).unwrap_or((PLAIN_OPTICS, Vec::new()));
        let (line_inks, noise) = line_inks::line_inks(&stretches, optics);
        let with_data = |tile: &Tile| tile.core_places().filter(|&place| has_data(tile.pixels[place])).count();
        let area = samples.iter().map(with_data).sum::<usize>().max(1) as f64;
        let bare_share = (1.0 - line_inks.iter().map(|ink| f64::from(ink.area)).sum::<f64>() / area).max(0.0);

        let ground = |found: grounds::FoundGround| {
            let share = f64::from(found.share) * bare_share;
            let name = ColourName::of(found.colour);
            Entry {
                ink: Ink { kind: InkKind::Tint, colour: found.colour, name, share, width: None },
                look: Look::Ground,
            }
        };
        let smear = line_inks.first().map(|commonest| Smear::of(commonest.absorptance)).unwrap_or_default();
        let entries = grounds::grounds(samples, unit_of(optics.stroke_width), smear).into_iter().map(ground).collect();
        let mut survey = Self { entries, optics, noise, smear, is_flat: false }.with_paper();
        let paper = survey.paper();
        for entry in &mut survey.entries {
            entry.ink.name = ColourName::of(printed_on(WHITE, absorptance(entry.ink.colour, paper)));
        }
        for found in line_inks {
            let ink = Ink {
                kind: InkKind::Line,
                colour: printed_on(paper, found.absorptance),
                name: found.name,
                share: f64::from(found.area) / area,
                width: Some(found.width.into()),
            };
            survey.entries.push(Entry { ink, look: Look::Strokes(found.look) });
        }
        survey
    }

    fn with_paper(mut self) -> Self {
        let commonest = self.entries.iter().map(|entry| entry.ink.share).fold(0.0, f64::max);
        let could_be_paper = |ink: &&mut Ink| ink.kind == InkKind::Tint && ink.share >= MIN_PAPER_SHARE * commonest;
        // A tint always darkens some channel, though it may have more luma than paper that is smeared with ink.
        let lightness = |ink: &Ink| ink.colour.into_iter().min();
        let grounds = self.entries.iter_mut().map(|entry| &mut entry.ink).filter(could_be_paper);
        if let Some(paper) = grounds.max_by(|a, b| lightness(a).cmp(&lightness(b))) {
            paper.kind = InkKind::Paper;
        }
        self
    }

    pub fn paper(&self) -> Rgb {
        self.inks().find(|ink| ink.kind == InkKind::Paper).map_or(WHITE, |paper| paper.colour)
    }

    pub fn inks(&self) -> impl Iterator<Item = &Ink> {
        self.entries.iter().map(|entry| &entry.ink)
    }
}

/// Counts the colours of the whole picture, and keeps some of its tiles.
fn sample(picture: &dyn Picture, observer: &dyn Observer) -> Result<(Census, Vec<Tile>)> {
    let [width, height] = picture.size();
    let area = width as f64 * height as f64;
    let share = (SAMPLED_SHARE * area).clamp(MIN_SAMPLED, MAX_SAMPLED) / area;
    let look_at = |tile: Tile| {
        let number = |axis: usize| (tile.corner()[axis] as usize / SAMPLE_TILING.side) as f64;
        let is_sample = (number(0) * SPREADING_STEPS[0] + number(1) * SPREADING_STEPS[1]).fract() < share;
        (Census::of(&tile), is_sample.then_some(tile))
    };
    let mut census = Census::default();
    let mut samples = Vec::new();
    SAMPLE_TILING.run(picture, "finding inks", observer, look_at, |row| {
        for (colours, sample) in row {
            census.add(colours);
            samples.extend(sample);
        }
        Ok(())
    })?;
    Ok((census, samples))
}
