//! A small undirected graph as an adjacency bit matrix, which keeps dense views cheap.

use motecache_mote::NodeId;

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

    #[inline]
    pub fn link(&mut self, a: usize, b: usize) {
        if a != b {
            insert(&mut self.rows, a * self.words * WORD + b);
            insert(&mut self.rows, b * self.words * WORD + a);
        }
    }

    /// The set of `vertex`'s neighbours.
    pub fn row(&self, vertex: usize) -> &[u64] {
        &self.rows[vertex * self.words..][..self.words]
    }

    /// Sets `neighbours` to all vertices that are adjacent to one in `set`.
    pub fn collect_neighbours(&self, set: &[u64], neighbours: &mut [u64]) {
        neighbours.fill(0);
        for vertex in members(set) {
            neighbours.iter_mut().zip(self.row(vertex)).for_each(|(word, row)| *word |= row);
        }
    }

    /// The set of all vertices below `bound`.
    pub fn set_below(&self, bound: usize) -> Vec<u64> {
        let mut set = self.empty_set();
        set[..bound / WORD].fill(u64::MAX);
        if let Some(word) = set.get_mut(bound / WORD) {
            *word = (1 << (bound % WORD)) - 1;
        }
        set
    }

    pub fn empty_set(&self) -> Vec<u64> {
        vec![0; self.words]
    }
}

/// Numbers a set of nodes in order of id. The table is paged, because a field may be large.
pub(super) struct Vertices {
    pub ids: Vec<NodeId>,
    /// Each page's offset in `numbers`. All empty pages share offset 0.
    pages: Vec<u32>,
    numbers: Vec<Option<u32>>,
}

impl Vertices {
    /// Those of `ids` that lie below `id_bound`.
    pub fn of(ids: impl Iterator<Item = NodeId>, id_bound: usize) -> Self {
        let (mut pages, mut numbers) = (vec![0; id_bound.div_ceil(WORD)], vec![None; WORD]);
        let mut distinct = Vec::new();
        ids.filter(|id| id.index() < id_bound).for_each(|id| {
            let page = &mut pages[id.index() / WORD];
            if *page == 0 {
                *page = numbers.len() as u32;
                numbers.extend([None; WORD]);
            }
            let number = &mut numbers[*page as usize + id.index() % WORD];
            if number.is_none() {
                *number = Some(0);
                distinct.push(id);
            }
        });
        distinct.sort_unstable();
        for (id, number) in distinct.iter().zip(0..) {
            numbers[pages[id.index() / WORD] as usize + id.index() % WORD] = Some(number);
        }
        Self { ids: distinct, pages, numbers }
    }

    #[inline]
    pub fn number(&self, id: NodeId) -> Option<usize> {
        let page = *self.pages.get(id.index() / WORD)? as usize;
        self.numbers[page + id.index() % WORD].map(|number| number as usize)
    }
}

#[inline]
pub(super) fn insert(set: &mut [u64], vertex: usize) {
    set[vertex / WORD] |= 1 << (vertex % WORD);
}

pub(super) fn remove(set: &mut [u64], vertex: usize) {
    set[vertex / WORD] &= !(1 << (vertex % WORD));
}

pub(super) fn remove_all(set: &mut [u64], vertices: &[u64]) {
    set.iter_mut().zip(vertices).for_each(|(word, removed)| *word &= !removed);
}

/// Removes from `set` the vertices that are also in `other`, and calls `visit` on each.
#[inline]
pub(super) fn take_common(set: &mut [u64], other: &[u64], mut visit: impl FnMut(usize)) {
    for (index, (word, other)) in set.iter_mut().zip(other).enumerate() {
        let mut taken = *word & other;
        *word ^= taken;
        while taken != 0 {
            visit(index * WORD + taken.trailing_zeros() as usize);
            taken &= taken - 1;
        }
    }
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

/// The vertices of `set`, in ascending order.
pub(super) fn members(set: &[u64]) -> Intersection<'_> {
    common(set, set)
}

/// The vertices in both sets, in ascending order.
pub(super) fn common<'a>(a: &'a [u64], b: &'a [u64]) -> Intersection<'a> {
    Intersection { a, b, flip_b: 0, words_read: 0, bits: 0 }
}

/// The vertices in `a` but not in `b`, in ascending order.
pub(super) fn difference<'a>(a: &'a [u64], b: &'a [u64]) -> Intersection<'a> {
    Intersection { flip_b: u64::MAX, ..common(a, b) }
}

/// Iterates over the vertices in `a` and in `b`, or in the complement of `b` if `flip_b` is set.
pub(super) struct Intersection<'a> {
    a: &'a [u64],
    b: &'a [u64],
    flip_b: u64,
    words_read: usize,
    bits: u64,
}

impl Iterator for Intersection<'_> {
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

    #[inline]
    fn fold<T, F: FnMut(T, usize) -> T>(self, mut state: T, mut visit: F) -> T {
        let unread = self.a.iter().zip(self.b).map(|(a, b)| a & (b ^ self.flip_b));
        let mut word = |mut state, index: usize, mut bits: u64| {
            while bits != 0 {
                state = visit(state, index * WORD + bits.trailing_zeros() as usize);
                bits &= bits - 1;
            }
            state
        };
        state = word(state, self.words_read.saturating_sub(1), self.bits);
        unread.enumerate().skip(self.words_read).fold(state, |all, (at, bits)| word(all, at, bits))
    }
}
