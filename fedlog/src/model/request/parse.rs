//! Recognizes SPARQL and fragment requests, and turns them into subqueries.

use std::borrow::Cow;

use fedcore::algebra::subpatterns;
use fedcore::sparql::{QueryParser, Syntax};
use spargebra::Query;
use spargebra::algebra::GraphPattern;

use super::parameters::parameter;
use super::{FragmentRequest, LoggedQueryForm, branch, occurrences};
use crate::model::body::{LoggedBody, SPARQL_QUERY};
use crate::model::entry::{Entry, EntryAnswer};
use crate::model::query_text::is_attempt_at_sparql;
use crate::model::rows::FingerprintRows;
use crate::model::subquery::{SubqueryOccurrence, SubqueryPurpose};

pub(crate) enum LogRequest {
    Fragment(FragmentRequest),
    Sparql(Query),
}

/// The subqueries of a request, with their parts of its answer.
pub(crate) struct UnrolledRequest {
    pub(crate) occurrences: Vec<SubqueryOccurrence>,
    pub(crate) lacks_answer: bool,
    /// Why the request or its answer could be read only in part.
    pub(crate) fault: Option<String>,
}

impl LogRequest {
    /// Parses the request of an entry. It returns `None` if that is neither a SPARQL nor a fragment
    /// request.
    pub(crate) fn of(entry: &Entry) -> Result<Option<Self>, String> {
        let url = entry.url.split('#').next().unwrap_or_default();
        let query_string = url.split_once('?').map_or("", |(_, query)| query);
        let mut parameters: Vec<_> = form_urlencoded::parse(query_string.as_bytes()).collect();
        match &entry.body {
            Some(body) if body.media_type == SPARQL_QUERY => {
                return Self::sparql(&String::from_utf8_lossy(&body.bytes)).map(Some);
            }
            Some(body) => parameters.extend(form_urlencoded::parse(&body.bytes)),
            None => {}
        }
        match parameter(&parameters, &["query"]) {
            Some(query) => match Self::sparql(query) {
                // Search pages have a parameter of the same name.
                Err(_) if !is_attempt_at_sparql(query) => Ok(None),
                parsed => parsed.map(Some),
            },
            None => {
                let page = if let Some(EntryAnswer::Logged(page)) = &entry.answer { Some(page) } else { None };
                Ok(FragmentRequest::of(&parameters, page)?.map(Self::Fragment))
            }
        }
    }

    fn sparql(text: &str) -> Result<Self, String> {
        let parsed = QueryParser::new().with_syntax(Syntax::Logged).parse(text);
        parsed.map(Self::Sparql).map_err(|error| format!("the query is not SPARQL: {error}"))
    }

    /// Returns whether it is a probe of fedq, which is a union with counts in it and with numbered columns.
    pub(crate) fn is_own_probe(&self) -> bool {
        let Self::Sparql(Query::Select { pattern: GraphPattern::Project { inner, variables }, .. }) = self else {
            return false;
        };
        variables
            .iter()
            .enumerate()
            .all(|(number, variable)| variable.as_str().strip_prefix('v').is_some_and(|own| own.parse() == Ok(number)))
            && subpatterns(inner).any(|part| matches!(part, GraphPattern::Union { .. }))
            && subpatterns(inner)
                .any(|part| matches!(part, GraphPattern::Group { variables, .. } if variables.is_empty()))
    }

    pub(crate) fn into_query(self) -> Query {
        match self {
            Self::Fragment(fragment) => fragment.into_query(),
            Self::Sparql(query) => query,
        }
    }

    pub(crate) fn read(&self, entry: &Entry) -> UnrolledRequest {
        let provider = entry.provider();
        let (branches, rows) = match self {
            Self::Fragment(fragment) => (vec![fragment.branch()], answer(entry, |page| fragment.rows(page, &provider))),
            Self::Sparql(Query::Construct { pattern, .. } | Query::Describe { pattern, .. }) => {
                (branch::branches(pattern, LoggedQueryForm::Graph), None)
            }
            Self::Sparql(Query::Select { pattern, .. }) => {
                (branch::branches(pattern, LoggedQueryForm::Select), answer(entry, FingerprintRows::of_results))
            }
            Self::Sparql(Query::Ask { pattern, .. }) => {
                (branch::branches(pattern, LoggedQueryForm::Ask), answer(entry, FingerprintRows::of_results))
            }
        };
        let (occurrences, is_complete) =
            occurrences::occurrences(&branches, rows.as_deref(), &provider.into(), entry.time);
        let needs_answer = occurrences.iter().any(|occurrence| occurrence.subquery.purpose != SubqueryPurpose::Probe);
        let excess =
            (!is_complete).then(|| "the query unrolls to too many patterns, so only the first are used".to_owned());
        UnrolledRequest {
            occurrences,
            lacks_answer: needs_answer && rows.is_none(),
            fault: rows.and_then(|rows| rows.fault.clone()).or(excess),
        }
    }
}

fn answer(
    entry: &Entry,
    parse: impl FnOnce(&LoggedBody) -> Option<FingerprintRows>,
) -> Option<Cow<'_, FingerprintRows>> {
    match entry.answer.as_ref()? {
        EntryAnswer::Logged(document) if document.bytes.is_empty() => None,
        EntryAnswer::Logged(document) => parse(document).map(Cow::Owned),
        EntryAnswer::Replayed(rows) => Some(Cow::Borrowed(rows)),
    }
}
