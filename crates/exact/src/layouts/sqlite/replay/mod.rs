//! Writes a table of integers again, row by row, as SQLite did.
//!
//! Two of an R-tree's tables are written in no order, which scatters the cells on their pages. Coding those places
//! takes more than all else in a recipe, but they follow from the order of the writes.

mod leaf;
mod tree;

use super::channel::{Channel, Topic};
use super::forecast::{Forecast, ForeseenLeaf};
use super::page::PageFormat;
use super::record::{Datum, RecordFormat};
use super::stale::is_blank;
use super::survey::Tree;
use mapchain_codec::error::Result;
use tree::ReplayedTree;

/// About when SQLite began to free cells in the newer way. It only decides what is tried first.
const FIRST_NEW_VERSION: u32 = 3_042_000;

/// In what the builds of SQLite differ. None of it matters but to stale bytes.
#[derive(Clone, Copy, Default)]
struct Habits {
    /// Whether freed bytes become zeros, as with `secure_delete`.
    erases: bool,
    /// Whether a freeblock's header is written even where it joins the unallocated space, and cells are freed together
    /// only if each lies right below the last.
    is_old: bool,
}

/// Hands each write of a rowid and a value to a function, in order.
pub type History<'a> = &'a dyn Fn(&mut dyn FnMut(i64, i64)) -> Result<()>;

/// What the table's leaves look like after its history, if that is of use.
pub fn code_forecast(
    channel: &mut Channel,
    format: PageFormat,
    records: RecordFormat,
    history: History,
    actual: Option<&Tree>,
) -> Result<Forecast> {
    let replay = |habits: Habits| replay(format, records, habits, history);
    let (habits, forecast) = actual.map(|tree| best_replay(tree, &replay)).transpose()?.flatten().unzip();
    if !channel.flag(Topic::Foreseen, 0, habits.is_some()) {
        return Ok(Forecast::default());
    }
    let Habits { erases, is_old } = habits.unwrap_or_default();
    let habits =
        Habits { erases: channel.flag(Topic::Setting, 3, erases), is_old: channel.flag(Topic::Setting, 4, is_old) };
    forecast.map_or_else(|| replay(habits), Ok)
}

fn best_replay(tree: &Tree, replay: &dyn Fn(Habits) -> Result<Forecast>) -> Result<Option<(Habits, Forecast)>> {
    let likely_old = tree.database.version < FIRST_NEW_VERSION;
    // An interior root that is mostly zeros has been erased, since it was once a full leaf.
    let root = tree.database.page(tree.levels[0][0].page)?.bytes;
    let likely_erases = is_blank(&root[root.len() / 4..root.len() / 3]);
    let mut best = None;
    let mut least_wrong = u64::MAX;
    for is_old in [likely_old, !likely_old] {
        for erases in [likely_erases, !likely_erases] {
            let habits = Habits { erases, is_old };
            let forecast = replay(habits)?;
            // If no cells are where they should be, the history is wrong, and other habits will not help.
            let Some(wrong) = forecast.wrong_bytes(tree)? else { return Ok(best) };
            if wrong < least_wrong {
                least_wrong = wrong;
                best = Some((habits, forecast));
            }
            if wrong == 0 {
                return Ok(best);
            }
        }
    }
    Ok(best)
}

fn replay(format: PageFormat, records: RecordFormat, habits: Habits, history: History) -> Result<Forecast> {
    let mut tree = ReplayedTree::new(format.usable, habits);
    history(&mut |rowid, value| {
        tree.put(&format.cell_start(false, rowid, &records.write(&[Datum::Null, Datum::Integer(value)])));
    })?;
    let whole_page = |mut bytes: Vec<u8>| {
        bytes.resize(format.size, 0);
        bytes
    };
    let outgrown_root = tree.outgrown_root.take().map(whole_page).unwrap_or_default();
    let leaves = tree.into_leaves().into_iter().filter(|leaf| leaf.count > 0).map(|leaf| ForeseenLeaf {
        first_rowid: leaf.rowid(0),
        cells: (0..leaf.count)
            .map(|place| leaf.cell(place))
            .map(|cell| [cell.start as u16, cell.len() as u16])
            .collect(),
        image: whole_page(leaf.bytes),
    });
    Ok(Forecast { leaves: leaves.collect(), outgrown_root })
}

#[cfg(test)]
mod tests {
    use super::*;
    use mapchain_codec::entropy::hash;
    use std::collections::BTreeMap;

    #[test]
    fn any_history_leaves_each_rows_last_value_in_order() {
        let mut random = fastrand::Rng::with_seed(1);
        let format = PageFormat::new(512, 32).unwrap();
        let records = RecordFormat { has_constants: true };
        for round in 0..12 {
            let habits = Habits { erases: round & 1 == 0, is_old: round & 2 == 0 };
            let spread = [1, 1 << 20, -1 << 40][round % 3];
            let mut write = |at: i64| {
                let row = if random.u8(..3) == 0 { at } else { random.i64(0..=at) };
                (row * spread, i64::from(random.u32(..) >> random.u32(..32)))
            };
            let writes: Vec<(i64, i64)> = (0..40_000 >> (round % 4)).map(&mut write).collect();
            let history = |put: &mut dyn FnMut(i64, i64)| {
                writes.iter().for_each(|&(rowid, value)| put(rowid, value));
                Ok(())
            };
            let forecast = replay(format, records, habits, &history).unwrap();
            let cells = forecast.leaves.iter().flat_map(|leaf| leaf.ranges().map(|cell| leaf.image[cell].to_vec()));
            let rows: BTreeMap<i64, i64> = writes.iter().copied().collect();
            let cell_of =
                |(rowid, value)| format.cell_start(false, rowid, &records.write(&[Datum::Null, Datum::Integer(value)]));
            assert!(cells.eq(rows.into_iter().map(cell_of)), "round {round}");
        }
    }

    /// Only one build of SQLite is at hand in any one place, so what each does is frozen here.
    #[test]
    fn each_build_leaves_the_bytes_that_it_always_has() {
        let history = |put: &mut dyn FnMut(i64, i64)| {
            (0..30_000).for_each(|at| put((hash(0, at) % 20_000).into(), (hash(1, at) % 300).into()));
            Ok(())
        };
        let checksums = [[false, false], [false, true], [true, false], [true, true]].map(|[erases, is_old]| {
            let format = PageFormat::new(1024, 0).unwrap();
            let forecast =
                replay(format, RecordFormat { has_constants: true }, Habits { erases, is_old }, &history).unwrap();
            crc32fast::hash(&forecast.leaves.into_iter().flat_map(|leaf| leaf.image).collect::<Vec<u8>>())
        });
        assert_eq!(checksums, [769_560_644, 1_709_869_275, 2_681_271_137, 2_588_987_347]);
    }
}
