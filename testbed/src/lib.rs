#![doc = include_str!("../README.md")]

pub mod differential;
pub mod host;
#[cfg(doctest)]
mod manual;
pub mod memory;
