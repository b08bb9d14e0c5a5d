//! What happens when the process is told to stop.

/// Runs `clean_up` before a signal ends the process. It must be called before any other thread starts.
pub fn clean_up_on_signals(clean_up: fn()) {
    // SAFETY: the sets are live and initialised by `sigemptyset`, and no handler function is installed.
    unsafe {
        // A write beyond the limit on file size then fails like any other, and is reported.
        libc::signal(libc::SIGXFSZ, libc::SIG_IGN);
        let mut signals: libc::sigset_t = std::mem::zeroed();
        libc::sigemptyset(&mut signals);
        for signal in [libc::SIGINT, libc::SIGTERM, libc::SIGHUP] {
            // `nohup` and background jobs have some ignored, and they stay so.
            let mut action: libc::sigaction = std::mem::zeroed();
            if libc::sigaction(signal, std::ptr::null(), &mut action) == 0 && action.sa_sigaction != libc::SIG_IGN {
                libc::sigaddset(&mut signals, signal);
            }
        }
        libc::pthread_sigmask(libc::SIG_BLOCK, &signals, std::ptr::null_mut());
        let waiter = std::thread::Builder::new().spawn(move || {
            let mut signal = 0;
            libc::sigwait(&signals, &mut signal);
            clean_up();
            libc::pthread_sigmask(libc::SIG_UNBLOCK, &signals, std::ptr::null_mut());
            libc::raise(signal);
        });
        if waiter.is_err() {
            libc::pthread_sigmask(libc::SIG_UNBLOCK, &signals, std::ptr::null_mut());
        }
    }
}
