//! The SPARQL 1.1 service description.

use axum::http::HeaderMap;
use axum::response::{IntoResponse, Response};
use fedcore::results::{GraphFormat, TripleWriter};
use oxrdf::vocab::rdf;
use oxrdf::{BlankNode, NamedNode, TripleRef};

use super::encode::GRAPH_FORMATS;
use crate::server::error_response::ErrorResponse;
use crate::server::negotiate;

const FORMATS: [&str; 8] = [
    "SPARQL_Results_JSON",
    "SPARQL_Results_XML",
    "SPARQL_Results_TSV",
    "SPARQL_Results_CSV",
    "Turtle",
    "N-Triples",
    "RDF_XML",
    "JSON-LD",
];

pub(super) fn describe(base: &str, headers: &HeaderMap) -> Result<Response, ErrorResponse> {
    let format = negotiate::choose(headers, &GRAPH_FORMATS, GraphFormat::media_type)?;
    let sd = |name| NamedNode::new_unchecked(format!("http://www.w3.org/ns/sparql-service-description#{name}"));
    let result_format =
        |name| (sd("resultFormat"), NamedNode::new_unchecked(format!("http://www.w3.org/ns/formats/{name}")));
    let facts = [
        (rdf::TYPE.into_owned(), sd("Service")),
        (sd("endpoint"), NamedNode::new_unchecked(format!("{base}/sparql"))),
        (sd("supportedLanguage"), sd("SPARQL11Query")),
    ];
    let service = BlankNode::new_unchecked("service");
    let mut writer = TripleWriter::new(Vec::new(), format);
    for (property, value) in facts.into_iter().chain(FORMATS.map(result_format)) {
        writer.write(TripleRef::new(&service, &property, &value))?;
    }
    Ok((negotiate::headers(format.media_type()), writer.finish()?).into_response())
}
