//! Goes through a feature's expected value, and predicts each piece of its text.

use super::blanks::{Blanks, Container, Region, Slot, Surroundings};
use super::expected::{Expected, Member, Numbers, ObjectKind};
use super::order::{Agenda, Choice, KeyOrder};
use super::scalars::{Scalar, Spellings};
use super::sides::Side;
use super::{channel, json};
use mapchain_codec::error::Result;
use mapchain_format::map::vector::{Feature, LayerInfo};

/// The prediction where there is none. Its correction is the whole text.
const UNKNOWN: Scalar = Scalar::Raw(b"");
/// A collection and its array stand around each of its features.
const COLLECTION_LEVELS: usize = 2;

/// Where in a feature a value is.
#[derive(Clone, Copy)]
struct Place {
    channel: usize,
    /// The number of arrays and objects around it.
    level: usize,
}

impl Place {
    fn inside(self, channel: Option<usize>) -> Self {
        Self { channel: channel.unwrap_or(self.channel), level: self.level + 1 }
    }

    fn surroundings(self, container: Container) -> Surroundings {
        let region = match self.channel {
            channel::FEATURE => Region::Feature,
            channel::GEOMETRY => Region::Geometry,
            _ => Region::Properties,
        };
        Surroundings { region, container, level: self.level }
    }
}

/// All that has been learnt from the features so far.
pub struct Walker<'a> {
    info: &'a LayerInfo,
    feature_level: usize,
    /// The last feature was written as a geometry alone.
    is_bare: bool,
    blanks: Blanks,
    spellings: Spellings,
    /// For each [`ObjectKind`].
    orders: [KeyOrder; 3],
    /// For each channel, whether text that looks like a word, or like a container, last stood without quotes.
    is_unquoted: Vec<[bool; 2]>,
}

impl<'a> Walker<'a> {
    pub fn new(info: &'a LayerInfo, is_collection: bool) -> Self {
        let orders = [
            KeyOrder::new([]),
            KeyOrder::new(["type", "bbox", "coordinates", "geometries"].map(str::as_bytes)),
            KeyOrder::new(info.fields.iter().map(|field| &field.name[..])),
        ];
        Self {
            info,
            feature_level: if is_collection { COLLECTION_LEVELS } else { 0 },
            is_bare: false,
            blanks: Blanks::new(),
            spellings: Spellings::new(channel::count(info)),
            orders,
            is_unquoted: vec![[false, true]; channel::count(info)],
        }
    }

    pub fn feature(&mut self, side: &mut impl Side, feature: &Feature) -> Result<()> {
        let may_be_bare = self.feature_level == 0;
        let is_bare = |text: &[u8]| may_be_bare && json::type_of(text) != Some(b"\"Feature\"");
        self.is_bare = side.flag(channel::FEATURE, self.is_bare, is_bare)?;
        let level = self.feature_level;
        if self.is_bare {
            return self.value(side, &Expected::of_geometry(feature), Place { channel: channel::GEOMETRY, level });
        }
        self.value(side, &Expected::of_feature(feature, self.info), Place { channel: channel::FEATURE, level })
    }

    fn value<S: Side>(&mut self, side: &mut S, expected: &Expected, place: Place) -> Result<()> {
        match expected {
            Expected::Scalar(scalar) => self.scalar(side, *scalar, place),
            Expected::Unescaped(text) => self.scalar(side, Scalar::Text(text), place),
            Expected::FieldText(text) => self.field_text(side, text, place),
            Expected::Position(numbers) => self.position(side, numbers, place),
            Expected::Path(points, dimensions) => {
                self.array(side, Container::NestedArray, points.len(), place, |walker, side, index| {
                    walker.position(side, &points[index][..*dimensions], place.inside(None))
                })
            }
            Expected::Array(items) => {
                let is_nested = items.first().is_some_and(Expected::is_container);
                let container = if is_nested { Container::NestedArray } else { Container::FlatArray };
                self.array(side, container, items.len(), place, |walker, side, index| {
                    walker.value(side, &items[index], place.inside(None))
                })
            }
            Expected::Object(members, kind) => self.object(side, members, *kind, place),
        }
    }

    fn scalar(&mut self, side: &mut impl Side, scalar: Scalar, place: Place) -> Result<()> {
        side.scalar(place.channel, scalar, &mut self.spellings)
    }

    fn position<S: Side>(&mut self, side: &mut S, numbers: &[f64], place: Place) -> Result<()> {
        self.array(side, Container::FlatArray, numbers.len(), place, |walker, side, axis| {
            // Heights are often written with other decimals.
            walker.scalar(side, Scalar::Real(numbers[axis]), place.inside((axis == 2).then_some(channel::HEIGHTS)))
        })
    }

