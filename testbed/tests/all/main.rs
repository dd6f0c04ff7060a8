//! The tests that need more than one crate.
#![cfg(test)]

mod contract;
mod credentials;
mod differential;
mod documents;
mod engine;
mod explore;
mod hard_cases;
mod large_members;
mod logs;
mod lookahead;
mod mappings;
mod over_http;
mod parts;
mod published;
mod real_engines;
mod real_servers;
mod server;
mod spans;
mod sparql12;
mod strategies;
mod summaries;
mod sweep;
mod tables;
