//! The five filters, and the rules by which writers choose among them.

pub const FILTERS: u8 = 5;

/// Each rule takes the first of its filters whose bytes, read as signed, have the least sum of magnitudes: libpng's
/// rule, and Pillow's two. One without filters keeps that of the line before.
pub const RULES: [&[u8]; 4] = [&[], &[0, 1, 2, 3, 4], &[0, 2, 1, 4], &[0, 2, 1, 3, 4]];

/// A line, and what its filters draw on.
#[derive(Clone, Copy)]
pub struct Neighbourhood<'a> {
    pub line: &'a [u8],
    /// As long as the line.
    pub above: &'a [u8],
    pub pixel_bytes: usize,
}

impl Neighbourhood<'_> {
    /// Appends the filtered line.
    pub fn filter(self, filter: u8, filtered: &mut Vec<u8>) {
        match filter {
            0 => filtered.extend_from_slice(self.line),
            1 => self.subtract(filtered, |left, _, _| left),
            2 => self.subtract(filtered, |_, above, _| above),
            3 => self.subtract(filtered, |left, above, _| left.midpoint(above)),
            _ => self.subtract(filtered, paeth),
        }
    }

    fn subtract(self, filtered: &mut Vec<u8>, predict: impl Fn(u8, u8, u8) -> u8) {
        let Self { line, above, pixel_bytes } = self;
        let first = line[..pixel_bytes].iter().zip(above);
        filtered.extend(first.map(|(byte, &above)| byte.wrapping_sub(predict(0, above, 0))));
        let rest = line[pixel_bytes..].iter().zip(line).zip(above[pixel_bytes..].iter().zip(above));
        filtered.extend(rest.map(|((byte, &left), (&above, &corner))| byte.wrapping_sub(predict(left, above, corner))));
    }
}

/// Follows the rules for one line, and filters it no more often than they need.
pub struct Chooser<'a> {
    neighbourhood: Neighbourhood<'a>,
    sums: [Option<u64>; FILTERS as usize],
}

impl<'a> Chooser<'a> {
    pub fn new(neighbourhood: Neighbourhood<'a>) -> Self {
        Self { neighbourhood, sums: [None; FILTERS as usize] }
    }

    pub fn choose(&mut self, rule: &[u8], previous: u8) -> u8 {
        let mut filtered = Vec::new();
        let sum_of = |&filter: &u8| {
            *self.sums[usize::from(filter)].get_or_insert_with(|| {
                filtered.clear();
                self.neighbourhood.filter(filter, &mut filtered);
                filtered.iter().map(|&byte| u64::from((byte as i8).unsigned_abs())).sum()
            })
        };
        rule.iter().copied().min_by_key(sum_of).unwrap_or(previous)
    }
}

pub fn unfilter(filter: u8, line: &mut [u8], above: &[u8], pixel_bytes: usize) {
    match filter {
        0 => {}
        1 => add(line, above, pixel_bytes, |left, _, _| left),
        2 => add(line, above, pixel_bytes, |_, above, _| above),
        3 => add(line, above, pixel_bytes, |left, above, _| left.midpoint(above)),
        _ => add(line, above, pixel_bytes, paeth),
    }
}

fn add(line: &mut [u8], above: &[u8], pixel_bytes: usize, predict: impl Fn(u8, u8, u8) -> u8) {
    for at in 0..pixel_bytes {
        line[at] = line[at].wrapping_add(predict(0, above[at], 0));
    }
    for at in pixel_bytes..line.len() {
        line[at] = line[at].wrapping_add(predict(line[at - pixel_bytes], above[at], above[at - pixel_bytes]));
    }
}

#[inline]
fn paeth(left: u8, above: u8, corner: u8) -> u8 {
    let down = i16::from(above) - i16::from(corner);
    let across = i16::from(left) - i16::from(corner);
    let from_corner = (down + across).abs();
    if down.abs() <= across.abs().min(from_corner) {
        left
    } else if across.abs() <= from_corner {
        above
    } else {
        corner
    }
}
