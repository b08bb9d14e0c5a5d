//! An element with all that is in it.

use super::local_name;

#[derive(Clone, Default)]
pub struct Element {
    /// With its prefix.
    pub name: String,
    pub attributes: Vec<(String, String)>,
    /// The text before the first child.
    pub text: String,
    pub children: Vec<Element>,
    /// The text between its end and the next tag.
    pub tail: String,
    /// Where its first tag ends in the file.
    pub offset: u64,
}

impl Element {
    pub fn named(name: &str) -> Self {
        Self { name: name.into(), ..Self::default() }
    }

    pub fn local_name(&self) -> &str {
        local_name(&self.name)
    }

    pub fn attribute(&self, name: &str) -> Option<&str> {
        self.attributes.iter().find(|(key, _)| key == name).map(|(_, value)| value.as_str())
    }

    pub fn children_named<'a>(&'a self, local_name: &str) -> impl Iterator<Item = &'a Self> {
        self.children.iter().filter(move |child| child.local_name() == local_name)
    }

    pub fn child(&self, local_name: &str) -> Option<&Self> {
        self.children_named(local_name).next()
    }

    /// Without the blanks around it.
    pub fn child_text(&self, local_name: &str) -> Option<&str> {
        self.child(local_name).map(|child| child.text.trim_ascii())
    }

    pub fn is_empty(&self) -> bool {
        self.children.is_empty() && self.text.trim_ascii().is_empty()
    }

    /// Its text, or its markup if it has any, as a description in HTML may. Blanks count, unless they only indent it.
    pub fn content(&self) -> String {
        let mut markup = String::new();
        let content = if self.children.is_empty() {
            &self.text
        } else {
            self.put_content(&mut markup);
            &markup
        };
        let is_indented = content.trim_start_matches([' ', '\t']).starts_with('\n');
        if is_indented { content.trim_ascii() } else { content }.into()
    }

    pub fn put_start_tag(&self, out: &mut String) {
        out.extend(["<", &self.name]);
        for (key, value) in &self.attributes {
            let value = escaped(value).replace('"', "&quot;").replace('\n', "&#10;").replace('\t', "&#9;");
            out.extend([" ", key, "=\"", &value, "\""]);
        }
        out.push('>');
    }

    pub fn put_content(&self, out: &mut String) {
        out.push_str(&escaped(&self.text));
        for child in &self.children {
            child.put(out);
            out.push_str(&escaped(&child.tail));
        }
    }

    pub fn put(&self, out: &mut String) {
        self.put_start_tag(out);
        if self.text.is_empty() && self.children.is_empty() {
            out.insert(out.len() - 1, '/');
        } else {
            self.put_content(out);
            out.extend(["</", &self.name, ">"]);
        }
    }
}

fn escaped(text: &str) -> String {
    quick_xml::escape::partial_escape(text).replace('\r', "&#13;")
}
