//! The things in a file that its layers do not hold.

use std::fmt;

/// A file may have any number of names of its own, and a warning must stay readable.
const MAX_NAMED: usize = 16;

/// Each thing once, in the order in which they were met.
#[derive(Default)]
pub struct Unread {
    named: Vec<String>,
    has_more: bool,
}

impl Unread {
    pub fn add(&mut self, what: impl AsRef<str>) {
        let what = what.as_ref();
        if self.named.iter().any(|known| known == what) {
            return;
        }
        if self.named.len() < MAX_NAMED {
            self.named.push(what.into());
        } else {
            self.has_more = true;
        }
    }

    pub fn is_empty(&self) -> bool {
        self.named.is_empty()
    }
}

impl fmt::Display for Unread {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.named[..] {
            all if self.has_more => write!(out, "{} and more", all.join(", ")),
            [] => Ok(()),
            [only] => out.write_str(only),
            [some @ .., last] => write!(out, "{} and {last}", some.join(", ")),
        }
    }
}
