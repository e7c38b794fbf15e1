//! Tests with node processes and the real clock. They have their own binary, as they must not
//! compete for the processor with the simulations in `runs`.
#![cfg(target_os = "linux")]

mod live;
mod processes;
