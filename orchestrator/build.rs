//! Links the program at a fixed address.
//!
//! Every node process is this program. At one address they share 340 KB more of its pages, and what
//! the processor has learnt of its branches. The heap, the stacks and the libraries stay at random.

use std::env;

fn main() {
    let is = |key, wanted| env::var(key).is_ok_and(|all| all.split(',').any(|one| one == wanted));
    let is_dynamic = !is("CARGO_CFG_TARGET_FEATURE", "crt-static");
    if is("CARGO_CFG_TARGET_OS", "linux") && is("CARGO_CFG_TARGET_ENV", "gnu") && is_dynamic {
        println!("cargo::rustc-link-arg-bins=-no-pie");
    }
    println!("cargo::rerun-if-changed=build.rs");
}
