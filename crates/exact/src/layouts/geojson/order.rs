//! Which member of an object comes next.

use super::expected::{Member, Presence};
use super::strings::unescape;
use foldhash::HashMap;
use mapchain_codec::error::{Error, Result};
use std::collections::BTreeSet;

/// Beyond the keys that it starts with, an order learns of no more than these limits allow.
const MAX_KEYS: usize = 1 << 16;
const MAX_KEY_BYTES: usize = 256;

// How a choice is numbered. Members follow, counted from the one after the last.
const END: u64 = 0;
const UNEXPECTED: u64 = 1;
const FIRST_MEMBER: u64 = 2;

#[derive(Clone, Copy)]
struct Habit {
    rank: usize,
    /// When it was last expected.
    was_present: Option<bool>,
}

/// The order that a file gives to the members of one kind of object, and which of the optional ones it has.
pub struct KeyOrder(HashMap<Vec<u8>, Habit>);

impl KeyOrder {
    pub fn new<'a>(keys: impl IntoIterator<Item = &'a [u8]>) -> Self {
        let mut order = Self(HashMap::default());
        keys.into_iter().for_each(|key| order.add(key));
        order
    }

    fn add(&mut self, key: &[u8]) {
        let rank = self.0.len();
        self.0.entry(key.to_vec()).or_insert(Habit { rank, was_present: None });
    }

    fn habit(&mut self, key: &[u8]) -> Habit {
        if let Some(&habit) = self.0.get(key) {
            return habit;
        }
        if self.0.len() >= MAX_KEYS || key.len() > MAX_KEY_BYTES {
            return Habit { rank: usize::MAX, was_present: None };
        }
        self.add(key);
        self.0[key]
    }

    /// Takes note of an object that was not as predicted. Its members share out their ranks anew, which leaves alone
    /// what is known about those that it lacks.
    pub fn learn(&mut self, agenda: &Agenda) {
        for entry in &agenda.entries {
            if let Some(habit) = self.0.get_mut(&*entry.member.key) {
                habit.was_present = Some(entry.is_done);
            }
        }
        let ranks = agenda.entries.iter().filter(|entry| entry.is_done).map(|entry| entry.rank);
        for (&index, rank) in agenda.history.iter().zip(ranks) {
            if let Some(habit) = self.0.get_mut(&*agenda.entries[index].member.key) {
                habit.rank = rank;
            }
        }
    }
}

struct Entry<'a> {
    member: &'a Member<'a>,
    rank: usize,
    is_likely: bool,
    is_done: bool,
}

pub enum Choice<'a> {
    End,
    Unexpected,
    Member(&'a Member<'a>),
}

/// The members of one object, as they are gone through.
pub struct Agenda<'a> {
    /// By rank.
    entries: Vec<Entry<'a>>,
    /// The likely ones that are still to come.
    pending: BTreeSet<usize>,
    /// Those that have come.
    history: Vec<usize>,
    /// Made only if a plan meets a key out of turn.
    by_key: Option<HashMap<&'a [u8], usize>>,
}

impl<'a> Agenda<'a> {
    /// Without an order, the members are expected as they are listed.
    pub fn new(members: &'a [Member<'a>], mut order: Option<&mut KeyOrder>) -> Self {
        let entry = |member: &'a Member<'a>| {
            let habit = order.as_mut().map_or(Habit { rank: 0, was_present: None }, |order| order.habit(&member.key));
            let is_likely = match member.presence {
                Presence::Certain => true,
                presence => habit.was_present.unwrap_or(presence == Presence::Usual),
            };
            Entry { member, rank: habit.rank, is_likely, is_done: false }
        };
        let mut entries: Vec<Entry> = members.iter().map(entry).collect();
        entries.sort_by_key(|entry| entry.rank);
        let pending = (0..entries.len()).filter(|&index| entries[index].is_likely).collect();
        Self { history: Vec::with_capacity(entries.len()), entries, pending, by_key: None }
    }

    fn cursor(&self) -> usize {
        self.history.last().map_or(0, |last| last + 1)
    }

    fn number_of(&self, index: usize) -> u64 {
        FIRST_MEMBER + ((index + self.entries.len() - self.cursor()) % self.entries.len()) as u64
    }

    fn likeliest(&self) -> Option<usize> {
        self.pending.range(self.cursor()..).next().or(self.pending.first()).copied()
    }

    pub fn predict(&self) -> u64 {
        self.likeliest().map_or(END, |index| self.number_of(index))
    }

    /// The number of the choice that `key`, in its quotes, stands for.
    pub fn observe(&mut self, key: Option<&[u8]>) -> u64 {
        let Some(key) = key.map(unescape) else { return END };
        if let Some(index) = self.likeliest().filter(|&index| self.entries[index].member.key == key) {
            return self.number_of(index);
        }
        let keys = self.entries.iter().map(|entry| &*entry.member.key);
        let index = self.by_key.get_or_insert_with(|| keys.zip(0..).collect()).get(&*key).copied();
        index.filter(|&index| !self.entries[index].is_done).map_or(UNEXPECTED, |index| self.number_of(index))
    }

    pub fn choose(&mut self, number: u64) -> Result<Choice<'a>> {
        let index = match number {
            END => return Ok(Choice::End),
            UNEXPECTED => return Ok(Choice::Unexpected),
            _ if number - FIRST_MEMBER >= self.entries.len() as u64 => return Err(Error::malformed("recipe")),
            _ => (self.cursor() + (number - FIRST_MEMBER) as usize) % self.entries.len(),
        };
        if std::mem::replace(&mut self.entries[index].is_done, true) {
            return Err(Error::malformed("recipe"));
        }
        self.pending.remove(&index);
        self.history.push(index);
        Ok(Choice::Member(self.entries[index].member))
    }
}
