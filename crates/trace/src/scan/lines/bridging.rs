//! Joins loose ends across gaps. A join is made only if each end is the other's best by a clear margin and the bridge
//! meets no line, since a wrong join is worse than a gap.

use super::Sheet;
use super::chaining::{Link, chained};
use super::flow::Courses;
use super::gaps::Gap;
use super::index::{EdgeIndex, meet};
use super::tips::Tips;
use crate::scan::strand::{End, EndId, Strand, Vertex};
use crate::scan::{Point, distance};
use foldhash::HashMap;
use rayon::prelude::*;

/// A join is doubtful if another at either end costs less than this much more.
const MARGIN: f32 = 2.2;
/// Rivals are looked for this much further than joins.
const RIVAL_REACH: f32 = 1.25;

/// How bold one round of joining is.
#[derive(Clone, Copy)]
pub struct Round {
    /// The longest gap, in units.
    pub reach: f32,
    pub max_cost: f32,
}

struct Choice {
    partner: u32,
    gap: Gap,
}

struct Search<'a> {
    sheet: &'a Sheet,
    tips: Tips,
    /// The lines that no bridge may meet. Without them, bridges may also cross each other.
    obstacles: Option<&'a EdgeIndex<'a>>,
    courses: Option<Courses<'a>>,
    /// In pixels.
    reach: f32,
    max_cost: f32,
}

/// Joins the loose ends of the strands that `may_join`.
pub fn bridged(strands: Vec<Strand>, round: Round, may_join: impl Fn(&Strand) -> bool, sheet: &Sheet) -> Vec<Strand> {
    let reach = (round.reach * sheet.unit).min(sheet.max_gap);
    if reach == 0.0 {
        return strands;
    }
    let is_free = |end: &EndId| end.of(&strands) == End::Loose && may_join(&strands[end.strand()]);
    let free = EndId::all(&strands).filter(is_free).collect();
    let (edges, tips) =
        rayon::join(|| EdgeIndex::new(&strands, sheet.size, sheet.unit), || Tips::of(&strands, free, reach, sheet));
    let courses = sheet.flow.as_ref().map(|field| Courses::new(field, &strands, RIVAL_REACH * reach));
    let links = Search { sheet, tips, obstacles: Some(&edges), courses, reach, max_cost: round.max_cost }.links();
    drop(edges);
    chained(strands, &links)
}

/// The pairs of ends, loose or at junctions, where one stroke seems to go on as the other, whatever lies between.
pub fn continuations(strands: &[Strand], round: Round, sheet: &Sheet) -> Vec<Link> {
    let reach = round.reach * sheet.unit;
    let open = EndId::all(strands).filter(|end| end.of(strands) != End::Closed).collect();
    let tips = Tips::of(strands, open, reach, sheet);
    Search { sheet, tips, obstacles: None, courses: None, reach, max_cost: round.max_cost }.links()
}

fn edges_of(path: &[Point]) -> impl Iterator<Item = [Point; 2]> {
    path.windows(2).map(|pair| [pair[0], pair[1]])
}

impl Search<'_> {
    fn links(self) -> Vec<Link> {
        let numbers = 0..self.tips.all.len() as u32;
        let choices: Vec<Option<Choice>> = numbers.into_par_iter().map(|tip| self.choice_of(tip)).collect();
        let mut agreed: Vec<(u32, &Choice)> = Vec::new();
        for (tip, choice) in (0..).zip(&choices) {
            let Some(choice) = choice.as_ref().filter(|choice| tip < choice.partner) else { continue };
            if choices[choice.partner as usize].as_ref().is_some_and(|answer| answer.partner == tip) {
                agreed.push((tip, choice));
            }
        }
        if let Some(obstacles) = self.obstacles {
            agreed.sort_by(|a, b| a.1.gap.cost.total_cmp(&b.1.gap.cost));
            let cells = obstacles.cells();
            let mut built: HashMap<usize, Vec<[Point; 2]>> = HashMap::default();
            agreed.retain(|(_, Choice { gap, .. })| {
                let is_crossed = |edge: [Point; 2]| {
                    cells.along(edge).filter_map(|cell| built.get(&cell)).flatten().any(|&other| meet(edge, other))
                };
                let is_clear = !edges_of(&gap.path).any(is_crossed);
                for edge in edges_of(&gap.path).filter(|_| is_clear) {
                    cells.along(edge).for_each(|cell| built.entry(cell).or_default().push(edge));
                }
                is_clear
            });
        }
        let link = |(tip, Choice { partner, gap }): (u32, &Choice)| Link {
            ends: [tip, *partner].map(|tip| self.tips.all[tip as usize].end),
            via: gap.path[1..gap.path.len() - 1].iter().map(|&at| Vertex::new(at, 0.0)).collect(),
        };
        agreed.into_iter().map(link).collect()
    }

    /// The end that this one would join, unless there is doubt.
    fn choice_of(&self, number: u32) -> Option<Choice> {
        let tip_of = |number: u32| &self.tips.all[number as usize];
        let tip = tip_of(number);
        let choice = |partner: u32| {
            // Both ends must see the same gap.
            let pair = [number.min(partner), number.max(partner)].map(tip_of);
            Gap::between(pair, self.max_cost + MARGIN, self.courses.as_ref(), self.sheet)
                .map(|gap| Choice { partner, gap })
        };
        let mut candidates: Vec<Choice> = self.tips.near(tip.at, RIVAL_REACH * self.reach).filter_map(choice).collect();
        candidates.sort_by(|a, b| a.gap.cost.total_cmp(&b.gap.cost));
        let best = candidates.iter().position(|choice| self.is_clear(&choice.gap))?;
        let Choice { partner, gap } = &candidates[best];
        let partner = tip_of(*partner);
        // The next dash but one is no rival of the next, and nor is a speck's other end.
        let is_rival = |choice: &Choice| {
            let other = tip_of(choice.partner);
            let is_same_line = other.end.strand() == partner.end.strand() && partner.length < self.reach;
            !is_same_line && !partner.leads_to(other) && self.is_clear(&choice.gap)
        };
        let is_good = gap.cost <= self.max_cost && distance(tip.at, partner.at) <= self.reach;
        let mut close = candidates[best + 1..].iter().take_while(|other| other.gap.cost < gap.cost + MARGIN);
        (is_good && !close.any(is_rival)).then(|| candidates.swap_remove(best))
    }

    fn is_clear(&self, gap: &Gap) -> bool {
        self.obstacles.is_none_or(|lines| edges_of(&gap.path).all(|edge| lines.meeting(edge).next().is_none()))
    }
}
