//! What the layouts share that predict a file from its features: corrections, and the spellings of numbers.

pub mod corrections;
mod decimal;
pub mod edit;
pub mod number;
pub mod speller;
#[cfg(test)]
pub mod testing;
