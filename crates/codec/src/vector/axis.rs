//! Coding what a coordinate has beyond its place on the lattice.

use super::lattice::{Lattice, Split};
use super::lattice_search::offset_costs;
use crate::entropy::wire::{unzigzag, zigzag};
use crate::entropy::{BitCoder, Counter, NumberModel, log_class};
use crate::error::{Result, ensure_valid};
use foldhash::{HashMap, HashMapExt};

const MAX_OFFSETS: u64 = 1 << 20;

pub struct Axis {
    pub lattice: Lattice,
    /// Whether every coordinate lies exactly on the lattice.
    is_exact: bool,
    /// The distinct offsets, where they recur, and a binary tree of counters over their places.
    offsets: Vec<i64>,
    places: Vec<Counter>,
    /// The coordinate last seen at each index.
    last_at: HashMap<i64, f64>,
    as_before: [Counter; 16],
    /// By how far off the lattice the coordinate before was, and the other axis of this point.
    on_lattice: [Counter; 9],
    plain_offsets: NumberModel,
    slips: Vec<NumberModel>,
    last_slip: i64,
    /// 0 if the last coordinate lay on the lattice, 1 if by rounding it did not, and 2 if it lay well off it.
    pub strayed: usize,
}

impl Axis {
    /// Codes what holds for all of `values`, which a decoder does not have.
    pub fn code<C: BitCoder>(coder: &mut C, lattice: Lattice, values: impl Iterator<Item = f64>) -> Result<Self> {
        let mut rests: Vec<_> =
            values.map(|value| lattice.split(value)).map(|split| (split.offset, split.index, split.slip)).collect();
        let mut model = NumberModel::default();
        let is_exact = model.code(coder, rests.iter().all(|rest| rest.0 == 0 && rest.2 == 0).into()) == 1;
        rests.retain(|rest| rest.0 != 0);
        rests.sort_unstable();
        rests.dedup();
        let mut offsets: Vec<i64> = rests.iter().map(|rest| rest.0).collect();
        let [plain, tabled] = offset_costs(&offsets);
        offsets.dedup();
        let count = model
            .code(coder, if tabled < plain && offsets.len() as u64 <= MAX_OFFSETS { offsets.len() as u64 } else { 0 });
        ensure_valid(count <= MAX_OFFSETS, "lattice")?;
        offsets.resize(count as usize, 0);
        let mut previous = 0i64;
        for offset in &mut offsets {
            previous = previous.wrapping_add(unzigzag(model.code(coder, zigzag(offset.wrapping_sub(previous)))));
            *offset = previous;
        }
        Ok(Self {
            lattice,
            is_exact,
            places: vec![Counter::EVEN; offsets.len()],
            offsets,
            last_at: HashMap::new(),
            as_before: [Counter::EVEN; 16],
            on_lattice: [Counter::EVEN; 9],
            plain_offsets: NumberModel::default(),
            slips: vec![NumberModel::default(); 9],
            last_slip: 0,
            strayed: 0,
        })
    }

    /// Codes `value`, whose index is known. `familiar` is 0 to 3: whether the point's cell has had a vertex before,
    /// and whether the index is that of the point before. `other_strayed` is the other axis's `strayed`.
    #[inline]
    pub fn code_value<C: BitCoder>(
        &mut self,
        coder: &mut C,
        index: i64,
        value: f64,
        familiar: usize,
        other_strayed: usize,
    ) -> f64 {
        if self.is_exact {
            return self.lattice.join(Split { index, ..Split::default() });
        }
        let before = self.last_at.get(&index).copied();
        let context = familiar * 3 + other_strayed;
        if let Some(before) =
            before.filter(|before| self.as_before[context].code(coder, before.to_bits() == value.to_bits()))
        {
            self.strayed = 0;
            return before;
        }
        let mut split = if C::WRITES { self.lattice.split(value) } else { Split { index, ..Split::default() } };
        if !self.on_lattice[self.strayed * 3 + other_strayed].code(coder, split.offset == 0) {
            split.offset = self.code_offset(coder, split.offset);
        }
        let context = (self.last_slip.signum() + 1) as usize * 3 + other_strayed;
        split.slip = unzigzag(self.slips[context].code(coder, zigzag(split.slip)));
        self.last_slip = split.slip;
        self.strayed = (log_class(split.offset.unsigned_abs() | split.slip.unsigned_abs()) as usize).div_ceil(6).min(2);
        let value = self.lattice.join(split);
        self.last_at.insert(index, value);
        value
    }

    fn code_offset(&mut self, coder: &mut impl BitCoder, offset: i64) -> i64 {
        if self.offsets.is_empty() {
            return unzigzag(self.plain_offsets.code(coder, zigzag(offset).wrapping_sub(1)).wrapping_add(1));
        }
        let (mut low, mut high) = (0, self.offsets.len());
        while high - low > 1 {
            let middle = (low + high) / 2;
            *(if self.places[middle].code(coder, offset >= self.offsets[middle]) { &mut low } else { &mut high }) =
                middle;
        }
        self.offsets[low]
    }
}
