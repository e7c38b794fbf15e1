//! The `motecache` command, with the built-in protocols.

use std::process::ExitCode;

/// Faster than the system allocator for small blocks, and gives a large field huge pages.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

fn main() -> ExitCode {
    motecache::main(motecache::Registry::default())
}
