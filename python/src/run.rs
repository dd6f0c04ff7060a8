//! One run of a query.

use std::mem::take;
use std::sync::{Arc, Mutex};

use fedcore::oxrdf::{Term, Triple, Variable};
use fedcore::results::{GraphFormat, TripleWriter};
use fedcore::{Context, Observer, RequestRecord};
use fedexec::fedtable::AnswerTable;
use fedexec::{Answer, Engine, Error, QueryRequest, QuerySolution};
use futures::stream::BoxStream;
use futures::{StreamExt, TryStreamExt};
use pyo3::prelude::*;
use pyo3::types::PyTuple;

use crate::errors::{exception, query_error};
use crate::frame::Table;
use crate::task::{lock, wait};
use crate::values::value;

const CHUNK_ROWS: usize = 1024;
const GRAPH_FORMATS: [(&str, GraphFormat); 4] = [
    ("turtle", GraphFormat::Turtle),
    ("ntriples", GraphFormat::NTriples),
    ("rdfxml", GraphFormat::RdfXml),
    ("jsonld", GraphFormat::JsonLd),
];

/// A graph comes as rows of three columns.
type Rows = BoxStream<'static, Result<QuerySolution, Error>>;

/// The member, the method, the URL, the status and the seconds.
type LoggedRequest = (Option<String>, String, String, Option<u16>, f64);

#[pyclass(frozen)]
pub(crate) struct Run {
    engine: Engine,
    request: QueryRequest,
    context: Context,
    requests: Arc<Requests>,
    /// They are taken out while they are read, and put back unless that has failed.
    rows: Mutex<Option<(Vec<Variable>, Rows)>>,
}

/// The requests wait here for Python's `logging`, so that the engine's threads never need the GIL.
#[derive(Default)]
struct Requests(Mutex<Vec<RequestRecord>>);

impl Observer for Requests {
    fn request(&self, record: &RequestRecord) {
        lock(&self.0).push(record.clone());
    }
}

impl Run {
    pub(crate) fn new(engine: Engine, request: QueryRequest, keeps_requests: bool) -> Self {
        let requests = Arc::<Requests>::default();
        let context = Context::new(keeps_requests.then(|| Arc::clone(&requests) as _).into_iter().collect());
        Self { engine, request: request.with_context(context.clone()), context, requests, rows: Mutex::default() }
    }

    fn take_rows(&self) -> PyResult<(Vec<Variable>, Rows)> {
        lock(&self.rows).take().ok_or_else(|| query_error("this run of the query has ended"))
    }
}

#[pymethods]
impl Run {
    /// Selects and plans. Returns the answer to ASK, or else the columns and whether they are a graph's.
    fn begin(&self, tick: &Bound<'_, PyAny>) -> PyResult<(Option<bool>, Vec<String>, bool)> {
        let (engine, request) = (self.engine.clone(), self.request.clone());
        let (variables, rows, is_graph) = match wait(tick.py(), Some(tick), async move { engine.query(request).await })?
            .map_err(exception)?
        {
            Answer::Boolean(verdict) => return Ok((Some(verdict.value), Vec::new(), false)),
            Answer::Solutions(rows) => (rows.variables().to_vec(), rows.boxed(), false),
            Answer::Triples(triples) => {
                let columns: Arc<[Variable]> = ["subject", "predicate", "object"].map(Variable::new_unchecked).into();
                let variables = columns.to_vec();
                let row = move |triple: Triple| {
                    (
                        Arc::clone(&columns),
                        vec![Some(triple.subject.into()), Some(triple.predicate.into()), Some(triple.object)],
                    )
                        .into()
                };
                (variables, triples.map_ok(row).boxed(), true)
            }
        };
        let names = variables.iter().map(|variable| variable.as_str().to_owned()).collect();
        *lock(&self.rows) = Some((variables, rows));
        Ok((None, names, is_graph))
    }

    /// The rows that are ready, or none at the end.
    fn fetch<'py>(&self, terms: bool, tick: &Bound<'py, PyAny>) -> PyResult<Vec<Bound<'py, PyTuple>>> {
        let (py, (variables, mut rows)) = (tick.py(), self.take_rows()?);
        let (chunk, rows) =
            wait(py, Some(tick), async move { ((&mut rows).ready_chunks(CHUNK_ROWS).next().await, rows) })?;
        let chunk: Vec<QuerySolution> = chunk.into_iter().flatten().collect::<Result<_, _>>().map_err(exception)?;
        *lock(&self.rows) = Some((variables, rows));
        let cell =
            |term: &Term| if terms { Ok(term.to_string().into_pyobject(py)?.into_any()) } else { value(py, term) };
        let row = |row: &QuerySolution| {
            PyTuple::new(
                py,
                row.values().iter().map(|term| term.as_ref().map(cell).transpose()).collect::<PyResult<Vec<_>>>()?,
            )
        };
        chunk.iter().map(row).collect()
    }

    fn table(&self, terms: bool, tick: &Bound<'_, PyAny>) -> PyResult<Table> {
        let (variables, mut rows) = self.take_rows()?;
        let reading = async move {
            let mut table = AnswerTable::new(&variables).keeping_terms(terms);
            while let Some(row) = rows.try_next().await.map_err(exception)? {
                table.push(row.values());
            }
            table.finish().map_err(query_error)
        };
        wait(tick.py(), Some(tick), reading)?.map(Table)
    }

    fn serialize(&self, format: &str, tick: &Bound<'_, PyAny>) -> PyResult<String> {
        let found = GRAPH_FORMATS.into_iter().find(|(name, _)| name.eq_ignore_ascii_case(format));
        let (_, format) = found.ok_or_else(|| query_error("the formats are turtle, ntriples, rdfxml and jsonld"))?;
        let (_, mut rows) = self.take_rows()?;
        let writing = async move {
            let mut writer = TripleWriter::new(Vec::new(), format);
            while let Some(row) = rows.try_next().await.map_err(exception)? {
                let [Some(subject), Some(predicate), Some(object)] = row.values() else {
                    return Err(query_error("the answer is no graph"));
                };
                writer.write(
                    &Triple::from_terms(subject.clone(), predicate.clone(), object.clone()).map_err(query_error)?,
                )?;
            }
            String::from_utf8(writer.finish()?).map_err(query_error)
        };
        wait(tick.py(), Some(tick), writing)?
    }

    /// The report as JSON.
    fn report(&self, error: Option<&str>) -> String {
        self.context.report().to_json(error)
    }

    /// The requests since the last call.
    fn take_requests(&self) -> Vec<LoggedRequest> {
        let records = take(&mut *lock(&self.requests.0));
        records
            .into_iter()
            .map(|own| (own.member, own.method, own.url, own.status, own.duration.as_secs_f64()))
            .collect()
    }

    fn close(&self) {
        lock(&self.rows).take();
    }
}
