//! A small undirected graph as rows of bits, so that dense views stay cheap.

const WORD: usize = u64::BITS as usize;

pub(super) struct Graph {
    order: usize,
    words: usize,
    rows: Vec<u64>,
}

impl Graph {
    /// `order` vertices and no edges.
    pub fn new(order: usize) -> Self {
        let words = order.div_ceil(WORD);
        Self { order, words, rows: vec![0; order * words] }
    }

    pub fn order(&self) -> usize {
        self.order
    }

    pub fn link(&mut self, a: usize, b: usize) {
        if a != b {
            insert(&mut self.rows[a * self.words..], b);
            insert(&mut self.rows[b * self.words..], a);
        }
    }

    /// The set of `vertex`'s neighbours.
    pub fn row(&self, vertex: usize) -> &[u64] {
        &self.rows[vertex * self.words..][..self.words]
    }

    /// Makes `neighbours` the set of all vertices next to one in `set`.
    pub fn collect_neighbours(&self, set: &[u64], neighbours: &mut [u64]) {
        neighbours.fill(0);
        for vertex in members(set) {
            neighbours.iter_mut().zip(self.row(vertex)).for_each(|(word, row)| *word |= row);
        }
    }

    /// The set of all vertices.
    pub fn full_set(&self) -> Vec<u64> {
        let mut set = self.empty_set();
        (0..self.order).for_each(|vertex| insert(&mut set, vertex));
        set
    }

    pub fn empty_set(&self) -> Vec<u64> {
        vec![0; self.words]
    }
}

pub(super) fn insert(set: &mut [u64], vertex: usize) {
    set[vertex / WORD] |= 1 << (vertex % WORD);
}

pub(super) fn contains(set: &[u64], vertex: usize) -> bool {
    set[vertex / WORD] & (1 << (vertex % WORD)) != 0
}

pub(super) fn count(set: &[u64]) -> u32 {
    count_common(set, set)
}

pub(super) fn count_common(a: &[u64], b: &[u64]) -> u32 {
    a.iter().zip(b).map(|(a, b)| (a & b).count_ones()).sum()
}

/// The vertices of `set`, rising.
pub(super) fn members(set: &[u64]) -> Common<'_> {
    common(set, set)
}

/// The vertices in both sets, rising.
pub(super) fn common<'a>(a: &'a [u64], b: &'a [u64]) -> Common<'a> {
    Common { a, b, flip_b: 0, words_read: 0, bits: 0 }
}

/// The vertices in `a` but not in `b`, rising.
pub(super) fn difference<'a>(a: &'a [u64], b: &'a [u64]) -> Common<'a> {
    Common { flip_b: u64::MAX, ..common(a, b) }
}

pub(super) struct Common<'a> {
    a: &'a [u64],
    b: &'a [u64],
    flip_b: u64,
    words_read: usize,
    bits: u64,
}

impl Iterator for Common<'_> {
    type Item = usize;

    #[inline]
    fn next(&mut self) -> Option<usize> {
        while self.bits == 0 {
            self.bits = self.a.get(self.words_read)? & (self.b[self.words_read] ^ self.flip_b);
            self.words_read += 1;
        }
        let bit = self.bits.trailing_zeros() as usize;
        self.bits &= self.bits - 1;
        Some((self.words_read - 1) * WORD + bit)
    }
}
