//! wrappers

use crate::layout::Layout;

pub const LAYOUTS: &[&dyn Layout] = &[];
