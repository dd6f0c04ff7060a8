//! An endpoint on loopback whose answers a test can spoil.

use std::collections::HashMap;
use std::sync::{Arc, Mutex};
use std::time::Duration;

use axum::body::Body;
use axum::http::{HeaderMap, Method, Uri};
use axum::response::Response;
use fedcore::Subquery;
use futures::{StreamExt, stream};
use oxrdf::{BlankNode, Dataset, GraphName, Literal, NamedNode, NamedOrBlankNode, Quad, Term};
use sparesults::{QueryResultsFormat, QueryResultsSerializer};
use spareval::{QueryEvaluator, QueryResults, QuerySolutionIter};
use spargebra::Query;
use tokio_util::task::AbortOnDropHandle;

use super::{ask, row_text, thing};
use crate::{HttpOptions, SparqlEndpoint};

#[derive(Clone)]
pub(super) struct Asked {
    /// How many requests came before.
    pub(super) number: usize,
    pub(super) method: Method,
    pub(super) url: String,
    pub(super) query: String,
    pub(super) accept: String,
}

#[derive(Default)]
pub(super) struct Fault {
    pub(super) status: Option<u16>,
    /// The body that comes with that status.
    pub(super) text: &'static str,
    /// Puts the query before that text.
    pub(super) echoes: bool,
    pub(super) headers: Vec<(&'static str, &'static str)>,
    pub(super) row_cap: Option<usize>,
    /// Puts the end row first, and the others in reverse.
    pub(super) reverses: bool,
    /// Answers this query in place of the one that was asked.
    pub(super) query: Option<String>,
    pub(super) spoil: Option<fn(&mut Vec<u8>)>,
    /// Drops the connection in the middle of the body.
    pub(super) breaks: bool,
}

impl Fault {
    pub(super) fn refuse_if(condition: bool, status: u16) -> Self {
        Self { status: condition.then_some(status), ..Self::default() }
    }
}

pub(super) struct Mock {
    pub(super) endpoint: SparqlEndpoint,
    pub(super) url: String,
    data: Arc<Dataset>,
    asked: Arc<Mutex<Vec<Asked>>>,
    _server: AbortOnDropHandle<std::io::Result<()>>,
}

/// Each thing has a score of its own, one of three colours, and every tenth a blank address.
fn things(count: usize) -> Dataset {
    let mut data = Dataset::new();
    let mut add = |subject: Term, predicate: &str, object: Term| {
        let predicate = NamedNode::new_unchecked(format!("urn:x:{predicate}"));
        data.insert(&Quad::new(
            NamedOrBlankNode::try_from(subject).unwrap(),
            predicate,
            object,
            GraphName::DefaultGraph,
        ));
    };
    for number in 0..count {
        add(thing(number), "score", Literal::from(number as i64).into());
        add(thing(number), "colour", Literal::from(["red", "green", "blue"][number % 3]).into());
        if number % 10 == 0 {
            let address = Term::from(BlankNode::default());
            add(thing(number), "address", address.clone());
            add(address, "town", thing(number / 10));
        }
    }
    add(NamedNode::new_unchecked("not an IRI").into(), "odd", thing(0));
    data
}

impl Mock {
    pub(super) async fn start(count: usize, fault: impl Fn(&Asked) -> Fault + Send + Sync + 'static) -> Self {
        let (data, asked, fault) = (Arc::new(things(count)), Arc::new(Mutex::new(Vec::new())), Arc::new(fault));
        let (served, log) = (Arc::clone(&data), Arc::clone(&asked));
        let handle = move |method: Method, uri: Uri, headers: HeaderMap, body: String| async move {
            let form = format!("{}&{body}", uri.query().unwrap_or_default());
            let query = form_urlencoded::parse(form.as_bytes()).find(|(name, _)| name == "query").unwrap().1.into();
            let mut log = log.lock().unwrap();
            let accept = headers["accept"].to_str().unwrap().to_owned();
            let request = Asked { number: log.len(), method, url: uri.to_string(), query, accept };
            log.push(request.clone());
            respond(&served, &request, fault(&request))
        };
        let listener = tokio::net::TcpListener::bind("127.0.0.1:0").await.unwrap();
        let url = format!("http://{}/sparql", listener.local_addr().unwrap());
        let server = tokio::spawn(axum::serve(listener, axum::Router::new().fallback(handle)).into_future());
        let options = HttpOptions::default().with_backoff(Duration::from_millis(1));
        let endpoint =
            SparqlEndpoint::new(&url).unwrap().with_http(crate::Http::builder().build().unwrap()).with_options(options);
        Self { endpoint, url, data, asked, _server: AbortOnDropHandle::new(server) }
    }

