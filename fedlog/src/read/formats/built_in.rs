//! The formats that are recognized without being named.

use super::access::AccessLog;
use super::fuseki::FusekiLog;
use super::json_lines::JsonLines;
use super::prefixed::Prefixed;
use super::qlever::QleverLog;
use super::query_list::QueryList;
use super::w3c::W3cExtendedLog;
use super::wikidata::WikidataLog;
use super::{FormatString, aws_elb, dbpedia, envoy, haproxy};
use crate::LogFormat;

/// Returns the candidates for a new log. Those with a prefix come first, because a plain format
/// could mistake the prefix for a field.
pub(in crate::read) fn built_in() -> Vec<Box<dyn LogFormat>> {
    let prefixed = plain().map(|format| Box::new(Prefixed::new(format)) as Box<dyn LogFormat>);
    prefixed.chain(plain()).collect()
}

fn plain() -> impl Iterator<Item = Box<dyn LogFormat>> {
    let coded: [Box<dyn LogFormat>; 7] = [
        Box::new(JsonLines),
        Box::new(AccessLog { is_loose: false }),
        Box::new(W3cExtendedLog::default()),
        Box::new(FusekiLog::default()),
        Box::new(QleverLog::default()),
        Box::new(WikidataLog),
        Box::new(QueryList::default()),
    ];
    let layouts = [aws_elb::APPLICATION, aws_elb::CLASSIC, dbpedia::USEWOD, envoy::DEFAULT, haproxy::HTTP];
    let layouts = layouts.into_iter().filter_map(|layout| layout.parse::<FormatString>().ok());
    let layouts = layouts.map(|layout| Box::new(layout) as Box<dyn LogFormat>);
    coded.into_iter().chain(layouts).chain([Box::new(AccessLog { is_loose: true }) as _])
}
