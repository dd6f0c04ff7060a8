#![doc = include_str!("../README.md")]

pub mod differential;
pub mod host;
pub mod memory;
