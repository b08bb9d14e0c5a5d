//! The ways in which the dates and times that GDAL parses are written.

use mapchain_format::map::vector::{DateTime, FieldKind};
use serde::{Deserialize, Serialize};

/// GDAL's zones count quarter hours east of this one.
const UTC: u8 = 100;
/// The zones up to this one are unknown or local.
const LOCAL_ZONE: u8 = 1;
/// In a second.
const MICROSECONDS: u32 = 1_000_000;

/// The default is ISO 8601's shortest usual form.
#[derive(Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
pub struct DateStyle {
    has_slashes: bool,
    /// In place of the `T`.
    has_blank: bool,
    /// Zeros are added to a fraction of a second, up to so many digits.
    min_decimals: u8,
    /// Whole seconds have a fraction too.
    has_zero_fraction: bool,
    /// `+00:00` in place of `Z`.
    spells_out_utc: bool,
    zone: ZoneStyle,
}

#[derive(Clone, Copy, Default, PartialEq, Serialize, Deserialize)]
enum ZoneStyle {
    #[default]
    WithColon,
    WithoutColon,
    /// Minutes only where there are any.
    Hours,
}

impl DateStyle {
    /// With its quotes.
    pub fn print(&self, moment: DateTime, kind: FieldKind, out: &mut Vec<u8>) {
        let DateTime { year, parts: [month, day, hour, minute], second, zone } = moment;
        let dash = if self.has_slashes { '/' } else { '-' };
        let date = format!("{year:04}{dash}{month:02}{dash}{day:02}");
        let time = || format!("{hour:02}:{minute:02}:{}", self.seconds(second));
        let text = match kind {
            FieldKind::Date => date,
            FieldKind::Time => time(),
            _ => format!("{date}{}{}{}", if self.has_blank { ' ' } else { 'T' }, time(), self.zone(zone)),
        };
        out.extend([b"\"", text.as_bytes(), b"\""].concat());
    }

    fn seconds(&self, second: f32) -> String {
        let rounded = |unit: u32| {
            let units = (f64::from(second) * f64::from(MICROSECONDS / unit) + 0.5) as u32;
            u64::from(units) * u64::from(unit)
        };
        let reads_back = |microseconds: &u64| (*microseconds as f64 / f64::from(MICROSECONDS)) as f32 == second;
        // GDAL holds seconds in single precision, so the last digits may be noise.
        let microseconds = [1000, 100, 10].map(rounded).into_iter().find(reads_back).unwrap_or(rounded(1));
        let whole = microseconds / u64::from(MICROSECONDS);
        let fraction = format!("{:06}", microseconds % u64::from(MICROSECONDS));
        let fraction = fraction.trim_end_matches('0');
        if fraction.is_empty() && !self.has_zero_fraction {
            return format!("{whole:02}");
        }
        format!("{whole:02}.{fraction:0<width$}", width = usize::from(self.min_decimals))
    }

    fn zone(&self, zone: u8) -> String {
        let sign = if zone < UTC { '-' } else { '+' };
        let hours = zone.abs_diff(UTC) / 4;
        let minutes = zone.abs_diff(UTC) % 4 * 15;
        match self.zone {
            _ if zone <= LOCAL_ZONE => String::new(),
            _ if zone == UTC && !self.spells_out_utc => "Z".into(),
            ZoneStyle::Hours if minutes == 0 => format!("{sign}{hours:02}"),
            ZoneStyle::WithoutColon => format!("{sign}{hours:02}{minutes:02}"),
            _ => format!("{sign}{hours:02}:{minutes:02}"),
        }
    }

    /// With all that `actual`, in its quotes, shows of its style.
    pub fn adapted_to(mut self, actual: &[u8]) -> Self {
        let text = actual.strip_suffix(b"\"").unwrap_or(actual);
        self.has_slashes = text.contains(&b'/');
        let Some(colon) = text.iter().position(|&byte| byte == b':') else { return self };
        self.has_blank = text[..colon].contains(&b' ');
        let time = &text[colon..];
        let (time, zone) = time.split_at(time.iter().position(|byte| b"+-Z".contains(byte)).unwrap_or(time.len()));

        let fraction = time.split(|&byte| byte == b'.').nth(1).unwrap_or_default();
        let decimals = u8::try_from(fraction.len()).unwrap_or(u8::MAX);
        if fraction.iter().all(|&digit| digit == b'0') {
            self.has_zero_fraction = !fraction.is_empty();
        }
        if fraction.ends_with(b"0") || (1..self.min_decimals).contains(&decimals) {
            self.min_decimals = decimals;
        }

        if zone == b"Z" {
            self.spells_out_utc = false;
        } else if let [_, digits @ ..] = zone {
            self.spells_out_utc |= digits.iter().all(|digit| b"0:".contains(digit));
            self.zone = match digits.len() {
                2 => ZoneStyle::Hours,
                4 => ZoneStyle::WithoutColon,
                _ => ZoneStyle::WithColon,
            };
        }
        self
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn one_example_shows_a_style() {
        let examples = [
            ("2020-01-02T03:04:05", 5.0, 0),
            ("2020-01-02T03:04:05.000Z", 5.0, 100),
            ("2020-01-02T03:04:05.250000+00:00", 5.25, 100),
            ("2020-01-02T03:04:06.945215", 6.945_215, 0),
            ("2020/01/02 03:04:59.123-03", 59.123, 88),
            ("2020-01-02 03:04:05.1+0545", 5.1, 123),
        ];
        for (text, second, zone) in examples {
            let quoted = format!("\"{text}\"");
            let moment = DateTime { year: 2020, parts: [1, 2, 3, 4], second, zone };
            let mut printed = Vec::new();
            DateStyle::default().adapted_to(quoted.as_bytes()).print(moment, FieldKind::DateTime, &mut printed);
            assert_eq!(String::from_utf8(printed).unwrap(), quoted);
        }
    }
}
