//! Catches GDAL's errors and warnings, which it would otherwise print. Each thread has its own.

use super::api as c;
use super::strings::text;
use super::warnings::add_warning;
use mapchain_codec::error::{Error, ErrorKind, Result};
use mapchain_format::map::shown;
use std::cell::RefCell;
use std::ffi::{c_char, c_int};

thread_local! {
    /// The first failure, since those that follow are its consequences.
    static FAILURE: RefCell<Option<String>> = const { RefCell::new(None) };
    static WARNINGS: RefCell<Vec<String>> = const { RefCell::new(Vec::new()) };
}

unsafe extern "C" fn on_message(class: c::CPLErr, _number: c_int, message: *const c_char) {
    // SAFETY: GDAL passes a C string.
    let message = shown(&unsafe { text(message) }).trim().replace('\n', " ");
    // `try_with` fails only while a thread shuts down, when nobody is listening.
    if class >= c::CE_Failure {
        let _ = FAILURE.try_with(|failure| {
            failure.borrow_mut().get_or_insert(message);
        });
    } else if class == c::CE_Warning {
        let _ = WARNINGS.try_with(|warnings| add_warning(&mut warnings.borrow_mut(), message));
    }
}

/// Takes over the error handler of the whole process. GDAL must have been loaded.
pub fn catch_all() {
    // SAFETY: the handler lives for ever.
    unsafe { c::CPLSetErrorHandler(Some(on_message)) };
}

/// While this lives, we hear the calling thread's messages, even where the error handler is a host program's.
struct Listener {
    has_pushed: bool,
}

impl Listener {
    fn new() -> Self {
        let is_hosted = c::if_loaded().is_some_and(|api| api.is_hosted);
        if is_hosted {
            // SAFETY: GDAL is loaded, and the handler lives for ever.
            unsafe {
                c::CPLPushErrorHandler(Some(on_message));
                c::CPLSetCurrentErrorHandlerCatchDebug(0);
            }
        }
        Self { has_pushed: is_hosted }
    }
}

impl Drop for Listener {
    fn drop(&mut self) {
        if self.has_pushed {
            // SAFETY: listeners nest, so this thread's last handler is the one that `new` pushed.
            unsafe { c::CPLPopErrorHandler() };
        }
    }
}

/// Runs `call` and fails if GDAL reported a failure meanwhile: many of its functions have no other way to say so.
pub fn watched<T>(doing: &str, call: impl FnOnce() -> T) -> Result<T> {
    let _listener = Listener::new();
    let outer = FAILURE.take();
    let value = call();
    match FAILURE.replace(outer) {
        None => Ok(value),
        Some(cause) => Err(failure(doing, &cause)),
    }
}

/// As [`watched`], for a call that also says whether it worked.
pub fn checked(doing: &str, call: impl FnOnce() -> bool) -> Result<()> {
    if watched(doing, call)? { Ok(()) } else { Err(failure(doing, "GDAL gave no reason")) }
}

/// Runs a call whose failure does not matter, or is found out in another way. The call starts with no messages, and
/// the thread's earlier ones are put back afterwards.
pub fn quietly<T>(call: impl FnOnce() -> T) -> T {
    let _listener = Listener::new();
    let outer = FAILURE.take();
    let (value, _) = with_warnings(call);
    FAILURE.set(outer);
    value
}

/// Runs `call`, and gives the warnings that it has left on this thread apart from any earlier ones.
pub fn with_warnings<T>(call: impl FnOnce() -> T) -> (T, Vec<String>) {
    let outer = WARNINGS.take();
    let value = call();
    (value, WARNINGS.replace(outer))
}

fn failure(doing: &str, cause: &str) -> Error {
    Error::new(ErrorKind::Io, format!("cannot {doing}: {cause}"))
}

/// Adds a warning of our own to GDAL's, of something that was read but cannot be stored as it is.
pub fn warn(message: String) {
    WARNINGS.with_borrow_mut(|warnings| add_warning(warnings, message));
}

/// The warnings that GDAL has given on this thread since the last call.
pub fn take_warnings() -> Vec<String> {
    WARNINGS.take()
}

#[cfg(test)]
mod tests {
    use super::*;
    use std::ffi::CStr;

    fn report(class: c::CPLErr, message: &CStr) {
        // SAFETY: the message is a C string.
        unsafe { on_message(class, 0, message.as_ptr()) };
    }

    #[test]
    fn a_quiet_call_neither_sees_nor_disturbs_the_messages_around_it() {
        let outcome = watched("be read", || {
            report(c::CE_Warning, c"outer");
            report(c::CE_Failure, c"first");
            quietly(|| {
                assert!(take_warnings().is_empty());
                report(c::CE_Warning, c"inner");
                report(c::CE_Failure, c"ignored");
            });
            report(c::CE_Failure, c"second");
        });
        assert_eq!(outcome.unwrap_err().to_string(), "cannot be read: first");
        assert_eq!(take_warnings(), ["outer"]);
    }
}
