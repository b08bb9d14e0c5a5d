//! Finds the evenly spaced positions that the x or y coordinates of a grid's points lie on.

use super::number::Number;
use foldhash::HashSet;
use mapchain_codec::error::{Error, ErrorKind, Result};

/// Points with more distinct coordinates than this are scattered.
const MAX_COORDINATES: usize = 1 << 22;
/// How far arithmetic may have moved a coordinate, in steps.
const MAX_NOISE: f64 = 0.002;
/// How far rounding to few digits may have.
const MAX_ROUNDING: f64 = 0.05;
/// A gap of fewer times the least one is a single step.
const MAX_SINGLE_GAP: f64 = 1.5;

pub fn not_a_grid(reason: String) -> Error {
    Error::new(ErrorKind::NotOneMap, format!("is not a regular grid: {reason}"))
        .remedy("scattered points can be stored as a .csv table, or with --exact; gdal_grid makes a raster of them")
}

/// The distinct coordinates that have been seen.
pub struct Coordinates {
    name: char,
    seen: HashSet<u64>,
    last: f64,
    /// The power of ten of the finest digit.
    last_place: i32,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Axis {
    pub min: f64,
    pub max: f64,
    pub count: usize,
}

impl Axis {
    /// `None` if there is only one position.
    pub fn step(self) -> Option<f64> {
        (self.count > 1).then(|| (self.max - self.min) / (self.count - 1) as f64)
    }

    pub fn index_of(self, coordinate: f64) -> usize {
        self.step().map_or(0, |step| ((coordinate - self.min) / step + 0.5) as usize)
    }
}

impl Coordinates {
    pub fn new(name: char) -> Self {
        Self { name, seen: HashSet::default(), last: f64::NAN, last_place: 0 }
    }

    /// The number is finite.
    pub fn add(&mut self, number: Number) -> Result<()> {
        self.last_place = self.last_place.min(number.last_place);
        if number.value != self.last {
            self.last = number.value;
            // Adding zero makes one of the two zeros.
            self.seen.insert((number.value + 0.0).to_bits());
        }
        if self.seen.len() > MAX_COORDINATES {
            return Err(not_a_grid(format!("its points have over {MAX_COORDINATES} different {}", self.name)));
        }
        Ok(())
    }

    /// At least one has been added.
    pub fn axis(&self) -> Result<Axis> {
        let mut sorted: Vec<f64> = self.seen.iter().copied().map(f64::from_bits).collect();
        sorted.sort_by(f64::total_cmp);
        let widest = gaps(&sorted).fold(0.0, f64::max);
        // Small gaps are noise, unless the widest is a hole in the grid.
        self.fit(&sorted, widest * MAX_NOISE).or_else(|_| self.fit(&sorted, 0.0))
    }

    /// Coordinates that are no more than `noise` apart count as one.
    fn fit(&self, sorted: &[f64], noise: f64) -> Result<Axis> {
        let mut axis = Axis { min: sorted[0], max: sorted[sorted.len() - 1], count: 1 };
        if !(axis.max - axis.min).is_finite() {
            return Err(not_a_grid(format!("its {} span more than a number holds", self.name)));
        }
        let mut steps: Vec<f64> = gaps(sorted).filter(|&gap| gap > noise).collect();
        steps.sort_by(f64::total_cmp);
        // Most neighbours are a step apart, though rows or columns may be absent.
        let Some(&usual) = steps.get(steps.len().saturating_sub(1) / 2) else { return Ok(axis) };
        let singles = steps.iter().filter(|&&gap| gap < usual * MAX_SINGLE_GAP && gap > usual / MAX_SINGLE_GAP);
        let rough = singles.clone().sum::<f64>() / singles.count() as f64;
        let intervals: f64 = steps.iter().map(|gap| (gap / rough).round()).sum();
        if !(1.0..i32::MAX.into()).contains(&intervals) {
            return Err(not_a_grid(format!("its {} are spread too far for steps of {usual}", self.name)));
        }
        axis.count += intervals as usize;
        let step = (axis.max - axis.min) / intervals;
        let tolerance = 10f64.powi(self.last_place).clamp(step * MAX_NOISE, step * MAX_ROUNDING);
        let offset = |coordinate: f64| (coordinate - axis.min - axis.index_of(coordinate) as f64 * step).abs();
        let is_split = |pair: &&[f64]| pair[1] - pair[0] > noise && axis.index_of(pair[0]) == axis.index_of(pair[1]);
        let stray = sorted.windows(2).find(is_split).map(|pair| pair[1]);
        match stray.or_else(|| sorted.iter().copied().find(|&coordinate| offset(coordinate) > tolerance)) {
            Some(stray) => {
                Err(not_a_grid(format!("{} = {stray} is off the steps of {usual} from {}", self.name, axis.min)))
            }
            None => Ok(axis),
        }
    }
}

fn gaps(sorted: &[f64]) -> impl Iterator<Item = f64> {
    sorted.windows(2).map(|pair| pair[1] - pair[0])
}

#[cfg(test)]
mod tests {
    use super::*;

    fn count(cells: &str) -> Option<usize> {
        let mut coordinates = Coordinates::new('x');
        for cell in cells.split_whitespace() {
            coordinates.add(Number::parse(cell.as_bytes()).unwrap()).unwrap();
        }
        coordinates.axis().ok().map(|axis| axis.count)
    }

    #[test]
    fn absent_columns_noise_and_rounding_leave_the_steps_as_they_are() {
        assert_eq!(count("5"), Some(1));
        assert_eq!(count("30 0 10 60 20"), Some(7));
        assert_eq!(count("0 1 2 3 4 5 6 7 1000 1001"), Some(1002));
        assert_eq!(count("0.1 0.2 0.3 0.30000000000000004 0.4"), Some(4));
        let seconds: String = (0..3601).map(|n| format!("{:.5} ", 7.0 + f64::from(n) / 3600.0)).collect();
        assert_eq!(count(&seconds), Some(3601));
    }

    #[test]
    fn a_coordinate_off_the_steps_is_refused() {
        for cells in ["0 10 20 20.3 30 40", "0 10 21 30 40", "0 10 15 20 30 40", "0 1 3.7 9.2", "-1e308 0 1e308"] {
            assert_eq!(count(cells), None, "{cells}");
        }
    }
}
