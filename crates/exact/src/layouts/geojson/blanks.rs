//! Predicts white space as what stood last in the same kind of place.

/// Longer white space is not taken for a guide to other places.
const MAX_GUIDE_BYTES: usize = 256;
/// Deeper levels are not told apart.
const LEVELS: usize = 16;
const REGIONS: usize = 3;
const CONTAINERS: usize = 3;
const SLOTS: usize = 7;

/// The part of a feature.
#[derive(Clone, Copy)]
pub enum Region {
    Feature,
    Geometry,
    Properties,
}

/// Many writers keep a position on one line, and break all other arrays.
#[derive(Clone, Copy)]
pub enum Container {
    Object,
    FlatArray,
    NestedArray,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Slot {
    AfterOpening,
    BeforeComma,
    AfterComma,
    BeforeColon,
    AfterColon,
    BeforeClosing,
    WithinEmpty,
}

/// An array or an object, as far as its white space depends on it.
#[derive(Clone, Copy)]
pub struct Surroundings {
    pub region: Region,
    pub container: Container,
    /// The number of arrays and objects around it.
    pub level: usize,
}

impl Surroundings {
    fn context(self, slot: Slot) -> usize {
        let place =
            (self.level.min(LEVELS - 1) * REGIONS + self.region as usize) * CONTAINERS + self.container as usize;
        place * SLOTS + slot as usize
    }

    /// How many times a line that starts in `slot` would be indented.
    fn indents(self, slot: Slot) -> usize {
        self.level + usize::from(!matches!(slot, Slot::BeforeClosing | Slot::WithinEmpty))
    }
}

#[derive(Clone, Default)]
struct Guide {
    text: Vec<u8>,
    indents: usize,
}

impl Guide {
    fn indented(&self, indents: usize) -> Vec<u8> {
        let mut text = self.text.clone();
        if let Some(line_break) = text.iter().rposition(|&byte| byte == b'\n')
            && let Some(unit) = (text.len() - line_break - 1).checked_div(self.indents)
        {
            text.resize(line_break + 1 + unit * indents, text[text.len() - 1]);
        }
        text
    }
}

pub struct Blanks {
    by_context: Vec<Option<Vec<u8>>>,
    /// The latest correction in each slot, from which a new context starts.
    guides: [Guide; SLOTS],
}

impl Blanks {
    pub fn new() -> Self {
        Self { by_context: vec![None; LEVELS * REGIONS * CONTAINERS * SLOTS], guides: Default::default() }
    }

    #[inline]
    pub fn predict(&mut self, around: Surroundings, slot: Slot) -> &[u8] {
        let guide = &self.guides[slot as usize];
        self.by_context[around.context(slot)].get_or_insert_with(|| guide.indented(around.indents(slot)))
    }

    pub fn correct(&mut self, around: Surroundings, slot: Slot, text: Vec<u8>) {
        if text.len() <= MAX_GUIDE_BYTES {
            self.guides[slot as usize] = Guide { text: text.clone(), indents: around.indents(slot) };
        }
        self.by_context[around.context(slot)] = Some(text);
    }
}
