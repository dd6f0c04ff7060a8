//! The tables for engines that no sweep has run on.

use super::condition::{TermKind, Test};
use super::forms::{as_written, date_range, number_range, on_small_tag, on_text, portable_regex, unless_error};
use super::table::{FilterEntry as Entry, FilterTable, Proof};

const KINDS: Entry = Entry::exact(Test::Kind, Entry::TRUE_OR_FALSE, as_written);

/// The most cautious form of the common filters. A test without data cannot show how a server treats
/// the terms that it has stored, so each is taken for a superset, but for the tests of a term's kind.
pub const ON_THE_SPOT: FilterTable = FilterTable::new(
    &[
        KINDS,
        Entry::superset(Test::Equals(TermKind::Iri), Entry::TRUE, as_written),
        Entry::superset(Test::Equals(TermKind::Iri), Entry::TRUE_OR_FALSE, unless_error),
        Entry::superset(Test::Equals(TermKind::String), Entry::TRUE, on_text),
        Entry::superset(Test::Equals(TermKind::Tagged), Entry::TRUE, on_text),
        Entry::superset(Test::Equals(TermKind::Number), Entry::TRUE, number_range),
        Entry::superset(Test::Orders(TermKind::Number), Entry::ANY, number_range),
        Entry::superset(Test::Orders(TermKind::Date), Entry::TRUE_OR_FALSE, date_range),
        Entry::superset(Test::Year, Entry::TRUE, date_range),
        Entry::superset(Test::TextEquals, Entry::TRUE, on_text),
        Entry::superset(Test::Search, Entry::TRUE_OR_FALSE, on_text),
        Entry::superset(Test::SearchInCase, Entry::TRUE, on_text),
        Entry::superset(Test::Regex, Entry::TRUE, portable_regex),
        Entry::superset(Test::Language, Entry::TRUE, on_small_tag),
        Entry::superset(Test::LanguageRange, Entry::TRUE, as_written),
    ],
    Proof::OnTheSpot,
);

/// Only the tests of a term's kind, for an engine that is known to err in many functions.
pub const KINDS_ON_THE_SPOT: FilterTable = FilterTable::new(&[KINDS], Proof::OnTheSpot);