    pub(super) async fn sound(count: usize) -> Self {
        Self::start(count, |_| Fault::default()).await
    }

    /// Declares that the server follows the standard, so that every subquery is sent as it is.
    pub(super) fn trusted(self) -> Self {
        Self { endpoint: self.endpoint.with_engine(crate::endpoint::dialect::Standard), ..self }
    }

    pub(super) fn requests(&self) -> Vec<Asked> {
        self.asked.lock().unwrap().clone()
    }

    pub(super) fn expected(&self, subquery: &Subquery) -> Vec<String> {
        let pattern = subquery.bound_pattern();
        let query = Query::Select { dataset: None, pattern, base_iri: None };
        let cells = |row: spareval::QuerySolution| {
            subquery.variables.iter().map(|name| row.get(name).cloned()).collect::<Vec<_>>()
        };
        solutions(&self.data, &query).map(|row| row_text(&cells(row.unwrap()))).collect()
    }

    /// Asserts that each subquery gets just its rows, and returns the requests that it took.
    pub(super) async fn assert_complete(&self, subqueries: &[Subquery]) -> Vec<Asked> {
        let before = self.requests().len();
        for (mut found, subquery) in ask(&self.endpoint, subqueries).await.unwrap().into_iter().zip(subqueries) {
            let mut expected = self.expected(subquery);
            expected.sort();
            found.sort();
            assert!(found == expected, "{} rows for {}: {}", found.len(), expected.len(), subquery.pattern);
        }
        self.requests().split_off(before)
    }
}

fn solutions<'a>(data: &'a Dataset, query: &Query) -> QuerySolutionIter<'a> {
    // Its optimiser reorders a UNION, which only `Fault::reverses` should do.
    match QueryEvaluator::new().without_optimizations().prepare(query).execute(data).unwrap() {
        QueryResults::Solutions(solutions) => solutions,
        _ => panic!("not a SELECT"),
    }
}

fn respond(data: &Dataset, request: &Asked, fault: Fault) -> Response {
    let response =
        fault.headers.iter().fold(Response::builder(), |response, (name, value)| response.header(*name, *value));
    if let Some(status) = fault.status {
        let echo = if fault.echoes { request.query.as_str() } else { "" };
        return response.status(status).body(format!("{echo}{}", fault.text).into()).unwrap();
    }
    let found = solutions(data, &fedcore::sparql::parse_query(fault.query.as_ref().unwrap_or(&request.query)).unwrap());
    let format = QueryResultsFormat::from_media_type(request.accept.split(',').next().unwrap()).unwrap();
    let serializer = QueryResultsSerializer::from_format(format);
    let mut writer = serializer.serialize_solutions_to_writer(Vec::new(), found.variables().to_vec()).unwrap();
    let mut rows: Vec<_> = found.map(Result::unwrap).collect();
    if fault.reverses && !request.query.contains("ORDER BY") {
        rows.reverse();
        // The row with the fewest cells is the end row.
        rows.sort_by_key(|row| row.iter().count() > 1);
    }

    // As in Fuseki, labels start anew in each answer.
    let mut labels = HashMap::new();
    for row in rows.iter().take(fault.row_cap.unwrap_or(usize::MAX)) {
        let mut relabel = |term: &Term| match (term, labels.len()) {
            (Term::BlankNode(_), next) => {
                BlankNode::new_unchecked(format!("b{}", labels.entry(term.clone()).or_insert(next))).into()
            }
            _ => term.clone(),
        };
        let row: Vec<_> = row.iter().map(|(variable, term)| (variable, relabel(term))).collect();
        writer.serialize(row.iter().map(|(variable, term)| (*variable, term))).unwrap();
    }
    let mut body = writer.finish().unwrap();
    fault.spoil.inspect(|spoil| spoil(&mut body));
    if !fault.breaks {
        return response.body(body.into()).unwrap();
    }
    body.truncate(body.len() / 2);
    let failure = async {
        tokio::time::sleep(Duration::from_millis(30)).await;
        Err(std::io::Error::other("broken"))
    };
    response.body(Body::from_stream(stream::iter([Ok(body)]).chain(stream::once(failure)))).unwrap()
}
