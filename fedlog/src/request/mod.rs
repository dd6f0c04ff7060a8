//! What an entry asks for, and what it was answered.

mod branch;
mod fragment;
mod metadata;
mod rows;
mod sightings;

use std::borrow::Cow;

use fedcore::sparql::parse_query;
use spargebra::Query;
use spargebra::algebra::GraphPattern;

pub(crate) use self::fragment::Fragment;
pub(crate) use self::rows::{Cell, Rows};
use crate::ask::Sighting;
use crate::entry::{Answer, Entry};

pub(crate) enum Request {
    Fragment(Fragment),
    Sparql { pattern: GraphPattern, form: Form },
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Form {
    Select,
    Ask,
    /// CONSTRUCT or DESCRIBE, whose answer does not say what the variables were bound to.
    Graph,
}

/// A request with its answer, taken apart.
pub(crate) struct Reading {
    pub(crate) sightings: Vec<Sighting>,
    pub(crate) lacks_answer: bool,
    /// Why the answer could be read only in part.
    pub(crate) fault: Option<String>,
}

type Parameters<'a> = [(Cow<'a, str>, Cow<'a, str>)];

fn parameter<'a>(parameters: &'a Parameters<'_>, names: &[&str]) -> Option<&'a str> {
    parameters.iter().find(|(name, _)| names.contains(&&**name)).map(|(_, value)| &**value)
}

impl Request {
    /// The request of an entry, unless it is for something else.
    pub(crate) fn of(entry: &Entry) -> Result<Option<Self>, String> {
        let url = entry.url.split('#').next().unwrap_or_default();
        let query_string = url.split_once('?').map_or("", |(_, query)| query);
        let mut parameters: Vec<_> = form_urlencoded::parse(query_string.as_bytes()).collect();
        match &entry.body {
            Some(body) if body.media_type == "application/sparql-query" => {
                return Self::sparql(&String::from_utf8_lossy(&body.bytes)).map(Some);
            }
            Some(body) => parameters.extend(form_urlencoded::parse(&body.bytes)),
            None => {}
        }
        match parameter(&parameters, &["query"]) {
            Some(query) => Self::sparql(query).map(Some),
            None => Ok(Fragment::of(&parameters)?.map(Self::Fragment)),
        }
    }

    fn sparql(text: &str) -> Result<Self, String> {
        let (pattern, form) = match parse_query(text).map_err(|error| format!("the query is not SPARQL: {error}"))? {
            Query::Select { pattern, .. } => (pattern, Form::Select),
            Query::Ask { pattern, .. } => (pattern, Form::Ask),
            Query::Construct { pattern, .. } | Query::Describe { pattern, .. } => (pattern, Form::Graph),
        };
        Ok(Self::Sparql { pattern, form })
    }

    pub(crate) fn read(&self, entry: &Entry) -> Reading {
        let provider = entry.provider();
        let (branches, rows) = match self {
            Self::Fragment(fragment) => (vec![fragment.branch()], answer(entry, |page| fragment.rows(page, &provider))),
            Self::Sparql { pattern, form: Form::Graph } => (branch::branches(pattern, Form::Graph), None),
            Self::Sparql { pattern, form } => (branch::branches(pattern, *form), answer(entry, Rows::of_results)),
        };
        let sightings = sightings::sightings(&branches, rows.as_deref(), &provider.into(), entry.time);
        let needs_answer = sightings.iter().any(|sighting| sighting.ask.purpose != crate::ask::Purpose::Probe);
        Reading {
            sightings,
            lacks_answer: needs_answer && rows.is_none(),
            fault: rows.and_then(|rows| rows.fault.clone()),
        }
    }
}

fn answer(entry: &Entry, parse: impl FnOnce(&crate::entry::Document) -> Option<Rows>) -> Option<Cow<'_, Rows>> {
    match entry.answer.as_ref()? {
        Answer::Logged(document) if document.bytes.is_empty() => None,
        Answer::Logged(document) => parse(document).map(Cow::Owned),
        Answer::Replayed(rows) => Some(Cow::Borrowed(rows)),
    }
}
