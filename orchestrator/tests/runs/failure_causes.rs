//! A run whose requests fail says why.
