//! Compressed bytes taken apart so that they can be made again.
