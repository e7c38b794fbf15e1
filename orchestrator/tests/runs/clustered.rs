//! Whole runs of C3S and CHIC.
