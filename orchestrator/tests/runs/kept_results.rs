//! Results survive signals, retries and moves.
