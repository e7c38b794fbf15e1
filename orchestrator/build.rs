//! Links the program at a fixed address.
//!
//! Every node process is this program. At one address they share 340 KB more of its pages, and the
//! processor's branch history. The addresses of the heap, stacks and libraries remain randomised.

use std::env;

fn main() {
    let is = |key, wanted| env::var(key).is_ok_and(|all| all.split(',').any(|one| one == wanted));
    let is_dynamic = !is("CARGO_CFG_TARGET_FEATURE", "crt-static");
    if is("CARGO_CFG_TARGET_OS", "linux") && is("CARGO_CFG_TARGET_ENV", "gnu") && is_dynamic {
        println!("cargo::rustc-link-arg-bins=-no-pie");
    }
    println!("cargo::rerun-if-changed=build.rs");
}
