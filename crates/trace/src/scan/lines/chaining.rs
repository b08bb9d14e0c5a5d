//! Putting strands end to end.

use crate::scan::strand::{End, EndId, Strand, Vertex};

/// Two ends that are to be one line, with the vertices between them.
pub struct Link {
    pub ends: [EndId; 2],
    pub via: Vec<Vertex>,
}

/// A strand within a chain.
#[derive(Clone, Copy)]
pub struct Step<'a> {
    /// The end by which the chain enters it.
    pub entry: EndId,
    /// The link at its other end. The last step has one only if the chain is a ring.
    pub onward: Option<&'a Link>,
}

/// Each of `count` strands is in one chain. No end may have two links.
pub fn chains(count: usize, links: &[Link]) -> impl Iterator<Item = Vec<Step<'_>>> {
    let mut link_at = vec![u32::MAX; 2 * count];
    for (number, link) in (0..).zip(links) {
        for end in link.ends {
            link_at[end.0 as usize] = number;
        }
    }
    let mut is_taken = vec![false; count];
    // What is left after the chains that have an end are rings.
    let starts =
        [true, false].into_iter().flat_map(move |is_open| (0..2 * count as u32).map(move |end| (end, is_open)));
    starts.filter_map(move |(start, must_be_open)| {
        let link_of = |end: EndId| links.get(link_at[end.0 as usize] as usize);
        let mut next = Some(EndId(start)).filter(|&start| !must_be_open || link_of(start).is_none());
        let mut chain = Vec::new();
        while let Some(entry) = next.filter(|entry| !is_taken[entry.strand()]) {
            is_taken[entry.strand()] = true;
            let onward = link_of(entry.opposite());
            chain.push(Step { entry, onward });
            next = onward.map(|link| link.ends[usize::from(link.ends[0] == entry.opposite())]);
        }
        (!chain.is_empty()).then_some(chain)
    })
}

/// Makes one strand of each chain.
pub fn chained(mut strands: Vec<Strand>, links: &[Link]) -> Vec<Strand> {
    let mut joined = Vec::with_capacity(strands.len() - links.len() / 2);
    for chain in chains(strands.len(), links) {
        let last = chain[chain.len() - 1];
        let mut ends = [chain[0].entry.of(&strands), last.entry.opposite().of(&strands)];
        let mut vertices = Vec::new();
        for Step { entry, onward } in chain {
            let mut part = std::mem::take(&mut strands[entry.strand()].vertices);
            if entry.side() == 1 {
                part.reverse();
            }
            if vertices.is_empty() {
                vertices = part;
            } else {
                vertices.extend(part);
            }
            match onward {
                Some(link) if link.ends[0] == entry.opposite() => vertices.extend(&link.via),
                Some(link) => vertices.extend(link.via.iter().rev()),
                None => {}
            }
        }
        if last.onward.is_some() {
            vertices.push(vertices[0]);
            ends = [End::Closed; 2];
        }
        vertices.dedup_by_key(|vertex| vertex.at);
        vertices.shrink_to_fit();
        joined.push(Strand { vertices, ends });
    }
    joined
}
