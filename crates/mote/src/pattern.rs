//! The bytes of a generated item.

/// Words that increase by an odd step. No two are equal, so a misplaced fragment is detected.
#[doc(hidden)]
#[derive(Debug, Clone, Copy)]
pub struct Pattern {
    first: u64,
    step: u64,
}

impl Pattern {
    /// The pattern whose first word is `first`.
    pub fn new(first: u64) -> Self {
        Self { first, step: crate::mix(first, 0) | 1 }
    }

    /// Its first `size` bytes.
    #[inline(never)]
    pub fn bytes(self, size: usize) -> Vec<u8> {
        let words: Vec<_> = (0..size.div_ceil(8)).map(|at| self.word(at).to_le_bytes()).collect();
        let mut bytes = words.into_flattened();
        bytes.truncate(size);
        bytes
    }

    /// Whether it begins with `bytes`.
    #[inline(never)]
    pub fn starts_with(self, bytes: &[u8]) -> bool {
        let (whole, rest) = bytes.as_chunks::<8>();
        // Without an early exit, the processor compares several words at once.
        let wrong =
            whole.iter().enumerate().map(|(at, word)| u64::from_le_bytes(*word) ^ self.word(at));
        wrong.fold(0, |all, bits| all | bits) == 0
            && self.word(whole.len()).to_le_bytes().starts_with(rest)
    }

    fn word(self, index: usize) -> u64 {
        self.first.wrapping_add((index as u64).wrapping_mul(self.step))
    }
}
