use std::io::{self, Cursor, Read};

use fedlog::{Analyzer, LogError, LogReader, Tally};

use crate::samples::*;
use crate::support::*;

#[test]
fn an_endless_line_is_refused() {
    let builder = || LogReader::builder().max_line_bytes(1000);
    assert!(matches!(builder().read("log", io::repeat(b'a')), Err(LogError::Io { .. })));
    let log = builder().read("log", Cursor::new(filled("ACCESS")).chain(io::repeat(b'a'))).unwrap();
    let items =
        Vec::from_iter(log.map(|item| item.map(drop).map_err(|damage| (damage.place.line, damage.exceeds_limit))));
    assert_eq!(items, [Ok(()), Err((2, true))]);
}

#[test]
fn a_file_that_expands_too_much_is_refused() {
    let [_, _, _, (_, frame)] = compressed(format!("ASK {{}}{}\n", " ".repeat(1 << 20)).as_bytes());
    let read = |factor| LogReader::builder().max_expansion(factor).read("log", Cursor::new(frame.repeat(70))).unwrap();
    assert!(read(20).last().unwrap().unwrap_err().exceeds_limit);
    assert_eq!(read(u64::MAX).filter(Result::is_ok).count(), 70);
}

#[test]
fn a_query_that_multiplies_out_is_cut_and_reported() {
    let values =
        |name| format!("VALUES ?{name} {{ {} }}", String::from_iter((0..100).map(|number| format!("{number} "))));
    let unions = "{ ?s :p ?a } UNION { ?s :q ?b } ".repeat(10);
    let mut analyzer = Analyzer::new();
    let query = format!("SELECT * {{ {} {} {unions} }}", values("a"), values("b"));
    assert_eq!(analyzer.push_all(&[select(1, "e", &query, "?s")]), []);
    assert!(analyzer.statistics().damage[0].reason.contains("too many patterns"));
}

#[test]
fn a_full_tally_keeps_the_frequent_bgps() {
    let mut tally = Tally::new().with_capacity(4);
    for number in 0..20 {
        tally.extend(deduce(&[fragment(1, "?s type Book", ""), fragment(1, &format!("?s year y{number}"), "")]));
    }
    let dropped = tally.dropped();
    let bgps = tally.into_bgps();
    assert!(bgps.len() <= 4);
    assert_eq!((bgps[0].count, dropped + bgps.len() as u64), (20, 21));
}
