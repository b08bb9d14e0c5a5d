//! Rows of pixels as runs, and joining runs into regions.

/// What tells regions apart, or `None` where there is no data.
pub type Key = Option<u64>;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Run {
    pub start: u32,
    pub end: u32,
    pub key: Key,
}

/// Runs that cover a row, no two neighbours with the same key.
pub type Row = Vec<Run>;

/// Adds `length` pixels to the end of a row.
#[inline]
pub fn extend(row: &mut Row, length: usize, key: Key) {
    let start = row.last().map_or(0, |last| last.end);
    match row.last_mut() {
        Some(last) if last.key == key => last.end += length as u32,
        _ => row.push(Run { start, end: start + length as u32, key }),
    }
}

/// Calls `touch` with the indices of each upper and lower run that touch, and the columns that they share. Those
/// are none for runs that meet at a corner.
#[inline]
pub fn for_each_contact(upper: &[Run], lower: &[Run], mut touch: impl FnMut(usize, usize, std::ops::Range<u32>)) {
    let (mut i, mut j) = (0, 0);
    while let (Some(a), Some(b)) = (upper.get(i), lower.get(j)) {
        let end = a.end.min(b.end);
        touch(i, j, a.start.max(b.start)..end);
        if a.end == b.end && i + 1 < upper.len() {
            touch(i + 1, j, end..end);
            touch(i, j + 1, end..end);
        }
        (i, j) = (i + usize::from(a.end == end), j + usize::from(b.end == end));
    }
}

/// Disjoint sets of numbers. A set goes by its least member.
#[derive(Default)]
pub struct Sets(Vec<u32>);

impl Sets {
    pub fn add(&mut self) -> u32 {
        self.0.push(self.0.len() as u32);
        self.0.len() as u32 - 1
    }

    pub fn len(&self) -> usize {
        self.0.len()
    }

    #[inline]
    pub fn find(&mut self, mut member: u32) -> u32 {
        while self.0[member as usize] != member {
            self.0[member as usize] = self.0[self.0[member as usize] as usize];
            member = self.0[member as usize];
        }
        member
    }

    pub fn join(&mut self, a: u32, b: u32) -> u32 {
        let (a, b) = (self.find(a), self.find(b));
        self.0[a.max(b) as usize] = a.min(b);
        a.min(b)
    }
}
