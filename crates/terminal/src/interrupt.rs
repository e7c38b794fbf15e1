//! Ctrl-C, SIGTERM and SIGHUP.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, LazyLock};
use std::time::Duration;

use signal_hook::consts::{SIGHUP, SIGINT, SIGTERM};
use signal_hook::flag;

use crate::failure::Failure;

/// Signals this close together count as one: `timeout` sends each to the program and to its group.
const DEBOUNCE_TIME: Duration = Duration::from_millis(500);

static SIGNALLED: LazyLock<Arc<AtomicBool>> = LazyLock::new(Arc::default);

/// Whether a signal has set a [`stop_flag`], for code that has no access to the flag.
pub fn was_signalled() -> bool {
    SIGNALLED.load(Ordering::Relaxed)
}

/// A flag that the first signal sets, so that work can be saved. A later Ctrl-C or SIGTERM ends
/// the program. A later SIGHUP does not, as both the shell and the kernel send one.
pub fn stop_flag() -> Result<Arc<AtomicBool>, Failure> {
    let [stop, exit_on_signal] = [(); 2].map(|()| Arc::new(AtomicBool::new(false)));
    let failed = |error| Failure::failed(format!("cannot handle signals: {error}"));
    for signal in [SIGINT, SIGTERM] {
        flag::register_conditional_shutdown(signal, 1, exit_on_signal.clone()).map_err(failed)?;
    }
    for signal in [SIGINT, SIGTERM].into_iter().chain((!ignores_hangup()).then_some(SIGHUP)) {
        flag::register(signal, stop.clone()).map_err(failed)?;
        flag::register(signal, SIGNALLED.clone()).map_err(failed)?;
    }
    let stopped = stop.clone();
    let arm = move || {
        while !stopped.load(Ordering::Relaxed) {
            std::thread::sleep(DEBOUNCE_TIME);
        }
        std::thread::sleep(DEBOUNCE_TIME);
        exit_on_signal.store(true, Ordering::Relaxed);
    };
    std::thread::Builder::new().spawn(arm).map_err(failed)?;
    Ok(stop)
}

/// Whether the program was started with SIGHUP ignored, as by `nohup`. Asking `sigaction` needs
/// unsafe code, so on other systems than Linux the signal keeps its inherited disposition.
fn ignores_hangup() -> bool {
    if cfg!(not(target_os = "linux")) {
        return true;
    }
    let status = std::fs::read_to_string("/proc/self/status").unwrap_or_default();
    let mask = status.lines().find_map(|line| line.strip_prefix("SigIgn:"));
    let mask = mask.and_then(|mask| u128::from_str_radix(mask.trim(), 16).ok());
    mask.is_some_and(|mask| mask & (1 << (SIGHUP - 1)) != 0)
}
