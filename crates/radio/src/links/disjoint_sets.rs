//! Union-find over nodes.

pub(super) struct DisjointSets {
    parents: Vec<usize>,
    count: usize,
}

impl DisjointSets {
    /// Each of `members` in a group of its own.
    pub fn new(members: usize) -> Self {
        Self { parents: (0..members).collect(), count: members }
    }

    pub fn count(&self) -> usize {
        self.count
    }

    /// The lowest member of the group that holds `member`.
    pub fn find(&mut self, mut member: usize) -> usize {
        while self.parents[member] != member {
            self.parents[member] = self.parents[self.parents[member]];
            member = self.parents[member];
        }
        member
    }

    pub fn union(&mut self, a: usize, b: usize) {
        let (a, b) = (self.find(a), self.find(b));
        self.parents[a.max(b)] = a.min(b);
        self.count -= usize::from(a != b);
    }
}
