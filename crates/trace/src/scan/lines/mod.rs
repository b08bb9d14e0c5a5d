//! From the strands of all tiles to whole lines, with the lettering set aside.

mod bridging;
mod chaining;
mod flow;
mod gaps;
mod index;
mod junctions;
mod kinks;
mod lettering;
mod network;
mod ownership;
mod sheet;
mod tips;

pub use sheet::Sheet;

use super::strand::{End, EndId, Strand};
use bridging::{Round, bridged};
use rayon::prelude::*;

/// The rounds of joining: before lettering is known, across strokes and along dashes, and across words and figures.
const FIRST_ROUND: Round = Round { reach: 12.0, max_cost: 3.0 };
const NEAR_ROUNDS: [Round; 3] =
    [Round { reach: 10.0, max_cost: 3.5 }, Round { reach: 18.0, max_cost: 5.0 }, Round { reach: 18.0, max_cost: 5.0 }];
const FAR_ROUNDS: [Round; 2] = [Round { reach: 28.0, max_cost: 6.0 }, Round { reach: 60.0, max_cost: 7.0 }];
const LAST_MAX_COST: f32 = 7.5;
/// Pieces of fewer units would only lure long bridges astray.
const MAX_DEBRIS: f32 = 8.0;

/// This many units of each gap count towards a line's length, so that dots make a line and two far specks do not.
const DASH_GAP: f32 = 5.0;
/// A ring needs only this share of a line's length.
const MIN_RING: f32 = 0.5;

#[derive(Default)]
pub struct Drawing {
    pub lines: Vec<Strand>,
    /// With symbols, and with pieces that are too short to be lines.
    pub lettering: Vec<Strand>,
}

impl Drawing {
    pub fn of(strands: Vec<Strand>, mut sheet: Sheet) -> Self {
        let mut drawing = Self { lines: strands, lettering: Vec::new() };
        drawing.change(junctions::stitched);
        drawing.change(junctions::with_crossings_merged);
        drawing.change(|strands| ownership::own_parts(strands, &mut sheet));
        for end in EndId::all(&drawing.lines).filter(|end| matches!(end.of(&drawing.lines), End::Junction(_))) {
            sheet.mark_foreign([drawing.lines[end.strand()].tip(end.side()); 2]);
        }
        // A dash or a broken piece could pass for a letter, until it has been joined to its line.
        drawing
            .change(|strands| bridged(strands, FIRST_ROUND, |strand| lettering::could_be_line(strand, &sheet), &sheet));
        drawing.set_aside(lettering::find_lettering(&drawing.lines, &sheet));
        for strand in &drawing.lettering {
            sheet.mark_lettering(strand);
        }
        sheet.is_network = network::is_network(&drawing.lines, &sheet);
        drawing.untangle(&sheet);
        drawing.join(&sheet);
        drawing.finish(&sheet);
        drawing
    }

    fn untangle(&mut self, sheet: &Sheet) {
        self.change(if sheet.is_network { junctions::without_idle_junctions } else { junctions::without_junctions });
        if !sheet.is_flat && sheet.max_gap > 0.0 {
            self.change(|strands| {
                strands.into_par_iter().flat_map_iter(|one| kinks::without_kinks(one, sheet)).collect()
            });
        }
    }

    /// Each join gives its line a surer direction, and takes two rivals from the other ends. So the safest come first.
    fn join(&mut self, sheet: &Sheet) {
        let bridge = |round: Round| move |strands| bridged(strands, round, |_| true, sheet);
        for round in NEAR_ROUNDS {
            self.change(bridge(round));
        }
        self.set_aside_shorter((MAX_DEBRIS * sheet.unit).min(sheet.min_length), sheet);
        for round in FAR_ROUNDS {
            self.change(bridge(round));
        }
        self.set_aside_shorter(sheet.min_length, sheet);
        self.change(bridge(Round { reach: sheet.max_gap / sheet.unit, max_cost: LAST_MAX_COST }));
    }

    fn finish(&mut self, sheet: &Sheet) {
        if sheet.is_network {
            self.change(|strands| network::with_ends_attached(strands, sheet));
            self.change(junctions::without_idle_junctions);
        }
        self.change(|strands| network::uncrossed(strands, sheet));
        self.set_aside(self.lines.iter().map(|strand| strand.vertices.len() < 2).collect());
        self.lettering.retain(|strand| strand.vertices.len() > 1);
    }

    fn change(&mut self, step: impl FnOnce(Vec<Strand>) -> Vec<Strand>) {
        self.lines = step(std::mem::take(&mut self.lines));
    }

    fn set_aside(&mut self, is_lettering: Vec<bool>) {
        let mut verdicts = is_lettering.into_iter();
        self.lettering.extend(self.lines.extract_if(.., |_| verdicts.next() == Some(true)));
    }

    fn set_aside_shorter(&mut self, min_length: f32, sheet: &Sheet) {
        let is_short = |strand: &Strand| match strand.ends {
            [End::Junction(_), End::Junction(_)] => false,
            [End::Closed, _] => strand.length() < MIN_RING * min_length,
            _ => {
                let gaps = strand.edges().filter(|[from, to]| from.width > 0.0 && to.width == 0.0).count();
                let unseen = (strand.bridged() - gaps as f32 * DASH_GAP * sheet.unit).max(0.0);
                strand.length() - unseen < min_length
            }
        };
        self.set_aside(self.lines.iter().map(is_short).collect());
    }
}
