//! From the strands of all tiles to whole lines, with the lettering set aside.

mod audit;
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

use super::strand::{End, Strand};
use bridging::{Round, bridged};
use flow::FlowField;

/// The rounds of joining: before lettering is known, across strokes and along dashes, and across words and figures.
const FIRST_ROUND: Round = Round { reach: 12.0, max_cost: 3.0 };
const NEAR_ROUNDS: [Round; 3] =
    [Round { reach: 10.0, max_cost: 3.5 }, Round { reach: 18.0, max_cost: 5.0 }, Round { reach: 18.0, max_cost: 5.0 }];
const FAR_ROUNDS: [Round; 2] = [Round { reach: 28.0, max_cost: 6.0 }, Round { reach: 60.0, max_cost: 7.0 }];
const LAST_MAX_COST: f32 = 7.5;
/// A bridge that is taken back leaves loose ends beside the next. The doubt spreads so many times.
const AUDITS: usize = 3;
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
        drawing.mark_disturbances(&mut sheet);
        drawing.change(junctions::without_idle_junctions);
        // A dash or a broken piece could pass for a letter, until it has been joined to its line.
        drawing
            .change(|strands| bridged(strands, FIRST_ROUND, |strand| lettering::could_be_line(strand, &sheet), &sheet));
        drawing.set_aside(lettering::find_lettering(&drawing.lines, &sheet));
        sheet.is_network = network::is_network(&drawing.lines, &sheet);
        if !sheet.is_network {
            drawing.take_back_crowded_lines(&sheet);
        }
        for strand in &drawing.lettering {
            sheet.mark_lettering(strand);
        }
        sheet.follow(&drawing.lines);
        let kinks = drawing.untangle(&sheet);
        sheet.follow(&drawing.lines);
        drawing.join(kinks, &sheet);
        // The strays that were cut out must not speak against the bridges that took their place.
        sheet.follow(&drawing.lines);
        drawing.finish(&sheet);
        drawing
    }

    /// A line is as likely to stray at a junction, or where its neighbour has merged into it, as at another ink.
    fn mark_disturbances(&self, sheet: &mut Sheet) {
        for strand in &self.lines {
            let is_long = strand.length() > sheet.min_length;
            for (side, end) in strand.ends.into_iter().enumerate() {
                if matches!(end, End::Junction(_))
                    || end == End::Loose && is_long && !sheet.is_at_edge(strand.tip(side))
                {
                    sheet.mark_foreign([strand.tip(side); 2]);
                }
            }
        }
    }

    /// Where contours all but merge, their pieces are as small and as tangled as figures.
    fn take_back_crowded_lines(&mut self, sheet: &Sheet) {
        let flow = FlowField::of(&self.lines, sheet);
        self.lines.extend(self.lettering.extract_if(.., |strand| flow.carries(strand)));
    }

    /// Returns the kinks that were cut out.
    fn untangle(&mut self, sheet: &Sheet) -> Vec<Strand> {
        self.change(if sheet.is_network { junctions::without_idle_junctions } else { junctions::without_junctions });
        if sheet.is_flat || sheet.max_gap == 0.0 {
            return Vec::new();
        }
        let (parts, kinks) = kinks::without_kinks(std::mem::take(&mut self.lines), sheet);
        self.lines = parts;
        kinks
    }

    /// Each join gives its line a surer direction, and takes two rivals from the other ends. So the safest come first.
    fn join(&mut self, kinks: Vec<Strand>, sheet: &Sheet) {
        let bridge = |round: Round| move |strands| bridged(strands, round, |_| true, sheet);
        for round in NEAR_ROUNDS {
            self.change(bridge(round));
        }
        self.change(|strands| kinks::with_bends_restored(strands, kinks, sheet));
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
        } else {
            for _ in 0..AUDITS {
                self.change(|strands| audit::without_doubtful_bridges(strands, sheet));
            }
        }
        self.change(|strands| network::uncrossed(strands, sheet));
        // A loop of one edge only runs there and back.
        let least_vertices = |strand: &Strand| if strand.tip(0) == strand.tip(1) { 4 } else { 2 };
        self.set_aside(self.lines.iter().map(|strand| strand.vertices.len() < least_vertices(strand)).collect());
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

#[cfg(test)]
mod tests;
