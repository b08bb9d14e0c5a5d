//! Takes an element apart into values, each under a path such as `link[2]/@href`, and puts it together again.

use crate::text_formats::unread::Unread;
use crate::text_formats::xml::Element;
use foldhash::HashMap;

/// More elements of one name are a list, such as the shape of a route's leg, which fields do not suit.
const MAX_REPEATS: usize = 16;
/// The paths in a file are no deeper than what was read.
const MAX_STEPS: usize = 200;

pub struct Flattener<'a> {
    /// The attributes of the root, which takes over the prefixes that are declared further down.
    pub root: &'a mut Vec<(String, String)>,
    pub unread: &'a mut Unread,
}

impl Flattener<'_> {
    /// The paths start below `element`.
    pub fn values_of(&mut self, element: &Element) -> Vec<(String, String)> {
        let mut values = Vec::new();
        self.add(element, "", &mut values);
        values
    }

    fn add(&mut self, element: &Element, prefix: &str, values: &mut Vec<(String, String)>) {
        for (key, value) in &element.attributes {
            if !self.is_left_to_root(key, value) {
                values.push((format!("{prefix}@{key}"), value.clone()));
            }
        }
        let mut counts: HashMap<&str, usize> = HashMap::default();
        for child in &element.children {
            let count = counts.entry(&child.name).or_default();
            *count += 1;
            let path = match *count {
                1 => format!("{prefix}{}", child.name),
                2..=MAX_REPEATS => format!("{prefix}{}[{count}]", child.name),
                _ => {
                    self.unread.add(format!("more than {MAX_REPEATS} <{}> in one place", child.name));
                    continue;
                }
            };
            let has_markup = !child.children.is_empty();
            let has_text = !child.text.trim_ascii().is_empty();
            if has_markup && (has_text || child.children.iter().any(|inner| !inner.tail.trim_ascii().is_empty())) {
                values.push((path, child.content()));
                continue;
            }
            // An empty extension may be a flag, but an empty element of GPX's own says nothing.
            let is_bare = !has_markup && child.attributes.is_empty() && !prefix.is_empty();
            if has_text || is_bare {
                values.push((path.clone(), child.text.clone()));
            }
            self.add(child, &format!("{path}/"), values);
        }
    }

    fn is_left_to_root(&mut self, key: &str, value: &str) -> bool {
        if !key.starts_with("xmlns:") {
            return false;
        }
        match self.root.iter().find(|(known, _)| known == key) {
            Some((_, known)) => known == value,
            None => {
                self.root.push((key.into(), value.into()));
                true
            }
        }
    }
}

/// Whether `name` can stand in a tag.
pub fn is_name(name: &str) -> bool {
    !name.is_empty()
        && name.chars().all(|letter| !letter.is_ascii() || letter.is_alphanumeric() || "_-.:".contains(letter))
}

/// Sets a value, and makes the elements on the way to it. `None` if that is no path.
pub fn insert(mut element: &mut Element, path: &str, value: String) -> Option<()> {
    if path.split('/').count() > MAX_STEPS {
        return None;
    }
    for step in path.split('/') {
        if let Some(key) = step.strip_prefix('@') {
            return is_name(key).then(|| element.attributes.push((key.into(), value)));
        }
        let (name, number) = step.trim_end_matches(']').split_once('[').unwrap_or((step, "1"));
        let number = number.parse().ok().filter(|number| (1..=MAX_REPEATS).contains(number) && is_name(name))?;
        let present = element.children.iter().filter(|child| child.name == name).count();
        element.children.extend((present..number).map(|_| Element::named(name)));
        element = element.children.iter_mut().filter(|child| child.name == name).nth(number - 1)?;
    }
    element.text = value;
    Some(())
}
