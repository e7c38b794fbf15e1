//! Seeded random scenarios keep the sums and invariants of a run.
