//! Files that hold other files, which become a plan's members.

mod content;
mod info_zip;
mod replay;

mod gzip;
mod zip;

use crate::layout::Layout;

pub const LAYOUTS: &[&dyn Layout] = &[&gzip::Gzip, &zip::Zip];
