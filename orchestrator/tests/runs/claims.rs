//! `motecache reproduce`.
