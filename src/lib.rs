#![allow(dead_code)]
pub mod chain;
pub mod codec;
pub mod container;
pub mod entropy;
pub mod error;
pub mod formats;
pub mod map;
pub mod pipeline;
pub mod symbols;
