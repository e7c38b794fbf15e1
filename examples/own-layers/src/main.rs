//! A custom router and a custom eviction policy, which work with every built-in protocol.

mod largest;
mod rumour;

use std::process::ExitCode;

use motecache::Registry;

fn main() -> ExitCode {
    motecache::main(
        Registry::default().with_router::<rumour::Rumour>().with_policy::<largest::Largest>(),
    )
}
