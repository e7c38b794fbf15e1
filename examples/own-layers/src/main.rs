//! A router and an eviction policy of your own, under every protocol that comes with motecache.

mod largest;
mod rumour;

use std::process::ExitCode;

use motecache::Registry;

fn main() -> ExitCode {
    motecache::main(
        Registry::default().with_router::<rumour::Rumour>().with_policy::<largest::Largest>(),
    )
}
