//! Names of fields and layers that a format takes.

use foldhash::HashSet;
use mapchain_format::map::Text;

/// Hands out names that differ from each other.
pub struct Names {
    taken: HashSet<Text>,
    ignores_case: bool,
    max_bytes: usize,
}

impl Names {
    pub fn new(ignores_case: bool, max_bytes: usize) -> Self {
        Self { taken: HashSet::default(), ignores_case, max_bytes }
    }

    /// Returns whether the name was free.
    pub fn take(&mut self, name: &[u8]) -> bool {
        self.taken.insert(if self.ignores_case { name.to_ascii_lowercase() } else { name.to_vec() })
    }

    /// `wanted`, cut short and numbered as far as that is needed. The numbers are those of `ogr2ogr`.
    pub fn nearest(&mut self, wanted: &[u8]) -> Text {
        let mut name = cut(wanted, self.max_bytes).to_vec();
        let mut number = 1;
        while !self.take(&name) {
            let suffix = if wanted.len() >= self.max_bytes { format!("_{number}") } else { (number + 1).to_string() };
            name = [cut(wanted, self.max_bytes - suffix.len()), suffix.as_bytes()].concat();
            number += 1;
        }
        name
    }

    /// A name for each. Those that can stay as they are do, wherever they stand.
    pub fn for_all(&mut self, wanted: &[Text]) -> Vec<Text> {
        let stays: Vec<bool> = wanted.iter().map(|name| name.len() <= self.max_bytes && self.take(name)).collect();
        wanted.iter().zip(stays).map(|(name, stays)| if stays { name.clone() } else { self.nearest(name) }).collect()
    }
}

/// UTF-8 is cut between its characters.
fn cut(name: &[u8], max_bytes: usize) -> &[u8] {
    let end = str::from_utf8(name).map_or(max_bytes, |name| {
        (0..=max_bytes.min(name.len())).rfind(|&end| name.is_char_boundary(end)).unwrap_or(0)
    });
    &name[..end.min(name.len())]
}

#[cfg(test)]
mod tests {
    use super::*;

    fn fitted(wanted: &[&str], max_bytes: usize) -> Vec<String> {
        let wanted: Vec<Text> = wanted.iter().map(|&name| name.into()).collect();
        Names::new(true, max_bytes).for_all(&wanted).into_iter().map(|name| String::from_utf8(name).unwrap()).collect()
    }

    #[test]
    fn a_repeated_name_gets_a_number_that_no_other_has() {
        assert_eq!(fitted(&["a", "A", "a2", "a"], usize::MAX), ["a", "A3", "a2", "a4"]);
    }

    #[test]
    fn long_names_are_cut_between_characters_and_stay_apart() {
        let wanted = ["population_1990", "population_2000", "населённый", "nнаселение"];
        assert_eq!(fitted(&wanted, 10), ["population", "populati_1", "насел", "nнасе"]);
    }
}
