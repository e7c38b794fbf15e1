//! What a run leaves out as its warm-up, and when it says that it had not settled.
