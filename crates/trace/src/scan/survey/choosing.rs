//! Which of a sheet's inks someone means by a name or a rough colour.

use super::{Ink, InkKind, Survey};
use crate::inks::{Rgb, squared_distance};
use crate::scan::colour::{ColourName, WHITE, absorptance, mismatch, printed_on};
use mapchain_format::wording::listed;
use std::fmt;

/// A colour means an ink that it misses by less than this, or by less than the second if both have one name.
const MAX_MISMATCH: f32 = 0.7;
const MAX_NAMESAKE_MISMATCH: f32 = 2.5;
/// A colour this near to an ink's in RGB was picked from the sheet, and means that ink whatever its kind.
const PICKED: u32 = 12;
/// What it counts against an ink to be a tint where lines are asked for, or the other way round.
const WRONG_KIND: f32 = 0.15;
const SUGGESTIONS: usize = 3;

#[derive(Clone, Copy, Debug)]
pub enum Wanted {
    Colour(Rgb),
    Name(ColourName),
}

impl Wanted {
    pub fn colour(self) -> Rgb {
        match self {
            Self::Colour(colour) => colour,
            Self::Name(name) => name.typical(),
        }
    }
}

impl fmt::Display for Wanted {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Colour([red, green, blue]) => write!(out, "{red:02X}{green:02X}{blue:02X}"),
            Self::Name(name) => name.fmt(out),
        }
    }
}

impl Survey {
    /// The numbers of the entries that are meant, the main one first. A name means all inks that have it.
    pub fn choose(&self, wanted: Wanted, for_lines: bool) -> Vec<usize> {
        let ink = |number: usize| &self.entries[number].ink;
        // A scan's tint has no strokes, but any flat colour may.
        let usable = || (0..self.entries.len()).filter(|&i| !for_lines || self.is_flat || ink(i).kind == InkKind::Line);
        let is_apt = |number: usize| (ink(number).kind == InkKind::Line) == for_lines;
        match wanted {
            Wanted::Name(name) => {
                let named = |name: &ColourName| Vec::from_iter(usable().filter(|&i| ink(i).name == *name));
                let mut by_name = std::iter::once(&name).chain(name.kin()).map(named);
                let mut found = by_name.find(|found| !found.is_empty()).unwrap_or_default();
                found.sort_by_key(|&number| !is_apt(number));
                if found.first().is_some_and(|&main| is_apt(main)) && !for_lines {
                    found.retain(|&number| is_apt(number));
                }
                found
            }
            Wanted::Colour(colour) => {
                let distance = |&number: &usize| squared_distance(ink(number).colour, colour);
                let picked = usable().min_by_key(distance).filter(|nearest| distance(nearest) <= PICKED.pow(2));
                let names = [WHITE, self.paper()].map(|on| ColourName::of(printed_on(WHITE, absorptance(colour, on))));
                let is_near = |&number: &usize| {
                    let limit = if names.contains(&ink(number).name) { MAX_NAMESAKE_MISMATCH } else { MAX_MISMATCH };
                    self.mismatch(colour, ink(number)) < limit
                };
                let cost = |i: usize| self.mismatch(colour, ink(i)) + if is_apt(i) { 0.0 } else { WRONG_KIND };
                picked.or(usable().filter(is_near).min_by(|&a, &b| cost(a).total_cmp(&cost(b)))).into_iter().collect()
            }
        }
    }

    /// The colour may be as it looks on this sheet, or as it would on white paper.
    fn mismatch(&self, colour: Rgb, ink: &Ink) -> f32 {
        let printed = absorptance(ink.colour, self.paper());
        let on = |paper: Rgb| mismatch(absorptance(colour, paper), printed);
        on(WHITE).min(on(self.paper()))
    }

    /// Says that an ink is not there, and which are.
    pub fn absence_of(&self, wanted: Wanted, for_lines: bool) -> String {
        if let Some(&tint) = self.choose(wanted, false).first().filter(|_| for_lines) {
            let Ink { kind, name, colour, .. } = self.entries[tint].ink;
            let colour = Wanted::Colour(colour);
            return format!(
                "has no lines like {wanted}, only the {name} {kind} ({colour}); leave out --lines for its areas"
            );
        }
        let mut inks: Vec<&Ink> = self.inks().filter(|ink| ink.kind != InkKind::Paper).collect();
        inks.sort_by(|a, b| self.mismatch(wanted.colour(), a).total_cmp(&self.mismatch(wanted.colour(), b)));
        let describe = |ink: &&Ink| {
            let kind = if ink.kind == InkKind::Line { "lines" } else { "tint" };
            format!("{} {kind} ({})", ink.name, Wanted::Colour(ink.colour))
        };
        let nearest: Vec<String> = inks.iter().take(SUGGESTIONS).map(describe).collect();
        let missing = format!("has no {} like {wanted}", if for_lines { "lines in an ink" } else { "ink" });
        match nearest.len() {
            0 => format!("{missing}, nor any other ink"),
            1 => format!("{missing}; its only ink is the {}", nearest[0]),
            _ => format!("{missing}; the nearest are the {}, and `mapchain inks` lists all", listed(&nearest)),
        }
    }
}
