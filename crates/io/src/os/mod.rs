//! All that is particular to the operating system: nothing outside this folder uses `libc` or `std::os`.

#[cfg(feature = "formats")]
mod disk;
mod file;
#[cfg(feature = "formats")]
mod library;
#[cfg(feature = "formats")]
mod metadata;
#[cfg(feature = "formats")]
mod signals;

#[cfg(feature = "formats")]
pub use disk::{begin_writeback, boot_id, file_size_limit, sync_file_system};
pub use file::{FileStorage, open_file, path_of, read_at, symlink, write_at};
#[cfg(feature = "formats")]
pub use library::Library;
#[cfg(feature = "formats")]
pub use metadata::{
    apply_stamp, change_witness, extended_attribute, is_readable_by_owner, is_unsupported, set_extended_attribute,
    stamp_of,
};
#[cfg(feature = "formats")]
pub use signals::clean_up_on_signals;
