//! The order in which the rows of an R-tree's tables of rowids and of parents were written.
//!
//! A history is pairs of varints: an entry or a node's number, and the number of the node that holds it.

use super::boxes::Boxes;
use super::shape::Shape;
use crate::scratch::Scratch;
use crate::stream::{Stream, StreamReader, StreamWriter};
use mapchain_codec::error::Result;

/// Writes both histories.
pub struct HistoryWriter<'a>([StreamWriter<'a>; 2]);

impl<'a> HistoryWriter<'a> {
    pub fn new(scratch: &'a dyn Scratch) -> Self {
        Self([StreamWriter::new(scratch), StreamWriter::new(scratch)])
    }

    /// `height` and `number` are those of the node that holds the member.
    pub fn note(&mut self, height: usize, member: u32, number: u32) -> Result<()> {
        let history = &mut self.0[height.min(1)];
        history.varint(member.into())?;
        history.varint(number.into())
    }

    pub fn finish(self) -> Result<[Stream; 2]> {
        let [rowids, parents] = self.0;
        Ok([rowids.finish()?, parents.finish()?])
    }
}

/// A bulk loader writes the finished tree in postorder, however it grew it.
pub fn bulk_histories(shape: &Shape, scratch: &dyn Scratch) -> Result<[Stream; 2]> {
    let mut history = HistoryWriter::new(scratch);
    note_below(shape, 0, &mut history)?;
    history.finish()
}

fn note_below(shape: &Shape, place: usize, history: &mut HistoryWriter) -> Result<()> {
    let node = &shape.nodes[place];
    for &member in &node.members {
        if node.height == 0 {
            history.note(0, member, node.number)?;
        } else {
            note_below(shape, member as usize, history)?;
            history.note(node.height, shape.nodes[member as usize].number, node.number)?;
        }
    }
    Ok(())
}

/// Hands each write's rowid and value to `put`. With `boxes`, the members are entries.
pub fn replay_history(history: &Stream, boxes: Option<&Boxes>, put: &mut dyn FnMut(i64, i64)) -> Result<()> {
    let mut history = StreamReader::new(&**history)?;
    while !history.is_empty() {
        let member = history.varint()? as u32;
        let rowid = boxes.map_or(Ok(member.into()), |boxes| boxes.get(member).map(|(rowid, _)| rowid))?;
        put(rowid, history.varint()? as i64);
    }
    Ok(())
}
