//! The line-based formats, one in each file, and the parts that they share.

mod access;
mod aws_elb;
mod built_in;
mod dbpedia;
mod envoy;
mod escapes;
mod field;
mod format_string;
mod fuseki;
mod haproxy;
mod json_lines;
mod prefixed;
mod qlever;
mod query_list;
mod record;
mod time;
mod w3c;
mod wikidata;

pub(super) use built_in::built_in;
pub use format_string::{FormatString, FormatStringError};
