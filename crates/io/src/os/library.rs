//! Shared libraries that are loaded at run time.

use std::ffi::{CStr, CString, OsStr, c_int, c_void};
use std::mem::MaybeUninit;
use std::os::unix::ffi::OsStrExt;
use std::ptr::NonNull;

/// A loaded library. It is never unloaded, so the addresses of its symbols stay valid.
pub struct Library(NonNull<c_void>);

impl Library {
    /// Loads the library at a path, or looks for a bare name where the system keeps libraries. The error is the
    /// system's own explanation.
    pub fn load(name: &OsStr) -> Result<Self, String> {
        let name = CString::new(name.as_bytes()).map_err(|error| error.to_string())?;
        // The library's own plugins may count on finding its symbols.
        Self::open(&name, libc::RTLD_GLOBAL)
    }

    /// The library that is already loaded at `address`.
    #[expect(clippy::not_unsafe_ptr_arg_deref, reason = "the address is only compared")]
    pub fn containing(address: *const c_void) -> Result<Self, String> {
        let mut info = MaybeUninit::<libc::Dl_info>::zeroed();
        // SAFETY: `dladdr` only compares the address. All zeros are a valid `Dl_info`, and a file name in one is a C
        // string that lasts while its library is loaded.
        let name = unsafe {
            libc::dladdr(address, info.as_mut_ptr());
            let name = info.assume_init().dli_fname;
            if name.is_null() {
                return Err("no shared library holds it".into());
            }
            CStr::from_ptr(name)
        };
        Self::open(name, libc::RTLD_NOLOAD)
    }

    fn open(name: &CStr, flags: c_int) -> Result<Self, String> {
        // SAFETY: the name is a C string. Loading runs the library's initialisers, as linking it would.
        if let Some(handle) = NonNull::new(unsafe { libc::dlopen(name.as_ptr(), libc::RTLD_LAZY | flags) }) {
            return Ok(Self(handle));
        }
        // SAFETY: the message is null or a C string of this thread's, which is copied at once.
        let message = unsafe { libc::dlerror().as_ref().map(|message| CStr::from_ptr(message).to_string_lossy()) };
        Err(message.map_or_else(|| format!("{} is not a shared library", name.to_string_lossy()), String::from))
    }

    pub fn symbol(&self, name: &CStr) -> Option<NonNull<c_void>> {
        // SAFETY: the handle came from `dlopen`, and the name is a C string.
        NonNull::new(unsafe { libc::dlsym(self.0.as_ptr(), name.as_ptr()) })
    }

    /// A symbol of the program, or of any library that it has linked.
    pub fn linked_symbol(name: &CStr) -> Option<NonNull<c_void>> {
        // SAFETY: the name is a C string.
        NonNull::new(unsafe { libc::dlsym(libc::RTLD_DEFAULT, name.as_ptr()) })
    }
}