    fn field_text(&mut self, side: &mut impl Side, text: &[u8], place: Place) -> Result<()> {
        let may_be_json = matches!(text, [b'[' | b'{' | b'-' | b'0'..=b'9', ..] | b"true" | b"false");
        if let Some(value) = may_be_json.then(|| Expected::of_json(text, Numbers::Respelled)).flatten() {
            let is_unquoted = &mut self.is_unquoted[place.channel][usize::from(value.is_container())];
            *is_unquoted = side.flag(place.channel, *is_unquoted, |rest| !rest.starts_with(b"\""))?;
            if *is_unquoted {
                return self.value(side, &value, place);
            }
        }
        self.scalar(side, Scalar::Text(text), place)
    }

    fn array<S: Side>(
        &mut self,
        side: &mut S,
        container: Container,
        expected_items: usize,
        place: Place,
        mut item: impl FnMut(&mut Self, &mut S, usize) -> Result<()>,
    ) -> Result<()> {
        if !self.open(side, b'[', place)? {
            return Ok(());
        }
        let around = place.surroundings(container);
        let mut index = 0;
        while side.flag(place.channel, index < expected_items, |rest| !json::after_blanks(rest).starts_with(b"]"))? {
            self.separate(side, around, index)?;
            if index < expected_items {
                item(self, side, index)?;
            } else {
                self.scalar(side, UNKNOWN, place)?;
            }
            index += 1;
        }
        self.close(side, b']', around, index)
    }

    fn object(
        &mut self,
        side: &mut impl Side,
        members: &[Member],
        kind: Option<ObjectKind>,
        place: Place,
    ) -> Result<()> {
        if !self.open(side, b'{', place)? {
            return Ok(());
        }
        let around = place.surroundings(Container::Object);
        let mut agenda = Agenda::new(members, kind.map(|kind| &mut self.orders[kind as usize]));
        let mut is_as_predicted = true;
        let mut count = 0;
        loop {
            let predicted = agenda.predict();
            let number = side.number(place.channel, predicted, |rest| agenda.observe(json::next_key(rest)))?;
            is_as_predicted &= number == predicted;
            let (key, value, channel) = match agenda.choose(number)? {
                Choice::End => break,
                Choice::Unexpected => (UNKNOWN, &Expected::Scalar(UNKNOWN), None),
                Choice::Member(member) => (Scalar::Text(&member.key), &member.value, member.channel),
            };
            self.separate(side, around, count)?;
            self.scalar(side, key, place)?;
            self.white_space(side, around, Slot::BeforeColon)?;
            side.punctuation(b':')?;
            self.white_space(side, around, Slot::AfterColon)?;
            self.value(side, value, place.inside(channel))?;
            count += 1;
        }
        if let Some(kind) = kind.filter(|_| !is_as_predicted) {
            self.orders[kind as usize].learn(&agenda);
        }
        self.close(side, b'}', around, count)
    }

    /// Returns whether the value starts with `bracket`. If not, the whole of it has been dealt with.
    fn open(&mut self, side: &mut impl Side, bracket: u8, place: Place) -> Result<bool> {
        let opens = side.flag(place.channel, true, |rest| rest.first() == Some(&bracket))?;
        if opens {
            side.punctuation(bracket)?;
        } else {
            self.scalar(side, Scalar::Raw(b"null"), place)?;
        }
        Ok(opens)
    }

    /// What stands before the item with this index.
    fn separate(&mut self, side: &mut impl Side, around: Surroundings, index: usize) -> Result<()> {
        if index == 0 {
            return self.white_space(side, around, Slot::AfterOpening);
        }
        self.white_space(side, around, Slot::BeforeComma)?;
        side.punctuation(b',')?;
        self.white_space(side, around, Slot::AfterComma)
    }

    fn close(&mut self, side: &mut impl Side, bracket: u8, around: Surroundings, items: usize) -> Result<()> {
        self.white_space(side, around, if items == 0 { Slot::WithinEmpty } else { Slot::BeforeClosing })?;
        side.punctuation(bracket)
    }

    #[inline]
    fn white_space(&mut self, side: &mut impl Side, around: Surroundings, slot: Slot) -> Result<()> {
        if let Some(text) = side.blanks(self.blanks.predict(around, slot))? {
            self.blanks.correct(around, slot, text);
        }
        Ok(())
    }
}
