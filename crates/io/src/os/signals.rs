//! What happens when the process is told to stop.

use libc::{c_int, sigset_t};
use std::{mem, ptr, thread};

const STOP_SIGNALS: [c_int; 3] = [libc::SIGINT, libc::SIGTERM, libc::SIGHUP];

/// Runs `clean_up` before a signal ends the process. It must be called before any other thread starts.
pub fn clean_up_on_signals(clean_up: fn()) {
    // A write beyond the limit on file size then fails like any other, and is reported.
    // SAFETY: no handler function is installed.
    unsafe { libc::signal(libc::SIGXFSZ, libc::SIG_IGN) };
    let signals = heeded_stop_signals();
    // Later threads inherit the mask, so only the waiter gets the signals. Unlike a handler, it may do anything.
    change_mask(libc::SIG_BLOCK, &signals);
    let waiter = thread::Builder::new().spawn(move || {
        let mut signal = 0;
        // SAFETY: the set is initialised, and both pointers are to live values.
        unsafe { libc::sigwait(&signals, &mut signal) };
        clean_up();
        change_mask(libc::SIG_UNBLOCK, &signals);
        // SAFETY: it takes no pointer, and the signal's default action ends the process.
        unsafe { libc::raise(signal) };
    });
    if waiter.is_err() {
        change_mask(libc::SIG_UNBLOCK, &signals);
    }
}

/// `nohup` and background jobs have some of the signals ignored, and they stay so.
fn heeded_stop_signals() -> sigset_t {
    // SAFETY: zeros are valid for both C structures, the pointers are to live ones, and no action is changed.
    unsafe {
        let mut signals: sigset_t = mem::zeroed();
        libc::sigemptyset(&mut signals);
        for signal in STOP_SIGNALS {
            let mut action: libc::sigaction = mem::zeroed();
            let is_known = libc::sigaction(signal, ptr::null(), &mut action) == 0;
            if is_known && action.sa_sigaction != libc::SIG_IGN {
                libc::sigaddset(&mut signals, signal);
            }
        }
        signals
    }
}

/// Blocks or unblocks signals in the calling thread.
fn change_mask(how: c_int, signals: &sigset_t) {
    // SAFETY: the set is initialised, and the old mask is not asked for.
    unsafe { libc::pthread_sigmask(how, signals, ptr::null_mut()) };
}
