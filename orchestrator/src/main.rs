//! The `motecache` command, with the protocols that come with it.

use std::process::ExitCode;

/// Quicker than the system's with small blocks, and gives a large field huge pages.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

fn main() -> ExitCode {
    motecache::main(motecache::Registry::default())
}
