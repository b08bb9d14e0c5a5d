//! Union-find with path halving, over numbers that are handed out in order.

/// Disjoint sets of numbers. A set goes by its least member, so results do not depend on the order of the joins.
#[derive(Default)]
pub struct UnionFind {
    parents: Vec<u32>,
}

impl UnionFind {
    /// Makes a set of the next number, and returns it.
    pub fn add(&mut self) -> u32 {
        let member = self.parents.len() as u32;
        self.parents.push(member);
        member
    }

    /// Adds the sets of `other`, whose numbers follow ours.
    pub fn append(&mut self, other: Self) {
        let shift = self.parents.len() as u32;
        self.parents.extend(other.parents.iter().map(|parent| parent + shift));
    }

    #[inline]
    pub fn find(&mut self, mut member: u32) -> u32 {
        while self.parents[member as usize] != member {
            let parent = self.parents[member as usize];
            let grandparent = self.parents[parent as usize];
            self.parents[member as usize] = grandparent;
            member = grandparent;
        }
        member
    }

    /// Returns the joined set.
    pub fn join(&mut self, a: u32, b: u32) -> u32 {
        let a = self.find(a);
        let b = self.find(b);
        let root = a.min(b);
        self.parents[a.max(b) as usize] = root;
        root
    }
}
