//! Which of the texts in a column of dates or times GDAL reads as what they say.

use mapchain_format::map::vector::FieldKind;

/// GDAL writes no more decimals of a second.
const MAX_DECIMALS: usize = 3;
/// It counts time zones in quarters of an hour.
const ZONE_MINUTES: u32 = 15;

pub fn is_read_exactly(text: &[u8], kind: FieldKind) -> bool {
    let mut rest = Cursor(text);
    let is_read = match kind {
        FieldKind::Date => rest.date(),
        FieldKind::Time => rest.time(),
        _ => {
            rest.date().and_then(|()| if rest.skip(b"T ") { rest.time().and_then(|()| rest.zone()) } else { Some(()) })
        }
    };
    is_read.is_some() && rest.0.is_empty()
}

struct Cursor<'a>(&'a [u8]);

impl Cursor<'_> {
    /// Passes one of these bytes, if one comes next.
    fn skip(&mut self, bytes: &[u8]) -> bool {
        let comes_next = self.0.first().is_some_and(|byte| bytes.contains(byte));
        self.0 = &self.0[usize::from(comes_next)..];
        comes_next
    }

    fn number(&mut self, digits: usize, range: std::ops::RangeInclusive<u32>) -> Option<u32> {
        let digits = self.0.split_off(..digits)?;
        let number = digits.iter().try_fold(0, |number, &digit| Some(10 * number + char::from(digit).to_digit(10)?))?;
        range.contains(&number).then_some(number)
    }

    fn date(&mut self) -> Option<()> {
        self.number(4, 0..=9999)?;
        for max in [12, 31] {
            self.skip(b"-/").then_some(())?;
            self.number(2, 1..=max)?;
        }
        Some(())
    }

    fn time(&mut self) -> Option<()> {
        self.number(2, 0..=23)?;
        self.skip(b":").then_some(())?;
        self.number(2, 0..=59)?;
        if self.skip(b":") {
            self.number(2, 0..=59)?;
        }
        if self.skip(b".") {
            let decimals = self.0.split_off(..self.0.iter().take_while(|byte| byte.is_ascii_digit()).count())?;
            return decimals.iter().skip(MAX_DECIMALS).all(|&digit| digit == b'0').then_some(());
        }
        Some(())
    }

    fn zone(&mut self) -> Option<()> {
        if self.skip(b"Z") || !self.skip(b"+-") {
            return Some(());
        }
        self.number(2, 0..=14)?;
        self.skip(b":");
        let minutes = if self.0.is_empty() { 0 } else { self.number(2, 0..=59)? };
        minutes.is_multiple_of(ZONE_MINUTES).then_some(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn milliseconds_and_quarter_hours_are_the_finest_that_pass() {
        let passes = |time: &str| is_read_exactly(format!("2020-01-02{time}").as_bytes(), FieldKind::DateTime);
        for time in ["", "T03:04Z", " 03:04:05", "T03:04:05.125000+05:45", "T03:04:05-0800", "T03:04:05+01"] {
            assert!(passes(time), "{time}");
        }
        for time in ["T03:04:05.1251Z", "T03:04:05+00:20", "T24:00", " noon", "T03:04:05 CET"] {
            assert!(!passes(time), "{time}");
        }
        assert!(!is_read_exactly(b"2020-01-02 03:04", FieldKind::Date));
    }
}
