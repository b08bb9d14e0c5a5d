//! Which strands are of the wanted ink. Under JPEG, ten pixels of a thin line say little about its colour. So strokes
//! are followed through their crossings, and Viterbi's algorithm finds the few places along each where the ink changes.

use super::Sheet;
use super::bridging::{Round, continuations};
use super::chaining::chains;
use crate::scan::distance;
use crate::scan::strand::Strand;

/// The evidence that it takes for the ink to change within a strand, and from one strand to the next.
const CHANGE_WITHIN: f32 = 6.0;
const CHANGE_BETWEEN: f32 = 4.0;

/// How far a stroke is followed from one strand to the next.
const CROSSINGS: Round = Round { reach: 12.0, max_cost: 5.0 };

/// One edge of a stroke.
struct Observation {
    evidence: f32,
    /// Of a change of ink just before it.
    change_cost: f32,
}

pub fn own_parts(strands: Vec<Strand>, sheet: &mut Sheet) -> Vec<Strand> {
    if strands.iter().flat_map(|strand| &strand.vertices).all(|vertex| vertex.evidence >= 0.0) {
        return strands;
    }
    let links = continuations(&strands, CROSSINGS, sheet);
    let mut strands: Vec<Option<Strand>> = strands.into_iter().map(Some).collect();
    let mut parts = Vec::new();
    for chain in chains(strands.len(), &links) {
        let mut stroke = Vec::new();
        for step in chain {
            stroke.extend(strands[step.entry.strand()].take().map(|strand| strand.starting_at(step.entry.side())));
        }
        let mut observations = Vec::new();
        for (number, [from, to]) in stroke.iter().flat_map(|strand| strand.edges().enumerate()) {
            observations.push(Observation {
                evidence: distance(from.at, to.at) / sheet.unit * (from.evidence + to.evidence) / 2.0,
                change_cost: if number == 0 { CHANGE_BETWEEN } else { CHANGE_WITHIN },
            });
        }
        let mut verdicts = &likeliest(&observations)[..];
        for strand in stroke {
            let (is_own, rest) = verdicts.split_at(strand.vertices.len() - 1);
            for (edge, _) in strand.edges().zip(is_own).filter(|(_, is_own)| !**is_own) {
                sheet.mark_foreign(edge.map(|vertex| vertex.at));
            }
            let is_foreign_dot = is_own.is_empty() && strand.vertices[0].evidence <= 0.0;
            if !is_foreign_dot {
                parts.extend(strand.without_edges(&Vec::from_iter((0..is_own.len()).filter(|&edge| !is_own[edge]))));
            }
            verdicts = rest;
        }
    }
    parts
}

/// For each observation, whether it is of the wanted ink.
fn likeliest(observations: &[Observation]) -> Vec<bool> {
    // With two states, it is enough to know how far the best path that ends in the ink leads the other.
    let mut lead = 0.0f32;
    let mut leads = Vec::new();
    for Observation { evidence, change_cost } in observations {
        lead = lead.clamp(-change_cost, *change_cost) + evidence;
        leads.push(lead);
    }
    let mut is_own = vec![lead > 0.0; leads.len()];
    for next in (1..leads.len()).rev() {
        let lead = leads[next - 1];
        is_own[next - 1] = if lead.abs() > observations[next].change_cost { lead > 0.0 } else { is_own[next] };
    }
    is_own
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_long_stretch_of_another_ink_is_cut_out_and_a_short_one_is_not() {
        let looks_foreign = |i| (10..14).contains(&i) || (30..50).contains(&i);
        let observe = |i| Observation { evidence: if looks_foreign(i) { -1.0 } else { 1.0 }, change_cost: 4.0 };
        let is_own = likeliest(&Vec::from_iter((0..70).map(observe)));
        assert_eq!(is_own, Vec::from_iter((0..70).map(|i| !(30..50).contains(&i))));
    }
}
