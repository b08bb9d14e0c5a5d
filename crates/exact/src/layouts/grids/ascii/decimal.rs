//! Decimal numbers, and the exact digits of binary ones. The standard library does not promise how it rounds ties.

const LIMB: u64 = 1_000_000_000;
const LIMB_DIGITS: usize = 9;
/// A limb times either power fits in 64 bits.
const MAX_POWER_OF_TWO: u32 = 32;
const MAX_POWER_OF_FIVE: u32 = 13;
/// So many digits fit in 128 bits with a sign, also when they are rounded up.
pub const MAX_DIGITS: i32 = 37;

/// `units * 10^exponent`, without a sign.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Decimal {
    pub units: u128,
    pub exponent: i32,
}

impl Decimal {
    /// The magnitude of a word such as `-12.50e+3`, whose point may be a comma.
    pub fn parse(word: &[u8]) -> Option<Self> {
        let word = word.strip_prefix(b"-").unwrap_or(word);
        let mut parts = word.splitn(2, |byte| byte.eq_ignore_ascii_case(&b'e'));
        let digits = parts.next()?;
        let power: i16 = parts.next().map_or(Some(0), |power| str::from_utf8(power).ok()?.parse().ok())?;
        let mut number = Self { units: 0, exponent: power.into() };
        let mut is_fraction = false;
        for &byte in digits {
            if b".,".contains(&byte) && !is_fraction {
                is_fraction = true;
                continue;
            }
            let digit = char::from(byte).to_digit(10)?;
            number.units = number.units.checked_mul(10)?.checked_add(digit.into())?;
            number.exponent -= i32::from(is_fraction);
        }
        Some(number)
    }

    /// Zero has one.
    pub fn digit_count(self) -> i32 {
        self.units.checked_ilog10().unwrap_or(0) as i32 + 1
    }

    /// The number as a multiple of `10^exponent`, unless it has finer digits.
    pub fn units_at(self, exponent: i32) -> Option<u128> {
        self.units.checked_mul(10u128.checked_pow(u32::try_from(self.exponent - exponent).ok()?)?)
    }
}

/// All the digits of a finite number's magnitude.
pub struct Expansion {
    /// From 0 to 9, the highest first, and none for zero.
    digits: Vec<u8>,
    /// The power of ten of the last.
    exponent: i32,
}

impl Expansion {
    pub fn of(value: f64) -> Self {
        const FRACTION_BITS: u32 = 52;
        const BIAS: i32 = 1075;
        let bits = value.abs().to_bits();
        if bits == 0 {
            return Self { digits: Vec::new(), exponent: 0 };
        }
        let biased = (bits >> FRACTION_BITS) as i32;
        let mantissa = (bits % (1 << FRACTION_BITS)) | u64::from(biased > 0) << FRACTION_BITS;
        let power = biased.max(1) - BIAS + mantissa.trailing_zeros() as i32;
        let mantissa = mantissa >> mantissa.trailing_zeros();

        // A division by 2 is a multiplication by 5, and a shift of the point.
        let (base, max_step) = if power < 0 { (5u64, MAX_POWER_OF_FIVE) } else { (2, MAX_POWER_OF_TWO) };
        let mut limbs = Vec::with_capacity(8);
        limbs.extend([mantissa % LIMB, mantissa / LIMB]);
        let mut left = power.unsigned_abs();
        while left > 0 {
            let step = left.min(max_step);
            multiply(&mut limbs, base.pow(step));
            left -= step;
        }
        let mut digits = Vec::with_capacity(limbs.len() * LIMB_DIGITS);
        for mut limb in limbs {
            for _ in 0..LIMB_DIGITS {
                digits.push((limb % 10) as u8);
                limb /= 10;
            }
        }
        while digits.last() == Some(&0) {
            digits.pop();
        }
        digits.reverse();
        Self { digits, exponent: power.min(0) }
    }

    /// The nearest multiple of `10^exponent`, unless that has too many digits.
    pub fn round_at(&self, exponent: i32, ties_go_up: bool) -> Option<Decimal> {
        let kept = self.digits.len() as i32 + self.exponent - exponent;
        if kept > MAX_DIGITS {
            return None;
        }
        let Ok(kept) = usize::try_from(kept) else { return Some(Decimal { units: 0, exponent }) };
        let digit = |place: usize| self.digits.get(place).copied().unwrap_or(0);
        let units = (0..kept).fold(0, |units, place| units * 10 + u128::from(digit(place)));
        let is_tie = digit(kept) == 5 && self.digits[kept + 1..].iter().all(|&digit| digit == 0);
        let goes_up = if is_tie { ties_go_up || units % 2 == 1 } else { digit(kept) >= 5 };
        Some(Decimal { units: units + u128::from(goes_up), exponent })
    }

    /// The nearest number with so many significant digits.
    pub fn round_to(&self, digits: u8, ties_go_up: bool) -> Option<Decimal> {
        let digits = i32::from(digits);
        let number = self.round_at(self.digits.len().max(1) as i32 + self.exponent - digits, ties_go_up)?;
        if number.digit_count() > digits {
            return Some(Decimal { units: number.units / 10, exponent: number.exponent + 1 });
        }
        Some(number)
    }
}

fn multiply(limbs: &mut Vec<u64>, factor: u64) {
    let mut carry = 0;
    for limb in limbs.iter_mut() {
        carry += *limb * factor;
        *limb = carry % LIMB;
        carry /= LIMB;
    }
    while carry > 0 {
        limbs.push(carry % LIMB);
        carry /= LIMB;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn digits_are_those_of_the_standard_library() {
        let mut random = fastrand::Rng::with_seed(1);
        for _ in 0..3000 {
            let value = f64::from_bits(random.u64(1..f64::MAX.to_bits()));
            let digits = random.u8(1..30);
            let expected = Decimal::parse(format!("{value:.*e}", usize::from(digits) - 1).as_bytes());
            assert_eq!(Expansion::of(value).round_to(digits, false), expected, "{value:e}");
        }
    }

    #[test]
    fn ties_go_to_the_even_digit_or_up() {
        let round = |value, ties_go_up| Expansion::of(value).round_at(-2, ties_go_up).unwrap().units;
        assert_eq!([round(0.125, false), round(0.125, true), round(0.375, false)], [12, 13, 38]);
        assert_eq!([round(0.004, false), round(0.006, false), round(0.0, false)], [0, 1, 0]);
    }
}
