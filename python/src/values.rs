//! Terms to Python's values, and back.

use fedcore::oxrdf::{Literal, NamedNode, Term};
use fedcore::spargebra::term::GroundTerm;
use fedcore::sparql::QueryParser;
use fedexec::fedsource::config::SameAsConfig;
use fedexec::fedtable::Value;
use jiff::civil::DateTime;
use jiff::tz::Offset;
use pyo3::IntoPyObjectExt;
use pyo3::prelude::*;
use pyo3::types::{PyDate, PyDateTime, PyTzInfo};

use crate::errors::{config_error, query_error};

/// A parameter: a text, and either nothing for an IRI, or a datatype, or `@` and a language.
#[derive(FromPyObject)]
pub(crate) struct WrittenTerm(String, Option<String>);

impl WrittenTerm {
    pub(crate) fn into_term(self) -> PyResult<GroundTerm> {
        let iri =
            |text: &str| NamedNode::new(text).map_err(|error| query_error(format_args!("{text:?} is no IRI: {error}")));
        Ok(match &self.1 {
            None => iri(&self.0)?.into(),
            Some(tag) if tag.starts_with('@') => {
                Literal::new_language_tagged_literal(self.0, &tag[1..]).map_err(query_error)?.into()
            }
            Some(datatype) => Literal::new_typed_literal(self.0, iri(datatype)?).into(),
        })
    }
}

pub(crate) fn iri(text: &str, parser: &QueryParser) -> PyResult<NamedNode> {
    SameAsConfig::predicate(text, parser)
        .ok_or_else(|| config_error(format_args!("{text:?} is neither an IRI nor a name with a declared prefix")))
}

pub(crate) fn value<'py>(py: Python<'py>, term: &Term) -> PyResult<Bound<'py, PyAny>> {
    let converted = match Value::of(term) {
        Value::Boolean(value) => value.into_bound_py_any(py),
        Value::Integer(value) => value.into_bound_py_any(py),
        Value::Float(value) => value.into_bound_py_any(py),
        Value::Date(day) => PyDate::new(py, day.year().into(), day.month() as u8, day.day() as u8).map(Bound::into_any),
        Value::DateTime(time) => date_time(py, time, None),
        Value::Timestamp(time) => date_time(py, Offset::UTC.to_datetime(time), Some(&*PyTzInfo::utc(py)?)),
        Value::Text(text) => text.into_bound_py_any(py),
    };
    // Python has no year before 1.
    converted.or_else(|_| Value::text(term).into_bound_py_any(py))
}

fn date_time<'py>(py: Python<'py>, time: DateTime, zone: Option<&Bound<'py, PyTzInfo>>) -> PyResult<Bound<'py, PyAny>> {
    let [month, day, hour, minute, second] =
        [time.month(), time.day(), time.hour(), time.minute(), time.second()].map(|part| part as u8);
    let microsecond = time.subsec_nanosecond() as u32 / 1000;
    PyDateTime::new(py, time.year().into(), month, day, hour, minute, second, microsecond, zone).map(Bound::into_any)
}
